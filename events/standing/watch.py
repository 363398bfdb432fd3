"""watch(): a standing query whose matches are events."""

from __future__ import annotations

from typing import Self

from events.atomic import CAUSE_PROC, CAUSE_PROCS
from events.cause import cause
from events.channels import channel_of
from events.standing.board import Board
from events.standing.live_matches import LiveMatches
from events.standing.query import Given, StandingQuery, query_for
from leap.language.items import Item, labelled
from leap.language.sets import Set
from leap.language.terms import Term, sort_terms
from leap.store import Store, tables_of
from leap.support.operations import operation, operations, unknown_reach
from processes.kernel.current import current


@operations
class Watch:
    """A standing query, made by watch(). It lasts until close(), its `with` block or the scheduler ends."""

    def __init__(self, query: StandingQuery) -> None:
        self._query = query
        self._dispatcher = dispatcher = current().dispatcher
        self._added = labelled(f"added of watch({query})")
        self._removed = labelled(f"removed of watch({query})")
        self._live = LiveMatches(dispatcher.part(Board), query, self._announce)
        channel_of(dispatcher, self._added).notices.extend(self._live.open())

    @property
    def added(self) -> Item:
        """The event type whose notices are the matches that come, starting with those that held at first."""
        return self._added

    @property
    def removed(self) -> Item:
        """The event type whose notices are the matches that go."""
        return self._removed

    @property
    def matches(self) -> Set:
        """A new Set of the matches as they are now, or were when it was closed."""
        return self._live.as_set()

    def close(self) -> None:
        """Cause no more notices. Those that are queued stay."""
        try:
            self._live.refresh()
        finally:
            self._live.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<{'watch' if self._live.is_open else 'closed watch'} of {self._query}>"

    def _announce(self, gone: list[Term], come: list[Term]) -> None:
        if gone:
            self._cause_all(self._removed, gone)
        if come:
            self._cause_all(self._added, come)

    def _cause_all(self, kind: Item, matches: list[Term]) -> None:
        """In canonical order.

        Each leaves the list as it is caused, so after Ctrl-C the rest are still there.
        """
        store = self._query.store
        channel = channel_of(self._dispatcher, kind)
        has_procedure = CAUSE_PROCS.is_used and tables_of(store).forward(CAUSE_PROC)(kind)
        if len(matches) > 1:
            matches[:] = reversed(sort_terms(matches))
        while matches:
            if has_procedure:  # That cannot run in the middle of a switch.
                self._dispatcher.inbox.post(_cause_in, (store, kind, matches[-1]))
                del matches[-1]
            else:
                channel.offer_last_of(matches)


def _cause_in(store: Store, kind: Item, match: Term) -> None:
    with store:
        cause(kind, match)


@operation(unknown_reach)
def watch(query: Given) -> Watch:
    """A standing query on the current store, which causes an event for each match that comes or goes.

    `query` is a lambda or a condition. The result's `added` and `removed` are event types whose notices are
    matches, and `matches` is the present Set. Notices are caused when a turn ends, so none shows a change
    half made. It ends with close(), its `with` block or the scheduler.

    A change costs about as much as the matches that it touches. Through a rule, the whole query is searched
    again.
    """
    return Watch(query_for(query, "watch()"))
