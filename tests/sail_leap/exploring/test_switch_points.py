"""Races that have no polling point, and the verdict."""

import sys

import pytest

from sail_leap import *
from sail_leap.simulation import Resource

owner, bell, left, right, tally = items("owner bell left right tally")


def opposite_orders():
    def grab(*tokens):
        for token in tokens:
            interrogate(token, wait=True)
        for token in tokens:
            cause(token, 1)

    cause(left, 1)
    cause(right, 1)
    join(sprout(grab, left, right), sprout(grab, right, left))


def check_then_make():
    def book(who):
        if not owner("seat", ANY):
            make(owner("seat", who))

    join(sprout(book, "ann"), sprout(book, "bob"))
    assert len(values_of(owner, "seat")) == 1


def lost_wake_up(ending=join):
    def sleeper():
        if not owner("door", "open"):
            interrogate(bell, wait=True)

    def opener():
        make(owner("door", "open"))
        cause(bell, 1, dont_save=True)

    ending([sprout(sleeper), sprout(opener)])


def lost_datum_update():
    def add():
        tally.datum += 1

    tally.datum = 0
    join(sprout(add), sprout(add))
    assert tally.datum == 2


def lost_update():
    total = [0]

    def add():
        seen = total[0]
        total[0] = seen + 1

    join(sprout(add), sprout(add))
    assert total == [2]


def tie():
    sprout(lambda: (sleep(1), cause(bell, 1)))
    assert interrogate(bell, timeout=1) is NIC


def tie_with_a_group():
    with pytest.raises(TimeoutError), Group(timeout=1):
        sprout(sleep, 1)


def ring_at_the_end():
    def grab(one, other):
        with one.hold(), other.hold():
            pass

    saw, axe = Resource(name="saw"), Resource(name="axe")
    sprout(grab, saw, axe)
    sprout(grab, axe, saw)
    run()


RACES = [
    opposite_orders,
    check_then_make,
    lost_wake_up,
    lost_datum_update,
    tie,
    tie_with_a_group,
    ring_at_the_end,
]


@pytest.mark.parametrize(
    ("program", "switch_at", "reduce"),
    [(each, "operations", reduce) for each in RACES for reduce in (False, True)]
    + [(lost_update, "lines", False), (check_then_make, "lines", False)],
)
def test_a_race_is_found_and_replays(program, switch_at, reduce):
    tracer = sys.gettrace()
    assert explore(program).exhausted
    report = explore(program, switch_at=switch_at, reduce=reduce)
    assert report.failure is not None and report.schedule.startswith(switch_at + ":")
    with pytest.raises(type(report.failure)), Store(), Scheduler(schedule=report.schedule):
        program()
    assert sys.gettrace() is tracer


def test_the_ring_is_named():
    failure = explore(ring_at_the_end, switch_at="operations").failure
    assert isinstance(failure, Deadlock) and "In a ring: grab waits for the resource axe" in str(failure)


def test_the_verdict_says_what_was_varied_and_who_may_be_left_waiting():
    def program():
        sprout(interrogate, left, name="server")
        sprout(lambda: interrogate(right, wait=True), name="server")
        lost_wake_up(lambda _: run())

    plain, finer = str(explore(program)), str(explore(program, switch_at="operations"))
    assert "Not varied: priorities, times, input, and switches anywhere else" in plain
    assert "waiting" not in plain and "server" not in finer
    assert "sleeper waits for the event bell, under the schedule operations:" in finer


def test_outcomes_are_counted_and_the_report_still_unpacks():
    def program():
        order = []
        join([sprout(order.append, name, run_me=True) for name in "ab"])
        return order

    report = explore(program)
    runs, _, _, exhausted = report
    assert (
        report.outcomes.keys() == {("a", "b"), ("b", "a")} and report.outcomes.total() == runs and exhausted
    )


@pytest.mark.parametrize("switch_at", ["operations", "lines"])
def test_a_spin_lock_is_no_livelock(switch_at):
    def add():
        while not make(owner("lock", True)):
            pass
        tally.datum += 1
        erase(owner("lock", True))

    def program():
        tally.datum = 0
        join(sprout(add), sprout(add))
        return tally.datum

    report = explore(program, runs=40, switch_at=switch_at)
    assert report.failure is None and report.outcomes.keys() == {2}


def test_a_process_that_never_waits_can_still_be_stopped():
    def spin():
        while True:
            pass

    def program():
        terminate(sprout(spin))
        sprout(spin)

    assert explore(program, runs=3, switch_at="lines").failure is None


def test_callbacks_are_not_switched_in_the_middle_of_a_change():
    def program():
        def add(kind, notice, **options):
            tally.datum += 1

        tally.datum = 0
        make(CAUSE_PROC(bell, new(add)))
        join(sprout(cause, bell, 1), sprout(lambda: cause(bell, 2)))
        return tally.datum

    assert explore(program, switch_at="lines").outcomes.keys() == {2}


def test_a_mode_that_does_not_exist():
    with pytest.raises(ValueError, match="'operations'"):
        explore(tie, switch_at="ops")
    with pytest.raises(ValueError, match="not a schedule"):
        Scheduler(schedule="ops:1.1")
