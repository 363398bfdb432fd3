from contextlib import suppress
from math import inf, nan

import pytest

from sail_leap import *
from sail_leap.simulation import *


def worker(cpu, *bursts, at=0, **options):
    """A process whose result is the time at which it finished."""

    def work():
        sleep(at)
        for burst in bursts:
            cpu.work(burst)
        return now()

    return sprout(work, **options)


def work_left_by_interrupt(cpu, seconds):
    with pytest.raises(Interrupt) as caught:
        cpu.work(seconds)
    return caught.value.remaining


def ends(*workers):
    join(workers)
    return [each.result for each in workers]


def test_back_to_back_work_keeps_the_core_and_the_rest_of_the_turn():
    cpu = Processor(tick=1)
    assert ends(worker(cpu, 1, 2, 3), worker(cpu, 1)) == [7, 5]


@pytest.mark.parametrize("preempt", [True, False])
def test_back_to_back_work_gives_way_to_a_better_job(preempt):
    cpu = Processor(preempt=preempt)
    assert ends(worker(cpu, 2, 2), worker(cpu, 1), worker(cpu, 1, at=2, priority=1)) == [5, 6, 3]


def test_the_choice_waits_for_all_that_happens_at_an_instant():
    cpu = Processor(preempt=False)
    late = sprout(lambda: (sleep(0), sleep(0), cpu.work(1), now())[-1], priority=1, run_me=True)
    assert ends(worker(cpu, 5), late) == [6, 1]


def test_a_preempted_job_keeps_its_place_and_the_rest_of_its_turn():
    cpu = Processor(tick=1)
    assert ends(worker(cpu, 5), worker(cpu, 1), worker(cpu, 2, at=1, priority=1)) == [8, 7, 3]


def test_a_job_whose_turn_runs_out_goes_behind_those_that_arrive_at_that_instant():
    cpu = Processor(tick=1)
    assert ends(worker(cpu, 9), worker(cpu, 1, at=8)) == [10, 9]


def test_turns_that_run_out_with_nobody_waiting_still_count():
    cpu = Processor(2, tick=1)
    one, two = worker(cpu, 10), worker(cpu, 10, at=2)
    assert ends(one, two, worker(cpu, 1, at=5, priority=1)) == [11, 12, 6]


def test_a_job_that_runs_alone_costs_nothing_for_each_turn():
    assert ends(worker(Processor(tick=1e-6), 1e9)) == [1e9]


def test_a_change_of_priority_takes_effect_at_once():
    cpu = Processor()
    one, two = worker(cpu, 5), worker(cpu, 5)
    sleep(1)
    two.priority = 3
    sleep(1)
    two.priority = 9
    assert ends(one, two) == [6, 10]


def test_lengths_that_differ_only_by_rounding_are_equal():
    cpu = Processor(policy="shortest")
    workers = worker(cpu, 0.05), worker(cpu, 0.1 + 0.2), worker(cpu, 0.3)
    assert ends(*workers) == pytest.approx([0.05, 0.35, 0.65])


def test_tiny_and_huge_times_are_not_taken_for_rounding():
    cpu = Processor(tick=1e-12)
    assert ends(worker(cpu, 24e-12), worker(cpu, 3e-12)) == pytest.approx([27e-12, 7e-12], rel=1e-9, abs=0)
    with Scheduler(start=1.7e9):
        cpu = Processor(tick=0.001)
        finishes = ends(worker(cpu, 0.024), worker(cpu, 0.003), worker(cpu, 0.004))
        assert [end - 1.7e9 for end in finishes] == pytest.approx([0.031, 0.007, 0.011], abs=1e-5)


def test_a_switch_costs_busy_time_but_not_for_the_first_job_or_the_same_process():
    cpu = Processor(switch_cost=1)
    cpu.work(2), sleep(2), cpu.work(2)
    assert now() == 6 and ends(worker(cpu, 3)) == [10]
    assert (cpu.utilization, cpu.waits.max) == (0.8, 1)


@pytest.mark.parametrize("length", [0.1, 0.7, 1.1])
def test_a_switch_that_is_over_but_for_rounding_is_not_made_again(length):
    cpu = Processor(switch_cost=0.2)
    cpu.work(length)
    again = sprout(lambda: (work_left_by_interrupt(cpu, 1), cpu.work(1), now())[-1])
    sleep_until(round(length + 0.2, 1))
    interrupt(again)
    assert ends(again) == pytest.approx([length + 1.2])


def test_a_process_goes_back_to_its_own_core():
    def twice(pause):
        cpu.work(1), sleep(pause), cpu.work(1)
        return now()

    cpu = Processor(2, switch_cost=5)
    assert ends(sprout(twice, 3), sprout(twice, 1)) == [5, 3]


