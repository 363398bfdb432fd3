"""Each request to a Resource or a Processor, and each claim: when it was made, granted and over."""

from collections.abc import Iterator
from itertools import chain, count
from typing import Any, NamedTuple

from sail_leap._tracing.rows import Rows
from sail_leap._tracing.timeline import Lane

# In place of the first two stages, for a request that is older than the trace.
WAITING = "waiting"
HOLDING = "holding"


class TracedVisit(NamedTuple):
    """Its times are those of its run, and None for what the trace has not seen."""

    number: int  # In the order in which they began.
    lane: Lane
    resource: str
    priority: float
    asked: float | None
    got: float | None
    left: float | None
    outcome: str


class Visits:
    """A limit keeps so many of those that have ended, and all that have not."""

    def __init__(self, limit: int | None) -> None:
        self._ended = Rows(TracedVisit, limit)
        self._open: dict[tuple[Lane, int], tuple[Any, ...]] = {}  # Plain tuples are faster to make.
        self._next_number = count().__next__
        self.dropped = 0

    def note(self, lane: Lane, stage: str, request: int, resource: str, priority: float) -> None:
        """`request` tells apart the requests that a process has open at once."""
        now = lane.run.now
        visit = self._open.pop((lane, request), None)
        if visit is None:
            visit = (self._next_number(), lane, resource, priority, None, None, None, WAITING)
        number, _, resource, priority, asked, got, _, outcome = visit
        if stage == "asked":
            asked = now
        elif stage == "got":
            got = now
            outcome = HOLDING
        elif stage in (WAITING, HOLDING):
            outcome = stage
        else:  # Any other stage ends the visit, and is its outcome.
            if self._ended.is_full():
                self.dropped += 1
            self._ended.add((number, lane, resource, priority, asked, got, now, stage))
            return
        self._open[lane, request] = (number, lane, resource, priority, asked, got, None, outcome)

    def __len__(self) -> int:
        return len(self._ended) + len(self._open)

    def __iter__(self) -> Iterator[TracedVisit]:
        return iter(sorted(chain(self._ended, map(TracedVisit._make, self._open.values()))))
