"""A standing query: its first match, and the changes that could give it one."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterable
from contextlib import suppress
from functools import lru_cache
from itertools import count, islice
from types import FunctionType
from typing import Any, TypeAlias

from events.standing.takes import TakingScope, with_takes
from events.standing.triggers import DATUM, Change
from leap.errors import SearchError
from leap.language.conditions import Condition, Junction, Rows, Truth
from leap.language.items import ANY, Item
from leap.language.nodes import (
    CallOf,
    DatumOf,
    Member,
    Node,
    Operator,
    Recipe,
    Solve,
    TripleOf,
    TupleOf,
    Value,
    plan_from,
)
from leap.language.plans import Unbound, checked, conditions_in, has_any, variables_of, walk
from leap.language.terms import ATOMS, Parts
from leap.search.engine.compiler import compile_plan
from leap.search.lambdas import open_query
from leap.search.scope import Scope, Undeclared
from leap.search.sources import footprint_of_source
from leap.store import apply_changes, current_store
from leap.support.reprs import brief
from processes.kernel.shutdown import require_stack
from processes.refusal import refusing

Given: TypeAlias = Callable[..., Condition | bool] | Condition
_MOST_MATCHES_REPORTED = 1000
_DEPTH_OF_A_SEARCH = 100
_NO_PROCESS_CALLS = (
    "A function in a standing query cannot wait, or act on processes and events: it runs between two turns."
)


class Form:
    """What all queries of one structure share. The slot `size` holds the function that reads datums."""

    def __init__(self, recipe: Recipe, declared: int, size: int, takes: tuple[int, ...]) -> None:
        self.plan: Node = plan_from(recipe)
        self.declared = declared
        wanted = frozenset(range(declared))
        checked(self.plan, wanted, wanted)
        self.variables = variables_of(self.plan, declared)
        self.constants = [slot for slot in range(size) if slot not in self.variables and slot not in takes]
        self.reads_datums = has_any(self.plan, DatumOf)
        plan, taken = with_takes(_with_datums_read_by(size, self.plan), takes, count(size + 1))
        self.runs_code = has_any(plan, CallOf, Solve, Member)
        self.sources = [node.source for node in walk(plan) if isinstance(node, Solve)]
        self.triples = [
            ("erase" if negations % 2 else "make", tuple(map(self.constant_or_none, node.parts)))
            for node, negations in conditions_in(plan)
            if isinstance(node, TripleOf)
        ]
        free = self.variables.union(slot for slot in walk(plan) if isinstance(slot, int) and slot > size)
        match = 0 if declared == 1 else TupleOf(tuple(range(declared)))
        self.search = compile_plan(checked(plan, free, wanted), free, TupleOf((match, taken)))

    def constant_or_none(self, part: Value) -> int | None:
        return part if isinstance(part, int) and part in self.constants else None


_form_of = lru_cache(maxsize=1024)(Form)


def _with_datums_read_by(reader: int, node: Node) -> Node:
    node = node.with_children(lambda child: _with_datums_read_by(reader, child))
    return Operator("{}({})", (reader, *node.operands)) if isinstance(node, DatumOf) else node


class Query:
    __slots__ = ("_condition", "_datums_read", "_of_sources", "form", "store", "takes", "values")

    def __init__(self, given: Given, user: str, may_take: bool = True) -> None:
        scope = TakingScope() if may_take else Scope()
        if type(given) is not FunctionType:
            _refuse_slips(given, user)
        variables, condition = ([], given) if isinstance(given, Condition) else open_query(given, user)
        if type(condition) is Truth:
            raise SearchError(
                f"The query of {user} is a plain {condition}, which cannot change. {_FOR_DATUMS}"
            )
        self._condition, self.store, self.values = condition, current_store(), scope.values
        scope.declare(variables)
        try:
            recipe = scope.lower_condition(condition)
            self.takes = scope.takes if isinstance(scope, TakingScope) else ()
            self.form = form = _form_of(recipe, len(variables), len(scope.values), self.takes)
        except Undeclared as free:
            raise SearchError(
                f"The variable {free.variable!r} is free in the query of {user}. "
                f"Write {user[:-2]}(lambda {free.variable!r}: …), or ANY."
            ) from None
        except Unbound as unbound:
            raise unbound.named(scope.values) from None
        self._datums_read: dict[Item, None] = {}
        if form.reads_datums:
            self.values.append(_reader_for(self._datums_read))
        self._of_sources = self._changes_of_sources(user) if form.sources else []

    def __str__(self) -> str:
        text = repr(self._condition)
        return text[1:-1] if isinstance(self._condition, Junction) else text

    def _changes_of_sources(self, user: str) -> list[Change]:
        changes = []
        for slot in self.form.sources:
            footprint = footprint_of_source(self.values[slot])
            for source in footprint.procedures:
                raise SearchError(
                    f"{user} cannot tell when {source!r} changes its answer, as that is a matching procedure "
                    "or runs like one. Write it as a @rule, or use where() or call()."
                )
            for attribute in [ANY] if footprint.attributes is None else footprint.attributes:
                changes += [Change(kind, attribute, ANY, ANY) for kind in ("make", "erase")]
            changes += [Change(DATUM, ANY, ANY, ANY)] * footprint.reads_datums
        return changes

    def source_changes(self) -> list[Change]:
        """The changes that could alter what its rules and other sources give."""
        return self._of_sources

    def changes(self) -> list[Change]:
        """Those that could give it a match, where the latest first() found none."""
        changes = [self.change_at(*triple) for triple in self.form.triples]
        return changes + self._of_sources + [Change(DATUM, ANY, it, ANY) for it in self._datums_read]

    def change_at(self, kind: str, slots: Iterable[int | None]) -> Change:
        return Change(kind, *[ANY if slot is None else self.values[slot] for slot in slots])

    def key(self) -> Hashable:
        """Equal for two queries only if they always have the same first match."""
        constants = [self.values[slot] for slot in self.form.constants]
        kinds = tuple(map(type, constants))
        if ATOMS.issuperset(kinds):
            return self.form, self.store, kinds, *constants
        try:
            hash(key := (self.form, self.store, kinds, *map(_identity, constants)))
        except TypeError:
            return self
        return key

    def read(self, reader: Callable[[Rows], Any], rows: Rows) -> Any:
        """reader(rows), where the rows are from a search of this query."""
        try:
            return refusing(_NO_PROCESS_CALLS, reader, rows) if self.form.runs_code else reader(rows)
        finally:
            rows.close()

    def first(self) -> tuple[Any, tuple[Parts, ...]] | None:
        """The match, and the triples to take for it."""
        self._datums_read.clear()
        found: Any = self.read(_first_of, self.form.search(self.store, self.values))
        return found if found is None or self.form.declared else (True, found[1])

    def wanted_among(self, held: Collection[Parts]) -> list[Parts]:
        """Those of the triples that it could take, if they were all given back."""
        if not (self.takes and held):
            return []
        wanted: dict[Parts, None] = {}
        branch = self.store.branch()
        apply_changes(branch, "make", held)

        def note(rows: Rows) -> None:
            for _, taken in islice(rows, _MOST_MATCHES_REPORTED):
                wanted.update(dict.fromkeys(taken))

        with suppress(Exception):  # This is only for a report.
            self.read(note, self.form.search(branch, self.values))
        return [parts for parts in wanted if parts in held]


def rule_out_a_full_stack(error: Exception) -> None:
    """A query runs on the stack of whoever ends a turn. If that is nearly full, the error is raised there."""
    if isinstance(error, RecursionError):
        require_stack(_DEPTH_OF_A_SEARCH)


def _first_of(rows: Rows) -> Any:
    return next(rows, None)


def _reader_for(read: dict[Item, None]) -> Callable[[Any], Any]:
    def datum_of(it: Any) -> Any:
        if isinstance(it, Item):
            read[it] = None
        return it.datum

    return datum_of


def _identity(value: Any) -> Any:
    """A lambda that is written in the query is a new object at each call, but the same function."""
    is_plain = type(value) is FunctionType and not (
        value.__closure__ or value.__defaults__ or value.__kwdefaults__
    )
    return (id(value.__code__), id(value.__globals__)) if is_plain else value


_FOR_DATUMS = (
    "To wait for a datum, write lambda t: (t == tank) & (t.datum < 50); for a time, use sleep_until()."
)


def _refuse_slips(given: object, user: str) -> None:
    if isinstance(given, Item) and not callable(given.datum):
        raise TypeError(
            f"{user} needs a query, but got the item {given}. For an event write interrogate({given!r}, "
            "wait=True); for the end of a process, join()."
        )
    if not callable(given) and not isinstance(given, Condition):
        raise TypeError(f"{user} needs a condition or a lambda, but got {brief(given)}. {_FOR_DATUMS}")
