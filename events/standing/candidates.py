"""A waiting query's candidates: the triples that it could take, were all claimed triples given back.

Only a trace asks for these, so that it can blame whoever holds one.

The obvious way is to search when a wait begins, in a branch that has all claimed triples again. But that
costs as much as is held, for each wait, and knows nothing of a nurse who comes on duty later. So one
`ShadowStore` lasts, in which claiming and giving back change nothing, and waiters with the same query share
one set for each take(). A change to the shadow gives values to some variables. Where the take() has one of
those, only its triples with that value are tested again. Otherwise, as for a change that a rule reads, all
are.

All this happens when a turn ends. An error in the query's own functions counts as no match.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from functools import partial
from itertools import chain
from typing import Any, TypeAlias

from events.standing.grants import Waiter
from events.standing.look_ups import look_ups_of
from events.standing.query import StandingQuery
from events.standing.shadow_store import ShadowStore
from events.standing.take_searches import Element, TakeSearch, take_searches
from events.standing.triggers import ANY_DATUM, ChangePattern, Listening, Triggers
from leap.language.conditions import Rows
from leap.language.terms import Parts
from leap.storage.listeners import ERASE, MAKE
from leap.store import Store, tables_of
from processes.kernel.dispatcher import Dispatcher
from processes.kernel.process import wait_of

_CROWD = 16  # Queries, or waiters of one. Among fewer, none is worth weeding out.


class Want:
    """Stands for the candidates of one take() of a query, whichever they are at the time."""

    __slots__ = ()


OnChange: TypeAlias = Callable[[Want, Parts, bool], object]  # It is told whether that is a candidate now.


class Candidates:
    """Those of one scheduler's waiters."""

    def __init__(self, dispatcher: Dispatcher, on_change: OnChange) -> None:
        self.on_change = on_change
        self.triggers = Triggers(dispatcher, self._settle)
        self.stale: dict[_QueryCandidates, None] = {}
        self._shadows: dict[Store, ShadowStore] = {}
        self._queries: dict[Hashable, _QueryCandidates] = {}
        self._room = _CROWD  # When there are so many queries, those without waiters are dropped.

    def follow(self, waiter: Waiter) -> tuple[tuple[Want, ...], bool]:
        """For as long as it waits. Returns a Want for each take(), and whether there is any candidate now."""
        query = waiter.query
        if not query.form.takes:
            return (), False
        if len(self._queries) >= self._room:
            self._drop_what_is_idle()
        if query.store not in self._shadows:
            settle_later = partial(self.triggers.dispatcher.settle_later, self._settle)
            self._shadows[query.store] = ShadowStore(query.store, settle_later)
        shadow = self._shadows[query.store]
        shadow.catch_up()
        candidates = self._queries.get(query.key())
        if candidates is None:
            is_in_a_crowd = len(self._queries) >= _CROWD
            candidates = self._queries[query.key()] = _QueryCandidates(self, query, shadow, is_in_a_crowd)
        candidates.add(waiter)
        candidates.refresh()
        return candidates.wants, candidates.size() > 0

    def _settle(self) -> None:
        for shadow in self._shadows.values():
            shadow.catch_up()
        for candidates in list(self.stale):
            if candidates.has_waiters():
                candidates.refresh()
            elif candidates.changes_unheeded > candidates.size():
                # Until then it is kept, since a queue often empties for a moment and starting afresh is dear.
                self._drop(candidates)
            del self.stale[candidates]

    def _drop(self, candidates: _QueryCandidates) -> None:
        self._queries.pop(candidates.key, None)
        candidates.close()

    def _drop_what_is_idle(self) -> None:
        for candidates in list(self._queries.values()):
            if not candidates.has_waiters():
                self.stale.pop(candidates, None)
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
        self.triggers.close()
        self._shadows = {}
        self._queries = {}
        self.stale = {}


class _Take:
    """The candidates of one take()."""

    def __init__(self, search: TakeSearch, pattern: Parts, on_change: OnChange) -> None:
        self.search = search
        self.pattern = pattern  # With ANY for each variable.
        self.want = Want()
        self.candidates: dict[Parts, None] = {}
        self.suspects: dict[Parts, None] | None = None  # Patterns to test again. With None, all triples.
        self._on_change = on_change

    def note(self, parts: Parts, is_a_candidate: bool) -> None:
        if is_a_candidate == (parts in self.candidates):
            return
        self._on_change(self.want, parts, is_a_candidate)
        if is_a_candidate:
            self.candidates[parts] = None
        else:
            del self.candidates[parts]

    def suspect(self, element: Element, parts: Parts) -> None:
        """A triple that fits that element of the query has been made or erased."""
        known = self.search.known
        shared = [(known[slot], term) for slot, term in zip(element, parts, strict=True) if slot in known]  # type: ignore[index]
        if not shared:
            self.suspects = None
        elif self.suspects is not None:
            pattern: Any = list(self.pattern)
            for position, term in shared:
                pattern[position] = term
            self.suspects[tuple(pattern)] = None


