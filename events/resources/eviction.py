"""Eviction: who may be evicted, and what becomes of them. A Resource and a ResourcePool share these rules.

The owner keeps its holders in a Ranking. For a request that cannot be granted, it goes through worse_than(),
picks those whose things would help, and passes them to evict().
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from operator import attrgetter
from typing import Any, Generic, Protocol, TypeVar

from events.facility import request_priority
from events.resources.measured import Service
from events.resources.multimap import Multimap
from events.resources.sorted_queue import SortedQueue
from processes.kernel.clock import Until
from processes.kernel.dispatcher import Dispatcher
from processes.kernel.exceptions import Interrupt
from processes.kernel.observers import Part
from processes.kernel.process import Process, postpone, withdraw
from processes.kernel.waits import Wait

_A_FEW = 8


class Preempted(Interrupt):
    """The Interrupt that a holder gets when a request of better priority evicts it.

    It has then lost its units. `resource` is what it has lost, `by` the process that asked, and `remaining`
    what was left of its sleep() or work().
    """

    def __init__(self, reason: Any = None, by: Process | None = None, resource: Any = None) -> None:
        super().__init__(reason, by)
        self.resource = resource
        """The Resource or ResourcePool that it has lost."""

    def __str__(self) -> str:
        return f"{self.reason} by {self.by}"


class Evictable(Protocol):
    """A request that has been granted."""

    process: Process
    own_priority: float | None  # If it does not follow that of its process.
    is_begun: bool  # Its process has gone on with the grant.
    eviction: Preempted | None

    def last_wait(self) -> tuple[Wait, float]:
        """The wait that its grant ended, and when that would have timed out: infinity for never."""

    def lose(self) -> None:
        """Take its things away, and it out of its ranking. If that is for good, `eviction` is set by now."""

    def queue_again(self) -> None:
        """Put it back in the queue, with its age. It has lost its things, and its process waits again."""


E = TypeVar("E", bound=Evictable)


def priority_of(request: Evictable) -> float:
    return request_priority(request.own_priority, request.process)


def evict(victims: Sequence[Evictable], by: Process, owner: Service) -> None:
    """Each loses its things at once. It gets Preempted, unless it can be sent back to the queue."""
    dispatcher = owner._dispatcher
    for victim in victims:
        if victim.is_begun or not _send_back(victim, dispatcher):
            victim.eviction = Preempted(f"evicted from {owner.name}", by, owner)
            victim.lose()
    for victim in victims:
        if victim.eviction is not None:
            dispatcher.interrupt(victim.process, victim.eviction)


def _send_back(victim: Evictable, dispatcher: Dispatcher) -> bool:
    """Undo a grant that its process has not seen: it waits on, with its age and its timeout.

    Preempted would come out of the `with` itself, before there is any work of which some could remain.
    """
    wait, gives_up_at = victim.last_wait()  # That may be past, if the process is suspended.
    if not dispatcher.undo_wake(victim.process, wait, Until(max(gives_up_at, dispatcher.clock.now))):
        return False
    victim.lose()
    victim.queue_again()
    return True


def postpone_eviction(request: Evictable, eviction: Preempted) -> bool:
    """For a Preempted that has come out of the request's own wait. False if it is about something else.

    It was too late to go back to the queue. At the process's next wait, it can say how much was left.
    """
    if eviction is not request.eviction:
        return False
    postpone(request.process, eviction)
    return True


def withdraw_eviction(request: Evictable) -> None:
    """The request is over. If its process has not been told of its eviction yet, it never is."""
    if request.eviction is not None:
        withdraw(request.process, request.eviction)
        request.eviction = None


class _Rung(Generic[E]):
    """A holder's place in a ranking."""

    __slots__ = ("age", "holder", "priority", "queue")

    def __init__(self, holder: E, age: int, queue: SortedQueue[_Rung[E]]) -> None:
        self.holder = holder
        self.priority = priority_of(holder)
        self.age = age
        self.queue = queue


class _Followers(Part):
    """Moves the holders that follow the priority of their process, when that changes."""

    def __init__(self, dispatcher: Dispatcher) -> None:
        super().__init__(dispatcher)
        self.rungs: Multimap[Process, _Rung[Any]] = Multimap()

    def priority_changed(self, process: Process) -> None:
        for rung in self.rungs.get(process, ()):
            rung.queue.remove(rung)
            rung.priority = process.priority
            rung.queue.add(rung)


class Ranking(Generic[E]):
    """Holders, in the order in which they would be evicted. Each step costs O(log n).

    A few are quicker to sort when they are needed than to keep in order, so that begins once there are more.
    """

    def __init__(self, dispatcher: Dispatcher) -> None:
        self._followers = dispatcher.part(_Followers).rungs
        self._rungs: dict[E, _Rung[E] | None] = {}  # Oldest first.
        self._queue: SortedQueue[_Rung[E]] = SortedQueue(attrgetter("priority", "age"))
        self._ages = count()

    def add(self, holder: E) -> None:
        self._rungs[holder] = None
        if self._queue.length:
            self._file(holder)
        elif len(self._rungs) > _A_FEW:
            for each in self._rungs:
                self._file(each)

    def _file(self, holder: E) -> None:
        rung = self._rungs[holder] = _Rung(holder, next(self._ages), self._queue)
        self._queue.add(rung)
        if holder.own_priority is None:
            self._followers.add(holder.process, rung)

    def discard(self, holder: E) -> None:
        rung = self._rungs.get(holder)
        if rung is not None:
            self._followers.discard(holder.process, rung)
            self._queue.remove(rung)
        self._rungs.pop(holder, None)

    def refill(self, holders: Iterable[E]) -> None:
        """For the repair after Ctrl-C. The holders are given oldest first."""
        for holder in list(self._rungs):
            self.discard(holder)
        for holder in holders:
            self.add(holder)

    def worse_than(self, priority: float, asker: Process) -> Iterator[E]:
        """Those of strictly worse priority, but for the asker's own: worst first, and newest among equals.

        The ranking must not change while this is being read.
        """
        worst_first: Iterable[E]
        if self._queue.length:
            worst_first = (rung.holder for rung in reversed(self._queue))
        else:
            worst_first = reversed(sorted(self._rungs, key=priority_of))  # noqa: C413
        for holder in worst_first:
            if priority_of(holder) <= priority:
                return
            if holder.process is not asker:
                yield holder
