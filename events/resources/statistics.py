"""Tally and Gauge.

Both only append a time and a value to a log, which is all that a resource can afford for each customer. The
log is folded into a few sums when it is read or has grown long, in loops that run in C.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate, compress
from math import dist, hypot, inf, isfinite, nan, sqrt
from operator import mul, sub
from typing import Any

from events.resources.study import Member, Study, table
from events.standing.board import Board
from events.standing.live_matches import LiveMatches
from events.standing.query import Given, query_for
from leap.errors import SailError
from leap.language.arguments import as_number, as_share
from leap.optional import optional_module
from processes.kernel.dispatcher import Dispatcher

LONGEST_LOG = 2048
HEADINGS = ("count", "mean", "stdev", "min", "max")


class Statistic(Member):
    def __init__(self, name: str | None, keep: bool) -> None:
        self._log: list[float] = []  # Times and values in turn. Its owner appends to this very list.
        self._kept: list[float] | None = [] if keep else None
        self._least, self._greatest = inf, -inf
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

    def _widen(self, values: Sequence[float]) -> None:
        self._least, self._greatest = min(self._least, min(values)), max(self._greatest, max(values))

    def _restart(self) -> None:
        self._catch_up()
        self._least, self._greatest, self._total = inf, -inf, 0
        self._kept = None if self._kept is None else []

    def _series(self, user: str) -> tuple[list[float], list[float]]:
        self._catch_up()
        if self._kept is None:
            raise SailError(f"{user} needs every value of {self._name!r}. Make it with keep=True.")
        return self._kept[::2], self._kept[1::2]

    def to_pandas(self) -> Any:
        """A DataFrame with the columns `time` and `value`. It needs keep=True."""
        times, values = self._series("to_pandas()")
        return optional_module("pandas", "to_pandas()").DataFrame({"time": times, "value": values})

    def _axes(self, ax: Any) -> Any:
        return optional_module("matplotlib.pyplot", "plot()").gca() if ax is None else ax

    def _label(self) -> str:
        return self._name.replace("$", r"\$")  # Between two of those, matplotlib would read a formula.


class Tally(Statistic):
    """Observations, such as each customer's wait. Without `keep`, its memory is constant."""

    def __init__(self, *, name: str | None = None, keep: bool = False) -> None:
        self._count = 0
        self._spread = 0.0  # The root of the summed squares of deviations. That sum itself may overflow.
        super().__init__(name, keep)
        self._study.enrol(self)

    def add(self, x: float) -> None:
        """Note one observation."""
        self._check_scheduler()
        if not isfinite(x if type(x) is float else (x := as_number(x, "An observation"))):
            raise ValueError(f"An observation must be a finite number, but got {x}.")
        self._note(x)

    def _fold(self, times: list[float], values: list[float]) -> None:
        if count := len(values):
            total = sum(values)
            # Chan's way to merge two samples. A sum of squares would lose the digits that matter.
            self._spread = hypot(self._spread, dist(values, [total / count] * count))
            if self._count:
                shift = float(total / count - self._total / self._count)
                self._spread = hypot(self._spread, shift * sqrt(count * self._count / (count + self._count)))
            self._count, self._total = self._count + count, self._total + total
            self._widen(values)

    def _restart(self) -> None:
        super()._restart()
        self._count, self._spread = 0, 0.0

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
        return self._spread / sqrt(self._count - 1) if self.count > 1 else nan

    @property
    def min(self) -> float:
        """The least; NaN if there is none."""
        return self._least if self.count else nan

    @property
    def max(self) -> float:
        """The greatest; NaN if there is none."""
        return self._greatest if self.count else nan

    def quantile(self, q: float) -> float:
        """The value below which that share of them lies, interpolated as by NumPy. It needs keep=True."""
        q = as_share(q, "A quantile")
        values = sorted(self._series("quantile()")[1])
        if not values:
            return nan
        below, share = divmod(q * (len(values) - 1), 1)
        low = values[int(below)]
        return low + share * (values[int(below) + 1] - low) if share else low

    def plot(self, ax: Any = None) -> Any:
        """Draw a histogram on these matplotlib axes, or the current ones, and return them.

        It needs keep=True.
        """
        values, ax = list(map(float, self._series("plot()")[1])), self._axes(ax)
        ax.hist(values, bins=max(min(round(sqrt(len(values))), 50), 1), label=self._label())
        ax.set(xlabel=self._label(), ylabel="count")
        return ax

    def _row(self) -> tuple[object, ...]:
        return self.count, self.mean, self.stdev, self.min, self.max

    def __repr__(self) -> str:
        return table([("", *HEADINGS), (self._name, *self._row())])


class GaugeName:
    """How observers are told of a gauge. A trace should not keep the model alive."""

    __slots__ = ("_text", "is_a_capacity")

    def __init__(self, text: str) -> None:
        self._text = text
        self.is_a_capacity = False

    def __repr__(self) -> str:
        return self._text