class _QueryCandidates:
    """Those of all waiters that have one query."""

    def __init__(
        self, owner: Candidates, query: StandingQuery, shadow: ShadowStore, is_in_a_crowd: bool
    ) -> None:
        self.key = query.key()
        self.shadow = shadow
        self.changes_unheeded = 0  # Since it was last brought up to date.
        self._owner = owner
        self._searches = take_searches(query.form)
        self._query = _asked_of(shadow.store, query, self._searches.rule_calls)
        self._takes = [
            _Take(search, self._change_at(MAKE, search.element)[1:], owner.on_change)
            for search in self._searches.takes
        ]
        self.wants = tuple(take.want for take in self._takes)
        self._waiters: list[Waiter] = []  # Some may have left.
        self._room = _CROWD
        self._listening = Listening(owner.triggers, shadow.store)
        self._is_narrowed = is_in_a_crowd
        if not is_in_a_crowd:
            self._listen(None)

    def size(self) -> int:
        return sum(len(take.candidates) for take in self._takes)

    def add(self, waiter: Waiter) -> None:
        if len(self._waiters) >= self._room:
            self._waiters = list(filter(_is_waiting, dict.fromkeys(self._waiters)))
            self._room = _CROWD + 2 * len(self._waiters)
        self._waiters.append(waiter)

    def has_waiters(self) -> bool:
        while self._waiters and not _is_waiting(self._waiters[-1]):
            self._waiters.pop()
        return bool(self._waiters)

    def close(self) -> None:
        self._listening.close()
        for take in self._takes:
            for parts in list(take.candidates):
                take.note(parts, False)

    # Hearing of changes

    def _change_at(self, kind: str, element: Element) -> ChangePattern:
        return self._query.change_at(kind, map(self._query.form.constant_or_none, element))

    def _listen(self, look_ups: list[ChangePattern] | None) -> None:
        """To the look-ups that its search makes, if those are given, or else to each of its elements."""
        listening = self._listening
        listening.close()
        for pattern in self._query.source_changes:
            listening.add(pattern, partial(self._hear, (None, None, None)))
        for element in self._searches.datums:
            listening.add(ANY_DATUM, partial(self._hear, element))
        for kind in (MAKE, ERASE):
            if look_ups is None:
                for element in self._searches.triples:
                    listening.add(self._change_at(kind, element), partial(self._hear, element))
            else:
                for pattern in look_ups:
                    listening.add(pattern._replace(kind=kind), partial(self._hear, (None, None, None)))

    def _hear(self, element: Element, parts: Parts) -> None:
        self._owner.stale[self] = None
        self.changes_unheeded += 1
        for take in self._takes:
            take.suspect(element, parts)
            if parts in take.candidates and not tables_of(self._query.store).holds(*parts):
                take.note(parts, False)

    # Searching

    def refresh(self) -> None:
        self.changes_unheeded = 0
        if self._is_narrowed and any(take.suspects is None or take.suspects for take in self._takes):
            # In a crowd, a change must not reach each query that merely has its attribute.
            look_ups = look_ups_of(self._query)
            self._is_narrowed = look_ups is not None
            self._listen(look_ups)
        for take in self._takes:
            if take.suspects is None:
                self._search_afresh(take)
            elif take.suspects:
                self._test(take, take.suspects)
            take.suspects = {}

    def _search_afresh(self, take: _Take) -> None:
        found = None
        if len(self._takes) == 1:  # With more, the matches would be all combinations of their candidates.
            found = self._all_taken()
        if found is None:
            self._test(take, [take.pattern])
            return
        for parts in [*take.candidates, *found]:
            take.note(parts, parts in found)

    def _all_taken(self) -> dict[Parts, None] | None:
        query = self._query
        try:
            matches = query.read(list, query.form.search(query.store, query.values))
        except Exception:
            return None
        return dict.fromkeys(chain.from_iterable(taken for _, taken in matches))

    def _test(self, take: _Take, patterns: Iterable[Parts]) -> None:
        matching = tables_of(self._query.store).matching
        for pattern in patterns:
            for parts in list(matching(*pattern)):
                take.note(parts, self._could_take(take.search, parts))

    def _could_take(self, take: TakeSearch, parts: Parts) -> bool:
        def is_among(rows: Rows) -> bool:
            return any(parts in taken for taken in rows)

        query = self._query
        values = query.values + [None] * (self._searches.slots - len(query.values))
        for slot, position in take.known.items():
            values[slot] = parts[position]
        try:
            return bool(query.read(is_among, take.search(query.store, values)))
        except Exception:
            return False


def _is_waiting(waiter: Waiter) -> bool:
    return wait_of(waiter.process) is waiter


def _asked_of(store: Store, query: StandingQuery, rule_calls: list[int]) -> StandingQuery:
    """The same query in another store. It shares no rule's tables, whose order of answers must stay."""
    values = query.values[: query.form.reader_slot]
    for slot in rule_calls:
        values[slot] = values[slot].with_arguments(values[slot].arguments)
    with store:
        return StandingQuery(query.form, values, query.key(), "claim()")
