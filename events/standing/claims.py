"""wait_for() and claim(). `board.py` tells how a claim is granted."""

from __future__ import annotations

import sys
from functools import partial
from types import FrameType
from typing import Any, ClassVar

from events.facility import Lease, request_priority
from events.slips import CallSite, warn_of_missing_with, warn_once
from events.standing import Best, Given
from events.standing.board import Board
from events.standing.grants import Grant
from leap.errors import ProcessError
from leap.language.arguments import as_request_priority
from leap.language.items import NIC
from leap.language.triples import trusted_triple
from leap.store import apply_change
from leap.support.operations import operation, through_its_calls, touches_nothing
from processes.kernel.current import current
from processes.kernel.dispatcher import Dispatcher
from processes.kernel.process import Process, call_at_end, cancel_at_end

_CLAIM_NEEDS_WITH = (
    "This claim() did nothing, since no `with` used it. Write `with claim(…) as match:`, or call wait_for(…) "
    "to keep what is taken."
)
_CLAIM_NEEDS_A_TAKE = (
    "This claim() takes nothing, so any number of processes get the same match at once. Put take() around "
    "the triple that only one may have, as in take(free(x, True)). To wait and take nothing, call wait_for()."
)


@operation(through_its_calls)
def wait_for(query: Given, *, timeout: float | None = None, best: Best | None = None) -> Any:
    """Wait until the query has a match in the current store, and return that as first() does.

    `query` is a lambda, or a condition without variables, which gives True. Triples in take() are erased when
    the match is granted, so no two waiters get the same one. It returns NIC if `timeout` seconds pass first.

    With `best`, it gets the match with the least best(match) of those on offer when its turn comes, and the
    first among equals. That function may read the store, but cannot wait.

    Nothing polls: the query is searched again only after a change that could give it a match. It is a
    SearchError if it has a matching procedure, whose answers could change unseen.
    """
    grant = Grant(current().dispatcher.part(Board), query, "wait_for()", timeout, best)
    try:
        if not grant.obtain():
            return NIC
        grant.keep()
    except BaseException:  # Ctrl-C may come after the grant, or while it is handed back.
        grant.__exit__()
        raise
    return grant.match


@touches_nothing
def claim(
    query: Given,
    *,
    timeout: float | None = None,
    priority: float | None = None,
    consume: bool = False,
    best: Best | None = None,
) -> Claim:
    """`with claim(query) as match:` is wait_for(), and what it takes is made again however the block ends.

    Waiters are served by `priority`, which is any number and by default the process's. The lower goes first,
    and equals in the order they came. If `timeout` seconds pass first, the `with` raises TimeoutError. With
    `best`, it gets the match with the least best(match). For statistics, claim through a ResourcePool.

    With `consume`, what it takes comes back only if the block raises, or its process or job ends inside it.
    So a store is a work queue that loses no task. On an opened store, leaving the block is a FileError if the
    job has lost its connection meanwhile.
    """
    unused = _UnusedClaim(current().dispatcher.part(Board), query, "claim()", timeout, best)
    unused.prepare(priority, consume, sys._getframe(1))
    return unused