class Gauge(Statistic):
    """A number over time, such as the length of a queue. Without `keep`, its memory is constant."""

    def __init__(self, value: float = 0, *, name: str | None = None, keep: bool = False) -> None:
        self._value = as_number(value, "A gauge's value")
        self._live: LiveMatches | None = None
        self._is_assignable = True
        super().__init__(name, keep)
        self._start = self._since = self._study.now()
        self._kept = [self._start, self._value] if keep else None
        self._study.enrol(self)
        self._tag = GaugeName(self._name)
        self._tell(self._value)

    @staticmethod
    def of(query: Given, *, name: str | None = None, keep: bool = False) -> Gauge:
        """A gauge of how many matches the query has, as watch() sees them."""
        standing = query_for(query, "Gauge.of()")
        gauge = own_gauge(0, str(standing) if name is None else name, keep)
        board = gauge._dispatcher.part(Board)
        live = gauge._live = LiveMatches(board, standing, gauge._recount)
        gauge._value = len(live.open())
        gauge._restart()
        gauge._tell(gauge._value)
        return gauge

    @property
    def value(self) -> float:
        """The number now."""
        if self._live is not None and self._study.stopped_at is None:
            self._live.refresh()
            return len(self._live.counts)
        return self._log[-1] if self._log and self._study.stopped_at is None else self._value

    @value.setter
    def value(self, value: float) -> None:
        self._check_scheduler()
        if not self._is_assignable:
            raise AttributeError(f"The gauge {self._name!r} sets its own value. Make a Gauge() for yours.")
        self._note(as_number(value, "A gauge's value"))

    def _tell(self, value: float) -> None:
        self._dispatcher.tell("gauge", self._dispatcher.running, None, (self._tag, value))

    def _fold(self, times: list[float], values: list[float]) -> None:
        if times:
            durations = list(map(sub, times, [self._since, *times]))
            if lasting := list(compress([self._value, *values], durations)):
                self._total += sum(map(mul, lasting, filter(None, durations)))
                self._widen(lasting)
            self._since, self._value = times[-1], values[-1]

    def _recount(self, gone: list[Any], come: list[Any]) -> None:
        self._note(self.value)
        del gone[:], come[:]

    def _freeze(self) -> None:
        self._note(self.value)
        self._catch_up()

    def _restart(self) -> None:
        super()._restart()
        self._start = self._since = self._study.now()
        self._kept = None if self._kept is None else [self._start, self._value]

    def _lasting(self) -> list[float]:
        """The extremes of the values that have lasted, or else the present one."""
        self._catch_up()
        earlier = [self._least, self._greatest] if self._since > self._start else []
        return earlier + [self._value] * (self._study.now() > self._since or not earlier)

    @property
    def mean(self) -> float:
        """Its mean up to now, weighted by time."""
        self._catch_up()
        now = self._study.now()
        total = self._total + (self._value * (now - self._since) if now > self._since else 0)
        return total / (now - self._start) if now > self._start else self._value

    @property
    def min(self) -> float:
        """The least value that has lasted any time."""
        return min(self._lasting())

    @property
    def max(self) -> float:
        """The greatest value that has lasted any time."""
        return max(self._lasting())

    def _series(self, user: str) -> tuple[list[float], list[float]]:
        """Only the last value at each time, and only if it is a change."""
        times, values = list[float](), list[float]()
        for time, value in dict(zip(*super()._series(user), strict=True)).items():
            if not values or value != values[-1]:
                times.append(time)
                values.append(value)
        return times, values

    def quantile(self, q: float) -> float:
        """The least value that it has not exceeded for that share of the time. It needs keep=True."""
        q = as_share(q, "A quantile")
        times, values = self._series("quantile()")
        durations = map(sub, [*times[1:], self._study.now()], times)
        stays = sorted(stay for stay in zip(values, durations, strict=True) if stay[1]) or [(values[-1], 1)]
        passed = list(accumulate(duration for _, duration in stays))
        return stays[bisect_left(passed, q * passed[-1])][0]

    def plot(self, ax: Any = None) -> Any:
        """Draw it over time on these matplotlib axes, or the current ones, and return them.

        It needs keep=True.
        """
        (times, values), ax = self._series("plot()"), self._axes(ax)
        ax.step([*times, self._study.now()], [*values, values[-1]], where="post", label=self._label())
        ax.set(xlabel="time", ylabel=self._label())
        return ax

    def _row(self) -> tuple[object, ...]:
        return "", self.mean, "", self.min, self.max

    def __repr__(self) -> str:
        return table(
            [("", "value", "mean", "min", "max"), (self._name, self.value, self.mean, self.min, self.max)]
        )


def gauge_values(dispatcher: Dispatcher) -> list[tuple[GaugeName, float]]:
    """What observers would last have been told of each of a scheduler's gauges."""
    gauges = [member for member in dispatcher.part(Study).members() if isinstance(member, Gauge)]
    return [(gauge._tag, gauge._log[-1] if gauge._log else gauge._value) for gauge in gauges]


def own_gauge(value: float, name: str, keep: bool) -> Gauge:
    """One that a program may read but not assign."""
    gauge = Gauge(value, name=name, keep=keep)
    gauge._is_assignable = False
    return gauge
