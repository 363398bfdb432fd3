"""What Tally and Gauge share.

Both only append a time and a value to a log, which is all that a resource can afford for each customer. The
log is folded into a few sums when it is read or has grown long.
"""

from __future__ import annotations

from math import inf
from typing import Any

from events.statistics.study import Component
from leap.errors import SailError
from leap.optional import optional_module
from leap.support.operations import operations

LONGEST_LOG = 2048
HEADINGS = ("count", "mean", "stdev", "min", "max")


@operations
class Statistic(Component):
    def __init__(self, name: str | None, keep: bool) -> None:
        self._log: list[float] = []  # Times and values in turn. Its owner appends to this very list.
        self._kept: list[float] | None = [] if keep else None  # With `keep`, all that the log has held.
        self._least = inf
        self._greatest = -inf
        self._total: float = 0
        super().__init__(name)

    def _note(self, value: float) -> None:
        self._log += (self._dispatcher.clock.now, value)
        if len(self._log) > LONGEST_LOG:
            self._catch_up()
        if self._dispatcher.observers:
            self._tell(value)

    def _tell(self, value: float) -> None:
        """Observers follow gauges only."""

    def _catch_up(self) -> None:
        """Fold the log into the sums, and empty it."""
        if not self._log:
            return
        log = self._log.copy()
        self._log.clear()
        if self._study.stopped_at is None:
            self._fold(log[::2], log[1::2])
            if self._kept is not None:
                self._kept += log

    def _freeze(self) -> None:
        self._catch_up()

    def _fold(self, times: list[float], values: list[float]) -> None:
        raise NotImplementedError

    def _restart(self) -> None:
        self._catch_up()
        self._least = inf
        self._greatest = -inf
        self._total = 0
        if self._kept is not None:
            self._kept = []

    def _series(self, user: str) -> tuple[list[float], list[float]]:
        self._catch_up()
        if self._kept is None:
            raise SailError(f"{user} needs every value of {self._name!r}. Make it with keep=True.")
        return self._kept[::2], self._kept[1::2]

    def to_pandas(self) -> Any:
        """A DataFrame with the columns `time` and `value`.

        It is a SailError without keep=True, or if pandas is not installed.
        """
        times, values = self._series("to_pandas()")
        return optional_module("pandas", "to_pandas()").DataFrame({"time": times, "value": values})

    def _axes(self, ax: Any) -> Any:
        if ax is None:
            return optional_module("matplotlib.pyplot", "plot()").gca()
        return ax

    def _label(self) -> str:
        return self._name.replace("$", r"\$")  # Between two of those, matplotlib would read a formula.
