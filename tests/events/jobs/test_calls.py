"""serve() and ask(), within one job and between jobs."""

import signal
from contextlib import closing

import pytest

from sail_leap import *
from sail_leap.jobs import JobError, ask, serve
from tests.stress.accidents import at_every_moment, surviving

on, done = items("on done")


@pytest.fixture(params=["ordinary", "opened"])
def store(request, tmp_path):
    """For a system that runs as one job, in virtual time."""
    with closing(Store() if request.param == "ordinary" else Store.open(tmp_path / "lab.leap")) as store:
        with store, Scheduler():
            yield store
        if request.param == "opened":
            assert store._replica.registry.records == {}


def grip(block):
    sleep(3)
    return block, now()


def stall():
    try:
        make(done("began", True))
        suspend()
    finally:
        make(done("unwound", True))


def test_each_call_is_a_process_and_an_idle_server_holds_up_nothing(store):
    with serve(grip):
        calls = [sprout(ask, "grip", block) for block in "ab"]
        run()
    assert [call.result for call in calls] == [("a", 3), ("b", 3)] and len(store) == 0


def test_a_call_waits_for_a_server_and_one_that_has_begun_outlasts_it(store):
    call = sprout(ask, "grip", "a")
    sleep(5)
    with serve(grip):
        sleep(1)
    join(call)
    assert call.result == ("a", 8)
    with pytest.raises(Deadlock, match="a server of 'grip'"):
        ask("grip", "b")


def test_arguments_and_results_are_copies_with_the_same_items(store):
    def append(things):
        things.append(1)
        return things, NIC

    cube = new([4])
    given = [cube, {"at": (1.0, on("a", True))}]
    with serve(append):
        assert repr(ask("append", given)) == repr(([*given, 1], NIC))
    assert len(given) == 2 and cube.datum == [4]


def test_what_no_datum_can_be_is_a_type_error(store):
    def leak():
        return {1}

    with serve(leak, grip):
        with pytest.raises(TypeError, match=r"argument of ask\('grip'\).*type set"):
            ask("grip", {1})
        with pytest.raises(TypeError, match=r"result of leak\(\).*type set"):
            ask("leak")


def test_an_exception_comes_with_its_type_text_and_traceback(store):
    def jam():
        raise ValueError("the gripper is stuck")

    with (
        serve(jam),
        pytest.raises(JobError, match=r"(?s)jam\(\) raised ValueError: the gripper is stuck.*in jam"),
    ):
        ask("jam")
    with serve(compile), pytest.raises(JobError, match=r"^compile\(\) raised SyntaxError"):
        ask("compile", "(", "f.py", "exec")


@pytest.mark.parametrize("how", ["timeout", "interrupt", "terminate"])
def test_a_call_that_is_given_up_has_its_process_terminated(store, how):
    def call():
        try:
            return ask("stall", timeout=5 if how == "timeout" else None)
        except Interrupt:
            return NIC

    with serve(stall):
        caller = sprout(call)
        sleep(1)
        {"interrupt": interrupt, "terminate": terminate}.get(how, join)(caller)
        run()
    assert caller.result is NIC and done("unwound", True)


@pytest.mark.filterwarnings("ignore:This wait on an opened store")
def test_a_call_that_timed_out_is_not_run_later(store):
    assert ask("stall", timeout=1) is NIC
    with serve(stall):
        run()
    assert len(store) == 0


def test_a_terminated_procedure_is_a_job_error(store):
    def quit():
        terminate()

    with serve(quit), pytest.raises(JobError, match="ended before"):
        ask("quit")


def test_wrong_uses(store):
    for functions, cause in [((), "at least one"), ((lambda: 1,), "has none"), ((5,), "function")]:
        with pytest.raises(TypeError, match=cause):
            serve(*functions)
    with pytest.raises(ValueError, match="two functions"):
        serve(grip, grip)
    with pytest.raises(TypeError, match=r"Write ask\('grip'"):
        ask(grip)
    for call in (lambda: ask("grip"), lambda: serve(grip)):
        with pytest.raises(ProcessError, match="transaction"), store.transaction():
            call()


