import gc
import multiprocessing
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from itertools import count as counter
from unittest import mock

import pytest

from sail_leap import *

total, free, held, block = items("total free held block")


def philosophers(corrected, seats=5):
    forks = [new() for _ in range(seats)]
    for fork in forks:
        cause(fork, "free")

    def dine(mine):
        for fork in sorted(mine) if corrected else mine:
            interrogate(fork, wait=True)
            poll()
        for fork in mine:
            cause(fork, "free")

    join([sprout(dine, (forks[n], forks[(n + 1) % seats])) for n in range(seats)])


def lost_update(corrected):
    total.datum = 0

    def add():
        seen = total.datum
        poll()
        total.datum = (total.datum if corrected else seen) + 1

    join(sprout(add), sprout(add), sprout(add))
    assert total.datum == 3


def lost_wake_up(corrected):
    go = new()
    waiter = sprout(lambda: interrogate(go, wait=True), run_me=True)
    join(waiter, sprout(lambda: cause(go, 1, dont_save=not corrected), run_me=True))


def two_hands(corrected):
    make(free(block, True))

    def grab(hand):
        if erase(free(block, True)) if corrected else free(block, True):
            poll()
            erase(free(block, True))
            make(held(block, hand))

    join(sprout(grab, "left"), sprout(grab, "right"))
    assert len(values_of(held, block)) == 1


FAULTS = [
    (philosophers, Deadlock),
    (lost_update, AssertionError),
    (lost_wake_up, Deadlock),
    (two_hands, AssertionError),
]


@pytest.mark.parametrize(("program", "error"), FAULTS)
@pytest.mark.parametrize("seed", range(2))
def test_a_fault_that_round_robin_hides_is_found_and_replayed(program, error, seed):
    program(False)
    report = explore(partial(program, False), seed=seed)
    assert (type(report.failure), report.exhausted) == (error, False)
    with pytest.raises(error), Store(), Scheduler(schedule=report.schedule):
        program(False)


@pytest.mark.parametrize(("program", "error"), FAULTS)
def test_nothing_is_reported_for_the_corrected_program(program, error):
    report = explore(partial(program, True))
    assert (report.failure, report.schedule) == (None, None)
    assert report.exhausted == (report.runs < 1000) == (program is not philosophers)


def test_every_order_is_tried_exactly_once():
    orders = []

    def program():
        orders.append(log := [])
        join([sprout(log.append, n, run_me=True) for n in range(6)])

    report = explore(program)
    assert (report.runs, report.exhausted, len(set(map(tuple, orders)))) == (720, True, 720)
    assert not explore(program, runs=719).exhausted


def test_priorities_are_respected():
    def program():
        log = []
        join([sprout(lambda n=n: (poll(), log.append(n)), priority=n, run_me=True) for n in (9, 8)])
        assert log == [8, 9]

    assert tuple(explore(program)) == (1, None, None, True)


def test_each_run_starts_from_the_same_datums_and_an_empty_store():
    tally, box = new(0), new([])
    make(free(1, 1))

    def program():
        assert (tally.datum, box.datum, len(current_store()), now()) == (0, [], 0, 0)
        tally.datum += 1
        box.datum.append(1)
        two_hands(True)
        sleep(1)

    report = explore(program)
    assert (report.failure, report.runs > 1, tally.datum, box.datum) == (None, True, 0, [])


def test_a_loop_that_polls_for_another_process_ends():
    def program():
        done = []
        sprout(done.append, 1, run_me=True)
        while not done:
            poll()

    assert explore(program, runs=200).failure is None


def test_a_livelock_is_reported():
    def program():
        turn = []
        join([sprout(turn.append, n, run_me=True) for n in range(2)])
        while turn[0]:
            poll()

    assert "livelock" in str(explore(program).failure)


def test_a_failure_that_does_not_repeat_is_called_that():
    runs = counter()
    assert "not again" in str(explore(lambda: 1 / next(runs)).failure)


