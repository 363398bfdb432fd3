"""What state each process was in, and when. This is kept whatever kinds of record are asked for."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count
from typing import Any, NamedTuple

from processes.kernel.process import DEFAULT_PRIORITY, Process
from processes.kernel.waits import RESUMPTION

RUNNING, READY, WAITING, SUSPENDED, ENDED = "running", "ready", "waiting", "suspended", "ended"


class State(NamedTuple):
    name: str
    label: str = ""  # What it waits for. A waiter keeps this while it is suspended.
    events: tuple[str, ...] = ()  # The event types in whose wait queues it stands.
    wants: tuple[object, ...] = ()  # The things that others may hold.

    @property
    def awaited(self) -> str:
        return RESUMPTION.label() if self.name is SUSPENDED else self.label


class Stay(NamedTuple):
    """How a process came to be in its state."""

    state: State
    priority: int
    rank: int  # In a ready queue or a wait queue, lower ranks come first.
    since: int  # The step at which the state began; a change of priority starts a span but no state.
    file: str
    line: int
    step: int
    time: float


class Span(NamedTuple):
    lane: Lane
    stay: Stay
    end_step: int
    end_time: float


class QueueState(NamedTuple):
    """An event type's notice queue, from a step on."""

    step: int
    kind: object
    length: int
    head: tuple[Any, ...]


@dataclass(slots=True)
class Holding:
    thing: object
    lane: Lane
    amount: float
    step: int
    end_step: int | None = None


@dataclass(slots=True)
class Totals:
    turns: int = 0
    steps_ready: int = 0
    longest_ready: int = 0
    waited: dict[str, float] = field(default_factory=dict)

    def add(self, stay: Stay, end_step: int, end_time: float) -> None:
        if stay.state.name is RUNNING:
            self.turns += stay.since == stay.step
        elif stay.state.name is READY:
            self.steps_ready += end_step - stay.step
            self.longest_ready = max(self.longest_ready, end_step - stay.since)
        else:
            awaited = stay.state.awaited
            self.waited[awaited] = self.waited.get(awaited, 0) + (end_time - stay.time)


@dataclass(slots=True, eq=False)
class Lane:
    """One process: its present state, where it was last seen, and totals over its finished spans."""

    name: str
    priority: int = DEFAULT_PRIORITY
    present: Stay | None = None
    file: str = ""
    line: int = 0
    totals: Totals = field(default_factory=Totals)


class Timeline:
    def __init__(self, limit: int | None) -> None:
        self.lanes: dict[Process, Lane] = {}
        # In the order they ended. One step ends two at most.
        self.spans: deque[Span] = deque(maxlen=limit and 2 * limit)
        self.whole_from = 0  # Before this step, the limit has taken spans or queue states.
        self._queues: deque[QueueState] = deque(maxlen=limit)
        self._earlier_queues: dict[object, QueueState] = {}  # Those that still held notices when dropped.
        self._past_holdings: deque[Holding] = deque(maxlen=limit)
        self._holdings: dict[tuple[object, Lane], Holding] = {}
        self._namesakes: Counter[str] = Counter()
        self._next_rank = count().__next__

    def add_lane(self, process: Process) -> Lane:
        name = str(process)
        self._namesakes[name] += 1
        number = self._namesakes[name]
        lane = self.lanes[process] = Lane(name if number == 1 else f"{name} #{number}")
        return lane

    def name_of(self, process: Process) -> str:
        return self.lanes[process].name

    def enter(self, lane: Lane, state: State, step: int, time: float, anew: bool = True) -> None:
        """Unless `anew`, a process that stays in its state or its wait queues keeps its place."""
        rank, since = self._next_rank(), step
        if (old := lane.present) is not None:
            if not anew and old.state.name is state.name:
                rank, since = old.rank, old.since
            elif not anew and old.state.events and state.events:
                rank = old.rank
            if old.step < step:
                lane.totals.add(old, step, time)
                if len(self.spans) == self.spans.maxlen:
                    self.whole_from = max(self.whole_from, self.spans[0].end_step)
                self.spans.append(tuple.__new__(Span, (lane, old, step, time)))
        stay = (state, lane.priority, rank, since, lane.file, lane.line, step, time)
        lane.present = None if state.name is ENDED else tuple.__new__(Stay, stay)

    def set_queue(self, queue: QueueState) -> None:
        if len(self._queues) == self._queues.maxlen:
            oldest = self._queues[0]
            self.whole_from = max(self.whole_from, oldest.step)
            self._earlier_queues.pop(oldest.kind, None)
            if oldest.length:
                self._earlier_queues[oldest.kind] = oldest
        self._queues.append(queue)

    def change_holding(self, thing: object, lane: Lane, change: float, step: int) -> None:
        if (old := self._holdings.pop((thing, lane), None)) is not None:
            old.end_step, change = step, old.amount + change
            self._past_holdings.append(old)
        if change > 0:
            self._holdings[thing, lane] = Holding(thing, lane, change, step)

    def holdings(self) -> Iterator[Holding]:
        yield from self._past_holdings
        yield from self._holdings.values()

    def queues(self) -> Iterator[QueueState]:
        yield from self._earlier_queues.values()
        yield from self._queues
