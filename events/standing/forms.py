"""What all standing queries of one form share: the compiled search, and what it depends on."""

from __future__ import annotations

from collections.abc import Hashable
from functools import lru_cache
from itertools import count
from types import FunctionType
from typing import Any

from events.standing.companions import Companions, companions_of
from leap.errors import SearchError
from leap.language.nodes import (
    NEVER,
    Aggregate,
    And,
    CallOf,
    DatumOf,
    Equal,
    Exists,
    Member,
    Node,
    Or,
    Solve,
    Tabled,
    Taking,
    Test,
    TripleOf,
    TupleOf,
    Value,
)
from leap.language.plans import (
    Unbound,
    checked,
    conditions_in,
    elements_of,
    has_any,
    opened,
    slots_in,
    variables_of,
    walk,
)
from leap.language.terms import ATOMS
from leap.search.datum_reads import with_datums_read_by
from leap.search.engine.compiler import compile_plan
from leap.search.forms import Form
from leap.search.plan_text import text_of
from leap.search.sources import OwnSource
from leap.search.takes import with_takes
from leap.storage.listeners import ERASE, MAKE
from leap.store import Store

PLAIN = ATOMS | {bool, float}
FOR_DATUMS = (
    "To wait for a datum, write lambda t: (t == tank) & (t.datum < 50); for a time, use sleep_until()."
)


class StandingForm:
    """The slot after a query's values holds a reader of datums."""

    def __init__(self, form: Form, user: str) -> None:
        if form.plan in (And(()), NEVER):
            plain = text_of(form.plan, ())
            raise SearchError(f"The query of {user} is a plain {plain}, which cannot change. {FOR_DATUMS}")
        self.cannot_match = _cannot_match(form.plan)
        self.written = form
        self.plan = form.plan
        self.declared = form.declared
        self.variables = variables_of(form.plan, form.declared)
        self.constants = sorted(slots_in(form.plan) - self.variables)
        self.takes = has_any(form.plan, Taking)
        self.reads_datums = has_any(form.plan, DatumOf)

        self.reader_slot = reader_slot = len(self.variables) + len(self.constants)
        spare_slots = count(reader_slot + 1)
        plan, taken = with_takes(with_datums_read_by(reader_slot, form.plan), spare_slots)
        self.runs_code = has_any(plan, CallOf, Solve, Member, Aggregate)
        self.sources = [node.source for node in walk(plan) if isinstance(node, Solve)]
        self.aggregates = has_any(plan, Aggregate)
        self.calls_rules = has_any(plan, Tabled)
        self.may_take_long = self.aggregates or self.calls_rules
        # It only compares aggregates, so no triple in it tells which match a change concerns.
        self.is_about_totals = self.aggregates and all(
            isinstance(element, Equal | Test) for element in elements_of(form.plan)
        )
        self.triples: list[tuple[str, tuple[int | None, ...]]] = []
        self.companions: list[Companions | None] = []  # Of each of those.
        needed = [node for node in opened(plan) if isinstance(node, TripleOf)]
        for node, negations in conditions_in(plan):
            if isinstance(node, TripleOf):
                self.triples.append(
                    (kind_that_helps(negations), tuple(map(self.constant_or_none, node.parts)))
                )
                self.companions.append(None if negations else companions_of(node, needed, self.constants))
        self.has_companions = any(self.companions)

        free = self.variables.union(slot for slot in slots_in(plan) if slot > reader_slot)
        match_and_taken = TupleOf((form.result, taken))
        self.search = compile_plan(checked(plan, free, range(form.declared)), free, match_and_taken)

    def constant_or_none(self, part: Value) -> int | None:
        if isinstance(part, int) and part in self.constants:
            return part
        return None

    def key_for(self, store: Store, values: list[Any]) -> Hashable:
        """Equal for two queries only if they always have the same first match."""
        constants = list(map(values.__getitem__, self.constants))
        kinds = tuple(map(type, constants))  # 1 equals True, but a function may tell them apart.
        if PLAIN.issuperset(kinds):
            return self, store, kinds, *constants
        for position, kind in enumerate(kinds):
            if kind not in PLAIN:
                constants[position] = _identity(constants[position])
        key = (self, store, kinds, *constants)
        try:
            hash(key)
        except TypeError:
            return object()  # It gets a line of its own.
        return key


_standing = lru_cache(maxsize=1024)(StandingForm)


def standing_form(form: Form, values: list[Any], user: str) -> StandingForm:
    try:
        return _standing(form, user)
    except Unbound as unbound:
        raise unbound.named(values) from None


def kind_that_helps(negations: int) -> str:
    """The kind of change to a triple that could give a match. Under one ~, that is an erasure."""
    if negations % 2:
        return ERASE
    return MAKE


def _cannot_match(node: Node) -> bool:
    """Whether every way to a match needs a plain False, which is an Or of no sides."""
    if isinstance(node, Or):
        return all(map(_cannot_match, node.sides))
    if isinstance(node, And):
        return any(map(_cannot_match, node.parts))
    return isinstance(node, Exists) and _cannot_match(node.inner)


def _identity(value: Any) -> Any:
    """A call of a rule, or a lambda that is written in the query, is a new object each time."""
    if isinstance(value, OwnSource):
        return value.identity()
    if type(value) is not FunctionType or value.__closure__ or value.__defaults__ or value.__kwdefaults__:
        return value
    return id(value.__code__), id(value.__globals__)
