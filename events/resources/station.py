"""The one way of queueing, under Resource, Level, Buffer and Processor.

A *station* has queues of requests, each in order of priority and then of age. A subclass says how its
requests are granted and how a grant is undone. Who is next, and what happens when one gives up, is here.
"""

from __future__ import annotations

from operator import attrgetter
from typing import Any

from events.facility import Facility, QueuedWait, request_priority
from events.resources.measured import Measured
from events.resources.sorted_queue import SortedQueue
from leap.language.items import NIC, labelled
from processes.kernel.observers import Part
from processes.kernel.process import Process, due_at_end, wait_of

place_of = attrgetter("priority", "age")


class Request(QueuedWait):
    """A call of a process, from when it is made until it is granted."""

    __slots__ = ("age", "facility", "is_granted", "own_priority", "priority", "process", "queue")
    facility: Station
    queue: SortedQueue[Any]
    process: Process
    own_priority: float | None  # If it does not follow that of its process.
    priority: Any
    age: int
    is_granted: bool
    holds_up_others = True  # Those behind it must wait while it cannot be granted.

    def enter(self, process: Process) -> None:
        self.age = self.facility._dispatcher.stamp
        self.queue.add(self)
        self.facility._queue_changed()

    def leave(self, process: Process) -> None:
        self.queue.remove(self)
        if not self.is_granted:
            # Not at once: the next in line may be about to time out too, and a timeout wins a tie.
            self.facility._serve_later()

    def requeue(self) -> None:
        self.queue.add(self)

    def hand_back(self, value: Any) -> None:
        self.facility._dispatcher.guarded(self.facility._undo, self)

    def follow_priority(self) -> None:
        self.queue.remove(self)
        if self.own_priority is None:
            self.priority = self.process.priority
        self.queue.add(self)
        self.facility._serve_later()

    def follow_deadline(self) -> None:
        """The deadline that its process inherits has changed."""

    def tell_visit(self, stage: str) -> None:
        """Callers first test that there are observers."""
        priority = request_priority(self.own_priority, self.process)
        self.facility._dispatcher.tell(
            "visit", self.process, None, (stage, self, self.facility._name, priority)
        )


class _Priorities(Part):
    """Keeps the queues in order when a process's priority changes."""

    def priority_changed(self, process: Process) -> None:
        wait = wait_of(process)
        if isinstance(wait, Request):
            wait.follow_priority()
        for held in due_at_end(process):
            if isinstance(held, Request) and held.queue.length:  # A waiter may now be able to evict it.
                held.facility._serve_later()


class Station(Measured, Facility):
    def __init__(self, name: str | None, queues: int = 1) -> None:
        self._queues: list[SortedQueue[Any]] = [SortedQueue(place_of) for _ in range(queues)]
        super().__init__(name)
        self._dispatcher.part(_Priorities)
        self._tag = labelled(self._name)  # For traces, which should not keep the model alive.
        self._things: tuple[object, ...] = (self._tag,)
        self._is_stale = False  # Something may be grantable, and _serve() is due.

    def _enrol(self) -> None:
        super()._enrol()
        self._study.enrol(self)

    def _grant(self, request: Any) -> bool:
        """False if it cannot be granted now."""
        raise NotImplementedError

    def _undo(self, request: Any) -> None:
        """Its process was stopped before it could use the grant."""
        raise NotImplementedError

    def _serve(self) -> None:
        """Grant whatever can be granted. Waking a process takes its request out of the queue."""
        raise NotImplementedError

    def _queue_changed(self) -> None:
        pass

    def _obtain(self, request: Request, timeout: float | None) -> bool:
        """Grant it at once if nobody is ahead of it, or else wait. False on timeout."""
        dispatcher = self._dispatcher
        if self._is_stale:  # Those who were waiting come first.
            dispatcher.guarded(self._serve)
        request.process = me = dispatcher.running
        if request.own_priority is None:
            request.priority = me.priority
        else:
            request.priority = request.own_priority
        request.is_granted = False
        head = request.queue.first
        is_next = head is None or request.priority < head.priority or not head.holds_up_others
        if is_next and dispatcher.guarded(self._grant, request):
            if request.queue.length or len(self._queues) > 1:
                dispatcher.guarded(self._serve)
            return True
        if timeout == 0:
            return False
        return dispatcher.wait(request, timeout) is not NIC

    def _serve_later(self) -> None:
        self._is_stale = True
        self._dispatcher.settle_later(self._serve)

    def _empty_queues(self) -> None:
        for queue in self._queues:
            queue.clear()


def things_wanted_by(request: Request) -> tuple[object, ...]:
    """As they are called in the "acquire" and "release" that observers are told."""
    return request.facility._things
