"""The candidates of one query, kept up to date as a shadow store changes.

A change makes some triples *suspects*, which are tested again at the next refresh. Say that the query is
`on_duty(n, True) & take(free(n, True))`, and `on_duty(Ng, True)` is erased. That change has a value for `n`,
which the take() has too, so only `free(Ng, True)` is a suspect. If a change shares no variable with the
take(), or it is one that a rule reads, all the take's triples are.

An error in the query's own functions counts as no match: a trace must not change how the program runs.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import TypeAlias

from events.standing.grants import Waiter
from events.standing.look_ups import look_ups_of
from events.standing.query import StandingQuery
from events.standing.shadow_store import ShadowStore
from events.standing.take_searches import Element, TakeSearch, take_searches
from events.standing.triggers import ANY_DATUM, ChangePattern, Listening
from leap.language.terms import Parts
from leap.storage.listeners import ERASE, MAKE
from leap.store import Store, tables_of

_FEW_WAITERS = 16  # Among fewer, those that have left are not worth weeding out.
_NO_VARIABLES: Element = (None, None, None)  # For a change that cannot be tied to an element of the query.


class Want:
    """Stands for the candidates of one take() of a query, whichever they are at the time."""

    __slots__ = ()


OnChange: TypeAlias = Callable[[Want, Parts, bool], object]  # It is told whether that is a candidate now.


class _TakeCandidates:
    """Those of one take()."""

    def __init__(self, search: TakeSearch, query: StandingQuery, on_change: OnChange) -> None:
        self.want = Want()
        self.triples: dict[Parts, None] = {}
        self._search = search
        self._query = query
        self._on_change = on_change
        self._pattern: Parts = _changes_to(search.element, MAKE, query)[1:]
        self._suspects: dict[Parts, None] = {}  # As patterns.
        self._are_all_suspects = True

    def has_suspects(self) -> bool:
        return self._are_all_suspects or bool(self._suspects)

    def hear(self, element: Element, changed: Parts) -> None:
        """A triple that fits that element of the query has been made or erased."""
        if changed in self.triples and not tables_of(self._query.store).holds(*changed):
            self._note(changed, False)
        positions = self._search.positions
        shared = {
            positions[part]: term for part, term in zip(element, changed, strict=True) if part in positions
        }
        if shared:
            attribute, object_, value = (shared.get(at, term) for at, term in enumerate(self._pattern))
            self._suspects[attribute, object_, value] = None
        else:
            self._are_all_suspects = True

    def refresh(self, is_the_only_take: bool) -> None:
        if not self._are_all_suspects:
            self._test(self._suspects)
        elif is_the_only_take:
            self._search_afresh()
        else:  # The query's matches would be all combinations of the takes' candidates.
            self._test([self._pattern])
        self._suspects = {}
        self._are_all_suspects = False

    def _search_afresh(self) -> None:
        """The query's own search reaches only the triples that suit it, which may be few of many."""
        query = self._query
        try:
            matches = query.read(list, query.form.search(query.store, query.values))
        except Exception:
            self._test([self._pattern])  # One by one, so that an error rules out only its own triple.
            return
        found = {triple: None for _, taken in matches for triple in taken}
        for triple in [*self.triples, *found]:
            self._note(triple, triple in found)

    def _test(self, patterns: Iterable[Parts]) -> None:
        for pattern in patterns:
            for triple in list(tables_of(self._query.store).matching(*pattern)):
                try:
                    is_a_candidate = self._search.could_get(self._query, triple)
                except Exception:
                    is_a_candidate = False
                self._note(triple, is_a_candidate)

    def _note(self, triple: Parts, is_a_candidate: bool) -> None:
        if is_a_candidate == (triple in self.triples):
            return
        self._on_change(self.want, triple, is_a_candidate)
        if is_a_candidate:
            self.triples[triple] = None
        else:
            del self.triples[triple]

    def clear(self) -> None:
        for triple in list(self.triples):
            self._note(triple, False)