@pytest.mark.parametrize("text", ["", "1", "2.1-1.1", "1.0", "a.b", "1.1-", "9" * 5000 + ".1"])
def test_a_bad_schedule_is_refused(text):
    with pytest.raises(ValueError, match="not a schedule"):
        Scheduler(schedule=text)


def test_a_schedule_for_another_program_is_noticed():
    with pytest.raises(ProcessError, match="does not fit"), Scheduler(schedule="40.1"):
        lost_update(True)


def needs_a_datum():
    assert block.datum == "set by the caller"
    philosophers(False)


@pytest.mark.parametrize(
    "pool",
    [ThreadPoolExecutor, partial(ProcessPoolExecutor, mp_context=multiprocessing.get_context("spawn"))],
)
def test_an_executor_gives_the_same_report(pool):
    block.datum = "set by the caller"
    alone = explore(needs_a_datum, seed=3)
    with pool(2) as executor:
        shared = explore(needs_a_datum, seed=3, executor=executor)
    assert (shared.runs, shared.schedule, type(shared.failure)) == (alone.runs, alone.schedule, Deadlock)


def test_the_empty_schedule_is_the_plain_run_also_when_a_clean_up_polls():
    def program(**options):
        log, bell = [], new()

        def victim():
            try:
                suspend()
            finally:
                for _ in range(4):
                    poll()
                cause(bell, 1)

        with Scheduler(**options):
            sprout(lambda: (interrogate(bell, wait=True), log.append("other")))
            terminate(sprout(victim))
            log.append("main")
            run()
        return log

    assert program(schedule="0") == program() == ["other", "main"]


def beat_for_ever():
    sprout(lambda: [sleep(1) for _ in iter(int, 1)])
    interrogate(item("never"), wait=True)


def resume_for_ever():
    other = sprout(lambda: [resume(caller()) for _ in iter(int, 1)], suspend_him=True)
    while True:
        resume(other)


@pytest.mark.parametrize("program", [beat_for_ever, resume_for_ever])
def test_an_ordinary_run_that_does_not_end_is_a_failure(program, monkeypatch):
    monkeypatch.setattr("sail_leap._exploring.explorer._MOST_ORDINARY_STEPS", 1000)
    report = explore(program)
    assert (report.runs, report.schedule) == (1, "0")
    assert "must end" in str(report.failure) and "  main " in str(report.failure)


def test_another_thread_may_be_building_a_tuple():
    building, go_on = threading.Event(), threading.Event()
    built = []

    def slowly():
        yield []
        building.set()
        go_on.wait(30)

    def look_at_the_heap(*classes):
        found = original(*classes)
        go_on.set()
        thread.join()
        return found

    thread = threading.Thread(target=lambda: built.append(tuple(slowly())))
    thread.start()
    building.wait(30)
    original = gc.get_referrers
    with mock.patch("gc.get_referrers", look_at_the_heap):
        explore(lambda: None)
    assert built == [([],)]


def buy_the_last_one():
    global stock
    stock = 1

    def buy():
        global stock
        if stock > 0:
            stock -= 1

    join(sprout(buy), sprout(buy))
    assert stock == 0


def verdict(program, **options):
    return str(explore(program, **options)).splitlines()[0]


def test_the_verdict_leads_to_a_race_on_a_global():
    for switch_at in ("polls", "operations"):
        assert verdict(buy_the_last_one, switch_at=switch_at).endswith('Try switch_at="lines".')
    assert "does not see a race on a global" in verdict(buy_the_last_one, switch_at="lines", reduce=True)
    found = verdict(buy_the_last_one, switch_at="lines")
    assert found.startswith("Found a failure") and "ordinary" not in found


@pytest.mark.parametrize("switch_at", ["polls", "lines"])
def test_the_verdict_says_why_there_was_one_schedule(switch_at):
    def unequal():
        join(sprout(sleep, 1, priority=1), sprout(sleep, 1, priority=2))

    assert "no two processes of equal priority" in verdict(unequal, switch_at=switch_at)
    assert "End it with run()" in verdict(lambda: sprout(sleep, 1, priority=1), switch_at=switch_at)
    assert "fails under the ordinary schedule too" in verdict(lambda: 1 / 0, switch_at=switch_at)