def test_a_system_of_calls_can_be_traced_and_explored():
    def add():
        total = value_of(on, "till")
        erase(on("till", total))
        make(on("till", total + 1))

    def system():
        make(on("till", 0))
        with serve(add):
            join(sprout(ask, "add", run_me=True), sprout(ask, "add", run_me=True))
        assert on("till", 2)

    with Trace() as trace:
        system()
    assert "add" in {str(record.process) for record in trace.records}
    for reduce in (False, True):
        assert explore(system, switch_at="operations", reduce=reduce).failure


def test_ctrl_c_at_any_point_of_a_call_leaves_the_server_working():
    def trial(accident):
        with serve(grip):
            with surviving(accident):
                ask("grip", "a")
            assert ask("grip", "b", timeout=10)[0] == "b"

    at_every_moment(trial, scale=1)


# Between jobs

SERVER = """
    def under(block):
        make(done(block, True))
        return {"under": value_of(on, block)}
    kept = []
    def grow(cube):
        kept.append(cube)
        cube.datum += 1
        return cube, new("fresh")
    def who():
        return os.getpid()
    def stall():
        try:
            make(done("began", True))
            sleep(60)
        finally:
            make(done("unwound", True))
    with serve(under, grow, who, stall):
        print("serving")
        run()
"""


def test_each_side_sees_what_the_other_has_written(jobs, lab):
    jobs.start(SERVER)
    make(on("a", "b"))
    assert ask("under", "a", timeout=30) == {"under": "b"}
    assert set(lab) == {on("a", "b"), done("a", True)}
    cube = new(4)
    same, fresh = ask("grow", cube, timeout=30)
    assert (same, cube.datum, fresh.datum) == (cube, 5, "fresh")
    cube.datum = None
    with Trace() as trace, pytest.raises(JobError, match="NoneType"):
        ask("grow", cube, timeout=30)
    assert [record.text for record in trace.records if record.kind == "wake"] == [
        "is woken from waiting for the result of ask('grow')"
    ]


def test_a_function_in_a_search_can_ask(jobs, lab):
    jobs.start(SERVER)
    lab.update([on("a", "b"), on("b", "table")])

    def is_on_the_table(block):
        return ask("under", block, timeout=30) == {"under": "table"}

    assert list(foreach(lambda block: on(block, ANY) & where(is_on_the_table, block))) == ["b"]


def test_servers_take_turns_and_a_stopped_one_is_passed_over(jobs, lab):
    one, other = (jobs.start_until_it_prints(SERVER) for _ in range(2))
    assert {ask("who", timeout=30) for _ in range(20)} == {one.pid, other.pid}
    with lab.transaction():  # So that it is not stopped while it has the lock.
        one.send_signal(signal.SIGSTOP)
    assert {ask("who", timeout=30) for _ in range(4)} == {other.pid}


def test_a_server_that_dies_is_a_job_error_and_no_other_runs_the_call_again(jobs, lab):
    server = jobs.start(SERVER)
    call = sprout(ask, "stall")
    assert wait_for(take(done("began", True)), timeout=30)
    jobs.start_until_it_prints(SERVER)
    jobs.kill(server)
    with pytest.raises(JobError, match="ended before"):
        join(call, timeout=30)
    assert ask("who", timeout=30) and len(lab) == 0


def test_a_caller_that_dies_has_its_call_withdrawn_or_terminated(jobs, lab):
    waiting = "sprout(ask, 'stall'); print('asked'); run()"
    jobs.kill(jobs.start_until_it_prints(waiting))
    sleep(0.05)
    with serve(stall):
        sleep(0.1)
        assert len(lab) == 0
        caller = jobs.start(waiting)
        assert wait_for(done("began", True), timeout=30)
        jobs.kill(caller)
        assert wait_for(done("unwound", True), timeout=30)


def test_virtual_time_does_not_wait_for_a_server_in_another_job(lab):
    with pytest.raises(Deadlock, match="real_time=True"), Scheduler():
        ask("who")
    with pytest.warns(RuntimeWarning, match="real_time=True"), Scheduler():
        assert ask("who", timeout=5) is NIC
