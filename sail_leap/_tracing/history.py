"""A trace as its writers see it: records and a timeline, built from the recorder's log."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

from processes.kernel.process import Process
from processes.kernel.waits import Wait, may_time_out
from sail_leap._tracing.records import Record, describe
from sail_leap._tracing.timeline import ENDED, READY, RUNNING, Lane, QueueState, Span, State, Timeline, Totals

# A Record's fields but for its step, with no file where the process has not moved. Two more kinds take no
# step: "state", whose subject is a State and a priority, and "queue", whose subject is a notice queue.
Entry: TypeAlias = tuple[float, str, Process, str, int, Process | None, Any]

_RUNNING, _READY, _ENDED = State(RUNNING), State(READY), State(ENDED)


class Arrow(NamedTuple):
    """One process sprouted, resumed or woke another, at a record."""

    source: Lane
    target: Lane
    record: Record


class History:
    def __init__(self, kinds: frozenset[str], limit: int | None) -> None:
        self.kinds = kinds
        self.records: deque[Record] = deque(maxlen=limit)
        self.timeline = Timeline(limit)
        self.deadlocks: deque[tuple[int, str]] = deque(maxlen=limit)  # Step and report.
        self.kept = 0  # Records of the wanted kinds, whether or not the limit has pushed them out since.
        self.end_step = 1
        self.end_time: float = 0

    @property
    def dropped(self) -> int:
        return self.kept - len(self.records)

    def extend(self, entries: Iterable[Entry]) -> None:
        timeline, lanes = self.timeline, self.timeline.lanes
        step = self.end_step - 1
        for time, kind, process, file, line, other, subject in entries:
            if kind == "queue":
                timeline.set_queue(QueueState(step, *subject))
                continue
            lane = lanes.get(process) or timeline.add_lane(process)
            if file:
                # A switch is reported from the line of the process that gives way.
                moved = lanes[other] if kind == "switch" and other is not None else lane
                moved.file, moved.line = file, line
            if kind == "state":
                state, lane.priority = subject
                timeline.enter(lane, state, step, time, anew=False)
                continue
            step += 1
            self.end_step = step + 1
            subject = self._apply(kind, lane, other, subject, step, time)
            if kind in self.kinds:
                place = lanes[other] if kind == "wake" and other is not None else lane
                fields = (step, time, kind, process, place.file, place.line, other, subject)
                self.records.append(tuple.__new__(Record, fields))
                self.kept += 1

    def _apply(
        self, kind: str, lane: Lane, other: Process | None, subject: Any, step: int, time: float
    ) -> Any:
        """Bring the timeline up to a step. Returns the subject for its record."""
        timeline = self.timeline
        if kind == "switch" and other is not None:
            before = timeline.lanes[other]
            if before is not lane and before.present is not None and before.present.state.name is RUNNING:
                timeline.enter(before, _READY, step, time)
            timeline.enter(lane, _RUNNING, step, time)
        elif kind == "wait":
            timeline.enter(lane, subject, step, time)
            return subject.label
        elif kind == "wake":
            if isinstance(subject, Wait):
                label = lane.present.state.label if lane.present else subject.label()
                subject = (label, other is None and may_time_out(subject))
            timeline.enter(lane, _READY, step, time)
        elif kind == "end":
            timeline.enter(lane, _ENDED, step, time)
        elif kind == "acquire" or kind == "release":
            timeline.change_holding(subject[0], lane, subject[1] if kind == "acquire" else -subject[1], step)
        elif kind == "deadlock":
            self.deadlocks.append((step, str(subject)))
        return subject

    def lane_of(self, record: Record) -> Lane:
        return self.timeline.lanes[record.process]

    def text_of(self, record: Record) -> str:
        return describe(record, self.timeline.name_of)

    def spans(self) -> Iterator[Span]:
        """Each lane's spans are in order, and do not overlap."""
        yield from self.timeline.spans
        for lane in self.timeline.lanes.values():
            if lane.present is not None:
                yield Span(lane, lane.present, self.end_step, self.end_time)

    def totals_of(self, lane: Lane) -> Totals:
        """Over the whole trace, whatever its limit."""
        totals = replace(lane.totals, waited=dict(lane.totals.waited))
        if lane.present is not None:
            totals.add(lane.present, self.end_step, self.end_time)
        return totals

    def arrows(self) -> Iterator[Arrow]:
        lanes = self.timeline.lanes
        for record in self.records:
            if record.other is not None and record.other is not record.process:
                if record.kind in ("sprout", "resume"):
                    yield Arrow(lanes[record.process], lanes[record.other], record)
                elif record.kind == "wake":
                    yield Arrow(lanes[record.other], lanes[record.process], record)
