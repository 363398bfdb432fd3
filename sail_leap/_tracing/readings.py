"""Numbers that change in the course of a trace: gauges, and the lengths of notice queues."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from sail_leap._tracing.rows import Rows


class Reading(NamedTuple):
    """It holds until the next reading of its source."""

    step: int
    time: float
    source: Any  # A gauge's name, or an event type.
    value: float | None  # None once the source is gone.
    head: tuple[Any, ...]  # A queue's first notices.


class Readings:
    def __init__(self, limit: int | None, absent: float | None) -> None:
        """`absent` is the value of a source that has no reading."""
        self._rows = Rows(Reading, limit)
        self._absent = absent
        self._earlier: dict[object, Reading] = {}  # Dropped by the limit, but still in force then.
        self.whole_from = 0

    def add(self, *reading: Any) -> None:
        if self._rows.is_full():
            oldest = self._rows.oldest()
            self.whole_from = oldest.step
            self._earlier.pop(oldest.source, None)
            if oldest.value != self._absent:
                self._earlier[oldest.source] = oldest
        self._rows.add(reading)

    def __iter__(self) -> Iterator[Reading]:
        yield from self._earlier.values()
        yield from self._rows
