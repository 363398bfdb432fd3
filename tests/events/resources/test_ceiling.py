"""Ceilings, and both ways of bounding a priority inversion against response-time analysis."""

from contextlib import ExitStack, suppress
from functools import partial
from itertools import count as counter
from random import Random

import numpy
import pytest

from sail_leap import *
from sail_leap.simulation import *

from .test_resource import results, use


def test_a_ceiling_keeps_out_the_middle_priority():
    cpu, bus = Processor(), Resource(ceiling=1)

    def low():
        with bus.hold():
            cpu.work(4)
            return now()

    holder = sprout(low, priority=9)
    sleep(1)
    join(holder, sprout(cpu.work, 10, priority=5))
    assert holder.result == 4


def test_a_holder_has_the_best_of_its_ceilings_and_its_own_priority():
    high, low, me = Resource(2, ceiling=numpy.int64(2)), Resource(ceiling=4), this_process()
    high.acquire(), high.acquire(), low.acquire(), high.release()
    assert me.priority == 2
    high.release()
    assert me.priority == 4
    for own, expected in [(1, 1), (9, 4)]:
        me.priority = own
        assert me.priority == expected
    low.release()
    assert me.priority == 9


@pytest.mark.parametrize(("inherit", "raised_to"), [(False, 4), (True, 1)])
def test_a_waiter_above_the_ceiling_raises_the_holder_only_with_inherit(inherit, raised_to):
    lock = Resource(ceiling=4, inherit=inherit)
    holder, waiter = sprout(use, lock, 5, priority=6), sprout(use, lock, 5, priority=9)
    sleep(1)
    sprout(partial(use, lock, 1, timeout=1), priority=1)
    assert (holder.priority, waiter.priority) == (raised_to, 9)
    sleep(2)
    assert (holder.priority, waiter.priority) == (4, 9)
    sleep(3)
    assert (holder.priority, waiter.priority) == (6, 4)


def test_a_ceiling_is_passed_along_a_chain_until_it_is_lost():
    def between():
        with suppress(Preempted):
            bus.acquire(), suspend(), lock.acquire()

    lock, bus = Resource(inherit=True), Resource(ceiling=3, preempt=True)
    last, middle = sprout(use, lock, 10, priority=12), sprout(between, priority=11)
    sleep(1), resume(middle, run_me=True), sleep(1)
    assert (last.priority, middle.priority) == (3, 3)
    assert bus.acquire(priority=3, timeout=0) is NIC and bus.acquire(priority=2)
    sleep(1)
    assert (last.priority, middle.priority, this_process().priority) == (12, 11, 3)


@pytest.mark.parametrize(
    ("ceiling", "error"), [(16, ValueError), (-1, ValueError), (1.5, TypeError), (True, TypeError)]
)
def test_a_ceiling_is_a_priority_of_a_process(ceiling, error):
    with pytest.raises(error, match="A ceiling is a priority: an integer from 0"):
        Resource(ceiling=ceiling)


def in_order(cpu, locks, start):
    """Takes the locks one inside the other, and returns when it was done."""
    sleep(start), cpu.work(1)
    with ExitStack() as stack:
        for lock in locks:
            stack.enter_context(lock.hold())
            cpu.work(3)
    return now()


@pytest.mark.parametrize("options", [{}, {"tick": 0.25}, {"tick": 0.25, "preempt": False}])
@pytest.mark.parametrize("holders_own", [3, 9])
def test_no_equal_gets_a_turn_while_a_holder_is_at_the_ceiling_so_there_is_no_deadlock(options, holders_own):
    cpu, one, two = Processor(**options), Resource(ceiling=3), Resource(ceiling=3)
    holder = sprout(in_order, cpu, [one, two], 0, priority=holders_own)
    equal = sprout(in_order, cpu, [two, one], 2, priority=3)
    better = sprout(in_order, cpu, [], 3, priority=2)
    assert results(better, holder, equal) == [4, 8, 15]
    assert one.waits.max == two.waits.max == 0


