"""Inheritance: what each process gets from the resources that it holds. `donation.py` has their side.

A deadline is given to a call of work(), and a process that waits for a resource is in no such call. So the
deadline of a process is taken to be that of its latest work(). If the work that follows the wait shows that
this was the wrong one, there is a warning.
"""

from __future__ import annotations

from math import inf
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from events.resources.multimap import Multimap
from events.slips import warn_once
from processes.kernel.dispatcher import Dispatcher
from processes.kernel.observers import Part
from processes.kernel.process import PRIORITIES, Process

if TYPE_CHECKING:
    from events.resources.donation import BlockedQueue, Donation

_DEADLINE_CAME_LATE = (
    "inherit=True could not pass this work's deadline on while the process waited for the resource, since a "
    "holder inherits the deadline of the waiter's latest work(). Write `cpu.work(0, deadline=…)` before "
    "the hold."
)
NO_PRIORITY = PRIORITIES  # Worse than any that a process has.


class Inheritance(Part):
    def __init__(self, dispatcher: Dispatcher) -> None:
        super().__init__(dispatcher)
        # Deadlines are followed only in a model that has both, so that others do not pay for it.
        self.has_resources = False
        self.has_deadline_policy = False
        self.donations: Multimap[Process, Donation] = Multimap()  # Those that give each holder something.
        self.queues: dict[Process, BlockedQueue] = {}  # For those who wait for a resource that inherits.
        self._own_deadlines: WeakKeyDictionary[Process, float] = WeakKeyDictionary()
        # For those who were blocked and have not worked since: by what, and from when.
        self._blocked: WeakKeyDictionary[Process, tuple[Donation, float]] = WeakKeyDictionary()

    def priority_inherited_by(self, process: Process) -> int:
        return min([donation.priority for donation in self.donations.get(process, ())], default=NO_PRIORITY)

    def deadline_inherited_by(self, process: Process) -> float:
        return min([donation.deadline for donation in self.donations.get(process, ())], default=inf)

    def own_deadline_of(self, process: Process) -> float:
        if not self.has_deadline_policy:
            return inf
        return self._own_deadlines.get(process, inf)

    def is_at_a_ceiling(self, process: Process) -> bool:
        return any(donation.ceiling == process.priority for donation in self.donations.get(process, ()))

    def note_grant(self, donation: Donation, process: Process, asked_at: float) -> None:
        if self.has_deadline_policy and asked_at < self.dispatcher.clock.now:
            self._blocked[process] = (donation, asked_at)

    def note_work(self, process: Process, deadline: float, should_check: bool) -> None:
        """With `should_check`, warn if a resource held this work up and passed on the wrong deadline."""
        latest = self._own_deadlines.get(process, inf)
        self._own_deadlines[process] = deadline
        donation, asked_at = self._blocked.pop(process, (None, 0))
        if should_check and donation is not None and process in donation.holders:
            was_out_of_date = latest <= asked_at and latest != deadline
            if deadline < latest or was_out_of_date:
                warn_once(_DEADLINE_CAME_LATE, self.dispatcher)
