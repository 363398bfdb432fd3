from math import inf, isnan, nan
from random import Random

import numpy
import pytest
from matplotlib.figure import Figure

from sail_leap import *
from sail_leap.simulation import *

SHARES = [0, 0.013, 0.5, 0.951, 1]


@pytest.mark.parametrize(("count", "offset"), [(2, 0), (50, -5), (5000, 0), (5000, 1e9)])
def test_a_tally_agrees_with_numpy(count, offset):
    values, tally = offset + numpy.random.default_rng(count).exponential(size=count), Tally(keep=True)
    for at, value in enumerate(values):
        tally.add(value)
        if at in (0, 7, 3000):
            assert tally.count == at + 1
    assert (tally.count, tally.min, tally.max) == (count, values.min(), values.max())
    assert (tally.mean, tally.stdev) == pytest.approx((values.mean(), values.std(ddof=1)), rel=1e-6)
    assert list(map(tally.quantile, SHARES)) == pytest.approx(numpy.quantile(values, SHARES), rel=1e-12)


def test_too_few_observations_give_nan():
    tally = Tally(keep=True)
    assert tally.count == 0
    assert all(map(isnan, (tally.mean, tally.stdev, tally.min, tally.max, tally.quantile(0.5))))
    tally.add(3)
    assert (tally.mean, tally.quantile(0.5)) == (3, 3) and isnan(tally.stdev)


@pytest.mark.parametrize("seed", range(4))
def test_a_gauge_agrees_with_a_sample_of_every_second(seed):
    random, gauge, samples = Random(seed), Gauge(keep=True), []
    for step in range(3000 if seed else 30):
        gauge.value, seconds = random.randrange(-(10**6), 10**6), random.randrange(3)
        sleep(seconds)
        samples += [gauge.value] * seconds
        if step == 1500 and seed == 1:
            gauge.reset(), samples.clear()
        if samples and random.random() < 0.002:
            assert gauge.max == max(samples)
    assert (gauge.mean, gauge.min, gauge.max) == (numpy.mean(samples), min(samples), max(samples))
    assert list(map(gauge.quantile, SHARES)) == list(numpy.quantile(samples, SHARES, method="inverted_cdf"))


def test_a_gauge_ignores_values_that_lasted_no_time_unless_there_is_no_other():
    sleep(5)
    gauge = Gauge(100, keep=True)
    gauge.value = 2
    assert (gauge.mean, gauge.min, gauge.max, gauge.quantile(0.5)) == (2, 2, 2, 2)
    sleep(1)
    gauge.value = -100
    gauge.value += 104
    sleep(1)
    gauge.value = 50
    assert (gauge.value, gauge.mean, gauge.min, gauge.max) == (50, 3, 2, 4)
    assert gauge.to_pandas().values.tolist() == [[5, 2], [6, 4], [7, 50]]


def test_an_infinite_value_that_lasted_no_time_leaves_a_gauges_mean_alone():
    gauge = Gauge(inf)
    gauge.value = 2
    sleep(1)
    gauge.value = 4
    sleep(1)
    assert (gauge.mean, gauge.min, gauge.max) == (3, 2, 4)


def test_a_gauge_of_a_query_is_weighted_by_time():
    waiting = new()
    make(waiting("a", 1))
    line = Gauge.of(lambda who: waiting(who, ANY))
    sleep(3)
    make(waiting("b", 1))
    assert line.value == 2
    sleep(1)
    erase(waiting(ANY, ANY))
    assert (line.value, line.mean, line.min, line.max) == (0, 1.25, 1, 2)


def test_the_statistics_of_a_resource_agree_with_its_customers_own_records():
    def customer(amount, stay, patience):
        arrival = now()
        if got := desks.acquire(amount, timeout=patience):
            waits.append(now() - arrival)
            busy[now() : now() + stay] += amount
        queue[arrival : now()] += 1
        sleep(stay if got else 0)

    random, desks, waits, (busy, queue) = Random(0), Resource(3), [], numpy.zeros((2, 10_000))
    for _ in range(1500):
        sleep(random.randrange(5))
        sprout(customer, random.randint(1, 2), random.randrange(7), random.randrange(9))
    run()
    assert (desks.waits.count, desks.waits.mean) == (len(waits), numpy.mean(waits))
    for gauge, samples in [(desks.busy, busy[: now()]), (desks.queue, queue[: now()])]:
        assert (gauge.mean, gauge.min, gauge.max) == (samples.mean(), samples.min(), samples.max())
    assert desks.utilization == pytest.approx(busy[: now()].mean() / 3)


def test_each_prints_as_a_small_table():
    cpu, tank, tally = Processor(name="cpu"), Level(initial=12345), Tally(name="stay")
    sprout(cpu.work, 1), cpu.work(2, deadline=1), sleep(1), tally.add(1), tally.add(2)
    assert [[line.split() for line in str(each).splitlines()] for each in (cpu, tank, tally, cpu.busy)] == [
        [
            ["cpu", "count", "mean", "stdev", "min", "max"],
            ["waits", "2", "0.5", "0.7071", "0", "1"],
            ["queue", "0.25", "0", "1"],
            ["busy", "0.75", "0", "1"],
            ["responses", "2", "2", "1.414", "1", "3"],
            ["utilization", "0.75"],
            ["missed", "1"],
        ],
        [["level", "1", "count", "mean", "stdev", "min", "max"], ["contents", "12,345", "12,345", "12,345"]],
        [["count", "mean", "stdev", "min", "max"], ["stay", "2", "1.5", "0.7071", "1", "2"]],
        [["value", "mean", "min", "max"], ["cpu", "busy", "0", "0.75", "0", "1"]],
    ]


def test_plots_show_the_values():
    shelf, desk = Buffer(keep=True, name="$5 or $6"), Resource(keep=True)
    desk.acquire(), sleep(1), shelf.put("x"), sleep(2)
    steps, bars = Figure().subplots(2)
    assert shelf.contents.plot(steps) is steps and desk.waits.plot(bars) is bars
    assert steps.lines[0].get_xydata().tolist() == [[0, 0], [1, 1], [3, 1]]
    assert steps.get_ylabel() == r"\$5 or \$6 contents"
    assert [bar.get_height() for bar in bars.patches] == [1]


@pytest.mark.parametrize(
    ("slip", "error", "words"),
    [
        (lambda: Tally().add(nan), ValueError, "finite"),
        (lambda: Tally().add(inf), ValueError, "finite"),
        (lambda: Tally().add(None), TypeError, "must be a number"),
        (lambda: Tally().quantile(0.5), SailError, "keep=True"),
        (lambda: Resource().queue.to_pandas(), SailError, "keep=True"),
        (lambda: Gauge().plot(), SailError, "keep=True"),
        (lambda: Tally(keep=True).quantile(95), ValueError, "from 0 to 1"),
        (lambda: Gauge(nan), ValueError, "NaN"),
        (lambda: setattr(Gauge(), "value", "3"), TypeError, "must be a number"),
        (lambda: setattr(Resource().busy, "value", 3), AttributeError, "sets its own value"),
    ],
)
def test_bad_input_is_explained(slip, error, words):
    with pytest.raises(error, match=words):
        slip()


@pytest.mark.parametrize("scale", [1e200, 1e-200])
def test_a_tally_takes_values_whose_squares_are_no_floats(scale):
    tally = Tally()
    for value in (1, 3):
        tally.add(value * scale)
    assert tally.stdev / scale == pytest.approx(2**0.5)
    tally.add(5 * scale)
    assert (tally.mean / scale, tally.stdev / scale) == pytest.approx((3, 2))
