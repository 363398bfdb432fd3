"""A NumPy number stands for Python's, wherever a call takes a number."""

import numpy
import pytest

from sail_leap import *
from sail_leap.lowlevel import Wait, park
from sail_leap.patterns import matches, rep
from sail_leap.simulation import *
from sail_leap.strips import find_plan

free = new()


def in_group(seconds):
    with pytest.raises(TimeoutError), Group(timeout=seconds):
        sleep(1000)


def in_claim(seconds):
    with pytest.raises(TimeoutError), claim(take(free(1, 2)), timeout=seconds):
        pass


def in_run(time):
    sprout(sleep, 1000)
    run(until=time)


WAITS = [
    sleep,
    sleep_until,
    in_group,
    in_claim,
    in_run,
    lambda seconds: join(sprout(sleep, 1000), timeout=seconds),
    lambda seconds: join_any(sprout(sleep, 1000), timeout=seconds),
    lambda seconds: interrogate(free, timeout=seconds),
    lambda seconds: wait_for(free(1, 2), timeout=seconds),
    lambda seconds: park(Wait(), timeout=seconds),
    lambda seconds: Resource(0).acquire(timeout=seconds),
    lambda seconds: Level().get(1, timeout=seconds),
    lambda seconds: Buffer().get(timeout=seconds),
    lambda seconds: Processor().work(seconds),
]


@pytest.mark.parametrize("wait", WAITS)
@pytest.mark.parametrize("seconds", [numpy.int8(100), numpy.float32(100), numpy.array(100.0)])
def test_the_clock_neither_wraps_round_nor_loses_digits(wait, seconds):
    with Scheduler():
        wait(seconds)
        sleep(100)
        sleep(1e-6)
        assert (type(now()), now()) == (float, 200 + 1e-6)


def test_a_clock_starts_at_a_plain_number():
    with Scheduler(start=numpy.int8(100)):
        sleep(100)
        assert now() == 200


@pytest.mark.parametrize("given", [numpy.ones(1), numpy.ones(2), numpy.timedelta64(3, "ns")])
def test_an_array_or_a_duration_is_no_number(given):
    with Scheduler():
        for call in (sleep, sleep_until, Tally().add):
            with pytest.raises(TypeError, match="but got"):
                call(given)


def test_whole_numbers():
    three = numpy.int64(3)
    with Scheduler():
        process = sprout(sleep, 1, priority=three, quantum=three)
        assert repr((process.priority, process.quantum)) == "(3, 3)"
        process.priority = process.quantum = three + 1
        assert repr((process.priority, process.quantum)) == "(4, 4)"
        with Trace(limit=three) as trace:
            run()
    assert len(trace.records) == 3
    assert explore(now, runs=three, seed=three).exhausted
    assert find_plan(~free(1, 2), [], limit=three) == []
    assert matches([rep(ANY, min=three, max=three)], "abc")


def test_numpys_sum_is_a_sum():
    assert first(lambda n: n == aggregate(numpy.sum, lambda who, pay: free(who, pay))) == 0
    with pytest.raises(SearchError, match="would merge equal values"):
        first(lambda n: n == aggregate(numpy.sum, lambda pay: free(ANY, pay)))
