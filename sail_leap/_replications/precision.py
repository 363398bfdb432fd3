"""Telling when replicate(precision=) has had enough runs.

That is asked after each run, and working out an interval takes time in proportion to the runs. So a running
estimate, which is never too wide, first rules out nearly all of them.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from math import hypot, inf, sqrt
from typing import Any

from leap.language.arguments import as_number
from leap.support.user_warnings import warn_user
from leap.support.wording import brief, counted
from sail_leap._replications.intervals import interval_of, mean_of
from sail_leap._replications.results import Replications, by_name

_FEWEST_RUNS = 10


def stages_of(numbers: range) -> Iterator[range]:
    """An executor is given one stage at a time. Each adds a quarter, so that is the most that is wasted."""
    start = 0
    while start < len(numbers):
        end = start + max(start // 4, _FEWEST_RUNS)
        yield numbers[start:end]
        start = end


class _RunningFigure:
    def __init__(self) -> None:
        self._values: list[float] = []
        self._mean = 0.0
        self._spread = 0.0  # The root of the summed squares of deviations.

    def add(self, value: float) -> None:
        """Welford's way."""
        self._values.append(value)
        runs = len(self._values)
        deviation = value - self._mean
        self._mean += deviation / runs
        self._spread = hypot(self._spread, deviation * sqrt((runs - 1) / runs))

    def may_be_within(self, share: float) -> bool:
        runs = len(self._values)
        least_t = 1.959963 + 2.37 / (runs - 1)  # The start of a series for Student's t at 95%.
        margin = least_t * self._spread / sqrt(runs * (runs - 1))
        return margin <= share * abs(self._mean)

    def share_reached(self) -> float:
        """How far its interval reaches either way, over its mean. NaN if some run gave no finite number."""
        mean = mean_of(self._values)
        _, high = interval_of(self._values)
        if mean == 0:
            return inf if high else 0
        return (high - mean) / abs(mean)


class Precision:
    def __init__(self, share: float) -> None:
        self._share = as_number(share, "precision")
        if not 0 < self._share < 1:
            raise ValueError(f"precision is a share between 0 and 1, as in 0.05 for 5%, but got {share}.")
        self._figures: defaultdict[Any, _RunningFigure] = defaultdict(_RunningFigure)
        self._runs = 0

    def add(self, returned: Any) -> None:
        self._runs += 1
        for name, value in by_name(returned).items():
            self._figures[name].add(value)

    def is_reached(self) -> bool:
        figures = self._figures.values()
        if self._runs < _FEWEST_RUNS or not all(figure.may_be_within(self._share) for figure in figures):
            return False
        return all(figure.share_reached() <= self._share for figure in figures)

    def warn_of_shortfall(self, result: Replications) -> None:
        runs = counted(self._runs, "run", grouped=True)
        sentences = [f"replicate() did not reach precision={float(self._share):g} in {runs}."]
        if self._runs < _FEWEST_RUNS:
            sentences.append(f"That takes runs={_FEWEST_RUNS} or more.")
        else:
            for name, figure in self._figures.items():
                reached = figure.share_reached()
                if not reached <= self._share:
                    sentences.append(result._note_on_spoilers(name) or self._advice_on(name, reached))
        warn_user(" ".join(sentences), RuntimeWarning)

    def _advice_on(self, name: object, reached: float) -> str:
        if reached >= 1:
            return (
                f"The mean of {brief(name)} may be 0, and then no number of runs will do. Allow many more, "
                "or leave that figure out."
            )
        needed = float(f"{self._runs * (reached / self._share) ** 2:.2g}")
        runs = max(needed, self._runs + 1)
        return f"{brief(name)} is within {100 * reached:.3g}%, and needs about runs={runs:.0f}."
