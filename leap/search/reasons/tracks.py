"""Rewriting a plan, so that each match says which way it took.

A match alone does not tell which side of a `|` gave it, or what the private variables were. So it also gives
a *track*: a tuple with an entry for each element that it went through. An entry has the element's number, and
the values of its variables. What happens inside a `|`, exists() or optional() is a track of its own, which
leaves by way of a new variable.
"""

from __future__ import annotations

from collections.abc import Generator, Iterable
from contextlib import closing
from functools import lru_cache
from itertools import count
from typing import Any, NamedTuple

from leap.language.nodes import (
    And,
    Equal,
    Exists,
    Maybe,
    Node,
    Not,
    Operator,
    Or,
    Solve,
    TupleOf,
    Value,
)
from leap.language.plans import Slots, bound_after, elements_of, slots_in, with_any_named
from leap.search.reasons.elements import Element, padded
from leap.store import Store

_TRACK = Operator("...", ())  # It starts each track, and so tells one from the default of an optional().


class Leaf(NamedTuple):
    node: Node
    recorded: tuple[int, ...]  # The slots whose values are in its entry.


class TrackedPlan(NamedTuple):
    elements: tuple[Node, ...]
    track: Value
    size: int  # How many slots it has now. The new ones are free.
    leaves: tuple[Leaf, ...]

    def elements_on(self, track: tuple[Any, ...], values: list[Any]) -> list[Element]:
        """An optional() that had no match comes as a `~`."""
        found = []
        for entry in track[1:]:
            if _is_a_track(entry):
                found += self.elements_on(entry, values)
                continue
            number, *its_values = entry
            node, recorded = self.leaves[number]
            if isinstance(node, Maybe):
                if _is_a_track(its_values[0]):
                    found += self.elements_on(its_values[0], values)
                    continue
                node = Not(node.inner)
            found.append(Element(node, _filled(padded(values, self.size), recorded, its_values)))
        return found


def _is_a_track(value: object) -> bool:
    return type(value) is tuple and len(value) > 0 and value[0] is ...


@lru_cache(maxsize=1024)
def tracked(plan: Node, variables: Slots, free: Slots, size: int) -> TrackedPlan:
    """For a checked plan with so many slots."""
    tracker = _Tracker(variables, size)
    elements, track = tracker.sequence(plan, free)
    return TrackedPlan(tuple(elements), track, next(tracker.spare_slots), tuple(tracker.leaves))


class _Tracker:
    def __init__(self, variables: Slots, size: int) -> None:
        self._variables = variables
        self._size = size
        self.spare_slots = count(size)
        self.leaves: list[Leaf] = []

    def sequence(self, plan: Node, free: Slots) -> tuple[list[Node], Value]:
        """Its elements, and the value that is its track."""
        elements = []
        entries = []
        for node in elements_of(plan):
            element, entry = self._element(node, free)
            elements.append(element)
            entries.append(entry)
            free -= bound_after(node)
        return elements, TupleOf((_TRACK, *entries))

    def _element(self, node: Node, free: Slots) -> tuple[Node, Value]:
        match node:
            case Or(sides):
                slot = next(self.spare_slots)
                return Or(tuple(self._leaving_in(slot, side, free) for side in sides)), slot
            case Exists(private, inner):
                slot = next(self.spare_slots)
                return self._leaving_in(slot, inner, free.union(private), private), slot
            case Maybe(inner, default, tested):
                slot = next(self.spare_slots)
                free = free.union(tested)
                known = sorted((slots_in(inner) & self._variables) - free)
                element = Maybe(self._leaving_in(slot, inner, free), default, tested)
                return element, self._entry(node, (slot, *known))
            case Solve(source, arguments):  # Its proof is that of one answer.
                node = type(node)(source, tuple(with_any_named(each, self.spare_slots) for each in arguments))
        recorded = [slot for slot in sorted(slots_in(node)) if slot in self._variables or slot >= self._size]
        return node, self._entry(node, tuple(recorded))

    def _leaving_in(self, slot: int, plan: Node, free: Slots, private: tuple[int, ...] = ()) -> Node:
        """The plan, which now also puts its track in that slot."""
        elements, track = self.sequence(plan, free)
        new_variables = sorted(each for each in slots_in(*elements) if each >= self._size)
        return Exists((*private, *new_variables), And((*elements, Equal(slot, track))))

    def _entry(self, node: Node, recorded: tuple[int, ...]) -> Value:
        self.leaves.append(Leaf(node, recorded))
        return TupleOf((Operator(str(len(self.leaves) - 1), ()), *recorded))


class Way(NamedTuple):
    """One match of a plan."""

    elements: list[Element]
    values: list[Any]  # With all that it has bound.


def ways_through(plan: Element, store: Store) -> Generator[Way, None, None]:
    free = plan.free
    tracking = tracked(plan.node, free, free, len(plan.values))
    bound = tuple(sorted(bound_after(plan.node) & free))
    search = Element(And(tracking.elements), padded(plan.values, tracking.size))
    with closing(search.rows(store, TupleOf((tracking.track, TupleOf(bound))))) as rows:
        for track, row in rows:
            yield Way(tracking.elements_on(track, plan.values), _filled(plan.values.copy(), bound, row))


def first_way(plan: Element, store: Store) -> Way | None:
    with closing(ways_through(plan, store)) as ways:
        return next(ways, None)


def _filled(values: list[Any], slots: Iterable[int], row: Iterable[Any]) -> list[Any]:
    for slot, value in zip(slots, row, strict=True):
        values[slot] = value
    return values