def test_an_interrupt_says_how_much_work_was_left_and_frees_the_core():
    cpu = Processor()
    running, queued = (sprout(work_left_by_interrupt, cpu, 5) for _ in "ab")
    doomed, last = worker(cpu, 9), worker(cpu, 1)
    sleep(2)
    interrupt(running), interrupt(queued), sleep(1), terminate(doomed)
    assert ends(running, queued, last) == [3, 5, 4]
    assert cpu.responses.count == 1


def test_work_that_ends_after_its_deadline_is_missed():
    cpu = Processor(keep=True)
    cpu.work(2, deadline=2), cpu.work(2, deadline=3), cpu.work(0, deadline=1), cpu.work(1)
    assert (cpu.missed, list(cpu.responses.to_pandas().value)) == (2, [2, 2, 0, 1])
    cpu.reset()
    assert (cpu.missed, cpu.responses.count) == (0, 0)


def test_work_that_is_starved_past_its_deadline_is_missed_once():
    cpu = Processor()
    worker(cpu, 10, priority=1), sprout(lambda: cpu.work(1, deadline=5))
    assert [sleep_until(time) or cpu.missed for time in (5, 6, 20)] == [0, 1, 1]


@pytest.mark.parametrize("cores", [1, 2])
@pytest.mark.parametrize("stop", [terminate, interrupt])
@pytest.mark.parametrize(("time", "missed"), [(2, 0), (3, 1), (4, 1)])
def test_work_that_is_cut_short_is_missed_if_its_deadline_has_come(cores, stop, time, missed):
    def late():
        with suppress(Interrupt):
            cpu.work(10, deadline=3)

    cpu = Processor(cores)
    worker(cpu, 10)
    unlucky = sprout(late)
    sleep(time), stop(unlucky), run()
    assert cpu.missed == missed


def test_late_work_that_is_taken_up_again_after_an_interrupt_is_missed_once():
    def persistent():
        try:
            cpu.work(10, deadline=3)
        except Interrupt as interruption:
            cpu.work(interruption.remaining, deadline=3)

    cpu = Processor()
    late = sprout(persistent)
    sleep(5), interrupt(late), run()
    assert (now(), cpu.missed) == (10, 1)


def test_a_miss_belongs_to_the_time_of_its_deadline_and_outlasts_the_scheduler():
    with Scheduler():
        cpu = Processor()
        for deadline in (1, 4, 50):
            sprout(lambda: cpu.work(5, deadline=deadline))
        sleep(2), reset_statistics(), sleep(4)
        assert cpu.missed == 1
    assert cpu.missed == 1


def test_a_policy_reads_the_job():
    seen = set()
    cpu = Processor(policy=lambda job: seen.add((job.process, job.arrived, job.remaining, job.deadline)) or 0)
    other = worker(cpu, 3)
    sleep(1)
    cpu.work(1, deadline=9)
    assert {(other, 0, 2, inf), (this_process(), 1, 1, 9)} <= seen


@pytest.mark.parametrize("key", [lambda job: (0, -job.remaining), lambda job: "zyxw"[int(job.remaining)]])
def test_a_policy_may_return_anything_that_can_be_ordered(key):
    cpu = Processor(policy=key, preempt=False)
    workers = [worker(cpu, length, at=at) for at, length in [(0, 3), (1, 1), (2, 2), (2, 3), (2, 3)]]
    sleep(2.5)
    terminate(workers.pop())
    assert ends(*workers) == [3, 9, 8, 6]


@pytest.mark.parametrize(
    ("slip", "error"),
    [
        (lambda: 1 / 0, ZeroDivisionError),
        (lambda: None, ValueError),
        (lambda: nan, ValueError),
        (lambda: "text", TypeError),
        (lambda: sleep(1), ProcessError),
    ],
)
def test_an_error_in_the_policy_goes_to_a_job_and_the_others_go_on(slip, error):
    cpu = Processor(policy=lambda job: slip() if job.deadline == 99 else 0, name="cpu")
    others = worker(cpu, 2), worker(cpu, 2)
    sleep(1)
    with pytest.raises(error, match="In the policy of the processor 'cpu'"):
        cpu.work(1, deadline=99)
    assert ends(*others) == [2, 4]


@pytest.mark.parametrize(
    ("slip", "error", "words"),
    [
        (lambda: Processor(0), ValueError, "1 or more"),
        (lambda: Processor(tick=0), ValueError, "above 0"),
        (lambda: Processor(policy="fifo"), ValueError, "'priority', 'shortest', 'deadline'"),
        (lambda: Processor(policy=3), TypeError, "policy"),
        (lambda: Processor(switch_cost=-1), ValueError, "0 or more"),
        (lambda: Processor().work(-1), ValueError, "0 or more"),
        (lambda: Processor().work(nan), ValueError, "0 or more"),
        (lambda: Processor().work(inf), ValueError, "finite"),
        (lambda: Processor().work("3"), TypeError, "number of seconds"),
        (lambda: Processor().work(1, deadline=nan), ValueError, "NaN"),
    ],
)
def test_bad_input_is_explained(slip, error, words):
    with pytest.raises(error, match=words):
        slip()
