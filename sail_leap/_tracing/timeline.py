"""What state each process was in, what it held, and when. This is kept whatever records are asked for."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from heapq import nlargest
from itertools import count
from typing import Any, NamedTuple

from processes.kernel.process import DEFAULT_PRIORITY, Process, dispatcher_of
from processes.kernel.waits import RESUMPTION
from sail_leap._tracing.display import Namesakes
from sail_leap._tracing.rows import Rows
from sail_leap._tracing.runs import TracedRun, TracedRuns
from sail_leap._tracing.supply import Need

RUNNING = "running"
READY = "ready"
WAITING = "waiting"
SUSPENDED = "suspended"
ENDED = "ended"
WORKING = "working"  # It has a core of a Processor.
QUEUEING = "queueing"  # For a core, a Resource, or triples that others have claimed.
_MOST_REASONS = 200  # For each process, in a trace with a limit.
_OTHER_REASONS = "other things"
_MISSES_REMEMBERED = 16  # For each process. A trace with a limit must not grow.


class State(NamedTuple):
    name: str
    label: str = ""  # What it waits for. A waiter keeps this while it is suspended.
    events: tuple[str, ...] = ()  # The event types in whose wait queues it stands.
    wants: tuple[Any, ...] = ()  # The things that others may hold. For a claim, a Want for each take.
    processor: str | None = None  # The one on which it has called work().
    is_at_rest: bool = False  # It sleeps, or lets other processes finish.
    joined: tuple[Process, ...] = ()  # One for each {} in the label, until History fills in their names.
    priority: float | None = None  # Of its request, if that does not follow the process's.
    need: Need | None = None  # What it asks of a resource.
    is_ranked_by_priority: bool = False  # Whether that is the policy of its processor.

    @property
    def is_a_request(self) -> bool:
        """Whether it stands in the queue of a resource, or waits to take triples."""
        return bool(self.wants) and self.processor is None

    @property
    def awaited(self) -> str:
        if self.name is SUSPENDED:
            return RESUMPTION.label()
        if self.processor is None:
            return self.label
        return f"a core of {self.processor}"

    @property
    def is_a_delay(self) -> bool:
        """Whether the process is kept from going on."""
        return not (self.name is RUNNING or self.name is WORKING or self.is_at_rest)


IN_ITS_OWN_SCHEDULER = State(WAITING, "its own scheduler", is_at_rest=True)


class Span(NamedTuple):
    """A stretch in which a process kept its state and its priority."""

    lane: Lane
    state: State
    priority: int
    rank: int  # Among equals in any one queue, lower ranks come first.
    since: int  # The step at which the state began; a change of priority starts a span but no state.
    file: str
    line: int
    step: int
    time: float
    own_time: float  # On the clock of the lane's run.
    end_step: int = 0
    end_time: float = 0
    own_end: float = 0
    waker: Lane | None = None

    @property
    def length(self) -> float:
        """On its run's clock. Only the process that runs another scheduler waits for that one's time."""
        if self.state == IN_ITS_OWN_SCHEDULER:
            return self.end_time - self.time
        return self.own_end - self.own_time


_NO_END = (0, 0, 0, None)  # A span's last fields, until it ends.


@dataclass(slots=True)
class Totals:
    turns: int = 0
    steps_ready: int = 0
    longest_ready: int = 0
    delayed: float = 0
    missed: int = 0  # Deadlines. Several calls of work() may miss the same one.
    latest_missed: tuple[float, ...] = ()
    waited: dict[str, float] = field(default_factory=dict)

    def add(self, span: Span, end_step: int, length: float) -> None:
        state = span.state
        if state.name is RUNNING:
            if span.since == span.step:  # Otherwise only its priority has changed.
                self.turns += 1
        elif state.name is READY:
            self.steps_ready += end_step - span.step
            self.longest_ready = max(self.longest_ready, end_step - span.since)
        elif state.name is not WORKING:
            awaited = state.awaited
            self.waited[awaited] = self.waited.get(awaited, 0) + length
        if length and state.is_a_delay:
            self.delayed += length

    def add_miss(self, due: float) -> None:
        if due not in self.latest_missed:
            self.missed += 1
            self.latest_missed = (due, *self.latest_missed)[:_MISSES_REMEMBERED]

    def merge_short_waits(self) -> None:
        """A process may wait for a new thing each time, without end."""
        others = self.waited.pop(_OTHER_REASONS, 0)
        longest = nlargest(_MOST_REASONS // 2, self.waited, key=self.waited.__getitem__)
        kept = {reason: self.waited.pop(reason) for reason in longest}
        kept[_OTHER_REASONS] = others + sum(self.waited.values())
        self.waited = kept


@dataclass(slots=True, eq=False)
class Lane:
    """One process: its present state, where it was last seen, and totals over its finished spans."""

    name: str
    function: str
    run: TracedRun
    name_in_run: str  # Its namesakes in other runs are not counted.
    arguments: tuple[Any, ...] = ()  # As short_arguments() gives them.
    parent: Lane | None = None
    priority: int = DEFAULT_PRIORITY
    present: Span | None = None  # Without its end.
    work_began: int = 0  # The step of its latest call of work().
    request_since: int = 0  # The step at which its latest request that has ended began to wait.
    file: str = ""
    line: int = 0
    totals: Totals = field(default_factory=Totals)


class Lanes(dict[Process, Lane]):
    def __init__(self, runs: TracedRuns) -> None:
        self._namesakes = Namesakes()
        self._runs = runs
        self.by_name: dict[str, Lane] = {}

    def __missing__(self, process: Process) -> Lane:
        name = str(process)
        run = self._runs[dispatcher_of(process)]
        lane = self[process] = Lane(self._namesakes.unique(name), name, run, run.namesakes.unique(name))
        self.by_name[lane.name] = lane
        return lane


class Timeline:
    def __init__(self, runs: TracedRuns, limit: int | None) -> None:
        self.lanes = Lanes(runs)
        # In the order they ended. One step ends two at most.
        self.spans = Rows(Span, None if limit is None else 2 * limit)
        self._is_limited = limit is not None
        self._ended = 0
        self._next_rank = count().__next__

    @property
    def whole_from(self) -> int:
        """Before this step, the limit may have taken spans."""
        if self._ended > len(self.spans):
            return self.spans.oldest().end_step
        return 0

    def name_of(self, process: Process) -> str:
        return self.lanes[process].name

    def come_back(self, lane: Lane, time: float) -> None:
        """Its scheduler is current again, and it is the process that runs there."""
        span = lane.present
        if span is not None and span.state == IN_ITS_OWN_SCHEDULER:
            awaited = span.state.awaited
            lane.totals.waited[awaited] = lane.totals.waited.get(awaited, 0) + time - span.time

    def enter(
        self, lane: Lane, state: State, step: int, time: float, anew: bool = True, waker: Lane | None = None
    ) -> None:
        """Unless `anew`, a process that stays in its state or its wait queues keeps its place."""
        rank = self._next_rank()
        since = step
        own_time = lane.run.now
        old = lane.present
        if old is not None:
            if not anew and old.state.name is state.name:
                rank = old.rank
                since = old.since
            elif not anew and old.state.events and state.events:
                rank = old.rank
            elif state.wants and old.state.name is READY and state.is_a_request:
                # Its grant has been undone before it could run, so this is still the same wait.
                since = lane.request_since or step
                old = old._replace(since=since)
            if old.state.wants and old.state.is_a_request:  # The first test spares most calls.
                lane.request_since = old.since
            if old.step < step:
                lane.totals.add(old, step, own_time - old.own_time)
                if self._is_limited and len(lane.totals.waited) > _MOST_REASONS:
                    lane.totals.merge_short_waits()
                self.spans.add(old[:-4] + (step, time, own_time, waker))  # noqa: RUF005 - faster than unpacking
                self._ended += 1
        if state.name is ENDED:
            lane.present = None
            return
        # This runs twice for each switch, so it spares the call of Span's own constructor.
        beginning = (lane, state, lane.priority, rank, since, lane.file, lane.line, step, time, own_time)
        lane.present = tuple.__new__(Span, beginning + _NO_END)


class Holding(NamedTuple):
    """A stretch in which a process had a resource, a core or a claimed triple."""

    thing: Any
    lane: Lane
    amount: int
    step: int
    time: float
    own_time: float  # On the clock of the lane's run.
    end_step: int
    end_time: float
    own_end: float
    is_preempted: bool  # It lost a core with work left to do.

    @property
    def length(self) -> float:
        return self.own_end - self.own_time


class Holdings:
    def __init__(self, limit: int | None) -> None:
        self._past = Rows(Holding, limit)
        # The amount, the step, the trace's time and the lane's own.
        self._present: dict[tuple[object, Lane], tuple[int, int, float, float]] = {}
        self.whole_from = 0

    def change(
        self, thing: object, lane: Lane, change: int, step: int, time: float, is_preempted: bool = False
    ) -> None:
        own_time = lane.run.now
        old = self._present.pop((thing, lane), None)
        if old is not None:
            if self._past.is_full():
                self.whole_from = self._past.oldest().end_step
            self._past.add((thing, lane, *old, step, time, own_time, is_preempted))
            change += old[0]
        if change > 0:
            self._present[thing, lane] = (change, step, time, own_time)

    def until(self, end_step: int, end_time: float) -> Iterator[Holding]:
        """In the order they end."""
        yield from self._past
        for (thing, lane), beginning in self._present.items():
            yield Holding(thing, lane, *beginning, end_step, end_time, lane.run.now, False)
