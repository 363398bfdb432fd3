"""What observers are told of each request to a resource or a processor."""

from contextlib import suppress

import pytest

from sail_leap import *
from sail_leap.lowlevel import subscribe_to_scheduler
from sail_leap.simulation import *

from .test_resource import chore, use, user


@pytest.fixture
def stages():
    """A function that gives a process's stages, each with its time."""
    told = []

    def note(kind, process, other, subject):
        if kind == "visit":
            told.append((process, f"{subject[0]} {now()}"))

    with subscribe_to_scheduler(note):
        yield lambda process: ", ".join(stage for each, stage in told if each is process)


def test_a_visit_names_its_request_its_facility_and_its_priority():
    desk, cpu, told = Resource(name="desk"), Processor(name="cpu"), []
    with (
        subscribe_to_scheduler(lambda kind, *rest: kind == "visit" and told.append(rest[-1])),
        desk.hold(priority=-2.5),
    ):
        cpu.work(1)
    assert [each[2:] for each in told] == [("desk", -2.5)] * 2 + [("cpu", 7)] * 3 + [("desk", -2.5)]
    assert len({id(each[1]) for each in told}) == 2


def test_a_hold_is_served_or_gives_up(stages):
    desk = Resource()
    customers = user(desk, 5), user(desk, 1, timeout=2), user(desk, 1, timeout=0), user(desk, 3)
    run()
    assert list(map(stages, customers)) == [
        "asked 0, got 0, served 5",
        "asked 0, gave up 2",
        "asked 0, gave up 0",
        "asked 0, got 5, served 8",
    ]


@pytest.mark.parametrize("stop", [terminate, interrupt])
def test_a_hold_is_stopped_while_it_waits_holds_or_has_not_seen_its_grant(stages, stop):
    desk = Resource()
    holder, granted, waiter = user(desk, 5), user(desk, 5), user(desk, 5)
    sleep(1)
    stop(waiter), sleep(0)
    suspend(granted), stop(holder), join(holder)
    stop(granted), resume(granted, run_me=True) if stop is interrupt else None
    run()
    assert stages(holder) == "asked 0, got 0, stopped 1"
    assert stages(granted) == stages(waiter) == "asked 0, stopped 1"


def test_a_process_that_ends_while_it_holds_is_served_only_if_it_ends_well(stages):
    def keep(then):
        desks.acquire(2), sleep(1), desks.release(), sleep(1), then()

    desks = Resource(6)
    well, failed, terminated = (sprout(keep, then) for then in (list, {}.popitem, terminate))
    with suppress(KeyError):
        join(failed)
    run()
    assert stages(well) == "asked 0, got 0, served 2"
    assert stages(failed) == stages(terminated) == "asked 0, got 0, stopped 2"


def test_only_an_exception_that_came_during_a_visit_stops_it(stages):
    desk = Resource()
    try:
        desk.acquire()
        try:
            raise KeyError
        finally:
            desk.release()
    except KeyError:
        use(desk, 1)
    assert stages(this_process()) == "asked 0, got 0, stopped 0, asked 0, got 0, served 1"


def test_an_eviction_ends_a_visit_and_a_grant_that_is_undone_does_not_count(stages):
    crew = Resource(preempt=True)
    with crew.hold(priority=1):
        worker = sprout(chore, crew, 10)
        sleep(1)
    use(crew, 1, priority=1), sleep(3), use(crew, 1, priority=1)
    run()
    assert stages(worker) == "asked 0, got 2, evicted 5, asked 5, got 6, served 13"


def test_work_gets_a_core_once_however_often_it_loses_it(stages):
    cpu = Processor()
    low = sprout(lambda: (cpu.work(2), cpu.work(3), cpu.work(0)), priority=9)
    for time in (1, 3):
        sleep_until(time), cpu.work(1)
    run()
    assert stages(low) == "asked 0, got 0, served 3, asked 3, got 4, served 7, asked 7, got 7, served 7"


@pytest.mark.parametrize("stop", [terminate, interrupt])
def test_work_is_stopped_on_a_core_or_in_the_queue(stages, stop):
    def work():
        with suppress(Interrupt):
            cpu.work(5)

    cpu = Processor()
    running, waiting = sprout(work), sprout(work)
    sleep(1), stop(waiting), stop(running), run()
    assert (stages(running), stages(waiting)) == ("asked 0, got 0, stopped 1", "asked 0, stopped 1")
