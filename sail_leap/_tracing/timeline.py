"""What state each process was in, what it held, and when. This is kept whatever records are asked for."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from heapq import nlargest
from itertools import count
from typing import Any, NamedTuple

from processes.kernel.process import DEFAULT_PRIORITY, Process, dispatcher_of
from processes.kernel.waits import RESUMPTION
from sail_leap._tracing.display import Namesakes
from sail_leap._tracing.rows import Rows

RUNNING = "running"
READY = "ready"
WAITING = "waiting"
SUSPENDED = "suspended"
ENDED = "ended"
WORKING = "working"  # It has a core of a Processor.
QUEUEING = "queueing"  # For a core, a Resource, or triples that others have claimed.
_MOST_REASONS = 200  # For each process, in a trace with a limit.
_OTHER_REASONS = "other things"


class State(NamedTuple):
    name: str
    label: str = ""  # What it waits for. A waiter keeps this while it is suspended.
    events: tuple[str, ...] = ()  # The event types in whose wait queues it stands.
    wants: tuple[Any, ...] = ()  # The things that others may hold.
    processor: str | None = None  # The one on which it has called work().
    is_at_rest: bool = False  # It sleeps, or lets other processes finish.
    joined: tuple[Process, ...] = ()  # One for each {} in the label, until History fills in their names.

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
    rank: int  # In a ready queue or a wait queue, lower ranks come first.
    since: int  # The step at which the state began; a change of priority starts a span but no state.
    file: str
    line: int
    step: int
    time: float
    own_time: float  # On the lane's own clock.
    end_step: int = 0
    end_time: float = 0
    length: float = 0  # On that clock too.
    waker: Lane | None = None


_NO_END = (0, 0, 0, None)  # A span's last fields, until it ends.


class Pause(NamedTuple):
    """The steps between which a scheduler's clock stood still, because another scheduler was current."""

    clock: OwnClock
    step: int
    end_step: int


@dataclass(slots=True, eq=False)
class OwnClock:
    """A scheduler's time. The trace's goes on in a scheduler inside this one, but no wait grows by that."""

    lag: float = 0
    stopped: tuple[int, float] | None = None  # The step and the trace's time at which its pause began.

    def reading(self, time: float) -> float:
        if self.stopped is not None:
            _, time = self.stopped
        return time - self.lag


@dataclass(slots=True)
class Totals:
    turns: int = 0
    steps_ready: int = 0
    longest_ready: int = 0
    delayed: float = 0
    missed: int = 0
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
    clock: OwnClock
    parent: Lane | None = None
    priority: int = DEFAULT_PRIORITY
    present: Span | None = None  # Without its end.
    file: str = ""
    line: int = 0
    totals: Totals = field(default_factory=Totals)


class Lanes(dict[Process, Lane]):
    def __init__(self) -> None:
        self._namesakes = Namesakes()
        self._clocks: defaultdict[object, OwnClock] = defaultdict(OwnClock)  # For each scheduler.

    def __missing__(self, process: Process) -> Lane:
        name = self._namesakes.unique(str(process))
        lane = self[process] = Lane(name, str(process), self._clocks[dispatcher_of(process)])
        return lane


class Timeline:
    def __init__(self, limit: int | None) -> None:
        self.lanes = Lanes()
        # In the order they ended. One step ends two at most.
        self.spans = Rows(Span, None if limit is None else 2 * limit)
        self.pauses = Rows(Pause, limit)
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

    def pause(self, lane: Lane, step: int, time: float) -> None:
        """Its scheduler is no longer the current one."""
        lane.clock.stopped = (step, time)

    def go_on(self, lane: Lane, step: int, time: float) -> None:
        """Its scheduler is current again, and it is the process that runs there."""
        clock = lane.clock
        if clock.stopped is None:
            return
        paused_step, paused_time = clock.stopped
        clock.stopped = None
        clock.lag += time - paused_time
        self.pauses.add((clock, paused_step, step))
        if lane.present is not None and lane.present.state == IN_ITS_OWN_SCHEDULER:
            # This one process did wait for all that time.
            lane.present = lane.present._replace(own_time=lane.present.own_time - (time - paused_time))

    def enter(
        self, lane: Lane, state: State, step: int, time: float, anew: bool = True, waker: Lane | None = None
    ) -> None:
        """Unless `anew`, a process that stays in its state or its wait queues keeps its place."""
        rank = self._next_rank()
        since = step
        own_time = lane.clock.reading(time)
        old = lane.present
        if old is not None:
            if not anew and old.state.name is state.name:
                rank = old.rank
                since = old.since
            elif not anew and old.state.events and state.events:
                rank = old.rank
            if old.step < step:
                length = own_time - old.own_time
                lane.totals.add(old, step, length)
                if self._is_limited and len(lane.totals.waited) > _MOST_REASONS:
                    lane.totals.merge_short_waits()
                self.spans.add(old[:-4] + (step, time, length, waker))  # noqa: RUF005 - faster than unpacking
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
            amount, start_step, start_time, own_start_time = old
            if self._past.is_full():
                self.whole_from = self._past.oldest().end_step
            length = own_time - own_start_time
            self._past.add((thing, lane, amount, start_step, start_time, step, time, length, is_preempted))
            change += amount
        if change > 0:
            self._present[thing, lane] = (change, step, time, own_time)

    def until(self, end_step: int, end_time: float) -> Iterator[Holding]:
        """In the order they end."""
        yield from self._past
        for (thing, lane), (amount, step, time, own_time) in self._present.items():
            length = lane.clock.reading(end_time) - own_time
            yield Holding(thing, lane, amount, step, time, end_step, end_time, length, False)
