"""What replicate() returns."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from math import inf, isnan, nan
from typing import Any

from events.statistics.study import table
from leap.optional import optional_module
from leap.support.user_warnings import warn_user
from leap.support.wording import brief, counted
from sail_leap._replications.intervals import as_level, interval_of, mean_of

_UNNAMED = "value"


class Replications:
    """The figures of a model's runs, from replicate(). It prints as a table."""

    def __init__(self, runs: Sequence[int], values: list[Any]) -> None:
        self._runs = runs
        self._values = values
        rows = list(map(by_name, values))
        self._columns: dict[Any, list[float]] = {name: [row[name] for row in rows] for name in rows[0]}

    @property
    def values(self) -> list[Any]:
        """What each run returned, in order."""
        return [value.copy() if isinstance(value, dict) else value for value in self._values]

    def mean(self, name: str | None = None) -> float:
        """The mean over the runs. `name` picks the figure, if the model returns several.

        If some run gave NaN or an infinity, so does this, with a warning that names the run.
        """
        return mean_of(self._checked_column(name))

    def interval(self, name: str | None = None, level: float = 0.95) -> tuple[float, float]:
        """The confidence interval for a figure's mean, by Student's t, as (low, high).

        `name` picks the figure, if the model returns several. `level` is between 0 and 1. For a single run,
        both ends are NaN.
        """
        return interval_of(self._checked_column(name), as_level(level))

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each run, and a column for each figure."""
        pandas = optional_module("pandas", "to_pandas()")
        return pandas.DataFrame(self._columns, index=pandas.Index(self._runs, name="run"))

    def _checked_column(self, name: str | None) -> list[float]:
        name = chosen_figure(name, self._columns, "the model's figures")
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
            (str(name), mean_of(column), *interval_of(column), *_extremes(column))
            for name, column in self._columns.items()
        ]
        headings = (counted(runs, "run", grouped=True), "mean", "95% from", "to", "min", "max")
        notes = filter(None, map(self._note_on_spoilers, self._columns))
        return "\n".join([table([headings, *rows]), *notes])


def by_name(returned: Any) -> dict[Any, float]:
    """The figures of one run."""
    if isinstance(returned, dict):
        return returned
    return {_UNNAMED: returned}


def chosen_figure(name: object, names: Collection[Any], which: str) -> Any:
    """If there is only one, it need not be named."""
    if name is None and len(names) == 1:
        return next(iter(names))
    if name not in names:
        advice = " For the level, write level=." if isinstance(name, float) else ""
        raise ValueError(f"Name one of {which} ({', '.join(map(repr, names))}), not {brief(name)}.{advice}")
    return name


def _extremes(column: list[float]) -> tuple[float, float]:
    """With a NaN among them, what min() and max() give depends on the order."""
    if any(map(isnan, column)):
        return (nan, nan)
    return (min(column), max(column))