class Task:
    """A round is some sections. Each is work outside any lock, and then work inside some nested ones."""

    def __init__(self, period, offset, sections):
        self.period, self.offset, self.sections = period, offset, sections
        self.cost = sum(outside + inside * len(locks) for outside, inside, locks in sections)

    def longest_section(self, locks_that_block):
        """From when it takes the first of those locks."""
        lengths = [
            inside * (len(locks) - at)
            for _, inside, locks in self.sections
            for at, lock in enumerate(locks)
            if lock in locks_that_block
        ]
        return max(lengths, default=0)

    def round(self, cpu, resources):
        for outside, inside, locks in self.sections:
            cpu.work(outside)
            with ExitStack() as stack:
                for lock in locks:
                    stack.enter_context(resources[lock].hold())
                    cpu.work(inside)


def ceilings_of(tasks):
    """The first task has the best priority."""
    ceilings = {}
    for priority, task in enumerate(tasks):
        for _, _, locks in task.sections:
            ceilings = dict.fromkeys(locks, priority) | ceilings
    return ceilings


def analysed(tasks, protocol):
    """Under ceilings one section of one worse task can block a round; under inheritance, one of each."""
    bounds = []
    for priority, task in enumerate(tasks):
        locks = [lock for lock, ceiling in ceilings_of(tasks).items() if ceiling <= priority]
        sections = [0, *(worse.longest_section(locks) for worse in tasks[priority + 1 :])]
        own = task.cost + (max(sections) if protocol == "ceiling" else sum(sections))
        better = tasks[:priority]
        bounds.append(
            next(t for t in counter(1) if t == own + sum(-(-t // b.period) * b.cost for b in better))
        )
    return bounds


def observed(tasks, protocol, horizon, tick=None):
    cpu = Processor(tick=tick)
    resources = {
        lock: Resource(ceiling=ceiling if protocol == "ceiling" else None, inherit=protocol == "inherit")
        for lock, ceiling in ceilings_of(tasks).items()
    }
    periodics = [
        Periodic(partial(task.round, cpu, resources), task.period, offset=task.offset, priority=priority)
        for priority, task in enumerate(tasks)
    ]
    run(until=horizon)
    assert all(each.responses.count >= each.released - 1 for each in periodics)
    if protocol == "ceiling":
        assert all(resource.queue.max == 0 for resource in resources.values())
    return [each.responses.max for each in periodics]


def random_tasks(random, most_nested):
    def section():
        return (
            random.randint(1, 2),
            random.randint(1, 4),
            random.sample("abc", random.randint(1, most_nested)),
        )

    periods = sorted(random.sample(range(30, 130), 4))
    return [Task(p, random.randrange(p), [section() for _ in range(random.randint(1, 2))]) for p in periods]


@pytest.mark.parametrize(
    ("protocol", "most_nested", "tick"), [("inherit", 1, None), ("ceiling", 2, None), ("ceiling", 2, 0.25)]
)
def test_no_response_is_above_the_analysis(protocol, most_nested, tick):
    checked = blocked = 0
    for seed in range(25):
        tasks = random_tasks(Random(seed), most_nested)
        if sum(task.cost / task.period for task in tasks) > 0.7:
            continue
        bounds = analysed(tasks, protocol)
        if any(bound > task.period for bound, task in zip(bounds, tasks, strict=True)):
            continue
        with Scheduler():
            worst = observed(tasks, protocol, 1000, tick)
        assert all(each <= bound for each, bound in zip(worst, bounds, strict=True)), seed
        checked += 1
        blocked += worst[0] > tasks[0].cost
    assert checked >= 10 and blocked >= 5


@pytest.mark.parametrize(("protocol", "bound"), [("ceiling", 4 + 7), ("inherit", 4 + 7 + 5)])
def test_the_worst_case_reaches_the_bound(protocol, bound):
    """Each worse task is overtaken just as it has taken its lock."""
    offset = 1 if protocol == "ceiling" else 2
    tasks = [
        Task(50, offset, [(1, 1, "a"), (1, 1, "b")]),
        Task(50, 1, [(1, 5, "a")]),
        Task(50, 0, [(1, 7, "b")]),
    ]
    assert analysed(tasks, protocol)[0] == observed(tasks, protocol, 100)[0] == bound
