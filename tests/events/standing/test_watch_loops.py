"""`for match, holds in a_watch`."""

import pytest

from sail_leap import *

alarm = item("alarm")


@pytest.fixture
def alarms(fresh_world):
    return watch(lambda room: alarm(room, True))


def flicker(room, times):
    for change in [make, erase] * times:
        change(alarm(room, True))
        sleep(1)


def test_notices_come_in_the_order_they_were_caused_however_late_they_are_taken():
    make(alarm("hall", True))
    with watch(lambda room: alarm(room, True)) as alarms:
        flicker("lab", 2)
        make(alarm("lab", True))
        erase(alarm("hall", True))
        sleep(1)
    flickers = [("lab", True), ("lab", False)] * 2
    assert list(alarms) == [("hall", True), *flickers, ("hall", False), ("lab", True)]
    assert list(alarms) == []


def test_each_loop_waits_for_the_next_and_ends_when_the_watch_is_closed(alarms):
    loops = [sprout(lambda: [(now(), *notice) for notice in alarms]) for _ in range(2)]
    flicker("lab", 1)
    alarms.close()
    join(loops)
    assert [loop.result for loop in loops] == [[(0, "lab", True)], [(1, "lab", False)]]


def test_a_loop_ends_when_an_error_ends_the_watch():
    small = watch(lambda n: alarm(n, True) & (n < 5))
    loop = sprout(list, small)
    make(alarm("text", True))
    with pytest.raises(TypeError):
        sleep(1)
    join(loop)
    assert loop.result == []


def test_it_shares_the_queues_with_interrogate(alarms):
    flicker("a", 1)
    flicker("b", 1)
    assert interrogate(alarms.added) == "a"
    alarms.close()
    assert list(alarms) == [("a", False), ("b", True), ("b", False)]
    assert repr(notices(alarms.added)) == "deque([])"


def test_a_notice_for_a_loop_that_is_stopped_first_keeps_its_place(alarms):
    loop = sprout(list, alarms, priority=9)
    sleep(1)
    for change in (make, erase):
        change(alarm("lab", True))
        reschedule()
    terminate(loop)
    alarms.close()
    assert list(alarms) == [("lab", True), ("lab", False)]


def test_a_deadlock_names_the_watch(alarms):
    with pytest.raises(Deadlock, match=r"waits for a change in watch\(alarm\(room, True\)\)"):
        list(alarms)


def test_slips_are_refused_and_take_no_notice(alarms):
    flicker("lab", 1)
    with pytest.raises(TypeError, match="An event type is an item"):
        interrogate(alarms)
    with pytest.raises(TypeError, match="not a container"):
        assert "lab" in alarms
    with Scheduler(), pytest.raises(ProcessError, match="belongs to another scheduler"):
        list(alarms)
    assert next(iter(alarms)) == ("lab", True)
