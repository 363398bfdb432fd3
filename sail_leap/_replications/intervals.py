"""Means, and their confidence intervals by Student's t."""

from math import cos, dist, nan, pi, sin, sqrt, tan

from leap.language.arguments import as_number

USUAL_LEVEL = 0.95


def as_level(given: float) -> float:
    level = as_number(given, "A level of confidence")
    if not 0 < level < 1:
        raise ValueError(f"A level of confidence is between 0 and 1, as in 0.95, but got {given}.")
    return level


def mean_of(column: list[float]) -> float:
    return sum(column) / len(column)


def interval_of(column: list[float], level: float = USUAL_LEVEL) -> tuple[float, float]:
    mean = mean_of(column)
    runs = len(column)
    if runs == 1:
        return nan, nan
    margin = _t_within(level, runs - 1) * dist(column, [mean] * runs) / sqrt(runs * (runs - 1))
    return mean - margin, mean + margin


def _t_within(level: float, freedom: int) -> float:
    """The t for which that share of Student's distribution lies between -t and t, found by halving.

    SciPy has this, but is far too large to require for one function.
    """
    low = 0.0
    high = pi / 2
    for _ in range(60):
        angle = (low + high) / 2
        if _share_within(angle, freedom) < level:
            low = angle
        else:
            high = angle
    return sqrt(freedom) * tan(high)


def _share_within(angle: float, freedom: int) -> float:
    """For whole degrees of freedom this is a finite series, in the angle atan(t / sqrt(freedom))."""
    is_odd = freedom % 2
    square = cos(angle) ** 2
    total = 0.0
    term = cos(angle) if is_odd else 1.0
    for power in range(is_odd, freedom - 1, 2):
        total += term
        term *= square * (power + 1) / (power + 2)
    if is_odd:
        return (angle + sin(angle) * total) * 2 / pi
    return sin(angle) * total
