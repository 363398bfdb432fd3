"""Periodic: its rounds, its counts, and the theory of periodic tasks."""

from fractions import Fraction
from functools import partial
from math import inf, lcm
from random import Random

import numpy as np
import pytest

from sail_leap import *
from sail_leap.simulation import *

UNITS = [1, 0.1, 0.001, Fraction(1, 3)]
with_and_without_abort = pytest.mark.parametrize("abort", [False, True])


def tasks_on(cpu, rows, unit=1, **options):
    """Each row is a cost and a period. The first has the best priority."""
    return [
        Periodic(partial(cpu.work, cost * unit), period * unit, priority=rank, **options)
        for rank, (cost, period) in enumerate(rows)
    ]


def counts(task):
    return task.released, task.missed, task.responses.count


def misses_in(trace):
    return [(record.time, *record.subject[1:]) for record in trace.records if record.kind == "miss"]


def test_worst_responses_are_those_of_the_analysis():
    tasks = tasks_on(Processor(), [(1, 4), (2, 6), (3, 13)])
    sleep(155.5)
    assert [task.responses.max for task in tasks] == [1, 3, 10]
    assert [(task.released, task.missed) for task in tasks] == [(39, 0), (26, 0), (12, 0)]


@pytest.mark.parametrize(("policy", "missed"), [("priority", [0, 1]), ("deadline", [0, 0])])
def test_a_task_set_that_only_earliest_deadline_meets(policy, missed):
    tasks = tasks_on(Processor(policy=policy), [(2, 5), (4, 7)])
    sleep(34.5)
    assert [task.missed for task in tasks] == missed


