"""The answers of one standing query: when to correct its tables, and when to start afresh.

Filling the tables takes several times as long as a search. So that no one change pays for all that, a fresh
start fills them in slices, one for each of the next few changes. Until they are full, a search gives the
answers.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from copy import copy
from typing import Any

from leap.language.items import Item
from leap.language.nodes import Node, TupleOf
from leap.language.terms import Parts, same_spelling
from leap.search.forms import compiled_for
from leap.store import Store
from matching.rules.goals import Row
from matching.rules.upkeep.ledgers import TooMuchToCorrect
from matching.rules.upkeep.query_program import QueryProgram
from matching.rules.upkeep.strata import LITTLE_WORK, Strata

_MOST_SLICES = 16


def kept_answers(plan: Node, declared: int, values: Sequence[Any], store: Store) -> KeptAnswers | None:
    """None if the query reads something that may change unseen."""
    with store:
        query = QueryProgram(plan, declared, list(values))
    if query.may_change_unseen():
        return None
    return KeptAnswers(query, store)


class _ReadsSomethingElse(Exception):
    """The rules have new bodies, and nobody tells of the changes that those depend on."""


class KeptAnswers:
    """An Upkeep. Its first update fills all the tables."""

    def __init__(self, query: QueryProgram, store: Store) -> None:
        self._query = query
        self._store = store
        self._strata: Strata | None = None
        self._is_trusted = False
        self._has_news = False  # Since the last update.
        self._heard: dict[Parts, Parts] = {}
        self._copies: list[Any] = []  # Of the query's mutable values, as the tables have seen them.
        self._slices_left = 0  # With none left, as at first, a fresh start fills the tables at once.
        self._searched: dict[Row, None] | None = None  # The answers, while the tables are not full.

    def hear_of_triple(self, parts: Parts) -> None:
        self._has_news = True
        if self._strata is None:
            return
        earlier = self._heard.setdefault(parts, parts)
        # If 1 has become 1.0, every table would see no change.
        is_respelled = earlier is not parts and not same_spelling(earlier, parts)
        if is_respelled or len(self._heard) > self._strata.most_work:
            self.distrust()

    def hear_of_datum(self, it: Item) -> None:
        self._has_news = True
        if self._strata is not None:
            self._strata.hear_of_datum(it)

    def distrust(self) -> None:
        self._is_trusted = False
        self._heard = {}

    def update(self) -> Iterable[Row] | None:
        strata = self._strata
        self._strata = None  # It stays so if this is cut short.
        if self._has_news and self._query.is_out_of_date(self._store):
            self._take_new_bodies()
        self._has_news = False

        touched = None
        if strata is not None and self._is_trusted and self._query.mutables == self._copies:
            try:
                touched = self._go_on(strata)
                self._strata = strata
            except Exception:
                # TooMuchToCorrect leads to a fresh start. So does any other error: old rows meet new ones
                # here, so it need not be one of the query.
                pass
        if self._strata is None:
            self._strata = self._start_afresh()
        if not self._strata.is_full:
            self._searched = self._search()
            return None
        self._searched = None
        return touched

    def holds(self, row: Row) -> bool:
        assert self._strata is not None
        return self._strata.answers.holds(row)

    def rows(self) -> Collection[Row]:
        assert self._strata is not None
        if self._searched is not None:
            return self._searched
        return self._strata.answers.answers()

    def _take_new_bodies(self) -> None:
        self.distrust()
        with self._store:
            query = self._query.built_again()
        reads_the_same = query.program_for(None).footprint == self._query.program_for(None).footprint
        if query.may_change_unseen() or not reads_the_same:
            raise _ReadsSomethingElse
        self._query = query

    def _go_on(self, strata: Strata) -> list[Row] | None:
        """Correct the tables, or else fill another slice of them. Returns what update() does."""
        if strata.is_full:
            return strata.correct(self._take_heard())
        if not self._slices_left:
            raise TooMuchToCorrect
        self._slices_left -= 1
        strata.fill(most_work=len(self._searched or ()) // 2 + LITTLE_WORK)
        if strata.is_full:
            strata.correct(self._take_heard())
        return None

    def _take_heard(self) -> Iterable[Parts]:
        heard = self._heard
        self._heard = {}
        return heard

    def _start_afresh(self) -> Strata:
        self._heard = {}
        self._is_trusted = True
        self._copies = list(map(copy, self._query.mutables))
        strata = Strata(self._query, self._store)
        if self._slices_left:
            strata.fill(most_work=LITTLE_WORK)
        else:
            strata.fill()
        self._slices_left = _MOST_SLICES
        return strata

    def _search(self) -> dict[Row, None]:
        query = self._query
        search = compiled_for(query.plan, frozenset(query.head.answer), TupleOf(query.head.answer))
        with query.sparing_the_collector():
            return dict.fromkeys(search(self._store, query.draft.values))
