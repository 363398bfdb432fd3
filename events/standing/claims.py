"""wait_for() and claim()."""

from __future__ import annotations

import sys
from typing import Any

from events.slips import CallSite, warn_of_missing_with
from events.standing.board import Board
from events.standing.query import Given, query_for
from events.standing.waiters import Grant
from leap.errors import ProcessError
from leap.language.arguments import as_request_priority, as_seconds
from leap.language.items import NIC
from leap.language.triples import trusted_triple
from processes.kernel.current import current
from processes.kernel.process import Process, call_at_end, cancel_at_end

_CLAIM_NEEDS_WITH = (
    "This claim() did nothing, since no `with` used it. Write `with claim(…) as match:`, or call wait_for(…) "
    "to keep what is taken."
)


def wait_for(query: Given, *, timeout: float | None = None) -> Any:
    """Wait until the query has a match, and return it as first() does; NIC on timeout.

    A condition without variables gives True. Triples in take() are erased when the match is granted.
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
        grant.give_back()
        raise
    return grant.match


def claim(query: Given, *, timeout: float | None = None, priority: float | None = None) -> Claim:
    """`with claim(query) as match:` is wait_for(), and what it takes is made again however the block ends.

    Waiters are served by `priority`, lower first, which by default is the process's. On timeout it raises
    TimeoutError.
    """
    if timeout is not None:
        timeout = as_seconds(timeout, "A timeout")
    if priority is not None:
        priority = as_request_priority(priority)
    board = current().dispatcher.part(Board)
    board.latest = query_for(query, "claim()", board.latest)
    unused = _UnusedClaim(board.waiters, board.latest, timeout, priority)
    caller = sys._getframe(1)
    unused.site = (caller.f_code, caller.f_lasti)
    return unused


class Claim(Grant):
    __slots__ = ("site",)
    site: CallSite  # Of the call of claim().

    def __enter__(self) -> Any:
        self.__class__ = Claim
        if self.holder is not None:
            raise ProcessError("This claim is in use. Write `with claim(…):` again for another.")
        if (dispatcher := current().dispatcher) is not self.waiters.dispatcher:
            self.waiters = dispatcher.part(Board).waiters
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

    def __exit__(self, *exception: object) -> None:
        if (holder := self.holder) is not None:
            self.is_owed = True  # First, so that the repair gives it back if a full stack stops what follows.
            try:
                if self.waiters.dispatcher.observers:
                    self._tell("release", holder)
                self.give_back()
            except KeyboardInterrupt:
                self.give_back()  # In case it was cut short.
                raise
            self.holder = None
            cancel_at_end(holder, self)

    def __repr__(self) -> str:
        return f"<claim of {self.query}, for a `with` block>"

    def _tell(self, kind: str, holder: Process) -> None:
        for parts in self.taken:
            self.waiters.dispatcher.tell(kind, holder, None, (trusted_triple(parts), 1))


class _UnusedClaim(Claim):
    """A claim until its block begins."""

    __slots__ = ()

    def __del__(self) -> None:
        if hasattr(self, "site"):  # Ctrl-C may have left it half made.
            warn_of_missing_with(_CLAIM_NEEDS_WITH, self.waiters.dispatcher, self.site)