def analysed_response(cost, period, better_tasks):
    """The worst over the task's first busy period, which may have several of its rounds."""
    worst = 0
    rounds = 0
    end = 1
    while end > rounds * period:
        rounds += 1
        while end < rounds * cost + sum(-(-end // p) * c for c, p in better_tasks):
            end += 1
        worst = max(worst, end - (rounds - 1) * period)
    return worst


def random_rows(random, least_load, most_load):
    while True:
        periods = sorted(random.sample([4, 5, 6, 8, 10, 12, 15, 20, 24, 30], random.randint(2, 4)))
        rows = [(random.randint(1, period // 2), period) for period in periods]
        if least_load <= sum(Fraction(*row) for row in rows) <= most_load:
            return rows


@pytest.mark.parametrize("unit", UNITS)
def test_random_task_sets_agree_with_response_time_analysis(unit):
    random = Random(1)
    for _ in range(15):
        rows = random_rows(random, 0.85, 1)
        expected = [analysed_response(*row, rows[:rank]) for rank, row in enumerate(rows)]
        with Scheduler():
            tasks = tasks_on(Processor(), rows, unit)
            run(until=121 * unit)
        assert [task.responses.max / unit for task in tasks] == pytest.approx(expected)
        is_late = [response > period for response, (_, period) in zip(expected, rows, strict=True)]
        assert [task.missed > 0 for task in tasks] == is_late


@with_and_without_abort
@pytest.mark.parametrize("unit", UNITS)
def test_earliest_deadline_misses_only_above_full_load(unit, abort):
    random = Random(2)
    for loads in [(0.9, 1), (1, 1), (1.001, 1.2)] * 4:
        rows = random_rows(random, *loads)
        with Scheduler():
            tasks = tasks_on(Processor(policy="deadline"), rows, unit, abort=abort)
            hyperperiod = lcm(*[period for _, period in rows])
            run(until=(hyperperiod + 0.5) * unit)
        assert any(task.missed for task in tasks) == (loads[0] > 1)


def counts_by_single_steps(rows, abort, horizon):
    """Each row is a cost, a period, a relative deadline and an offset."""
    taken = set()
    results = []
    for cost, period, deadline, offset in rows:
        releases = range(offset, horizon + 1, period)
        missed = finished = time = 0
        for release in releases:
            due = release + deadline
            limit = min(due, horizon) if abort else horizon
            steps = [step for step in range(max(time, release), limit) if step not in taken][:cost]
            taken.update(steps)
            is_finished = len(steps) == cost
            time = steps[-1] + 1 if is_finished else limit
            finished += is_finished
            missed += due <= horizon and (time > due or not is_finished)
        results.append((len(releases), missed, finished))
    return results


@with_and_without_abort
@pytest.mark.parametrize("unit", UNITS)
def test_counts_agree_with_a_schedule_made_step_by_step(unit, abort):
    random = Random(3)
    for _ in range(20):
        rows = [[random.randint(*span) for span in [(1, 4), (3, 12), (1, 15), (0, 4)]] for _ in range(3)]
        with Scheduler():
            cpu = Processor()
            tasks = []
            for rank, row in enumerate(rows):
                cost, period, deadline, offset = (number * unit for number in row)
                options = {"relative_deadline": deadline, "offset": offset, "abort": abort, "priority": rank}
                tasks.append(Periodic(partial(cpu.work, cost), period, **options))
            run(until=50.5 * unit)
        assert list(map(counts, tasks)) == counts_by_single_steps(rows, abort, 50)


@with_and_without_abort
@pytest.mark.parametrize("way", ["work", "sleep", "child"])
@pytest.mark.parametrize("unit", UNITS)
def test_a_round_that_ends_at_its_deadline_has_met_it(unit, way, abort):
    cpu = Processor()
    ways = {"work": cpu.work, "sleep": sleep, "child": lambda seconds: join(sprout(cpu.work, seconds))}
    spend = ways[way]

    def in_two_parts():
        spend(1 * unit)
        spend(2 * unit)

    tasks = [Periodic(in_two_parts, 7 * unit, relative_deadline=3 * unit, abort=abort)]
    tasks += tasks_on(Processor(), [(3, 7), (1, 7)], unit, relative_deadline=3 * unit, abort=abort)
    run(until=209 * unit)
    assert [task.missed for task in tasks] == [0, 0, 30]
    assert tasks[0].responses.count == 30


@with_and_without_abort
def test_a_starved_task_misses_every_deadline(abort):
    _, starved = tasks_on(Processor(), [(5, 5), (1, 10)], abort=abort)
    sleep(45)
    assert counts(starved) == (5, 4, 0)
    run(until=50)
    assert counts(starved) == (6, 5, 0)


def test_a_round_is_not_missed_while_it_may_yet_end_at_this_instant():
    task = Periodic(partial(sleep, 10), 10)
    sleep(10)
    assert counts(task) == (2, 0, 0)


def test_releases_do_not_drift():
    times = []
    task = Periodic(lambda: times.append(now()), 0.1)
    run(until=0.3)
    assert task.released == 4
    run(until=100.05)
    assert times == [number * 0.1 for number in range(1001)]


def test_the_offset_counts_from_now_and_numpy_numbers_will_do():
    sleep(5)
    times = []
    task = Periodic(lambda: times.append(now()), np.int64(10), offset=np.float32(22))
    assert counts(task) == (0, 0, 0)
    run(until=40)
    assert times == [27, 37]


@pytest.mark.parametrize(("abort", "ends"), [(False, [25, 26, 27, 31]), (True, [15, 16, 21, 31])])
def test_a_late_round_delays_the_next_whose_deadline_stands(abort, ends):
    lengths = iter([25, 1, 1, 1])
    seen = []

    def step():
        try:
            sleep(next(lengths))
        finally:
            seen.append(now())

    task = Periodic(step, 10, relative_deadline=15, abort=abort)
    run(until=39)
    assert seen == ends
    assert counts(task) == ((4, 1, 3) if abort else (4, 2, 4))


def test_work_has_the_deadline_of_its_round_unless_it_is_given_another():
    deadlines = {}
    cpu = Processor(policy=lambda work: deadlines.setdefault(work.arrived, work.deadline))

    def step():
        cpu.work(1)
        cpu.work(1, deadline=50)
        cpu.work(1)
        join(sprout(cpu.work, 1))

    Periodic(step, 10, relative_deadline=8)
    run(until=9)
    assert deadlines == {0: 8, 1: 50, 2: 8, 3: inf}


def test_a_holder_inherits_the_deadline_of_a_round_that_has_not_worked_yet():
    cpu = Processor(policy="deadline")
    bus = Resource(inherit=True)

    def on_the_bus(seconds):
        with bus.hold():
            cpu.work(seconds)

    Periodic(partial(on_the_bus, 4), 100)
    Periodic(partial(cpu.work, 30), 50, offset=1)
    urgent = Periodic(partial(on_the_bus, 2), 10, offset=1)
    run(until=300)
    assert (urgent.missed, urgent.responses.max) == (0, 5)


def test_an_aborted_round_gives_back_what_it_holds_and_cannot_catch_that_by_accident():
    bus = Resource()

    def stubborn():
        with bus.hold():
            while True:
                try:
                    sleep(100)
                except Exception:
                    pytest.fail("It caught its own end.")

    task = Periodic(stubborn, 10, relative_deadline=3, abort=True)
    run(until=25)
    assert (bus.holders, bus.busy.mean, counts(task)) == ((), 9 / 25, (3, 3, 0))


def test_an_aborted_round_gives_back_what_it_has_acquired_but_not_what_an_earlier_round_has():
    bus, licence, lengths = Resource(), Resource(), iter([1, 20, 1, 1])

    def step():
        licence.acquire(timeout=0)
        bus.acquire()
        sleep(next(lengths))
        bus.release()

    task = Periodic(step, 10, abort=True)
    run(until=35)
    assert (counts(task), bus.holders, licence.holders) == ((4, 1, 3), (), (task.process,))


def test_a_round_that_swallows_its_end_has_still_missed():
    def careless():
        try:
            sleep(100)
        except BaseException:
            sleep(1)

    task = Periodic(careless, 10, abort=True)
    run(until=35)
    assert counts(task) == (4, 3, 0)


def test_rounds_that_are_past_their_deadline_are_not_begun_with_abort():
    times = []
    task = Periodic(lambda: times.append(now()), 10, abort=True)
    sleep(5)
    suspend(task.process)
    sleep(30)
    resume(task.process, run_me=True)
    sleep(1)
    assert (times, counts(task)) == ([0, 35], (4, 2, 2))


@with_and_without_abort
def test_a_warm_up_is_left_out(abort):
    busy, starved = tasks_on(Processor(), [(5, 5), (1, 10)], abort=abort)
    sleep(26)
    reset_statistics()
    assert [counts(busy), counts(starved)] == [(0, 0, 0), (0, 0, 0)]
    sleep(10)
    assert [counts(busy), counts(starved)] == [(2, 0, 2), (1, 1, 0)]
    busy.reset()
    assert [counts(busy), counts(starved)] == [(0, 0, 0), (1, 1, 0)]


@with_and_without_abort
def test_terminating_its_process_stops_it_and_its_counts(abort):
    def slow_to_stop():
        try:
            sleep(100)
        finally:
            if now() == 25:
                sleep(6)

    task = Periodic(slow_to_stop, 10, abort=abort)
    sleep(25)
    terminate(task.process)
    sleep(100)
    run()
    assert counts(task) == (4, 3, 0)


def test_its_counts_stop_when_the_scheduler_closes():
    def slow_to_stop():
        try:
            sleep(100)
        finally:
            sleep(50)

    with Scheduler():
        task = Periodic(slow_to_stop, 10)
        sleep(25)
    assert counts(task) == (3, 2, 0)


def test_an_error_in_a_round_ends_the_process_and_reaches_its_maker():
    task = Periodic(lambda: 1 / (20 - now()), 10, name="sensor")
    with pytest.raises(ZeroDivisionError, match="process sensor, at time 20"):
        run()
    sleep(100)
    assert counts(task) == (3, 0, 2)


def test_a_round_that_can_never_end_is_a_deadlock():
    task = Periodic(Buffer().get, 10)
    with pytest.raises(Deadlock):
        join(task.process)


@pytest.mark.parametrize("way", ["work", "sleep"])
@pytest.mark.parametrize(
    ("abort", "misses"), [(True, [(3, 3, 0), (13, 13, 0)]), (False, [(5, 3, 2), (14, 13, 1)])]
)
def test_a_trace_shows_each_miss_once(way, abort, misses):
    with Trace() as trace, Scheduler():
        spend = {"work": Processor().work, "sleep": sleep}[way]
        Periodic(partial(spend, 5), 10, relative_deadline=3, abort=abort)
        run(until=14)
    assert misses_in(trace) == misses


def test_printing():
    def sensor():
        sleep(12 - now() % 10)

    task = Periodic(sensor, 10)
    run(until=25)
    assert repr(task) == "<Periodic 'sensor': 3 released, 2 missed>"
    assert str(task).splitlines() == [
        "sensor     count  mean  stdev  min  max",
        "responses      2    12      0   12   12",
        "released       3",
        "missed         2",
    ]
    assert str(Periodic(lambda: None, 1).process) == "periodic 1"


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"fn": None}, TypeError, "Write Periodic.lambda"),
        ({"fn": lambda: (yield)}, TypeError, "plain function"),
        ({"period": 0}, ValueError, "period must be above 0"),
        ({"period": inf}, ValueError, "period must be finite"),
        ({"period": "5"}, TypeError, "period must be a number"),
        ({"relative_deadline": -1}, ValueError, "relative_deadline must be"),
        ({"offset": -1}, ValueError, "offset must be"),
        ({"priority": 16}, ValueError, "priority is an integer"),
        ({"name": 3}, TypeError, "name is a string"),
    ],
)
def test_bad_arguments(arguments, error, message):
    with pytest.raises(error, match=message):
        Periodic(**{"fn": print, "period": 1, **arguments})
