"""What Resource and Processor share: units that are in use or not, and their statistics."""

from __future__ import annotations

from math import nan

from events.resources.measured import Service
from events.resources.station import Station
from events.statistics.gauge import GaugeName, own_gauge
from leap.support.operations import operations


@operations
class Servers(Service, Station):
    def __init__(self, units: float, name: str | None, keep: bool) -> None:
        super().__init__(name, keep)
        self._waiting = self._queues[0]
        self._units = own_gauge(units, f"{self._name} capacity", False)
        self._units._tag.is_a_capacity = True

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


def capacity_gauge_of(servers: Servers) -> GaugeName:
    """As it is called in the "gauge" that observers are told."""
    return servers._units._tag
