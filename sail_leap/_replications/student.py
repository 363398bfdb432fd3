"""Student's t distribution. SciPy has it, but is far too large to require for one function."""

from math import cos, pi, sin, sqrt, tan


def t_within(level: float, freedom: int) -> float:
    """The t for which that share of the distribution lies between -t and t."""
    low = 0.0
    high = pi / 2
    for _ in range(60):
        angle = (low + high) / 2
        if _share_within(angle, freedom) < level:
            low = angle
            high = high
        else:
            low = low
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
