"""What Resource and Processor share: units that are in use or not, and their statistics."""

from __future__ import annotations

from math import nan

from events.resources.station import Station
from events.statistics.gauge import Gauge, own_gauge
from events.statistics.tally import Tally
from leap.support.operations import operations


@operations
class Servers(Station):
    def __init__(self, units: float, name: str | None, keep: bool) -> None:
        super().__init__(name)
        self._waiting = self._queues[0]
        self._waits = Tally(name=f"{self._name} waits", keep=keep)
        self._queue = own_gauge(0, f"{self._name} queue", keep)
        self._busy = own_gauge(0, f"{self._name} busy", keep)
        self._units = own_gauge(units, f"{self._name} capacity", False)
        self._units._tag.is_a_capacity = True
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
        """The units in use."""
        return self._busy

    @property
    def utilization(self) -> float:
        """The mean use over the mean capacity, from 0 to 1. A unit counts as capacity while it is held."""
        capacity = self._mean_capacity()
        if not capacity:
            return nan
        return min(self._busy.mean / capacity, 1.0)  # Rounding could put it just above.

    def _mean_capacity(self) -> float:
        return self._units.mean

    def _restart(self) -> None:
        super()._restart()
        self._units._restart()

    def _rows(self) -> list[tuple[object, ...]]:
        return [*super()._rows(), ("utilization", "", self.utilization, "", "", "")]
