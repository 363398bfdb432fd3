"""Who runs when: sprout, resume, suspend, priorities and polling."""

import contextvars

import pytest

from sail_leap import *


@pytest.mark.parametrize(
    ("options", "order", "status"),
    [
        ({}, ["child sees ready", "main"], "terminated"),
        ({"priority": 15}, ["child sees ready", "main"], "terminated"),
        ({"run_me": True}, ["main", "child sees suspended"], "ready"),
        ({"run_me": True, "priority": 0}, ["main", "child sees suspended"], "ready"),
        ({"suspend_him": True}, ["main"], "suspended"),
    ],
)
def test_sprout_options(options, order, status):
    log, main = [], this_process()
    child = sprout(lambda: log.append(f"child sees {main.status}"), **options)
    log.append("main")
    assert (child.status, main.status) == (status, "running")
    run()
    assert log == order


@pytest.mark.parametrize("arguments", [(), (None,), ((1, 2),), (1, 2)])
def test_a_process_gets_its_arguments_as_they_were_given(arguments):
    assert sprout(lambda *given: given, *arguments).result == arguments


def test_suspend_me_waits_for_a_resume():
    log = []

    def child():
        sleep(3)
        log.append(caller().status)
        resume(caller())

    assert sprout(child, suspend_me=True).status == "suspended"
    assert (log, now()) == (["suspended"], 3)


def test_a_process_is_an_item_whose_name_is_a_label():
    one, other = sprout(suspend, name="worker"), sprout(suspend, name="worker")
    assert isinstance(one, Process) and isinstance(one, Item)
    assert one.name == other.name == "worker"
    assert len({one, other, item("worker")}) == 3
    make(one, other, one)
    assert list(Set([other, one])) == [one, other]
    assert value_of(one, other) is one


def test_attributes_through_a_life():
    child = sprout(lambda a, b: suspend() + a + b, 1, 2)
    assert (child.priority, child.quantum, child.result, child.exception) == (7, 4, NIC, None)
    assert child.status is Status.SUSPENDED
    resume(child, 10, ready_me=True)
    assert (child.status, child.result, child.exception) == ("terminated", 13, None)


def test_resume_passes_values_both_ways():
    def doubler():
        value = suspend()
        while True:
            value = resume(caller(), value * 2)

    child = sprout(doubler)
    assert [resume(child, n) for n in (1, 0, 5)] == [2, 0, 10]


@pytest.mark.parametrize(
    ("options", "order"),
    [
        ({}, ["target got NIC, resumer suspended"]),
        ({"ready_me": True}, ["target got NIC, resumer ready", "resumer goes on", "resumer ends"]),
        ({"run_me": True}, ["resumer goes on", "resumer ends", "target got NIC, resumer terminated"]),
        ({"kill_me": True}, ["resumer ends", "target got NIC, resumer terminated"]),
    ],
)
def test_resume_options(options, order):
    log = []

    def resumer():
        try:
            resume(target, **options)
            log.append("resumer goes on")
        finally:
            log.append("resumer ends")

    target = sprout(lambda: log.append(f"target got {suspend()}, resumer {caller().status}"))
    sprout(resumer, run_me=True)
    run()
    assert log == order


def test_kill_me_runs_the_target_before_others_that_are_ready():
    log = []
    target = sprout(lambda: log.append(suspend()), priority=15)
    sprout(lambda: resume(target, "target", kill_me=True))
    assert log == ["target"]


def test_caller_is_the_sprouter_and_then_the_last_resumer():
    child = sprout(lambda: (suspend(), suspend()))
    assert caller(child) is this_process()
    other = sprout(resume, child)
    assert caller(child) is other


def test_a_ready_process_can_be_suspended():
    log = []
    child = sprout(log.append, "ran", run_me=True)
    suspend(child)
    suspend(child)
    run()
    assert (log, child.status) == ([], "suspended")
    resume(child, ready_me=True)
    assert log == ["ran"]


WAITS = {
    "sleep": lambda: sleep(2),
    "join": lambda: join(sprout(sleep, 2)),
    "interrogate": lambda: interrogate(new(), timeout=2),
}


@pytest.mark.parametrize(("resumed_at", "runs_at"), [(1, 2), (5, 5)])
@pytest.mark.parametrize("wait", WAITS)
def test_a_held_waiter_needs_both_its_wait_and_a_resume(wait, resumed_at, runs_at):
    child = sprout(lambda: (WAITS[wait](), now()), priority=0)
    sleep(0)
    suspend(child)
    sleep(resumed_at)
    resume(child, "ignored", ready_me=True)
    join(child)
    assert child.result == ({"sleep": None, "join": True, "interrogate": NIC}[wait], runs_at)


