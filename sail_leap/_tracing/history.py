"""A trace as its writers see it: records and a timeline, built from the recorder's log."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import chain
from operator import attrgetter
from typing import Any, NamedTuple, TypeAlias

from events.resources.work import Work
from processes.kernel.dispatcher import Dispatcher
from processes.kernel.process import Process
from processes.kernel.waits import Wait, may_time_out
from sail_leap._tracing.records import KINDS, Record, describe
from sail_leap._tracing.rows import MeasurementLog, Rows
from sail_leap._tracing.runs import Stint, TracedRun, TracedRuns
from sail_leap._tracing.supply import Candidacies, Candidacy
from sail_leap._tracing.timeline import (
    ENDED,
    READY,
    RUNNING,
    Holding,
    Holdings,
    Lane,
    Span,
    State,
    Timeline,
    Totals,
)
from sail_leap._tracing.visits import Visits

# A Record's fields but for its step, with the time of the current run, and with no file where the process
# has not moved. More kinds take no step:
#   "state"     a State, and a priority
#   "found"     of a process that is older than the trace: its function's name, and what it holds
#   "queue"     an event type, the length of its notice queue, and the first notices
#   "gauge"     a gauge's name, and its value
#   "deadline"  a processor's name, and the time by which the work just begun is due
#   "round"     when the round of a Periodic that begins was released, and is due; nothing when it ends
#   "rank"      the age under which its request stands in line
#   "candidate" a Want, a triple's parts, and whether that is one of its candidates from now on
#   "visit"     a stage, a number for the request, the name of its facility, and its priority
#   "closing"   nothing: its scheduler is terminating the processes that are left
#   "time"      nothing but the time
#   "go on"     nothing: the process's scheduler is now the current one
Entry: TypeAlias = tuple[float, str, Process, str, int, Process | None, Any]

_RUNNING = State(RUNNING)
_READY = State(READY)
_ENDED = State(ENDED)
_TAKE_A_STEP = frozenset(KINDS)


class EndedFromOutside(NamedTuple):
    """A wait that no process here has ended, and that has not timed out either. Another job may have."""

    wait: Wait


class Arrow(NamedTuple):
    """One process sprouted, resumed or woke another, at a record."""

    source: Lane
    target: Lane
    record: Record


class Deadline(NamedTuple):
    """A call of work() with a deadline."""

    lane: Lane
    processor: str
    step: int
    due: float  # On the clock of the lane's run.


class Miss(NamedTuple):
    """A call of work(), or a round of a Periodic, that missed its deadline."""

    lane: Lane
    processor: str
    step: int
    time: float
    own_time: float  # On the clock of the lane's run, as `due` is.
    due: float
    late: float


class Stall(NamedTuple):
    """A deadlock."""

    step: int
    report: str
    run: TracedRun
    own_time: float


class OpenRound(NamedTuple):
    """A round of a Periodic that is under way. Its times are those of its run."""

    step: int
    release: float
    due: float


class LateRound(NamedTuple):
    """A round of a Periodic that missed its deadline. Its times are those of its run."""

    lane: Lane
    step: int
    release: float
    due: float
    end_step: int
    end_time: float


class History:
    def __init__(self, kinds: frozenset[str], limit: int | None, dispatcher: Dispatcher) -> None:
        self.kinds = kinds
        self.records = Rows(Record, limit)
        self.runs = TracedRuns(limit)
        self.timeline = Timeline(self.runs, limit)
        self.queues = MeasurementLog(limit, absent=0)
        self.gauges = MeasurementLog(limit, absent=None)
        self.deadlines = Rows(Deadline, limit)
        self.misses = Rows(Miss, limit)
        self.rounds: dict[Lane, OpenRound] = {}
        self.late_rounds = Rows(LateRound, limit)
        self._late_in_round: set[Lane] = set()  # Those whose open round has missed its deadline.
        self.visits = Visits(limit)
        self._candidacies = Candidacies(limit)
        self.deadlocks: deque[Stall] = deque(maxlen=limit)
        self.kept = 0  # Records of the wanted kinds, whether or not the limit has pushed them out since.
        self.end_step = 1
        self.start_time = self.end_time = dispatcher.clock.now
        self._stint = Stint(self.runs[dispatcher], 0, self.start_time, 0)
        self.runs.begin(self._stint)
        self._holdings = Holdings(limit)
        # It gives one copy of equal tuples.
        self._shared: Callable[[Any], Any] = lru_cache(maxsize=1024, typed=True)(lambda value: value)

    @property
    def dropped(self) -> int:
        return self.kept - len(self.records)

    @property
    def whole_from(self) -> int:
        """From this step on, the limit has taken no state, queue, holding or candidate."""
        tables = (self.timeline, self.queues, self._holdings, self._candidacies, self.runs)
        return max(table.whole_from for table in tables)

    @property
    def shown_from(self) -> int:
        """From this step on, it has taken no record either. Spans that end before it are not shown."""
        if self.dropped and self.records:
            return max(self.whole_from, self.records.oldest().step)
        return self.whole_from

    def is_at_or_past_the_end(self, run: TracedRun, end_step: int) -> bool:
        """Whether what ends there had not ended when the trace did, or when its scheduler began to close."""
        if run.closing_step is None:
            return end_step == self.end_step
        return end_step > run.closing_step

    def lanes_shown(self) -> Iterable[Lane]:
        """Those of which the limit has left something."""
        lanes = self.timeline.lanes
        start = self.shown_from
        if not start:
            return lanes.values()
        seen = {lane for lane, end_step in self.span_columns("lane", "end_step") if end_step > start}
        named = chain(self.records.column("process"), self.records.column("other"))
        seen.update(lanes[process] for process in named if process is not None)
        return filter(seen.__contains__, lanes.values())

    def extend(self, entries: Iterable[Entry]) -> None:
        lanes = self.timeline.lanes
        add_record = self.records.add
        step = self.end_step - 1
        time = self.end_time
        run = self._stint.run
        for now, kind, process, file, line, other, subject in entries:
            lane = lanes[process]
            if kind == "go on":
                self._go_on(lane, step, now)
                run = lane.run
                time = self.end_time
            elif now is not run.now:
                run.now = now
                time = self.end_time = self._stint.offset + now
            other_lane = None if other is None else lanes[other]
            if file:
                # A switch is reported from the line of the process that gives way.
                moved = other_lane if kind == "switch" and other_lane else lane
                moved.file = file
                moved.line = line
            if kind not in _TAKE_A_STEP:
                self._note(kind, lane, subject, step, time)
                continue
            step += 1
            self.end_step = step + 1
            subject = self._apply(kind, lane, other_lane, subject, step, time)
            if kind in self.kinds:
                place = other_lane if kind == "wake" and other_lane else lane
                add_record((step, time, kind, process, place.file, place.line, other, subject))
                self.kept += 1

    def _go_on(self, lane: Lane, step: int, now: float) -> None:
        self._stint.run.end_step = step
        offset = max(0, self.end_time - now)
        self._stint = Stint(lane.run, step, now, offset)
        self.runs.begin(self._stint)
        self.end_time = offset + now
        self.timeline.come_back(lane, self.end_time)

    def _named(self, state: State) -> State:
        """With the names of the processes that it joins filled in."""
        if state.joined:
            label = state.label.format(*map(self.timeline.name_of, state.joined))
            state = state._replace(label=label, joined=())
        shared: State = self._shared(state)
        return shared

    def _note(self, kind: str, lane: Lane, subject: Any, step: int, time: float) -> None:
        if kind == "state":
            state, lane.priority = subject
            self.timeline.enter(lane, self._named(state), step, time, anew=False)
        elif kind == "gauge":
            self.gauges.add(step, time, *subject, ())
        elif kind == "queue":
            self.queues.add(step, time, *subject)
        elif kind == "deadline":
            processor, due = subject
            self.deadlines.add((lane, processor, step, due))
        elif kind == "visit":
            self.visits.note(lane, *subject)
        elif kind == "rank" and lane.present is not None:
            lane.present = lane.present._replace(rank=subject)
        elif kind == "candidate":
            want, parts, is_a_candidate = subject
            self._candidacies.change(want, parts, is_a_candidate, step)
        elif kind == "closing" and lane.run.closing_step is None:
            lane.run.closing_step = step
        elif kind == "round":
            self._note_round(lane, subject, step)
        elif kind == "found":
            lane.function, held = subject
            for thing, amount in held:
                self._holdings.change(thing, lane, amount, step, time)

    def _note_round(self, lane: Lane, times: tuple[float, float] | None, step: int) -> None:
        """Any open round ends here. With `times`, its release and its deadline, the next one begins."""
        ended = self.rounds.pop(lane, None)
        if ended is not None and lane in self._late_in_round:
            self.late_rounds.add((lane, *ended, step, lane.run.now))
        self._late_in_round.discard(lane)
        if times is not None:
            self.rounds[lane] = OpenRound(step, *times)

    def _apply(self, kind: str, lane: Lane, other: Lane | None, subject: Any, step: int, time: float) -> Any:
        """Bring the timeline up to a step. Returns the subject for its record."""
        enter = self.timeline.enter
        if kind == "switch" and other is not None:
            if other is not lane and other.present is not None and other.present.state.name is RUNNING:
                enter(other, _READY, step, time)
            enter(lane, _RUNNING, step, time)
            return self._shared(subject)
        if kind == "wait":
            state = self._named(subject)
            if state.processor is not None:
                lane.work_began = step
            enter(lane, state, step, time)
            return state.label
        if kind == "wake":
            has_no_cause = other is None
            if type(subject) is EndedFromOutside:
                has_no_cause = False
                subject = subject.wait
            if isinstance(subject, Wait):
                label = lane.present.state.label if lane.present else subject.label()
                timed_out = has_no_cause and may_time_out(subject) and not isinstance(subject, Work)
                subject = self._shared((label, timed_out))
            if lane.run.closing_step is not None:
                other = None  # Whoever is unwound first is no cause of the wait.
            enter(lane, _READY, step, time, waker=other)
        elif kind == "end":
            enter(lane, _ENDED, step, time)
        elif kind == "sprout" and other is not None:
            other.function, other.arguments = subject
            other.parent = None if other is lane else lane
            return None
        elif kind == "acquire":
            thing, amount, *_ = subject
            self._holdings.change(thing, lane, amount, step, time)
        elif kind == "release":
            thing, amount, *is_preempted = subject  # Only a core has the third.
            self._holdings.change(thing, lane, -amount, step, time, *is_preempted)
        elif kind == "miss":
            processor, due, late = subject
            lane.totals.add_miss(due)
            if lane in self.rounds and self.rounds[lane].due == due:
                self._late_in_round.add(lane)
            self.misses.add((lane, str(processor), step, time, lane.run.now, due, late))
        elif kind == "deadlock":
            self.deadlocks.append(Stall(step, str(subject), lane.run, lane.run.now))
        return subject

    def lane_of(self, record: Record) -> Lane:
        return self.timeline.lanes[record.process]

    def text_of(self, record: Record) -> str:
        return describe(record, self.timeline.name_of)

    def records_in_stints(self) -> Iterator[tuple[Record, Stint]]:
        stints = deque(self.runs.stints)
        stint = stints[0]
        for record in self.records:
            while stints and stints[0].step < record.step:
                stint = stints.popleft()
            yield record, stint

    def spans(self) -> Iterator[Span]:
        """In the order they end. A lane's spans do not overlap."""
        return chain(self.timeline.spans, self.open_spans())

    def span_columns(self, *names: str) -> Iterator[tuple[Any, ...]]:
        """As spans(), but only these two or more fields of each."""
        return chain(self.timeline.spans.columns(*names), map(attrgetter(*names), self.open_spans()))

    def open_spans(self) -> Iterator[Span]:
        for lane in self.timeline.lanes.values():
            if lane.present is not None:
                yield self._up_to_now(lane.present)

    def _up_to_now(self, span: Span) -> Span:
        return span._replace(end_step=self.end_step, end_time=self.end_time, own_end=span.lane.run.now)

    def holdings(self) -> Iterator[Holding]:
        return self._holdings.until(self.end_step, self.end_time)

    def candidacies(self) -> Iterator[Candidacy]:
        return self._candidacies.until(self.end_step)

    def totals_of(self, lane: Lane) -> Totals:
        """Over the whole trace, whatever its limit."""
        if lane.present is None:
            return lane.totals
        totals = replace(lane.totals, waited=dict(lane.totals.waited))
        totals.add(lane.present, self.end_step, self._up_to_now(lane.present).length)
        return totals

    def arrows(self) -> Iterator[Arrow]:
        lanes = self.timeline.lanes
        for record in self.records.where("kind", {"sprout", "resume", "wake"}):
            if record.other is not None and record.other is not record.process:
                if record.kind == "wake":
                    yield Arrow(lanes[record.other], lanes[record.process], record)
                else:
                    yield Arrow(lanes[record.process], lanes[record.other], record)
