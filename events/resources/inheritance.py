"""Inheritance: a resource's holders get the priorities and the deadlines of those whom they block.

A deadline is given to a call of work(), and a process that waits for a resource is in no such call. So the
deadline of a process is taken to be that of its latest work(). If the work that follows the wait shows that
this was the wrong one, there is a warning.
"""

from __future__ import annotations

from math import inf
from typing import Protocol
from weakref import WeakKeyDictionary

from events.resources.station import Request
from events.slips import warn_once
from processes.kernel.dispatcher import Dispatcher
from processes.kernel.observers import Part
from processes.kernel.process import PRIORITIES, Process, own_priority_of, wait_of

_DEADLINE_CAME_LATE = (
    "inherit=True could not pass this work's deadline on while the process waited for the resource, since a "
    "holder inherits the deadline of the waiter's latest work(). Write `cpu.work(0, deadline=…)` before "
    "the hold."
)
_NO_PRIORITY = PRIORITIES  # Worse than any that a process has.


class Contended(Protocol):
    """A resource that was made with inherit=True."""

    @property
    def holders(self) -> tuple[Process, ...]: ...

    @property
    def waiting(self) -> tuple[Process, ...]: ...


class Inheritance(Part):
    """A holder that is itself waiting passes on what it inherits, as any waiter does, so chains work too."""

    def __init__(self, dispatcher: Dispatcher) -> None:
        super().__init__(dispatcher)
        # Deadlines are followed only in a model that has both, so that others do not pay for it.
        self.has_resources = False
        self.has_deadline_policy = False
        self._heirs: dict[Contended, list[Process]] = {}  # The holders of each resource that has waiters.
        self._priorities: dict[Process, dict[Contended, int]] = {}  # What each heir has through each.
        self._deadlines: dict[Contended, float] = {}  # What each resource passes on.
        self._own_deadlines: WeakKeyDictionary[Process, float] = WeakKeyDictionary()
        # For those who were blocked and have not worked since: by what, and from when.
        self._blocked: WeakKeyDictionary[Process, tuple[Contended, float]] = WeakKeyDictionary()

    def update(self, resource: Contended) -> None:
        """Its holders or its waiters have changed."""
        blocked = self._blocked_by(resource)
        former_heirs = self._heirs.pop(resource, [])
        for process in former_heirs:
            self._priorities.get(process, {}).pop(resource, None)
        heirs = list(resource.holders) if blocked else []
        if heirs:
            self._heirs[resource] = heirs
            priority = min(map(own_priority_of, blocked))
            for process in heirs:
                self._priorities.setdefault(process, {})[resource] = priority
        for process in dict.fromkeys(former_heirs + heirs):
            inherited = self._priorities.get(process, {})
            if not inherited:
                self._priorities.pop(process, None)
            self.dispatcher.inherit_priority(process, min(inherited.values(), default=_NO_PRIORITY))
        if self.has_deadline_policy:
            self._update_deadline(resource, blocked, former_heirs, heirs)

    def _blocked_by(self, resource: Contended) -> list[Process]:
        """Its waiters, those who wait for what they hold, and so on.

        Only their own priorities and deadlines count. An inherited one could go round a ring and keep itself.
        """
        blocked: list[Process] = []
        resources = [resource]
        for each in resources:  # The list grows.
            waiting = each.waiting
            blocked += waiting
            for process in waiting:
                if process in self._priorities:
                    resources += [other for other in self._priorities[process] if other not in resources]
        return blocked

    def _update_deadline(
        self, resource: Contended, blocked: list[Process], former_heirs: list[Process], heirs: list[Process]
    ) -> None:
        deadline = min((self._own_deadlines.get(process, inf) for process in blocked), default=inf)
        former_deadline = self._deadlines.pop(resource, inf)
        if deadline < inf:
            self._deadlines[resource] = deadline
        # Each tells the next resource in a chain, so in a ring this must stop when nothing has changed.
        if deadline != former_deadline or (deadline < inf and former_heirs != heirs):
            for process in former_heirs + heirs:
                wait = wait_of(process)
                if isinstance(wait, Request):
                    wait.follow_deadline()

    def deadline_inherited_by(self, process: Process) -> float:
        if process not in self._priorities:
            return inf
        return min((self._deadlines.get(each, inf) for each in self._priorities[process]), default=inf)

    def note_grant(self, resource: Contended, process: Process, asked_at: float) -> None:
        if self.has_deadline_policy and asked_at < self.dispatcher.clock.now:
            self._blocked[process] = (resource, asked_at)

    def note_work(self, process: Process, deadline: float, should_check: bool) -> None:
        """With `should_check`, warn if a resource held this work up and passed on the wrong deadline."""
        latest = self._own_deadlines.get(process, inf)
        self._own_deadlines[process] = deadline
        resource, asked_at = self._blocked.pop(process, (None, 0))
        if should_check and resource is not None and process in resource.holders:
            was_out_of_date = latest <= asked_at and latest != deadline
            if deadline < latest or was_out_of_date:
                warn_once(_DEADLINE_CAME_LATE, self.dispatcher)
