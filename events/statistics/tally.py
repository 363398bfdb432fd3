"""Tally: a series of observations."""

from __future__ import annotations

from math import dist, hypot, isfinite, nan, sqrt
from typing import Any, NoReturn

from events.statistics.statistic import HEADINGS, Statistic
from events.statistics.study import table
from leap.language.arguments import as_number, as_share
from leap.support.operations import OBJECT, adds_to, operation, operations


@operations
class Tally(Statistic):
    """Observations, such as each customer's wait: add() each, then read `mean`, `stdev`, `min` and `max`.

    Its memory is constant. With `keep` it keeps every value, which quantile(), plot() and to_pandas() need.
    `name` is for its table. It belongs to the scheduler in which it is made.
    """

    def __init__(self, *_refused: NoReturn, name: str | None = None, keep: bool = False) -> None:
        if _refused:
            raise TypeError(
                "Tally() takes no scheduler and no values, but only name= and keep=. Call add(x)."
            )
        self._count = 0
        self._spread = 0.0  # The root of the summed squares of deviations. That sum itself may overflow.
        super().__init__(name, keep)
        self._study.enrol(self)

    @operation(lambda self: [adds_to(OBJECT, self)])
    def add(self, x: float) -> None:
        """Note one observation, at the present time. It is a ValueError if that is not finite."""
        self._check_scheduler()
        if type(x) is not float:
            x = as_number(x, "An observation")
        if not isfinite(x):
            raise ValueError(f"An observation must be a finite number, but got {x}.")
        self._note(x)

    def _fold(self, times: list[float], values: list[float]) -> None:
        """Chan's way to merge two samples. A sum of squares would lose the digits that matter."""
        count = len(values)
        total = sum(values)
        mean = total / count
        spread = hypot(self._spread, dist(values, [mean] * count))
        if self._count:
            shift_of_mean = float(mean - self._total / self._count)
            weight = sqrt(count * self._count / (count + self._count))
            spread = hypot(spread, shift_of_mean * weight)
        self._spread = spread
        self._count += count
        self._total += total
        self._least = min(self._least, min(values))
        self._greatest = max(self._greatest, max(values))

    def _restart(self) -> None:
        super()._restart()
        self._count = 0
        self._spread = 0.0

    @property
    def count(self) -> int:
        """How many observations there are."""
        self._catch_up()
        return self._count

    @property
    def mean(self) -> float:
        """Their mean; NaN if there is none."""
        return self._total / self._count if self.count else nan

    @property
    def stdev(self) -> float:
        """Their sample standard deviation; NaN for fewer than two."""
        if self.count > 1:
            return self._spread / sqrt(self._count - 1)
        return nan

    @property
    def min(self) -> float:
        """The least; NaN if there is none."""
        return self._least if self.count else nan

    @property
    def max(self) -> float:
        """The greatest; NaN if there is none."""
        return self._greatest if self.count else nan

    def quantile(self, q: float) -> float:
        """The value below which the share `q` of them lies, such as 0.95; NaN if there is none.

        It is interpolated as by NumPy, and sorts all the values. Without keep=True it is a SailError.
        """
        q = as_share(q, "A quantile")
        _, values = self._series("quantile()")
        if not values:
            return nan
        values.sort()
        whole, fraction = divmod(q * (len(values) - 1), 1)
        below = values[int(whole)]
        if not fraction:
            return below
        above = values[int(whole) + 1]
        return below + fraction * (above - below)

    def plot(self, ax: Any = None) -> Any:
        """Draw a histogram on these matplotlib axes, or the current ones, and return them.

        Without keep=True it is a SailError.
        """
        _, values = self._series("plot()")
        ax = self._axes(ax)
        bins = max(min(round(sqrt(len(values))), 50), 1)
        ax.hist(list(map(float, values)), bins=bins, label=self._label())
        ax.set(xlabel=self._label(), ylabel="count")
        return ax

    def _row(self) -> tuple[object, ...]:
        return self.count, self.mean, self.stdev, self.min, self.max

    def __repr__(self) -> str:
        return table([("", *HEADINGS), (self._name, *self._row())])
