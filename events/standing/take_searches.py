"""The searches that tell whether one take() of a query could get one given triple.

The obvious way is to list the query's matches, and see what they take. But five takes among a hundred nurses
have nine billion matches. So each take() gets a search of its own, which first sets the given triple aside,
so that the other takes pass it over, and is then content with one match.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from itertools import count
from typing import Any, TypeAlias

from events.standing.forms import StandingForm
from events.standing.query import StandingQuery
from leap.language.conditions import Rows
from leap.language.nodes import (
    And,
    DatumOf,
    Exists,
    Node,
    Operator,
    Or,
    Tabled,
    Taking,
    Test,
    TripleOf,
    TupleOf,
    Value,
)
from leap.language.plans import bound_in_place, checked, conditions_in, slots_in, walk, with_any_named
from leap.language.terms import Parts
from leap.search.engine.compiler import compile_plan
from leap.search.takes import with_takes

Element: TypeAlias = tuple[Value, ...]  # A triple's three parts, as the query has them.


class TakeSearch:
    """That of one take()."""

    def __init__(self, form: StandingForm, written: Node, take: Taking, spare_slots: Iterator[int]) -> None:
        self.element: Element = tuple(take.children())
        self._given_slots = (next(spare_slots), next(spare_slots), next(spare_slots))
        is_the_given = Test(Operator("({} == {})", (TupleOf(self.element), TupleOf(self._given_slots))))
        rest = _by_way_of(take, And((TripleOf(self.element), is_the_given)), written)
        plan, _ = with_takes(And((Taking(*self._given_slots), rest)), spare_slots)
        self._slot_count = next(spare_slots)

        variables = slots_in(plan).difference(form.constants, self._given_slots)
        may_be_set_early = variables - bound_in_place(plan, variables)
        # The variables whose values the given triple settles, with their positions in it.
        self.positions: dict[Value, int] = {}
        for position, part in enumerate(self.element):
            if part in may_be_set_early:
                self.positions[part] = position
        unknown = variables.difference(self.positions)
        self._search = compile_plan(checked(plan, unknown, ()), unknown, TupleOf(()))

    def could_get(self, query: StandingQuery, triple: Parts) -> bool:
        values: dict[Value, Any] = dict(enumerate(query.values))
        values.update(zip(self._given_slots, triple, strict=True))
        for variable, position in self.positions.items():
            values[variable] = triple[position]
        rows = self._search(query.store, [values.get(slot) for slot in range(self._slot_count)])
        return bool(query.read(_has_a_row, rows))


class TakeSearches:
    """What all queries of one form share: a search for each take(), and a list of all that they read."""

    def __init__(self, form: StandingForm) -> None:
        spare_slots = count(form.reader_slot + 1)
        written = _with_anys_named(form.plan, spare_slots)
        nodes = list(walk(written))
        self.takes = [
            TakeSearch(form, written, node, spare_slots) for node in nodes if isinstance(node, Taking)
        ]
        self.triples: list[Element] = [
            tuple(node.children())
            for node, _ in conditions_in(written)
            if isinstance(node, TripleOf | Taking)
        ]
        # An assignment is reported as a triple that has the item as its object.
        self.datums: list[Element] = [
            (None, node.operands[0], None) for node in nodes if isinstance(node, DatumOf)
        ]
        self.rule_call_slots = [node.source for node in nodes if isinstance(node, Tabled)]


take_searches = lru_cache(maxsize=256)(TakeSearches)


def _with_anys_named(node: Node, spare_slots: Iterator[int]) -> Node:
    """Each ANY in a take() becomes a variable, which the given triple can then settle."""
    if isinstance(node, Taking):
        return Taking(*[with_any_named(part, spare_slots) for part in node.children()])
    return node.with_children(lambda child: _with_anys_named(child, spare_slots))


def _by_way_of(take: Taking, replacement: Node, node: Node) -> Node:
    """The plan with that take() replaced, and without the sides of a | that would go round it."""
    if node is take:
        return replacement
    if not _contains(node, take):
        return node
    if isinstance(node, Or):
        (side,) = [side for side in node.sides if _contains(side, take)]
        return _by_way_of(take, replacement, side)
    if isinstance(node, Exists):  # It would hide its variables from the given triple.
        return _by_way_of(take, replacement, node.inner)
    return node.with_children(lambda child: _by_way_of(take, replacement, child))


def _contains(node: Node, take: Taking) -> bool:
    return any(each is take for each in walk(node))


def _has_a_row(rows: Rows) -> bool:
    return next(rows, None) is not None