class Claim(Grant):
    """A grant as a `with` block."""

    __slots__ = ("consumes", "deferred_at_entry", "outcome", "site")
    is_a_claim = True
    once_used: ClassVar[type[Claim]]  # The class without the warning. See warn_of_missing_with().
    site: CallSite  # Of the call of claim().
    deferred_at_entry: object  # The dispatcher's, which tells one transaction from another.
    consumes: bool
    outcome: str  # The last stage of its visit, were it to end now.

    def prepare(self, priority: float | None, consume: bool, caller: FrameType) -> None:
        """The rest of what claim() was given, and the frame that called it."""
        if priority is not None:
            self.own_priority = as_request_priority(priority)
        if not self.query.form.takes:
            warn_once(_CLAIM_NEEDS_A_TAKE, self.facility._dispatcher)
        self.consumes = consume
        self.site = (caller.f_code, caller.f_lasti)

    @operation(through_its_calls)
    def __enter__(self) -> Any:
        self.__class__ = self.once_used
        if self.holder is not None:
            raise ProcessError("This claim is in use. Write `with claim(…):` again for another.")
        self.outcome = "stopped"
        dispatcher = current().dispatcher
        self.deferred_at_entry = dispatcher.deferred
        if dispatcher is not self.facility._dispatcher:
            self.move_to(dispatcher)
        process = dispatcher.running
        try:
            if dispatcher.observers:
                self.tell_visit("asked", process)
            if not self.obtain():
                self.outcome = "gave up"
                raise TimeoutError(f"Gave up waiting for {self.label()} after {self.timeout} s.")
            # In case the block never ends: it may be in a generator that is left paused.
            call_at_end(process, self, self.__exit__)
            if dispatcher.observers and self.outcome != "evicted":
                self.tell_visit("got", process)
                self.tell_of_triples("acquire", process)
        except BaseException:
            self.__exit__()
            raise
        return self.match

    def move_to(self, dispatcher: Dispatcher) -> None:
        """It was made under another scheduler."""
        self.facility = dispatcher.part(Board).waiters

    @operation(through_its_calls)
    def __exit__(self, *exception: object) -> None:
        # With no arguments, it is called by a failed entry or by the end of its process.
        has_ended_well = exception == (None, None, None)
        if has_ended_well and self.outcome != "evicted":
            self.outcome = "served"
        Lease.__exit__(self)  # That calls give_back(), and finishes it later if it is cut short.
        shared = self.shared
        if shared is not None:
            self.shared = None
            if has_ended_well and shared.failure is not None:
                raise shared.failure

    def give_back(self) -> None:
        if self.holder is None:
            return
        if self.facility._dispatcher.observers and self.outcome != "evicted":
            self.tell_visit(self.outcome, self.holder)
            self.tell_of_triples("release", self.holder)
        self.end_taking()
        cancel_at_end(self.holder, self)
        self.holder = None

    def end_taking(self) -> None:
        dispatcher = self.facility._dispatcher
        if dispatcher.deferred is not self.deferred_at_entry and dispatcher.is_in_a_transaction():
            # It began before this transaction, which may be closing a generator or evicting it. A rollback
            # would take the triples out again, with nobody left to give them back.
            if self.query.replica is None:
                dispatcher.on_rollback(partial(apply_change, self.query.store, self.taking.inverse()))
            else:
                dispatcher.on_rollback(self.query.replica.release_orphans)
        if self.consumes and self.outcome == "served":
            self.keep()
        else:
            self.undo_taking()

    def note_taken(self) -> None:
        self.query.claimed.add(self)

    def note_ended(self) -> None:
        self.query.claimed.discard(self)

    def __repr__(self) -> str:
        return f"<claim of {self.query}, for a `with` block>"

    # For observers

    def facility_name(self) -> str:
        return str(self.query)

    def tell_visit(self, stage: str, process: Process) -> None:
        priority = request_priority(self.own_priority, process)
        self.facility._dispatcher.tell("visit", process, None, (stage, self, self.facility_name(), priority))

    def tell_of_triples(self, kind: str, holder: Process) -> None:
        for parts in self.taking.erased:
            self.facility._dispatcher.tell(kind, holder, None, (trusted_triple(parts), 1))


class _UnusedClaim(Claim):
    """A claim until its block begins."""

    __slots__ = ()

    def __del__(self) -> None:
        warn_of_unused(self)


Claim.once_used = Claim


def warn_of_unused(unused: Claim) -> None:
    if hasattr(unused, "site"):  # An error or Ctrl-C may have left it half made.
        warn_of_missing_with(_CLAIM_NEEDS_WITH, unused.facility._dispatcher, unused.site)