class QueryCandidates:
    """Those of all waiters that have one query. After `on_stale` is called, it needs a refresh().

    It listens for the changes that fit an element of the query. Among a thousand queries that each have
    `at(n, ward)`, every move of a nurse would then reach them all. One that `listens_narrowly` hears only of
    the look-ups that its search makes, as `look_ups.py` finds them.
    """

    def __init__(
        self,
        query: StandingQuery,
        shadow: ShadowStore,
        listening: Listening,
        *,
        on_change: OnChange,
        on_stale: Callable[[QueryCandidates], object],
        listens_narrowly: bool,
    ) -> None:
        self.key = query.key
        self.shadow = shadow
        self.changes_since_refresh = 0
        self._searches = take_searches(query.form)
        self._query = _asked_of(shadow.store, query, self._searches.rule_call_slots)
        self._takes = [_TakeCandidates(search, self._query, on_change) for search in self._searches.takes]
        self.wants = tuple(take.want for take in self._takes)
        self._waiters: list[Waiter] = []  # Some may have left.
        self._room = _FEW_WAITERS  # When the list is so long, they are weeded out.
        self._listening = listening
        self._on_stale = on_stale
        self._listens_narrowly = listens_narrowly
        if not listens_narrowly:
            self._listen_to_elements()

    def size(self) -> int:
        return sum(len(take.triples) for take in self._takes)

    def add(self, waiter: Waiter) -> None:
        if len(self._waiters) >= self._room:
            self._waiters = [each for each in dict.fromkeys(self._waiters) if not each.is_over()]
            self._room = _FEW_WAITERS + 2 * len(self._waiters)
        self._waiters.append(waiter)

    def has_waiters(self) -> bool:
        while self._waiters and self._waiters[-1].is_over():
            self._waiters.pop()
        return bool(self._waiters)

    def refresh(self) -> None:
        self.changes_since_refresh = 0
        if not any(take.has_suspects() for take in self._takes):
            return
        if self._listens_narrowly:
            self._listen_to_look_ups()
        for take in self._takes:
            take.refresh(is_the_only_take=len(self._takes) == 1)

    def close(self) -> None:
        self._listening.close()
        for take in self._takes:
            take.clear()

    # Hearing of changes

    def _listen_to_elements(self) -> None:
        self._listen_only_to_sources_and_datums()
        for element in self._searches.triples:
            for kind in (MAKE, ERASE):
                self._listen(_changes_to(element, kind, self._query), element)

    def _listen_to_look_ups(self) -> None:
        look_ups = look_ups_of(self._query)
        if look_ups is None:  # They are too many.
            self._listens_narrowly = False
            self._listen_to_elements()
            return
        self._listen_only_to_sources_and_datums()
        for look_up in look_ups:
            for kind in (MAKE, ERASE):
                self._listen(look_up._replace(kind=kind), _NO_VARIABLES)

    def _listen_only_to_sources_and_datums(self) -> None:
        self._listening.close()
        for changes in self._query.source_changes:
            self._listen(changes, _NO_VARIABLES)
        for element in self._searches.datums:
            self._listen(ANY_DATUM, element)

    def _listen(self, changes: ChangePattern, element: Element) -> None:
        self._listening.add(changes, partial(self._hear, element))

    def _hear(self, element: Element, changed: Parts) -> None:
        self._on_stale(self)
        self.changes_since_refresh += 1
        for take in self._takes:
            take.hear(element, changed)


def _changes_to(element: Element, kind: str, query: StandingQuery) -> ChangePattern:
    """With ANY for each variable."""
    return query.change_at(kind, map(query.form.constant_or_none, element))


def _asked_of(store: Store, query: StandingQuery, rule_call_slots: list[int]) -> StandingQuery:
    """The same query in another store. Its calls of rules are copies, so the real ones keep their tables."""
    values = query.values[: query.form.reader_slot]
    for slot in rule_call_slots:
        values[slot] = values[slot].with_arguments(values[slot].arguments)
    with store:
        return StandingQuery(query.form, values, query.key, "claim()")
