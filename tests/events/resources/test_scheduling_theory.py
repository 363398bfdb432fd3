"""Processor against textbook schedules and the theory of periodic tasks."""

from fractions import Fraction
from itertools import count as counter
from random import Random

import pytest

from sail_leap import *
from sail_leap.simulation import *

UNITS = [1, 0.1, 0.001, Fraction(1, 3)]
THREE_BURSTS = [(0, 24, 7), (0, 3, 7), (0, 3, 7)]
STAGGERED = [(0, 8, 7), (1, 4, 7), (2, 9, 7), (3, 5, 7)]


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize(
    ("options", "jobs", "ends", "wait"),
    [
        ({}, THREE_BURSTS, [24, 27, 30], 17),
        ({"tick": 1}, THREE_BURSTS, [30, 7, 10], 17 / 3),
        ({"policy": "shortest"}, [(0, 6, 7), (0, 8, 7), (0, 7, 7), (0, 3, 7)], [9, 24, 16, 3], 7),
        ({"policy": "shortest"}, STAGGERED, [17, 5, 26, 10], 6.5),
        ({"policy": "shortest", "preempt": False}, STAGGERED, [8, 12, 26, 17], 7.75),
        ({}, [(0, 10, 3), (0, 1, 1), (0, 2, 4), (0, 1, 5), (0, 5, 2)], [16, 1, 18, 19, 6], 8.2),
    ],
)
def test_textbook_schedules(options, jobs, ends, wait, unit):
    """Each job is its arrival, its length and its priority."""

    def job(arrival, length):
        sleep(arrival * unit)
        cpu.work(length * unit)
        return now() / unit

    cpu = Processor(**options | ({"tick": unit} if "tick" in options else {}))
    processes = [sprout(job, arrival, length, priority=priority) for arrival, length, priority in jobs]
    join(processes)
    assert [process.result for process in processes] == pytest.approx(ends)
    assert (cpu.waits.mean / unit, cpu.utilization) == pytest.approx((wait, 1))


def worst_responses(cpu, tasks, unit, horizon):
    """Each task is its cost and its period. The first has the best priority."""

    def task(cost, period):
        worst = 0
        for release in range(0, horizon, period):
            sleep_until(release * unit)
            cpu.work(cost * unit, deadline=(release + period) * unit)
            worst = max(worst, now() / unit - release)
        return worst

    processes = [sprout(task, *each, priority=rank) for rank, each in enumerate(tasks)]
    join(processes)
    return [process.result for process in processes]


def analysed_response(cost, better_tasks):
    return next(t for t in counter(1) if t == cost + sum(-(-t // period) * c for c, period in better_tasks))


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("seed", range(10))
def test_response_time_analysis(seed, unit):
    random = Random(seed)
    # The load is at most 0.72, which is below Liu and Layland's bound for four tasks.
    tasks = [(random.randint(1, p * 18 // 100), p) for p in sorted(random.sample(range(6, 60), 4))]
    expected = [analysed_response(cost, tasks[:rank]) for rank, (cost, _) in enumerate(tasks)]
    cpu = Processor()
    assert worst_responses(cpu, tasks, unit, 300) == pytest.approx(expected)
    assert cpu.missed == 0


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("tasks", [[(2, 4), (5, 10)], [(1, 3), (2, 8), (5, 12)], [(1, 5), (3, 6), (3, 10)]])
def test_at_full_load_earliest_deadline_first_misses_nothing_and_fixed_priorities_do(tasks, unit):
    cpu = Processor(policy="deadline")
    worst_responses(cpu, tasks, unit, 1200)
    assert (cpu.missed, cpu.utilization, now() / unit) == pytest.approx((0, 1, 1200))
    with Scheduler():
        cpu = Processor()
        worst_responses(cpu, tasks, unit, 120)
        assert cpu.missed > 0


def test_rounding_does_not_build_up_over_a_long_run_at_full_load():
    cpu = Processor(policy="deadline")
    worst_responses(cpu, [(1, 3), (2, 8), (5, 12)], 0.001, 12_000)
    assert (cpu.missed, cpu.responses.count) == (0, 6500)
