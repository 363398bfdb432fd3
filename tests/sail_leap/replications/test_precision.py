from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import cycle
from math import inf, nan

import pytest
from scipy.stats import t

from sail_leap.simulation import *
from tests.lines_run import lines_run_by


def draw():
    return stream("x").gauss(10, 2)


def is_within(share, values):
    mean = sum(values) / len(values)
    variance = sum((value - mean) ** 2 for value in values) / (len(values) - 1)
    return t.ppf(0.975, len(values) - 1) * (variance / len(values)) ** 0.5 <= share * abs(mean)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("share", [0.05, 0.12])
def test_it_stops_as_soon_as_every_figure_is_precise(share, seed):
    def model():
        return {"gain": draw(), "loss": stream("y").gauss(-10, 2)}

    values = replicate(model, runs=10**9, precision=share, seed=seed).values
    assert values == replicate(model, runs=len(values), seed=seed).values
    verdicts = [
        all(is_within(share, [run[name] for run in values[:runs]]) for name in ("gain", "loss"))
        for runs in range(10, len(values) + 1)
    ]
    assert verdicts.index(True) == len(verdicts) - 1


@pytest.mark.parametrize("constant", [0, 0.1, 1e200])
def test_a_figure_that_never_varies_takes_ten_runs(constant):
    result = replicate(lambda: constant, runs=range(5, 15), precision=0.01)
    assert list(result.to_pandas().index) == list(range(5, 15))


@pytest.mark.parametrize(
    ("values", "runs", "words"),
    [
        ([1, 3], 20, r"in 20 runs. 'x' is within 24%, and needs about runs=460\.$"),
        ([1, -1], 20, "The mean of 'x' may be 0"),
        ([1, nan], 20, "Run 1 gave nan for 'x'"),
        ([1, inf], 20, "Run 1 gave inf for 'x'"),
        ([1], 1, "runs=10 or more"),
    ],
)
def test_too_few_runs_are_one_warning_that_says_why(values, runs, words):
    figures = cycle(values)
    with pytest.warns(RuntimeWarning, match=words) as caught:
        result = replicate(lambda: {"x": next(figures), "steady": 1}, runs=runs, precision=0.05)
    assert [each.filename for each in caught] == [__file__]
    assert len(result.values) == runs


def test_an_executor_gives_the_same_result_and_wastes_little():
    calls = []
    with ThreadPoolExecutor(4) as pool:
        result = replicate(lambda: calls.append(1) or draw(), runs=10**6, precision=0.03, executor=pool)
    assert result == replicate(draw, runs=10**6, precision=0.03)
    assert len(calls) <= 1.25 * len(result.values)


def test_a_failure_counts_only_if_its_run_is_needed_even_within_a_batch(monkeypatch):
    def failing_on(unlucky):
        value = draw()
        return value / (value != unlucky)

    monkeypatch.setattr("processes.jobs.runs._USUAL_BATCHES", 1)
    expected = replicate(draw, runs=100, precision=0.1)
    *_, last, following = replicate(draw, runs=len(expected.values) + 1).values
    assert len(expected.values) % 10
    with ThreadPoolExecutor(2) as pool:
        assert replicate(partial(failing_on, following), precision=0.1, executor=pool) == expected
        with pytest.raises(ZeroDivisionError):
            replicate(partial(failing_on, last), precision=0.1, executor=pool)


def lines_a_run(*shares):
    def lines_for(share):
        runs = len(replicate(draw, runs=10**6, precision=share).values)
        return lines_run_by(lambda: replicate(draw, runs=runs, precision=share)) / runs

    return list(map(lines_for, shares))


def test_the_cost_of_a_run_does_not_grow_with_those_before(alone):
    among_many, among_few = alone(lines_a_run, 0.02, 0.06)  # Other tests' datums would be put back too.
    assert among_many < 1.2 * among_few


@pytest.mark.parametrize(("precision", "error"), [(5, ValueError), (0, ValueError), ("5%", TypeError)])
def test_bad_precision(precision, error):
    with pytest.raises(error, match="precision"):
        replicate(draw, precision=precision)
