"""Priority donation: a resource gives its holders its ceiling, and the urgency of those whom they block.

The blocked are its waiters, those who wait for what these hold, and so on. The obvious way is to take the
best priority that a direct waiter has, inherited or not. But in a ring of waits, an inherited one would go
round and keep itself after its source had left. So only what each process has in its own right counts, and
the blocked are searched for.

A search of processes would cost the length of the queue for each change. So each queue keeps a summary of its
waiters, and the search goes from queue to queue.
"""

from __future__ import annotations

from collections.abc import Iterable
from itertools import count
from math import inf
from operator import attrgetter
from typing import NamedTuple, TypeVar

from events.resources.inheritance import NO_PRIORITY, Inheritance
from events.resources.sorted_queue import SortedQueue
from events.resources.station import Request, place_of
from processes.kernel.process import Process, own_priority_of, wait_of

T = TypeVar("T")


class _Urgency(NamedTuple):
    """What one waiter adds to the summary of its queue."""

    priority: int  # Its own, or a better ceiling of something that it holds.
    deadline: float
    serial: int
    behind: list[BlockedQueue]  # In which others wait for what it holds.


class BlockedQueue(SortedQueue[Request]):
    """The queue of a resource that was made with inherit=True."""

    def __init__(self, inheritance: Inheritance) -> None:
        super().__init__(place_of)
        self._inheritance = inheritance
        self._urgencies: dict[Process, _Urgency] = {}
        self._priorities: dict[int, int] = {}  # How many waiters have each.
        self._behind: dict[BlockedQueue, int] = {}  # Likewise.
        self._deadlines: SortedQueue[_Urgency] = SortedQueue(attrgetter("deadline", "serial"))
        self._serials = count()

    def add(self, entry: Request) -> None:
        super().add(entry)
        self._count_in(entry.process)

    def remove(self, entry: Request, position: int | None = None) -> None:
        super().remove(entry, position)
        self._count_out(entry.process)

    def clear(self) -> None:
        super().clear()
        for process in self._urgencies:
            self._inheritance.queues.pop(process, None)
        self._urgencies.clear()
        self._priorities.clear()
        self._behind.clear()
        self._deadlines.clear()

    def count_again(self, waiter: Process) -> None:
        self._count_out(waiter)
        self._count_in(waiter)

    def most_urgent(self) -> tuple[int, float]:
        """The best priority and the earliest deadline among the blocked."""
        priority = NO_PRIORITY
        deadline = inf
        seen = {self}
        queues = [self]
        for queue in queues:  # The list grows.
            priority = min([priority, *queue._priorities])
            if queue._deadlines.first is not None:
                deadline = min(deadline, queue._deadlines.first.deadline)
            if queue._behind:
                queues += queue._behind.keys() - seen
                seen.update(queue._behind)
        return priority, deadline

    def _count_in(self, waiter: Process) -> None:
        priority = own_priority_of(waiter)
        behind = []
        for donation in self._inheritance.donations.get(waiter, ()):
            priority = min(priority, donation.ceiling)
            if donation.blocked is not None and donation.is_contended:
                behind.append(donation.blocked)
        urgency = _Urgency(priority, self._inheritance.own_deadline_of(waiter), next(self._serials), behind)
        self._urgencies[waiter] = urgency
        self._inheritance.queues[waiter] = self
        self._summarize(urgency, +1)
        if urgency.deadline < inf:
            self._deadlines.add(urgency)

    def _count_out(self, waiter: Process) -> None:
        urgency = self._urgencies.get(waiter)
        if urgency is None:
            return
        self._inheritance.queues.pop(waiter, None)
        del self._urgencies[waiter]
        self._summarize(urgency, -1)
        if urgency.deadline < inf:
            self._deadlines.remove(urgency)

    def _summarize(self, urgency: _Urgency, step: int) -> None:
        _change_count(self._priorities, urgency.priority, step)
        for queue in urgency.behind:
            _change_count(self._behind, queue, step)


class Donation:
    """The resource reports each change of its holders, and then calls update().

    A holder that is itself waiting then has the next resource in its chain updated, as any waiter does whose
    priority changes.
    """

    def __init__(self, inheritance: Inheritance, blocked: BlockedQueue | None, ceiling: int) -> None:
        self._inheritance = inheritance
        self.blocked = blocked  # None if the resource has only a ceiling.
        self.ceiling = ceiling  # NO_PRIORITY if it has none.
        self.holders: dict[Process, int] = {}  # With how many holds each has.
        # What it gives them, as of the latest update.
        self.priority = ceiling
        self.deadline = inf
        self.is_contended = False
        self._out_of_date: dict[Process, None] = {}  # Those who do not have just that.

    def count_hold(self, holder: Process, step: int) -> None:
        self._out_of_date[holder] = None
        _change_count(self.holders, holder, step)

    def recount(self, holders: Iterable[Process]) -> None:
        """For the repair after Ctrl-C."""
        self._out_of_date.update(dict.fromkeys(self.holders))
        self.holders.clear()
        for holder in holders:
            self.count_hold(holder, +1)

    def note_grant(self, holder: Process, asked_at: float) -> None:
        if self.blocked is not None:
            self._inheritance.note_grant(self, holder, asked_at)

    def update(self) -> None:
        priority = self.ceiling
        deadline = inf
        is_contended = False
        if self.blocked is not None and self.blocked.length:
            is_contended = True
            priority, deadline = self.blocked.most_urgent()
            priority = min(priority, self.ceiling)
        if (priority, deadline, is_contended) != (self.priority, self.deadline, self.is_contended):
            self._out_of_date = self._with_all_holders()
        concerns_deadlines = min(deadline, self.deadline) < inf
        self.priority = priority
        self.deadline = deadline
        self.is_contended = is_contended
        for process in self._out_of_date:
            self._pass_on_to(process)
        if concerns_deadlines:
            for wait in map(wait_of, self._out_of_date):
                if isinstance(wait, Request):
                    wait.follow_deadline()
        self._out_of_date = {}

    def _with_all_holders(self) -> dict[Process, None]:
        """Those who have left come first, and the others in the order in which they came."""
        gone = [process for process in self._out_of_date if process not in self.holders]
        return dict.fromkeys([*gone, *self.holders])

    def _pass_on_to(self, process: Process) -> None:
        inheritance = self._inheritance
        if self.priority != NO_PRIORITY and process in self.holders:
            inheritance.donations.add(process, self)
        else:
            inheritance.donations.discard(process, self)
        if process in inheritance.queues:
            inheritance.queues[process].count_again(process)
        inheritance.dispatcher.inherit_priority(process, inheritance.priority_inherited_by(process))


def _change_count(counts: dict[T, int], key: T, step: int) -> None:
    """Unlike in a Counter, a key goes when its count is 0."""
    counts[key] = counts.get(key, 0) + step
    if not counts[key]:
        del counts[key]
