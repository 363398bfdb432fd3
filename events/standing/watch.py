"""watch(): a standing query whose matches are events."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Self

from events.atomic import CAUSE_PROC, CAUSE_PROCS
from events.cause import cause
from events.channels import Channel, EventSource, Interrogation, channel_of
from events.standing import Given
from events.standing.board import Board
from leap.errors import ProcessError
from leap.language.items import NIC, Item, labelled
from leap.language.sets import Set
from leap.language.terms import Term, sort_terms
from leap.store import Store, tables_of
from leap.support.operations import operation, operations, unknown_reach
from processes.kernel.current import current
from processes.kernel.process import wait_of

if TYPE_CHECKING:
    from events.standing.query import StandingQuery


class _NextNotice(Interrogation):
    """The wait of a loop over a watch."""

    __slots__ = ("_query",)

    def __init__(self, channels: list[Channel], query: StandingQuery) -> None:
        super().__init__(channels, retain=False, say_which=False)
        self._query = query

    def label(self) -> str:
        return f"a change in watch({self._query})"


@operations
class Watch(EventSource):
    """A standing query, made by watch(). It lasts until close(), its `with` block or the scheduler ends.

    `for match, holds in a_watch:` takes its notices in the order they were caused, and waits for the next.
    `holds` is True for a match that came, and False for one that went. The loop ends when the watch is closed
    and has no notice left.
    """

    __contains__ = None  # Python would go through the loop, and take the notices.

    def __init__(self, query: StandingQuery) -> None:
        from events.standing.live_matches import LiveMatches
        from events.standing.timed_notices import TimedNotices

        self._query = query
        self._dispatcher = dispatcher = current().dispatcher
        self._added = labelled(f"added of watch({query})")
        self._removed = labelled(f"removed of watch({query})")
        self._coming = channel_of(dispatcher, self._added)
        self._going = channel_of(dispatcher, self._removed)
        self._live = LiveMatches(dispatcher.part(Board), query, self._announce, self._end_the_loops)
        at_first = self._live.open()
        if dispatcher.is_in_a_transaction():  # That may yet fail, and then these never held.
            self._live.report_all_as_new()
            at_first = []
        self._coming.notices = self._come = TimedNotices(at_first)
        self._going.notices = self._gone = TimedNotices()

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

    def __iter__(self) -> Iterator[tuple[Any, bool]]:
        return iter(self._next_notice, None)

    def __repr__(self) -> str:
        return f"<{'watch' if self._live.is_open else 'closed watch'} of {self._query}>"

    @operation(unknown_reach)
    def _next_notice(self) -> tuple[Any, bool] | None:
        """None if there will be no more."""
        dispatcher = self._dispatcher
        if self._live.is_open and current().dispatcher is not dispatcher:
            raise ProcessError(f"The {self!r} belongs to another scheduler. Loop over it in that one.")
        channel = self._channel_with_the_oldest()
        if channel is not None:
            match = channel.notices.popleft()
        elif not self._live.is_open:
            return None
        else:
            delivery = dispatcher.wait(_NextNotice([self._going, self._coming], self._query))
            if delivery is NIC:
                return None
            channel, match, _, _ = delivery
        if dispatcher.observers:
            dispatcher.tell("interrogate", dispatcher.running, None, (channel.kind(), match, channel.notices))
        return match, channel is self._coming

    def _channel_with_the_oldest(self) -> Channel | None:
        if not self._gone:
            return self._coming if self._come else None
        if self._come and self._come.time_of_first() < self._gone.time_of_first():
            return self._coming
        return self._going

    def _end_the_loops(self) -> None:
        for process in list(self._coming.waiters):
            if isinstance(wait_of(process), _NextNotice):
                self._dispatcher.wake(process, NIC)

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
    half made. `for match, holds in a_watch:` takes both kinds in order. It ends with close(), its `with`
    block or the scheduler.

    A change costs about as much as the matches that it touches, also through rules.
    """
    from events.standing.query import query_for

    return Watch(query_for(query, "watch()"))
