"""What replicate() returns."""

from __future__ import annotations

from collections.abc import Sequence
from math import cos, dist, inf, isnan, nan, pi, sin, sqrt, tan
from typing import Any

from events.statistics.study import table
from leap.language.arguments import as_number
from leap.optional import optional_module
from leap.support.user_warnings import warn_user
from leap.support.wording import brief, counted

_UNNAMED = "value"


class Replications:
    """The figures of a model's runs, from replicate(). It prints as a table."""

    def __init__(self, runs: Sequence[int], values: list[Any]) -> None:
        self._runs = runs
        self._values = values
        rows = [value if isinstance(value, dict) else {_UNNAMED: value} for value in values]
        self._columns: dict[Any, list[float]] = {name: [row[name] for row in rows] for name in rows[0]}

    @property
    def values(self) -> list[Any]:
        """What each run returned, in order."""
        return [value.copy() if isinstance(value, dict) else value for value in self._values]

    def mean(self, name: str | None = None) -> float:
        """The mean over the runs. `name` picks the figure, if the model returns several.

        If some run gave NaN or an infinity, so does this, with a warning that names the run.
        """
        return _mean_of(self._checked_column(name))

    def interval(self, name: str | None = None, level: float = 0.95) -> tuple[float, float]:
        """The confidence interval for a figure's mean, by Student's t, as (low, high).

        `name` picks the figure, if the model returns several. `level` is between 0 and 1. For a single run,
        both ends are NaN.
        """
        column = self._checked_column(name)
        if not 0 < as_number(level, "A level of confidence") < 1:
            raise ValueError(f"A level of confidence is between 0 and 1, as in 0.95, but got {level}.")
        return _interval_of(column, level)

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each run, and a column for each figure."""
        pandas = optional_module("pandas", "to_pandas()")
        return pandas.DataFrame(self._columns, index=pandas.Index(self._runs, name="run"))

    def _checked_column(self, name: str | None) -> list[float]:
        if name is None and len(self._columns) == 1:
            name = next(iter(self._columns))
        if name not in self._columns:
            advice = " For the level, write level=." if isinstance(name, float) else ""
            names = ", ".join(map(repr, self._columns))
            raise ValueError(f"Name one of the model's figures ({names}), not {brief(name)}.{advice}")
        note = self._note_on_spoilers(name)
        if note:
            warn_user(f"{note} To leave such runs out, use to_pandas().", RuntimeWarning)
        return self._columns[name]

    def _note_on_spoilers(self, name: str | None) -> str | None:
        """Names the first run whose figure is not a finite number, if there is one."""
        figures = zip(self._runs, self._columns[name], strict=True)
        spoilers = [(run, figure) for run, figure in figures if not -inf < figure < inf]
        if not spoilers:
            return None
        run, figure = spoilers[0]
        note = f"Run {run} gave {figure} for {brief(name)}, which spoils the mean."
        if len(spoilers) > 1:
            note += f" So did {len(spoilers) - 1:,} more."
        return note

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Replications):
            return self._values == other._values
        return NotImplemented

    def __repr__(self) -> str:
        runs = len(self._values)
        rows = [
            (str(name), _mean_of(column), *_interval_of(column, 0.95), *_extremes(column))
            for name, column in self._columns.items()
        ]
        headings = (counted(runs, "run", grouped=True), "mean", "95% from", "to", "min", "max")
        notes = filter(None, map(self._note_on_spoilers, self._columns))
        return "\n".join([table([headings, *rows]), *notes])


def _mean_of(column: list[float]) -> float:
    return sum(column) / len(column)


def _interval_of(column: list[float], level: float) -> tuple[float, float]:
    mean = _mean_of(column)
    runs = len(column)
    if runs == 1:
        return nan, nan
    margin = _t_within(level, runs - 1) * dist(column, [mean] * runs) / sqrt(runs * (runs - 1))
    return mean - margin, mean + margin


def _extremes(column: list[float]) -> tuple[float, float]:
    """With a NaN among them, what min() and max() give depends on the order."""
    if any(map(isnan, column)):
        return (nan, nan)
    return (min(column), max(column))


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
