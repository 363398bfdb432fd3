"""Inheritance: the priorities and deadlines that resources lend to their holders.

A deadline is given to a call of work(), and a process that waits for a resource is in no such call. So the
deadline of a process is taken to be that of its latest work(). If the work that follows the wait shows that
this was the wrong one, there is a warning.
"""

from __future__ import annotations

from math import inf
from typing import Protocol
from weakref import WeakKeyDictionary

from events.resources.queues import Request
from events.slips import warn_once
from processes.kernel.dispatcher import Dispatcher
from processes.kernel.observers import Part
from processes.kernel.process import PRIORITIES, Process, own_priority_of, wait_of

_DEADLINE_CAME_LATE = (
    "inherit=True could not pass this work's deadline on while the process waited for the resource, since a "
    "holder inherits the deadline of the waiter's latest work(). Write `cpu.work(0, deadline=…)` before "
    "the hold."
)


class Lender(Protocol):
    @property
    def holders(self) -> tuple[Process, ...]: ...

    @property
    def waiting(self) -> tuple[Process, ...]: ...


class Loans(Part):
    """A holder that is itself waiting passes on what it inherits, as any waiter does, so chains work too."""

    def __init__(self, dispatcher: Dispatcher) -> None:
        super().__init__(dispatcher)
        # Deadlines are followed only in a model that has both, so that others do not pay for it.
        self.has_lenders = False
        self.has_deadline_policy = False
        self._borrowers: dict[Lender, list[Process]] = {}
        self._loans: dict[Process, dict[Lender, int]] = {}  # The priorities that each has been lent.
        self._lent_deadlines: dict[Lender, float] = {}
        self._own_deadlines: WeakKeyDictionary[Process, float] = WeakKeyDictionary()
        # For those who were blocked and have not worked since: by what, and from when.
        self._blocked: WeakKeyDictionary[Process, tuple[Lender, float]] = WeakKeyDictionary()

    def lend(self, lender: Lender) -> None:
        """In place of the lender's earlier loans."""
        blocked = self._blocked_by(lender)
        priority = min(map(own_priority_of, blocked)) if blocked else PRIORITIES
        earlier = self._borrowers.pop(lender, [])
        for process in earlier:
            self._loans.get(process, {}).pop(lender, None)
        present = list(lender.holders) if blocked else []
        if present:
            self._borrowers[lender] = present
        for process in present:
            self._loans.setdefault(process, {})[lender] = priority
        for process in dict.fromkeys(earlier + present):
            loans = self._loans.get(process, {})
            if not loans:
                self._loans.pop(process, None)
            self.dispatcher.lend_priority(process, min(loans.values(), default=PRIORITIES))
        if self.has_deadline_policy:
            self._lend_deadline(lender, blocked, earlier, present)

    def _blocked_by(self, lender: Lender) -> list[Process]:
        """Its waiters, those who wait for what they hold, and so on.

        Only their own priorities and deadlines count. A lent one could go round a ring and keep itself up.
        """
        blocked: list[Process] = []
        lenders = [lender]
        for each in lenders:
            waiting = each.waiting
            blocked += waiting
            for process in waiting:
                if process in self._loans:
                    lenders += [other for other in self._loans[process] if other not in lenders]
        return blocked

    def _lend_deadline(
        self, lender: Lender, blocked: list[Process], earlier: list[Process], present: list[Process]
    ) -> None:
        deadline = min((self._own_deadlines.get(process, inf) for process in blocked), default=inf)
        before = self._lent_deadlines.pop(lender, inf)
        if deadline < inf:
            self._lent_deadlines[lender] = deadline
        # Each tells the next lender in a chain, so in a ring this must stop when nothing has changed.
        if deadline != before or (deadline < inf and earlier != present):
            for process in earlier + present:
                wait = wait_of(process)
                if isinstance(wait, Request):
                    wait.follow_deadline()

    def deadline_lent_to(self, process: Process) -> float:
        if process not in self._loans:
            return inf
        return min((self._lent_deadlines.get(lender, inf) for lender in self._loans[process]), default=inf)

    def note_grant(self, lender: Lender, process: Process, asked_at: float) -> None:
        if self.has_deadline_policy and asked_at < self.dispatcher.clock.now:
            self._blocked[process] = (lender, asked_at)

    def note_work(self, process: Process, deadline: float, should_check: bool) -> None:
        """With `should_check`, warn if a resource held this work up and lent the wrong deadline for it."""
        latest = self._own_deadlines.get(process, inf)
        self._own_deadlines[process] = deadline
        lender, asked_at = self._blocked.pop(process, (None, 0))
        if should_check and lender is not None and process in lender.holders:
            was_out_of_date = latest <= asked_at and latest != deadline
            if deadline < latest or was_out_of_date:
                warn_once(_DEADLINE_CAME_LATE, self.dispatcher)
