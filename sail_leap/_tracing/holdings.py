"""Who held each resource, core and claimed triple, and when."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from sail_leap._tracing.rows import Rows
from sail_leap._tracing.timeline import Lane


class Holding(NamedTuple):
    thing: Any
    lane: Lane
    amount: int
    step: int
    time: float
    end_step: int
    end_time: float
    length: float  # On the lane's own clock.
    is_preempted: bool  # It lost a core with work left to do.


class Holdings:
    def __init__(self, limit: int | None) -> None:
        self._past = Rows(Holding, limit)
        # The amount, the step, the trace's time and the lane's own.
        self._present: dict[tuple[object, Lane], tuple[int, int, float, float]] = {}
        self.whole_from = 0

    def change(
        self, thing: object, lane: Lane, change: int, step: int, time: float, is_preempted: bool = False
    ) -> None:
        own_time = lane.clock.reading(time)
        old = self._present.pop((thing, lane), None)
        if old is not None:
            if self._past.is_full():
                self.whole_from = self._past.oldest().end_step
            self._past.add((thing, lane, *old[:3], step, time, own_time - old[3], is_preempted))
            change += old[0]
        if change > 0:
            self._present[thing, lane] = (change, step, time, own_time)

    def until(self, end_step: int, end_time: float) -> Iterator[Holding]:
        """In the order they end."""
        yield from self._past
        for (thing, lane), (amount, step, time, own_time) in self._present.items():
            length = lane.clock.reading(end_time) - own_time
            yield Holding(thing, lane, amount, step, time, end_step, end_time, length, False)
