"""A standing query: its first match, and the changes that could give it one."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from contextlib import suppress
from itertools import islice, starmap
from operator import itemgetter
from types import FunctionType
from typing import Any, TypeAlias, TypeVar

from events.standing import Best, Given
from events.standing.claimed import claimed_from
from events.standing.companions import Companions
from events.standing.forms import FOR_DATUMS, PLAIN, StandingForm, standing_form
from events.standing.triggers import ANY_DATUM, DATUM, ChangePattern
from events.streams import Streams
from leap.errors import SearchError
from leap.language.conditions import Rows
from leap.language.functions import cannot_take
from leap.language.items import ANY, Item
from leap.language.terms import Parts, Term
from leap.search.datum_reads import datum_reader
from leap.search.forms import Form, lower_given, lower_query
from leap.search.plan_text import text_of
from leap.search.reasons.reason import Reason
from leap.search.sources import OwnSource, Upkeep, footprint_of_source, upkeep_for
from leap.search.takes import without_takes
from leap.storage.listeners import ERASE, MAKE
from leap.store import Store, current_store, replica_of, tables_of
from leap.support.operations import TRIPLE, Effect, has_effects, reads, writes
from leap.support.wording import brief
from processes.kernel.process import Process
from processes.kernel.shutdown import require_stack
from processes.refusal import refusing

T = TypeVar("T")
Found: TypeAlias = tuple[Any, tuple[Parts, ...]]  # A match, and the triples to take for it.
# Queries share these two, so nothing may be added to them.
_NO_DATUMS: dict[Item, None] = {}
_NO_CHANGES: list[ChangePattern] = []
_match_of = itemgetter(0)
_MOST_MATCHES_REPORTED = 100
_DEPTH_OF_A_SEARCH = 100
_NO_PROCESS_CALLS = (
    "A function in a standing query cannot wait, or act on processes and events: it runs between two turns."
)
_BEST_TAKES_ONE = (
    "best= gets the match as one argument, which is a tuple if the query has several variables. For the "
    "query lambda t, p: …, write best=lambda match: …, in which match[0] is t and match[1] is p."
)


class StandingQuery:
    """A form with its values, in the store that was current when it was asked."""

    # Ten thousand waiters may each have one, so it has no empty list or dict of its own.
    __slots__ = (
        "_datums_read",
        "_text",
        "claimed",
        "companions",
        "form",
        "has_only_terms",
        "key",
        "replica",
        "source_changes",
        "store",
        "triple_changes",
        "values",
    )

    def __init__(self, form: StandingForm, values: list[Any], key: Hashable, user: str) -> None:
        self.form = form
        self.values = values
        self.key = key  # Equal for two queries only if they always have the same first match.
        self.store = current_store()
        self.replica = replica_of(self.store)
        self.claimed = claimed_from(self.store)
        self._datums_read: dict[Item, None] = _NO_DATUMS
        if form.reads_datums:
            self._datums_read = {}
            self.values.append(datum_reader(self._datums_read))
        # The changes that could alter what its rules and other sources give.
        self.source_changes = _NO_CHANGES
        if form.sources:
            self.source_changes = self._changes_of_sources(user)
        # Those to its own triples that could give it a match, and the companions of each, if any has some.
        self.triple_changes = list(starmap(self.change_at, form.triples))
        self.companions: Iterable[Companions | None] = ()
        if form.has_companions:
            self.companions = list(map(self._with_values, form.companions))
        self.has_only_terms = self._has_only_terms()
        self._text = ""

    def __str__(self) -> str:
        # A trace asks for this at each stage of each claim. Only a value that is no term can change.
        if not (self._text and self.has_only_terms):
            self._text = text_of(self.form.plan, self.values)
        return self._text

    def _changes_of_sources(self, user: str) -> list[ChangePattern]:
        changes = []
        for slot in self.form.sources:
            footprint = footprint_of_source(self.values[slot])
            for source in footprint.procedures:
                raise SearchError(
                    f"{user} cannot tell when {source!r} changes its answer, as that is a matching procedure "
                    "or runs like one. Write it as a @rule, or use where() or call()."
                )
            attributes = [ANY] if footprint.attributes is None else footprint.attributes
            for attribute in attributes:
                changes += [ChangePattern(kind, attribute, ANY, ANY) for kind in (MAKE, ERASE)]
            if footprint.reads_datums:
                changes.append(ANY_DATUM)
        return changes

    def _with_values(self, companions: Companions | None) -> Companions | None:
        if companions is None:
            return None
        constants = tuple(self.values[slot] for slot in companions.constants)
        if not PLAIN.issuperset(map(type, constants)):
            return None
        return Companions(companions.pickers, constants)

    def datum_changes(self) -> list[ChangePattern]:
        """Those that could give it a match, where the latest first() found none."""
        return [ChangePattern(DATUM, ANY, it, ANY) for it in self._datums_read]

    def change_at(self, kind: str, slots: Iterable[int | None]) -> ChangePattern:
        pattern: list[Term] = [kind]
        for slot in slots:
            pattern.append(ANY if slot is None else self.values[slot])
        # That is ChangePattern(…), without the call in Python that a named tuple's constructor makes.
        return tuple.__new__(ChangePattern, pattern)

    def _has_only_terms(self) -> bool:
        """Whether its matches follow from its key and the store's triples alone.

        A function may read anything, and tuples may be equal but spelled apart.
        """
        for slot in self.form.constants:
            value = self.values[slot]
            if type(value) in PLAIN:
                continue
            is_a_pure_rule = isinstance(value, OwnSource) and value.identity() is not value
            if not is_a_pure_rule:
                return False
        return not self.form.reads_datums

    def begin_another_search(self) -> None:
        for slot in self.form.sources:
            self.values[slot].begin_another_search()

    def is_bulky(self) -> bool:
        for slot in self.form.sources:
            source = self.values[slot]
            if isinstance(source, OwnSource) and source.is_bulky():
                return True
        return False

    def state_of_sources(self) -> object:
        """Equal at two moments only if its rules' triples are the same. None if more than those may count."""
        attributes = {change.attribute for change in self.source_changes}
        if self.form.aggregates or ANY in attributes:
            return None
        return list(map(tables_of(self.store).state_of, attributes))

    def read(self, reader: Callable[[Rows], Any], rows: Rows) -> Any:
        """reader(rows), where the rows are from a search of this query."""
        try:
            if self.form.runs_code:
                if self.replica is not None:
                    rows = self.replica.steadied(rows)
                return refusing(_NO_PROCESS_CALLS, reader, rows)
            return reader(rows)
        finally:
            rows.close()

    def run(self, step: Callable[..., T], *arguments: Any) -> T:
        """Call a function that works on this query, as if that were a search of it."""
        result: T
        if self.replica is None:
            result = refusing(_NO_PROCESS_CALLS, step, *arguments)
        else:
            with self.replica.not_catching_up():
                result = refusing(_NO_PROCESS_CALLS, step, *arguments)
        return result

    def upkeep(self) -> Upkeep | None:
        """It leaves out that two takes must differ, so it may have a match where first() has none."""
        return upkeep_for(without_takes(self.form.plan), self.form.declared, self.values, self.store)

    @has_effects(lambda self: self.effects())
    def first(self, best: Best | None = None) -> Found | None:
        """With `best`, it is the first of those matches for which that gives the least."""
        form = self.form
        rows = form.search(self.store, self.values)
        if form.reads_datums:
            self._datums_read.clear()
        found: Found | None
        if best is None:
            if form.runs_code:
                found = self.read(_first_of, rows)
            else:
                found = next(rows, None)
        elif self.replica is None:
            found = refusing(_NO_PROCESS_CALLS, self._best_of, rows, best, but=(Streams,))
        else:
            with self.replica.not_catching_up():
                found = refusing(_NO_PROCESS_CALLS, self._best_of, rows, best, but=(Streams,))
        if found is None or form.declared:
            return found
        _, taken = found
        return True, taken

    def _best_of(self, rows: Rows, best: Best) -> Found | None:
        offers: list[Found] = list(rows)
        if not offers:
            return None
        matches = list(map(_match_of, offers))
        try:
            if current_store() is self.store:
                scores = list(map(best, matches))
            else:  # This is the end of some other process's turn.
                with self.store:
                    scores = list(map(best, matches))
        except TypeError:
            if cannot_take(best, 1):
                raise TypeError(_BEST_TAKES_ONE) from None
            raise
        for position, score in enumerate(scores):
            if score is None or score != score:
                raise ValueError(
                    f"best= gave {score} for the match {brief(matches[position])}, but must give something "
                    "to compare. To put a match last, give math.inf."
                )
        return offers[scores.index(min(scores))]

    def effects(self) -> list[Effect]:
        touches = writes if self.form.takes else reads
        changes = self.triple_changes + self.source_changes + self.datum_changes()
        return [touches(TRIPLE, a, o, v) for _, a, o, v in changes]

    def reason(self) -> Reason:
        # Only a report pays for these.
        from leap.search.reasons.proofs import Prover
        from leap.search.reasons.queries import reason_for

        return self.run(reason_for, self.form.plan, self.form.declared, self.values, Prover(self.store))

    def calls_now(self) -> bool:
        """For a report: whether one of its functions itself names now()."""
        return any(type(value) is FunctionType and "now" in value.__code__.co_names for value in self.values)

    def has_a_match_in(self, store: Store) -> bool:
        return self.read(_first_of, self.form.search(store, self.values)) is not None

    def takings_in(self, store: Store) -> list[Parts]:
        """For a report: the triples that its first few matches in another store would take."""
        takings: dict[Parts, None] = {}

        def note(rows: Rows) -> None:
            for _, taken in islice(rows, _MOST_MATCHES_REPORTED):
                takings.update(dict.fromkeys(taken))

        with suppress(Exception):
            self.read(note, self.form.search(store, self.values))
        return list(takings)


def query_for(given: Given, user: str) -> StandingQuery:
    return query_of(*lowered(given, user), user)


def query_of(form: Form, values: list[Any], user: str) -> StandingQuery:
    standing = standing_form(form, values, user)
    return StandingQuery(standing, values, standing.key_for(current_store(), values), user)


def lowered(given: Any, user: str) -> tuple[Form, list[Any]]:
    if type(given) is FunctionType:
        return lower_query(given, None, user)
    if isinstance(given, Item) and not callable(given.datum):
        instead = f"For an event write interrogate({given!r}, wait=True)."
        if isinstance(given, Process):
            instead = "For the end of a process, write join(process)."
        raise TypeError(f"{user} needs a query, but got the item {given}. {instead}")
    return lower_given(given, user, FOR_DATUMS)


def rule_out_a_full_stack(error: Exception) -> None:
    """A query runs on the stack of whoever ends a turn. If that is nearly full, the error is raised there."""
    if isinstance(error, RecursionError):
        require_stack(_DEPTH_OF_A_SEARCH)


def _first_of(rows: Rows) -> Any:
    return next(rows, None)