@pytest.mark.parametrize(
    "target",
    [
        this_process,
        lambda: sprout(int),
        lambda: sprout(int, run_me=True),
        lambda: sprout(sleep, 1),
        lambda: sprout(join, this_process()),
        lambda: sprout(lambda: interrogate(new(), wait=True)),
    ],
)
def test_only_a_suspended_process_can_be_resumed(target):
    process = target()
    status = process.status
    with pytest.raises(ProcessError, match=process.name):
        resume(process)
    assert process.status == status


def test_the_highest_priority_that_has_been_ready_longest_runs():
    log = []
    for name, priority in zip("abcdef", (9, 3, 15, 3, 0, 9), strict=True):
        sprout(log.append, name, priority=priority, run_me=True)
    reschedule()
    log.append("main")
    run()
    assert log == ["e", "b", "d", "main", "a", "f", "c"]


def test_a_new_priority_switches_nothing_and_keeps_the_time_spent_ready():
    log = []
    a, _, c = (
        sprout(log.append, name, priority=p, run_me=True) for name, p in [("a", 9), ("b", 3), ("c", 9)]
    )
    c.priority = a.priority = 3
    log.append("main")
    run()
    assert log == ["main", "a", "b", "c"]


def worker(log, name, steps, step=poll):
    for _ in range(steps):
        log.append(name)
        step()


@pytest.mark.parametrize(
    ("a", "b", "order"),
    [
        ({}, {}, "aaaabbbbaabb"),
        ({"quantum": 1}, {"quantum": 1}, "abababababab"),
        ({"quantum": 2}, {"quantum": 3}, "aabbbaabbbaa"),
        ({"quantum": 1, "priority": 8}, {"quantum": 1}, "bbbbbbaaaaaa"),
    ],
)
def test_polling_uses_up_the_quantum(a, b, order):
    log = []
    join(sprout(worker, log, "a", 6, run_me=True, **a), sprout(worker, log, "b", 6, run_me=True, **b))
    assert "".join(log) == order


def test_reschedule_takes_turns():
    log = []
    join([sprout(worker, log, name, 2, reschedule, run_me=True) for name in "abc"])
    assert "".join(log) == "abcabc"


def test_a_poll_gives_way_to_a_higher_priority_and_the_quantum_starts_afresh():
    log = []
    this_process().quantum = 3
    poll()
    sprout(log.append, "urgent", priority=0, run_me=True)
    log.append("before")
    poll()
    sprout(log.append, "equal", run_me=True)
    worker(log, "main", 4)
    assert log == ["before", "urgent", "main", "main", "main", "equal", "main"]


def test_a_process_starts_with_a_copy_of_its_sprouters_context():
    setting = contextvars.ContextVar("setting")

    def child():
        seen = setting.get(), current_store()
        setting.set("child's")
        with Store():
            sleep(1)
        return seen

    setting.set("at the sprout")
    outer = current_store()
    with Store() as inner:
        process = sprout(child, run_me=True)
    setting.set("later")
    reschedule()
    assert (setting.get(), current_store()) == ("later", outer)
    join(process)
    assert process.result == ("at the sprout", inner)


def test_processes_may_sprout_one_another_to_any_depth():
    def descend(depth):
        if not depth:
            return 0
        join(child := sprout(descend, depth - 1))
        return child.result + 1

    assert descend(2000) == 2000


def generator():
    yield


@pytest.mark.parametrize(
    ("slip", "error", "advice"),
    [
        (lambda: sprout(None), TypeError, r"not sprout\(grab\(hand\)\)"),
        (lambda: sprout(generator), TypeError, "yield"),
        (lambda: sprout(int, priority=16), ValueError, "16"),
        (lambda: sprout(int, priority=-1), ValueError, "-1"),
        (lambda: sprout(int, priority="high"), TypeError, "high"),
        (lambda: sprout(int, quantum=0), ValueError, "quantum"),
        (lambda: sprout(int, name=5), TypeError, "name"),
        (lambda: sprout(int, run_me=True, suspend_me=True), ValueError, "run_me and suspend_me"),
        (lambda: resume(sprout(suspend), run_me=True, kill_me=True), ValueError, "run_me and kill_me"),
        (lambda: setattr(this_process(), "priority", 16), ValueError, "16"),
        (lambda: setattr(this_process(), "quantum", 0), ValueError, "quantum"),
        (lambda: join(generator), TypeError, r"sprout\(\) returned"),
        (lambda: join(this_process()), ProcessError, "itself"),
        (lambda: resume(item("worker")), TypeError, "process"),
        (lambda: suspend(5), TypeError, "process"),
        (lambda: terminate("worker"), TypeError, "process"),
        (lambda: Process(int), TypeError, "sprout"),
    ],
)
def test_slips(slip, error, advice):
    with pytest.raises(error, match=advice):
        slip()
    assert (this_process().status, this_process().priority) == ("running", 7)
