"""A waiting query's candidates: the triples that it could take, were all claimed triples given back.

Only a trace asks for these, so that it can blame whoever holds one.

The obvious way is to search when a wait begins, in a branch that has all claimed triples again. But that
costs as much as is held, for each wait, and knows nothing of a nurse who comes on duty later. So there is one
lasting `ShadowStore`, in which claiming and giving back change nothing. All waiters with the same query share
one `QueryCandidates`, which listens to the shadow and is brought up to date when a turn ends.
"""

from __future__ import annotations

from collections.abc import Hashable
from functools import partial

from events.standing.grants import Waiter
from events.standing.query import StandingQuery
from events.standing.query_candidates import OnChange, QueryCandidates, Want
from events.standing.shadow_store import ShadowStore
from events.standing.triggers import DATUM, Listening, Triggers
from leap.store import Store
from processes.kernel.dispatcher import Dispatcher

_CROWD = 16  # Among fewer queries, it does not pay to drop the idle ones, or to listen narrowly.


class Candidates:
    """Those of one scheduler's waiters. `on_change` hears of each triple that becomes or stops being one."""

    def __init__(self, dispatcher: Dispatcher, on_change: OnChange) -> None:
        self._dispatcher = dispatcher
        self._on_change = on_change
        self._triggers = Triggers(dispatcher, self._settle)
        self._shadows: dict[Store, ShadowStore] = {}
        self._queries: dict[Hashable, QueryCandidates] = {}
        self._stale: dict[QueryCandidates, None] = {}  # They have heard of a change in this turn.
        self._room = _CROWD  # When there are so many queries, those without waiters are dropped.

    def follow(self, waiter: Waiter) -> tuple[tuple[Want, ...], bool]:
        """For as long as it waits. Returns a Want for each take(), and whether there is any candidate now."""
        query = waiter.query
        if not query.form.takes:
            return (), False
        if len(self._queries) >= self._room:
            self._drop_what_is_idle()
        candidates = self._candidates_of(query)
        candidates.add(waiter)
        candidates.refresh()
        return candidates.wants, candidates.size() > 0

    def _candidates_of(self, query: StandingQuery) -> QueryCandidates:
        if query.store not in self._shadows:
            settle_later = partial(self._dispatcher.settle_later, self._settle)
            self._shadows[query.store] = ShadowStore(query.store, settle_later)
        shadow = self._shadows[query.store]
        if query.key not in self._queries:
            changes = query.triple_changes + query.source_changes
            shadow.need([change.attribute for change in changes if change.kind != DATUM])
        shadow.catch_up()
        if query.key not in self._queries:
            self._queries[query.key] = QueryCandidates(
                query,
                shadow,
                Listening(self._triggers, shadow.store),
                on_change=self._on_change,
                on_stale=self._stale.setdefault,
                listens_narrowly=len(self._queries) >= _CROWD,
            )
        return self._queries[query.key]

    def _settle(self) -> None:
        for shadow in self._shadows.values():
            shadow.catch_up()
        for candidates in list(self._stale):
            if candidates.has_waiters():
                candidates.refresh()
            elif candidates.changes_since_refresh > candidates.size():
                # A queue often empties for a moment. So it is kept until that costs as much as a new start.
                self._drop(candidates)
            self._stale.pop(candidates, None)

    def _drop(self, candidates: QueryCandidates) -> None:
        self._queries.pop(candidates.key, None)
        self._stale.pop(candidates, None)
        candidates.close()

    def _drop_what_is_idle(self) -> None:
        for candidates in list(self._queries.values()):
            if not candidates.has_waiters():
                self._drop(candidates)
        in_use = {candidates.shadow for candidates in self._queries.values()}
        for store, shadow in list(self._shadows.items()):
            if shadow not in in_use:
                shadow.close()
                del self._shadows[store]
        self._room = _CROWD + 2 * len(self._queries)

    def close(self) -> None:
        """It tells of no more changes."""
        for shadow in self._shadows.values():
            shadow.close()
        self._triggers.close()
        self._shadows.clear()
        self._queries.clear()
        self._stale.clear()
