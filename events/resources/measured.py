"""The statistics that a part of a model keeps by itself, and how it prints them."""

from __future__ import annotations

from events.statistics.gauge import Gauge, own_gauge
from events.statistics.statistic import HEADINGS
from events.statistics.study import Component, table
from events.statistics.tally import Tally
from leap.support.operations import operations


class Measured(Component):
    """It prints as a table of its statistics, and reset() starts them all afresh."""

    def __init__(self, name: str | None) -> None:
        self._statistics: dict[str, Tally | Gauge] = {}
        super().__init__(name)

    def _restart(self) -> None:
        for statistic in self._statistics.values():
            statistic._restart()

    def _rows(self) -> list[tuple[object, ...]]:
        return [(name, *statistic._row()) for name, statistic in self._statistics.items()]

    def __str__(self) -> str:
        return table([(self._name, *HEADINGS), *self._rows()])


@operations
class Service(Measured):
    """What processes queue for and then use: a resource, a processor or a pool."""

    def __init__(self, name: str | None, keep: bool) -> None:
        super().__init__(name)
        self._waits = Tally(name=f"{self._name} waits", keep=keep)
        self._queue = own_gauge(0, f"{self._name} queue", keep)
        self._busy = own_gauge(0, f"{self._name} busy", keep)
        self._statistics = {"waits": self._waits, "queue": self._queue, "busy": self._busy}

    @property
    def waits(self) -> Tally:
        """The time spent queueing, for each grant or each finished work()."""
        return self._waits

    @property
    def queue(self) -> Gauge:
        """The length of the queue."""
        return self._queue

    @property
    def busy(self) -> Gauge:
        """The units in use, or the claims that are held."""
        return self._busy

    def _note_wait(self, seconds: float) -> None:
        self._waits._note(seconds)

    def _note_queue(self, length: int) -> None:
        self._queue._note(length)

    def _note_use(self, units: int) -> None:
        self._busy._note(units)
