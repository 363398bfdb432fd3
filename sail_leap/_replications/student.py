"""Student's t distribution. SciPy has it, but is far too large to require for one function."""

from math import cos, pi, sin, sqrt, tan


def t_within(level: float, freedom: int) -> float:
    """The t for which that share of the distribution lies between -t and t."""
    low, high = 0.0, pi / 2
    for _ in range(60):
        angle = (low + high) / 2
        low, high = (angle, high) if _share_within(angle, freedom) < level else (low, angle)
    return sqrt(freedom) * tan(high)


def _share_within(angle: float, freedom: int) -> float:
    """For whole degrees of freedom this is a finite series, in the angle atan(t / sqrt(freedom))."""
    is_odd, square = freedom % 2, cos(angle) ** 2
    total, term = 0.0, cos(angle) if is_odd else 1.0
    for power in range(is_odd, freedom - 1, 2):
        total += term
        term *= square * (power + 1) / (power + 2)
    return (angle + sin(angle) * total) * 2 / pi if is_odd else sin(angle) * total
