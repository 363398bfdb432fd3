"""Gauge: a number that changes over time."""

from __future__ import annotations

from bisect import bisect_left
from itertools import accumulate
from operator import sub
from typing import Any

from events.standing import Given
from events.standing.board import Board
from events.standing.live_matches import LiveMatches
from events.standing.query import query_for
from events.statistics.statistic import Statistic
from events.statistics.study import Study, table
from leap.language.arguments import as_number, as_share
from leap.support.operations import operations
from processes.kernel.dispatcher import Dispatcher


class GaugeName:
    """How observers are told of a gauge. A trace should not keep the model alive."""

    __slots__ = ("_text", "is_a_capacity")

    def __init__(self, text: str) -> None:
        self._text = text
        self.is_a_capacity = False

    def __repr__(self) -> str:
        return self._text


@operations
class Gauge(Statistic):
    """A number over time, such as the length of a queue: assign `value`, then read `mean`, `min` and `max`.

    Its memory is constant. With `keep` it keeps every change, which quantile(), plot() and to_pandas() need.
    `name` is for its table and for traces. It belongs to the scheduler in which it is made.
    """

    def __init__(self, value: float = 0, *, name: str | None = None, keep: bool = False) -> None:
        self._value = as_number(value, "A gauge's value")  # It has held from `_since`, up to the log.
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
        """A gauge of how many matches the query has, as watch() sees them. Its value cannot be assigned.

        `query` is a lambda or a condition, and by default also gives the name. It costs what a watch does.
        """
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
        if self._log and self._study.stopped_at is None:
            return self._log[-1]
        return self._value

    @value.setter
    def value(self, value: float) -> None:
        self._check_scheduler()
        if not self._is_assignable:
            raise AttributeError(f"The gauge {self._name!r} sets its own value. Make a Gauge() for yours.")
        self._note(as_number(value, "A gauge's value"))

    def _tell(self, value: float) -> None:
        self._dispatcher.tell("gauge", self._dispatcher.running, None, (self._tag, value))

    def _fold(self, times: list[float], values: list[float]) -> None:
        """Only a value that has lasted some time counts. The last one has not yet."""
        since = self._since
        value = self._value
        least = self._least
        greatest = self._greatest
        areas = []
        for time, following in zip(times, values, strict=True):
            if time != since:
                areas.append((time - since) * value)
                since = time
                if value < least:
                    least = value
                if value > greatest:
                    greatest = value
            value = following
        self._total += sum(areas)
        self._since = since
        self._value = value
        self._least = least
        self._greatest = greatest

    def _recount(self, gone: list[Any], come: list[Any]) -> None:
        self._note(self.value)
        del gone[:], come[:]  # That tells LiveMatches that they are dealt with.

    def _freeze(self) -> None:
        self._note(self.value)
        self._catch_up()

    def _restart(self) -> None:
        super()._restart()
        self._start = self._since = self._study.now()
        if self._kept is not None:
            self._kept = [self._start, self._value]

    def _lasting(self) -> list[float]:
        """The extremes of the values that have lasted, or else the present one."""
        self._catch_up()
        if self._since <= self._start:
            return [self._value]
        if self._study.now() > self._since:
            return [self._least, self._greatest, self._value]
        return [self._least, self._greatest]

    @property
    def mean(self) -> float:
        """Its mean up to now, weighted by time."""
        self._catch_up()
        now = self._study.now()
        if now <= self._start:
            return self._value
        total = self._total
        if now > self._since:
            total += self._value * (now - self._since)
        return total / (now - self._start)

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
        last_value_at = dict(zip(*super()._series(user), strict=True))
        times: list[float] = []
        values: list[float] = []
        for time, value in last_value_at.items():
            if not values or value != values[-1]:
                times.append(time)
                values.append(value)
        return times, values

    def quantile(self, q: float) -> float:
        """The least value that it has not exceeded for the share `q` of the time, such as 0.95.

        It sorts all the values. Without keep=True it is a SailError.
        """
        q = as_share(q, "A quantile")
        times, values = self._series("quantile()")
        durations = map(sub, [*times[1:], self._study.now()], times)
        stays = sorted(
            (value, duration) for value, duration in zip(values, durations, strict=True) if duration
        )
        if not stays:
            return values[-1]
        time_so_far = list(accumulate(duration for _, duration in stays))
        value, _ = stays[bisect_left(time_so_far, q * time_so_far[-1])]
        return value

    def plot(self, ax: Any = None) -> Any:
        """Draw it over time on these matplotlib axes, or the current ones, and return them.

        Without keep=True it is a SailError.
        """
        times, values = self._series("plot()")
        ax = self._axes(ax)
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
    gauges = [each for each in dispatcher.part(Study).components() if isinstance(each, Gauge)]
    return [(gauge._tag, gauge._log[-1] if gauge._log else gauge._value) for gauge in gauges]


def own_gauge(value: float, name: str, keep: bool) -> Gauge:
    """One that a program may read but not assign."""
    gauge = Gauge(value, name=name, keep=keep)
    gauge._is_assignable = False
    return gauge
