"""wait_for() and claim(). `board.py` tells how a claim is granted."""

from __future__ import annotations

import sys
from functools import partial
from typing import Any

from events.facility import Lease
from events.slips import CallSite, warn_of_missing_with
from events.standing.board import Board
from events.standing.grants import Grant
from events.standing.query import Given, query_for
from leap.errors import ProcessError
from leap.language.arguments import as_request_priority, as_seconds
from leap.language.items import NIC
from leap.language.triples import trusted_triple
from leap.store import apply_change
from leap.support.operations import operation, through_its_calls, touches_nothing
from processes.kernel.current import current
from processes.kernel.process import Process, call_at_end, cancel_at_end

_CLAIM_NEEDS_WITH = (
    "This claim() did nothing, since no `with` used it. Write `with claim(…) as match:`, or call wait_for(…) "
    "to keep what is taken."
)


@operation(through_its_calls)
def wait_for(query: Given, *, timeout: float | None = None) -> Any:
    """Wait until the query has a match in the current store, and return that as first() does.

    `query` is a lambda, or a condition without variables, which gives True. Triples in take() are erased when
    the match is granted, so no two waiters get the same one. It returns NIC if `timeout` seconds pass first.

    Nothing polls: the query is searched again only after a change that could give it a match. It is a
    SearchError if it has a matching procedure, whose answers could change unseen.
    """
    if timeout is not None:
        timeout = as_seconds(timeout, "A timeout")
    board = current().dispatcher.part(Board)
    board.latest = query_for(query, "wait_for()", board.latest)
    grant = Grant(board.waiters, board.latest, timeout, None)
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
    query: Given, *, timeout: float | None = None, priority: float | None = None, consume: bool = False
) -> Claim:
    """`with claim(query) as match:` is wait_for(), and what it takes is made again however the block ends.

    Waiters are served by `priority`, which is any number and by default the process's. The lower goes first,
    and equals in the order they came. If `timeout` seconds pass first, the `with` raises TimeoutError.

    With `consume`, what it takes comes back only if the block raises, or its process or job ends inside it.
    So a store is a work queue that loses no task. On an opened store, leaving the block is a FileError if the
    job has lost its connection meanwhile.
    """
    if timeout is not None:
        timeout = as_seconds(timeout, "A timeout")
    if priority is not None:
        priority = as_request_priority(priority)
    board = current().dispatcher.part(Board)
    board.latest = query_for(query, "claim()", board.latest)
    unused = _UnusedClaim(board.waiters, board.latest, timeout, priority)
    unused.consumes = consume
    caller = sys._getframe(1)
    unused.site = (caller.f_code, caller.f_lasti)
    return unused


class Claim(Grant):
    """A grant as a `with` block."""

    __slots__ = ("consumes", "deferred_at_entry", "is_consumed", "site")
    is_a_claim = True
    site: CallSite  # Of the call of claim().
    deferred_at_entry: object  # The dispatcher's, which tells one transaction from another.
    consumes: bool
    is_consumed: bool  # Its block has ended well, so what it took does not come back.

    @operation(through_its_calls)
    def __enter__(self) -> Any:
        self.__class__ = Claim  # It is used now, so it needs no warning.
        if self.holder is not None:
            raise ProcessError("This claim is in use. Write `with claim(…):` again for another.")
        self.is_consumed = False
        dispatcher = current().dispatcher
        self.deferred_at_entry = dispatcher.deferred
        if dispatcher is not self.facility._dispatcher:  # It was made under another scheduler.
            self.facility = dispatcher.part(Board).waiters
        try:
            if not self.obtain():
                raise TimeoutError(f"Gave up waiting for a match of {self.query} after {self.timeout} s.")
            # In case the block never ends: it may be in a generator that is left paused.
            call_at_end(dispatcher.running, self, self.__exit__)
            if dispatcher.observers:
                self._tell("acquire", dispatcher.running)
        except BaseException:
            self.__exit__()
            raise
        return self.match

    @operation(through_its_calls)
    def __exit__(self, *exception: object) -> None:
        # With no arguments, it is called by a failed entry or by the end of its process.
        has_ended_well = exception == (None, None, None)
        if has_ended_well and self.consumes:
            self.is_consumed = True
        Lease.__exit__(self)  # That calls give_back(), and finishes it later if it is cut short.
        shared = self.shared
        if shared is not None:
            self.shared = None
            if has_ended_well and shared.failure is not None:
                raise shared.failure

    def give_back(self) -> None:
        if self.holder is None:
            return
        dispatcher = self.facility._dispatcher
        if dispatcher.observers:
            self._tell("release", self.holder)
        if (
            dispatcher.deferred is not self.deferred_at_entry
            and self.shared is None
            and dispatcher.is_in_a_transaction()
        ):
            # It began before this transaction, which may be closing a generator. A rollback would erase the
            # triples again, with nobody left to give them back.
            dispatcher.on_rollback(partial(apply_change, self.query.store, self.taking.inverse()))
        if self.is_consumed:
            self.keep()
        else:
            self.undo_taking()
        cancel_at_end(self.holder, self)
        self.holder = None

    def __repr__(self) -> str:
        return f"<claim of {self.query}, for a `with` block>"

    def _tell(self, kind: str, holder: Process) -> None:
        for parts in self.taking.erased:
            self.facility._dispatcher.tell(kind, holder, None, (trusted_triple(parts), 1))


class _UnusedClaim(Claim):
    """A claim until its block begins."""

    __slots__ = ()

    def __del__(self) -> None:
        if hasattr(self, "site"):  # Ctrl-C may have left it half made.
            warn_of_missing_with(_CLAIM_NEEDS_WITH, self.facility._dispatcher, self.site)
