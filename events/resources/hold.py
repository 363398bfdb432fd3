"""Hold: one request to a Resource, from when it is made until its units are given back.

`with resource.hold():` is the inner loop of most models. So its usual case, a free unit and no queue, is
written out in Hold.__enter__, and appends straight to the logs of the statistics.
"""

from __future__ import annotations

import sys
from collections.abc import Iterable
from math import inf
from typing import TYPE_CHECKING

from events.facility import Lease
from events.resources.eviction import Preempted, postpone_eviction, priority_of, withdraw_eviction
from events.resources.inheritance import NO_PRIORITY
from events.resources.station import Request
from events.slips import CallSite, warn_of_missing_with
from events.statistics.statistic import LONGEST_LOG
from leap.errors import ProcessError
from leap.language.items import NIC
from leap.support.operations import OBJECT, Effect, operation, writes
from processes.kernel.current import current
from processes.kernel.process import Process, cancel_at_end, due_at_end, is_pending
from processes.kernel.waits import Wait

if TYPE_CHECKING:
    from events.resources.resource import Resource

_HOLD_NEEDS_WITH = (
    "This hold() did nothing, since no `with` used it. Write `with resource.hold():`, or call acquire() and "
    "release()."
)


class Hold(Request, Lease):
    """A request for units, and then the holding of them. As a `with` block, it gives them back."""

    __slots__ = ("amount", "eviction", "handled", "is_a_block", "is_begun", "since", "site", "timeout")
    facility: Resource
    amount: int
    timeout: float | None
    since: float | None  # When it was asked for; None while it is not in use.
    eviction: Preempted | None
    is_a_block: bool
    site: CallSite  # Of the call of hold().
    is_begun: bool  # Its process has gone on with the units.
    handled: BaseException | None  # What its process was handling when it asked. Set only for observers.

    def label(self) -> str:
        resource = f"the resource {self.facility.name}"
        if self.amount == 1:
            return resource
        return f"{self.amount} of {resource}"

    def blockers(self, process: Process) -> Iterable[Process] | None:
        resource = self.facility
        if resource.capacity < resource._greatest:
            return None  # Any process might raise that again.
        if not resource._holds:
            return None
        return resource._holders

    def requeue(self) -> None:
        self.is_granted = self in self.facility._holds
        super().requeue()

    def effects(self) -> list[Effect]:
        return [writes(OBJECT, self.facility)]

    def follow_deadline(self) -> None:
        self.facility._serve_later()  # Its holders may inherit that in turn.

    @operation(lambda self: self.effects())
    def __enter__(self) -> None:
        self.__class__ = Hold
        resource = self.facility
        dispatcher = resource._dispatcher
        if current().dispatcher is not dispatcher:
            resource._check_scheduler()
        if self.since is not None:
            raise ProcessError("This hold() is in use. Write `with resource.hold():` again for another.")
        self.process = dispatcher.running
        self.is_begun = False
        self.since = dispatcher.clock.now
        try:
            if dispatcher.observers:
                self.handled = sys.exception()
                self.tell_visit("asked")
            if resource._is_elaborate:
                is_granted = self._obtain_elaborately()
            elif self.queue.length or resource._in_use + self.amount > resource._capacity:
                is_granted = resource._obtain(self, self.timeout)
            else:
                is_granted = resource._grant(self)  # The usual case, with nobody to compare it with.
            if not is_granted:
                self.since = None
                if dispatcher.observers:
                    self.tell_visit("gave up")
                if self.is_a_block:
                    raise TimeoutError(f"Gave up waiting for {self.label()} after {self.timeout} s.")
                return
            self.is_begun = True
            if dispatcher.observers and self.eviction is None:
                self.tell_visit("got")
            now = dispatcher.clock.now
            resource._log_of_waits += (now, now - self.since)
        except BaseException:
            self.__exit__()
            raise

    def _obtain_elaborately(self) -> bool:
        """From a resource that preempts, inherits or has a ceiling. False on timeout."""
        resource = self.facility
        try:
            if not resource._obtain(self, self.timeout):
                return False
        except Preempted as eviction:
            if not postpone_eviction(self, eviction):
                raise
        if resource._donation is not None and self.since is not None:
            resource._donation.note_grant(self.process, self.since)
            if resource._donation.ceiling != NO_PRIORITY:  # It applies even though nobody waits.
                resource._dispatcher.guarded(resource._donation.update)
        return True

    def give_back(self) -> None:
        if self.since is None:
            return
        resource = self.facility
        if resource._dispatcher.observers and self.eviction is None:
            self.tell_visit(self._outcome())
        if self in resource._holds:
            resource._take_away(self, self.amount)
        if self.eviction is not None:
            resource._lost.discard(self.process, self)
            withdraw_eviction(self)
        if not self.is_a_block:
            resource._acquired.discard(self.process, self)
        cancel_at_end(self.process, self)
        self.since = None
        if self.queue.length or resource._donation is not None:
            resource._serve()
        if len(resource._log_of_use) > LONGEST_LOG or len(resource._log_of_waits) > LONGEST_LOG:
            resource._busy._catch_up()
            resource._waits._catch_up()

    def _outcome(self) -> str:
        """Of a visit that ends now, and not by a timeout or an eviction."""
        if not self.is_begun:
            return "stopped"
        if self not in due_at_end(self.process):  # Its process has ended, and is cleaning up.
            is_cut_short = self.process.result is NIC
        else:
            error = sys.exception()
            is_cut_short = error is not None and error is not getattr(self, "handled", None)
        if is_cut_short:
            return "stopped"
        return "served"

    def is_eviction_news(self) -> bool:
        """Whether its eviction has yet to be raised, or is being handled."""
        assert self.eviction is not None
        error = sys.exception()
        while error is not None and error is not self.eviction:
            error = error.__context__
        return error is not None or is_pending(self.process, self.eviction)

    # Being evicted

    def last_wait(self) -> tuple[Wait, float]:
        if self.since is None or self.timeout is None:
            return self, inf
        return self, self.since + self.timeout

    def lose(self) -> None:
        resource = self.facility
        resource._take_away(self, self.amount)
        if self.eviction is None:
            return
        if not self.is_a_block:
            resource._lost.add(self.process, self)
        if resource._dispatcher.observers:
            self.tell_visit("evicted")

    def queue_again(self) -> None:
        self.is_granted = False
        cancel_at_end(self.process, self)
        self.priority = priority_of(self)
        self.queue.add(self)

    def __repr__(self) -> str:
        return f"<hold of {self.label()}, for a `with` block>"


class UnusedHold(Hold):
    """A hold until its block begins."""

    __slots__ = ()

    def __del__(self) -> None:
        if hasattr(self, "site"):  # Ctrl-C may have left it half made.
            warn_of_missing_with(_HOLD_NEEDS_WITH, self.facility._dispatcher, self.site)
