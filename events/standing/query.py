"""A standing query: its first match, and the changes that could give it one."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterable
from contextlib import suppress
from functools import lru_cache, partial
from itertools import count, islice
from operator import is_
from types import FunctionType
from typing import Any, TypeAlias, TypeVar

from events.standing.triggers import ANY_DATUM, DATUM, ChangePattern
from leap.errors import SearchError
from leap.language.conditions import Condition, Rows
from leap.language.items import ANY, Item
from leap.language.nodes import (
    NEVER,
    Aggregate,
    And,
    CallOf,
    DatumOf,
    Member,
    Solve,
    Taking,
    TripleOf,
    TupleOf,
    Value,
)
from leap.language.plans import Unbound, checked, conditions_in, has_any, slots_in, variables_of, walk
from leap.language.terms import Parts
from leap.search.datum_reads import datum_reader, with_datums_read_by
from leap.search.engine.compiler import compile_plan
from leap.search.forms import Form, lower_given, lower_query
from leap.search.plan_text import text_of
from leap.search.reasons.reason import Reason
from leap.search.sources import OwnSource, Upkeep, footprint_of_source
from leap.search.takes import with_takes, without_takes
from leap.storage.changes import ChangeSet
from leap.storage.listeners import ERASE, MAKE
from leap.store import apply_change, branch_as_it_is, current_store, replica_of
from leap.support.operations import TRIPLE, Effect, has_effects, reads, writes
from processes.kernel.process import Process
from processes.kernel.shutdown import require_stack
from processes.refusal import refusing

T = TypeVar("T")
Given: TypeAlias = Callable[..., Condition | bool] | Condition
_MOST_MATCHES_REPORTED = 100
_DEPTH_OF_A_SEARCH = 100
_FOR_DATUMS = (
    "To wait for a datum, write lambda t: (t == tank) & (t.datum < 50); for a time, use sleep_until()."
)
_NO_PROCESS_CALLS = (
    "A function in a standing query cannot wait, or act on processes and events: it runs between two turns."
)


class StandingForm:
    """What all standing queries of one form share. The slot after their values holds a reader of datums."""

    def __init__(self, form: Form, user: str) -> None:
        if form.plan in (And(()), NEVER):
            plain = text_of(form.plan, ())
            raise SearchError(f"The query of {user} is a plain {plain}, which cannot change. {_FOR_DATUMS}")
        self.plan = form.plan
        self.declared = form.declared
        self.variables = variables_of(form.plan, form.declared)
        self.constants = sorted(slots_in(form.plan) - self.variables)
        self.takes = has_any(form.plan, Taking)
        self.reads_datums = has_any(form.plan, DatumOf)

        reader_slot = len(self.variables) + len(self.constants)
        spare_slots = count(reader_slot + 1)
        plan, taken = with_takes(with_datums_read_by(reader_slot, form.plan), spare_slots)
        self.runs_code = has_any(plan, CallOf, Solve, Member, Aggregate)
        self.sources = [node.source for node in walk(plan) if isinstance(node, Solve)]
        # For each triple, the kind of change that could give a match. Under one ~, that is an erasure.
        self.triples = [
            (ERASE if negations % 2 else MAKE, tuple(map(self.constant_or_none, node.parts)))
            for node, negations in conditions_in(plan)
            if isinstance(node, TripleOf)
        ]

        free = self.variables.union(slot for slot in slots_in(plan) if slot > reader_slot)
        match_and_taken = TupleOf((form.result, taken))
        self.search = compile_plan(checked(plan, free, range(form.declared)), free, match_and_taken)

    def constant_or_none(self, part: Value) -> int | None:
        if isinstance(part, int) and part in self.constants:
            return part
        return None


_standing = lru_cache(maxsize=1024)(StandingForm)


class StandingQuery:
    """A form with its values, in the store that was current when it was asked."""

    __slots__ = ("_datums_read", "_key", "_lowered", "form", "replica", "source_changes", "store", "values")

    def __init__(self, form: Form, values: list[Any], user: str) -> None:
        self._lowered = (form, user)
        self.values = values
        self._key: Hashable = None
        try:
            self.form = standing = _standing(form, user)
        except Unbound as unbound:
            raise unbound.named(self.values) from None
        self.store = current_store()
        self.replica = replica_of(self.store)
        self._datums_read: dict[Item, None] = {}
        if standing.reads_datums:
            self.values.append(datum_reader(self._datums_read))
        # The changes that could alter what its rules and other sources give.
        self.source_changes = self._changes_of_sources(user) if standing.sources else []

    def __str__(self) -> str:
        return text_of(self.form.plan, self.values)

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

    def changes(self) -> list[ChangePattern]:
        """Those that could give it a match, where the latest first() found none."""
        changes = [self.change_at(*triple) for triple in self.form.triples]
        return (
            changes + self.source_changes + [ChangePattern(DATUM, ANY, it, ANY) for it in self._datums_read]
        )

    def change_at(self, kind: str, slots: Iterable[int | None]) -> ChangePattern:
        return ChangePattern(kind, *[ANY if slot is None else self.values[slot] for slot in slots])

    def key(self) -> Hashable:
        """Equal for two queries only if they always have the same first match."""
        if self._key is None:
            self._key = self._fresh_key()
        return self._key

    def _fresh_key(self) -> Hashable:
        constants = (*map(self.values.__getitem__, self.form.constants),)
        kinds = (*map(type, constants),)  # 1 equals True, but a function may tell them apart.
        key = (self.form, self.store, kinds, *map(_identity, constants))
        try:
            hash(key)
        except TypeError:
            return object()  # It gets a line of its own.
        return key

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

    def run(self, step: Callable[[], T]) -> T:
        """Call a function that works on this query, as if that were a search of it."""
        result: T
        if self.replica is None:
            result = refusing(_NO_PROCESS_CALLS, step)
        else:
            with self.replica.not_catching_up():
                result = refusing(_NO_PROCESS_CALLS, step)
        return result

    def upkeep(self) -> Upkeep | None:
        """It leaves out that two takes must differ, so it may have a match where first() has none."""
        form = self.form
        for slot in form.sources:
            source = self.values[slot]
            if isinstance(source, OwnSource):
                return source.upkeep_for(without_takes(form.plan), form.declared, self.values, self.store)
        return None

    @has_effects(lambda self: self.effects())
    def first(self) -> tuple[Any, tuple[Parts, ...]] | None:
        """The match, and the triples to take for it."""
        form = self.form
        rows = form.search(self.store, self.values)
        if form.reads_datums:
            self._datums_read.clear()
        found: Any = self.read(_first_of, rows) if form.runs_code else next(rows, None)
        if found is None or form.declared:
            return found  # type: ignore[no-any-return]
        _, taken = found
        return True, taken

    def effects(self) -> list[Effect]:
        touches = writes if self.form.takes else reads
        return [touches(TRIPLE, a, o, v) for _, a, o, v in self.changes()]

    def reason(self) -> Reason:
        # Only a report pays for these.
        from leap.search.reasons.proofs import Prover
        from leap.search.reasons.queries import reason_for

        return self.run(
            partial(reason_for, self.form.plan, self.form.declared, self.values, Prover(self.store))
        )

    def wanted(self, held: Collection[Parts]) -> list[Parts]:
        """The triples that it could take, if those that are held were all given back."""
        if not (self.form.takes and held):
            return []
        wanted: dict[Parts, None] = {}

        def note(rows: Rows) -> None:
            for _, taken in islice(rows, _MOST_MATCHES_REPORTED):
                wanted.update(dict.fromkeys(taken))

        with suppress(Exception):  # This is only for a report.
            branch = branch_as_it_is(self.store)
            apply_change(branch, ChangeSet(made=list(held)))
            self.read(note, self.form.search(branch, self.values))
        return list(wanted)


def query_for(given: Given, user: str, latest: StandingQuery | None = None) -> StandingQuery:
    """The latest query serves again if this one is the very same, as it is for each customer of a pool."""
    if type(given) is FunctionType:
        form, values = lower_query(given, None, user)
    else:
        form, values = _lower_other(given, user)
    if (
        latest is not None
        and latest._lowered == (form, user)
        and all(map(is_, values, latest.values))
        and latest.store is current_store()
    ):
        return latest
    return StandingQuery(form, values, user)


def rule_out_a_full_stack(error: Exception) -> None:
    """A query runs on the stack of whoever ends a turn. If that is nearly full, the error is raised there."""
    if isinstance(error, RecursionError):
        require_stack(_DEPTH_OF_A_SEARCH)


def _first_of(rows: Rows) -> Any:
    return next(rows, None)


def _identity(value: Any) -> Any:
    """A lambda that is written in the query is a new object at each call, but the same function."""
    if type(value) is not FunctionType or value.__closure__ or value.__defaults__ or value.__kwdefaults__:
        return value
    return id(value.__code__), id(value.__globals__)


def _lower_other(given: Any, user: str) -> tuple[Form, list[Any]]:
    if isinstance(given, Item) and not callable(given.datum):
        instead = f"For an event write interrogate({given!r}, wait=True)."
        if isinstance(given, Process):
            instead = "For the end of a process, write join(process)."
        raise TypeError(f"{user} needs a query, but got the item {given}. {instead}")
    return lower_given(given, user, _FOR_DATUMS)
