"""Processes that wait for one another in a ring. Any warning that a test does not expect fails it."""

import pytest

from sail_leap import *
from sail_leap.simulation import *

free = new()


def grab(one, other, timeout=None):
    with one.hold():
        sleep(1)
        other.acquire(timeout=timeout)


def ring_of_two(timeout=None):
    fork, knife = Resource(name="fork"), Resource(name="knife")
    return sprout(grab, fork, knife, name="ann"), sprout(grab, knife, fork, timeout, name="bob")


RING = (
    "In a ring: ann waits for the resource knife, held by bob; bob waits for the resource fork, held by ann."
)


def test_the_deadlock_report_names_who_holds_what():
    with pytest.raises(Deadlock) as caught:
        join(ring_of_two())
    assert "  ann waits for the resource knife, held by bob, at " in str(caught.value)
    assert str(caught.value).endswith(RING)


def test_run_returns_with_a_warning_at_the_users_line():
    ring_of_two()
    with pytest.warns(RuntimeWarning, match="left processes in a deadlock") as caught:
        run()
    assert [(str(each.message).endswith(RING), each.filename) for each in caught] == [(True, __file__)]


def test_exploring_reports_a_ring_that_run_leaves_and_its_schedule_replays():
    def program():
        ring_of_two()
        run()

    report = explore(program, runs=5)
    assert RING in str(report)
    with pytest.raises(Deadlock, match="In a ring"), Scheduler(schedule=report.schedule):
        program()


def test_those_who_only_wait_for_the_ring_are_not_part_of_it():
    spoon = Resource()
    sprout(lambda: (spoon.acquire(), sleep(2), join(ring[0])), name="bystander")
    ring = ring_of_two()
    with pytest.warns(RuntimeWarning, match=f"deadlock. {RING}"):
        run()


def test_a_process_may_wait_for_itself():
    desk = Resource(name="desk")
    with pytest.raises(Deadlock, match="ring: main waits for the resource desk, held by main"):
        grab(desk, desk)


@pytest.mark.parametrize("waiting", ["join", "join_any", "group"])
def test_a_ring_may_go_through_an_ending(waiting):
    def parent():
        with desk.hold(), Group():
            child = sprout(desk.acquire, name="child")
            if waiting != "group":
                (join if waiting == "join" else join_any)(child)

    desk = Resource()
    sprout(parent)
    with pytest.warns(RuntimeWarning, match="parent waits for the end of child; child waits for the res"):
        run()


def test_a_ring_may_hold_a_claim():
    def claimer():
        with claim(take(free("room", 1))):
            sleep(1), desk.acquire()

    def holder():
        with desk.hold(), claim(take(free("room", 1))):
            pass

    desk = Resource()
    make(free("room", 1))
    sprout(claimer), sprout(holder)
    with pytest.warns(RuntimeWarning, match="held by holder; holder waits for .*held by claimer"):
        run()


def test_a_ring_may_be_of_claims_alone():
    def claimer(one, other):
        with claim(take(free(one, 1))):
            sleep(1)
            with claim(take(free(other, 1))):
                pass

    make(free("fork", 1)), make(free("knife", 1))
    sprout(claimer, "fork", "knife"), sprout(claimer, "knife", "fork")
    with pytest.warns(RuntimeWarning, match="held by claimer #2"):
        run()


def test_run_looks_for_no_ring_in_a_program_that_holds_nothing(monkeypatch):
    searches = []
    monkeypatch.setattr("processes.kernel.deadlocks.ring_among", lambda living: searches.append(living) or [])
    sprout(suspend)
    run()
    assert searches == []


def test_a_long_ring_is_found():
    forks = [Resource() for _ in range(1200)]
    for at, fork in enumerate(forks):
        sprout(grab, fork, forks[at - 1])
    with pytest.warns(RuntimeWarning, match="grab #1200"):
        run()


def test_no_warning_for_a_ring_that_a_timeout_breaks():
    ring = ring_of_two(timeout=5)
    run(until=2)
    assert join(ring) and now() == 6


def test_no_warning_for_a_ring_of_endings_alone():
    one = sprout(lambda: (sleep(1), join(two)))
    two = sprout(join, one)
    run()
    assert one.status == two.status == "suspended"


@pytest.mark.parametrize("outsider", ["main", "an event's waiter"])
def test_no_warning_while_another_holder_may_still_make_room(outsider):
    forks, knife, bell = Resource(2), Resource(), new()
    if outsider == "main":
        forks.acquire()
    else:
        sprout(lambda: (forks.acquire(), interrogate(bell, wait=True)))
    pair = sprout(grab, forks, knife), sprout(grab, knife, forks)
    run()
    forks.release() if outsider == "main" else cause(bell, 1)
    assert join(pair)


def test_no_warning_while_the_capacity_is_down():
    desks = Resource(2)
    desks.capacity = 1
    process = sprout(grab, desks, desks)
    run()
    desks.capacity = 2
    assert join(process)


def test_no_warning_if_one_ending_will_do_and_it_may_still_come():
    desk, other = Resource(), sprout(suspend)
    parent = sprout(lambda: (desk.acquire(), join_any(sprout(desk.acquire), other)))
    run()
    terminate(other)
    assert join(parent)


def test_no_warning_for_a_server_that_waits_for_work():
    desk, orders = Resource(), Buffer()
    server = sprout(lambda: (desk.acquire(), orders.get()))
    waiter = sprout(desk.acquire)
    run()
    assert (desk.holders, desk.waiting) == ((server,), (waiter,))
