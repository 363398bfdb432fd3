from math import isnan, nan
from statistics import mean, stdev

import pytest

from sail_leap._replications.intervals import _t_within as t_within
from sail_leap.simulation import *

T_TABLE = {  # For the levels 0.9, 0.95, 0.99 and 0.999.
    1: [6.314, 12.706, 63.657, 636.619],
    2: [2.920, 4.303, 9.925, 31.599],
    3: [2.353, 3.182, 5.841, 12.924],
    4: [2.132, 2.776, 4.604, 8.610],
    9: [1.833, 2.262, 3.250, 4.781],
    29: [1.699, 2.045, 2.756, 3.659],
    120: [1.658, 1.980, 2.617, 3.373],
    1000: [1.646, 1.962, 2.581, 3.300],
}


def returning(*values):
    return replicate(iter(values).__next__, runs=len(values))


@pytest.mark.parametrize("freedom", T_TABLE)
def test_students_t_agrees_with_the_table(freedom):
    assert [round(t_within(level, freedom), 3) for level in (0.9, 0.95, 0.99, 0.999)] == T_TABLE[freedom]


@pytest.mark.parametrize(("level", "t"), [(0.95, 2.776), (0.99, 4.604)])
def test_the_interval(level, t):
    values = [3, 1, 4, 1, 5]
    runs, margin = returning(*values), t * stdev(values) / 5**0.5
    assert (runs.values, runs.mean()) == (values, mean(values))
    assert runs.interval(level=level) == pytest.approx((2.8 - margin, 2.8 + margin), abs=1e-3)


def test_one_run_or_a_figure_that_is_nan_has_no_interval():
    assert all(map(isnan, returning(3).interval()))
    with pytest.warns(RuntimeWarning, match="Run 1 gave nan"):
        assert all(map(isnan, returning(3, nan).interval()))


def test_a_figure_that_is_nan_in_one_run_is_nan_throughout_its_row():
    assert str(returning(3, nan, 4)).splitlines()[1].split() == ["value", *["nan"] * 5]


def test_it_prints_as_a_table_and_becomes_a_frame():
    runs = returning({"wait": 1, "load": 0.5}, {"load": 0.5, "wait": 3})
    assert str(runs).splitlines() == [
        "2 runs  mean  95% from     to  min  max",
        "wait       2    -10.71  14.71    1    3",
        "load     0.5       0.5    0.5  0.5  0.5",
    ]
    assert runs.to_pandas().to_dict() == {"wait": {0: 1, 1: 3}, "load": {0: 0.5, 1: 0.5}}


@pytest.mark.parametrize(
    ("slip", "words"),
    [
        (lambda runs: runs.mean(), r"Name one of the model's figures \('a', 'b'\)"),
        (lambda runs: runs.mean("c"), "not 'c'"),
        (lambda runs: runs.interval(0.9), "write level="),
        (lambda runs: runs.interval("a", 95), "between 0 and 1"),
    ],
)
def test_bad_input_is_explained(slip, words):
    with pytest.raises(ValueError, match=words):
        slip(returning({"a": 1, "b": 2}))
