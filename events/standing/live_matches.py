"""The matches of a query, kept up to date.

If a source in the query offers upkeep, that says which matches have come and gone. Otherwise the derivations
that a change may have touched are searched for again, and compared with the ones on file.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from operator import itemgetter
from typing import Any, TypeAlias

from events.jobs.lookout import Lookout
from events.standing.board import Board
from events.standing.derivations import Derivation, Derivations, Seed
from events.standing.kept_query import CannotKeepUp, KeptQuery, kept_query
from events.standing.query import StandingQuery, rule_out_a_full_stack
from events.standing.triggers import Listening
from leap.language.sets import Set
from leap.language.terms import ATOMS, Parts, Term, checked_term
from leap.store import tables_of

OnChange: TypeAlias = Callable[[list[Term], list[Term]], object]


class _File:
    """The derivations, by their values at some positions. Most keys have only one, which is kept bare."""

    __slots__ = ("_entries", "key_of")

    def __init__(self, positions: tuple[int, ...]) -> None:
        self.key_of = itemgetter(*positions)
        self._entries: dict[Any, Any] = {}

    def at(self, key: Any) -> Iterable[Derivation]:
        entry = self._entries.get(key)
        if entry is None:
            return ()
        return (entry,) if type(entry) is tuple else entry

    def add(self, derivation: Derivation) -> None:
        key = self.key_of(derivation)
        entry = self._entries.setdefault(key, derivation)
        if type(entry) is not tuple:
            entry[derivation] = None
        elif entry is not derivation:
            self._entries[key] = {entry: None, derivation: None}

    def remove(self, derivation: Derivation) -> None:
        key = self.key_of(derivation)
        entry = self._entries[key]
        if type(entry) is tuple or len(entry) == 1:
            del self._entries[key]
        else:
            del entry[derivation]


class LiveMatches:
    """When a turn ends, `on_change` gets the matches that have gone and those that have come.

    If it is cut short, it gets again what it has left in those lists.
    """

    def __init__(
        self,
        board: Board,
        query: StandingQuery,
        on_change: OnChange,
        on_close: Callable[[], object] | None = None,
    ) -> None:
        self._board = board
        self._query = query
        self._derivations = Derivations(query)
        self._on_change = on_change
        self._on_close = on_close
        self._owner = board.dispatcher.running
        self.counts: dict[Term, int] = {}  # Each match, and how many derivations it has; 1 under upkeep.
        self._unreported: dict[Term, bool] = {}  # Whether it was a match at the last report.
        self._files: dict[tuple[int, ...], _File] = {}
        # The keys whose derivations may have changed. With None, all may have.
        self._suspects: dict[tuple[Seed, Any], None] | None = None
        self._listening = Listening(board.triggers, query.store)
        self._kept: KeptQuery | None = None  # If there is one, nothing is on file.
        self._sorted: Set | None = None  # The matches again, once somebody has asked for them in order.
        self.is_open = True

    def open(self) -> list[Term]:
        """Returns the matches that hold now, in the order of the search."""
        self._catch_up()
        self.refresh()
        at_first = list(self.counts)
        self._board.watchers[self] = next(self._board.waiters.ages)
        if self._query.replica is not None:
            self._board.dispatcher.part(Lookout).add(self, self._query.replica)
        try:
            if self._query.form.calls_rules or self._query.form.is_about_totals:
                self._kept = kept_query(self._board.triggers, self._query, self._become_stale)
            if self._kept is None:
                self._listen()
            else:
                self._files = {}
                self.refresh()  # Its tables are filled now, rather than in some change.
        except BaseException:
            self.close()
            raise
        self._unreported = {}
        return at_first

    def report_all_as_new(self) -> None:
        """Those matches that still hold when this turn ends."""
        self._unreported = dict.fromkeys(self.counts, False)
        self._become_stale()
        self._board.dispatcher.settle_later(self._board.settle)

    def _listen(self) -> None:
        for seed, pattern in self._derivations.seeds:
            tables_of(self._query.store).backward(pattern.attribute)  # Built now, rather than in some change.
            self._listening.add(pattern, partial(self._suspect, seed))

    def _catch_up(self) -> None:
        if self.is_open and self._query.replica is not None:
            self._query.replica.catch_up()

    def close(self) -> None:
        if self.is_open and self._query.replica is not None:
            self._board.dispatcher.part(Lookout).remove(self, self._query.replica)
        self.is_open = False
        self._listening.close()
        if self._kept is not None:
            self._kept.close()
        self._board.stale.pop(self, None)
        self._board.watchers.pop(self, None)
        self._kept = None
        self._files = {}
        if self._on_close is not None:
            self._on_close()

    def distrust(self) -> None:
        self._suspects = None

    def _become_stale(self) -> None:
        self._board.stale[self] = None

    def _suspect(self, seed: Seed | None, parts: Parts) -> None:
        self._board.stale[self] = None
        if seed is None:
            self._suspects = None
        elif self._suspects is not None:
            try:
                self._suspects[seed, seed.key_in(parts)] = None
            except IndexError:  # The triple is not built as that element is.
                return

    def refresh(self) -> None:
        """Bring `counts` up to date."""
        if not self.is_open:
            return
        suspects = self._suspects
        self._suspects = None  # It stays so if this is cut short.
        if self._kept is not None:
            self._follow(self._kept, is_trusted=suspects is not None)
        elif suspects is None:
            self._search_afresh()
        else:
            self._search_again_from(suspects)
        self._suspects = {}

    def _follow(self, kept: KeptQuery, is_trusted: bool) -> None:
        if not is_trusted:
            kept.upkeep.distrust()
        try:
            touched = kept.update()
        except CannotKeepUp:
            self._listen()
            self._kept = None
            self._search_afresh()
            return
        match_in = self._derivations.match_in
        if touched is not None:
            for row in touched:
                self._set_count(match_in(row), int(kept.upkeep.holds(row)))
            return
        matches = dict.fromkeys(map(match_in, kept.upkeep.rows()))
        for match in [match for match in self.counts if match not in matches]:
            self._set_count(match, 0)
        for match in [match for match in matches if match not in self.counts]:
            self._set_count(match, 1)

    def _search_again_from(self, suspects: Iterable[tuple[Seed, Any]]) -> None:
        for seed, key in suspects:
            found = self._derivations.find(seed, key)
            for derivation in list(self._files[seed.positions].at(key)):
                if derivation in found:
                    del found[derivation]
                else:
                    self._count(derivation, -1)
            for derivation in found:
                self._count(derivation, 1)

    def as_set(self) -> Set:
        self._catch_up()
        self.refresh()
        if self._sorted is None:
            self._sorted = Set(self.counts)
        return self._sorted.copy()

    def _search_afresh(self) -> None:
        found = self._derivations.find()
        self._unreported = dict.fromkeys(self.counts, True) | self._unreported
        self._files = {seed.positions: _File(seed.positions) for seed, _ in self._derivations.seeds if seed}
        self.counts = {}
        self._sorted = None
        for derivation in found:
            self._count(derivation, 1)

    def _count(self, derivation: Derivation, step: int) -> None:
        """It has come, with a `step` of 1, or gone, with -1."""
        match = self._derivations.match_in(derivation)
        self._set_count(match, self.counts.get(match, 0) + step)
        for file in self._files.values():
            if step > 0:
                file.add(derivation)
            else:
                file.remove(derivation)

    def _set_count(self, match: Term, count: int) -> None:
        was_there = match in self.counts
        if count and not was_there:
            if type(match) not in ATOMS:
                checked_term(match)
            self._unreported.setdefault(match, False)
            if self._sorted is not None:
                self._sorted.add(match)
        elif was_there and not count:
            self._unreported.setdefault(match, True)
            if self._sorted is not None:
                self._sorted.discard(match)
            del self.counts[match]
        if count:
            self.counts[match] = count

    def give_up(self, error: Exception) -> None:
        dispatcher = self._board.dispatcher
        self.close()
        error.add_note(f"In the standing query {self._query}, which has ended.")
        if self._owner in dispatcher.living:
            victim = self._owner
        else:
            victim = dispatcher.main
        dispatcher.raise_in(victim, error)

    def report(self) -> None:
        try:
            self.refresh()
        except Exception as error:  # It is not the error of whoever changed the store.
            rule_out_a_full_stack(error)
            self.give_up(error)
            return
        gone: list[Term] = []
        come: list[Term] = []
        for match, was_there in self._unreported.items():
            is_there = match in self.counts
            if was_there and not is_there:
                gone.append(match)
            elif is_there and not was_there:
                come.append(match)
        self._unreported = {}
        if gone or come:
            try:
                self._on_change(gone, come)
            except BaseException:
                self._unreported = dict.fromkeys(gone, True) | dict.fromkeys(come, False)
                raise
