"""wait_for() and claim()."""

from __future__ import annotations

from typing import Any

from events.priorities import check_request_priority
from events.standing.board import Board
from events.standing.query import Given, Query
from events.standing.waiters import Grant, Waiter
from leap.errors import ProcessError
from leap.language.items import NIC
from processes.kernel.clock import Until, check_seconds
from processes.kernel.current import current
from processes.kernel.process import call_at_end, cancel_at_end


def wait_for(query: Given, *, timeout: float | None = None) -> Any:
    """Wait until the query has a match, and return it as first() does; NIC on timeout.

    A condition without variables gives True. Triples in take() are erased when the match is granted.
    """
    if timeout is not None:
        check_seconds(timeout, "A timeout")
    grant = _obtain(Query(query, "wait_for()"), timeout, None, None)
    return NIC if grant is None else grant.match


def claim(query: Given, *, timeout: float | None = None, priority: float | None = None) -> Claim:
    """`with claim(query) as match:` is wait_for(), and what it takes is made again however the block ends.

    Waiters are served by `priority`, lower first, which by default is the process's. On timeout it raises
    TimeoutError.
    """
    if timeout is not None:
        check_seconds(timeout, "A timeout")
    if priority is not None:
        check_request_priority(priority)
    return Claim(Query(query, "claim()"), timeout, priority)


class Claim:
    __slots__ = ("_priority", "_query", "_timeout", "grant")

    def __init__(self, query: Query, timeout: float | None, priority: float | None) -> None:
        self._query = query
        self._timeout = timeout
        self._priority = priority
        self.grant: Grant | None = None

    def __enter__(self) -> Any:
        if self.grant is not None:
            raise ProcessError("This claim is in use. Write `with claim(…):` again for another.")
        try:
            grant = _obtain(self._query, self._timeout, self._priority, self)
            if grant is None:
                raise TimeoutError(f"There was no match of {self._query} within {self._timeout} seconds.")
            # In case the block never ends: it may be in a generator that is left paused.
            call_at_end(grant.holder, self, self.__exit__)
        except BaseException:
            self.__exit__()
            raise
        return grant.match

    def __exit__(self, *exception: object) -> None:
        if (grant := self.grant) is not None:
            try:
                grant.give_back()
            except KeyboardInterrupt:
                grant.give_back()  # In case it was cut short.
                raise
            self.grant = None
            cancel_at_end(grant.holder, self)

    def __repr__(self) -> str:
        return f"<claim of {self._query}, for a `with` block>"


def _obtain(query: Query, timeout: float | None, priority: float | None, claim: Claim | None) -> Grant | None:
    dispatcher = current().dispatcher
    waiters, me = dispatcher.part(Board).waiters, dispatcher.running
    if dispatcher.unsettled:
        dispatcher.settle()
    grant, waiter = Grant(waiters.held, me, query.store), None
    if claim is not None:
        claim.grant = grant
    deadline = None if timeout is None else Until(dispatcher.clock.now + timeout)
    found = None
    try:
        # A match from which nothing was taken may be gone by the time the process runs, so it looks again.
        while not grant.taken and (found := query.first()) is None:
            if deadline is not None and dispatcher.clock.now >= deadline.time:
                return None
            waiter = waiter or Waiter(waiters, query, grant, me.priority if priority is None else priority)
            if dispatcher.wait(waiter, deadline) is NIC:
                return None
        if found is not None:
            grant.take(*found)
        if claim is None:
            grant.keep()
    except BaseException:  # Ctrl-C may come after the grant, or while it is handed back.
        grant.give_back()
        raise
    return grant
