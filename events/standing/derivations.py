"""Searching again for just the part of a watched query that one change can have touched.

A *derivation* is a match together with the values of its private variables, and a match lasts while it has
one. A changed triple that fits an element of the query gives values to that element's variables. Only
derivations with those values can have come or gone, so the search starts from them. That needs no copy of the
old store, and holds under `~` and `|` too.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache, partial
from operator import itemgetter
from typing import Any, TypeAlias

from events.standing.forms import StandingForm
from events.standing.query import StandingQuery
from events.standing.triggers import ANY_DATUM, ChangePattern
from leap.language.nodes import (
    And,
    DatumOf,
    Exists,
    Node,
    Not,
    Or,
    Structure,
    TripleOf,
    TupleOf,
    Value,
)
from leap.language.plans import (
    Slots,
    bound_after,
    bound_in_place,
    checked,
    conditions_in,
    elements_of,
    slots_in,
    walk,
)
from leap.language.terms import Parts, Term, parts_of
from leap.search.engine.compiler import Compiled, compile_plan
from leap.search.engine.optimizer import is_safe, needs
from leap.storage.listeners import ERASE, MAKE
from leap.support.wording import brief

Derivation: TypeAlias = tuple[Any, ...]
# Where a variable stands in a triple, through the tuples and triples in it.
Path: TypeAlias = tuple[int, ...]


class Seed:
    """The variables of one element. Their values are its key: bare if there is one, as itemgetter gives."""

    def __init__(self, form: _WatchedForm, paths: dict[int, Path]) -> None:
        self._form = form
        self.slots = tuple(paths)
        self.positions = tuple(map(form.row.index, paths))
        self.key_in: Callable[[Parts], Any]  # It raises IndexError if the triple cannot fit.
        if all(len(path) == 1 for path in paths.values()):
            self.key_in = itemgetter(*[position for (position,) in paths.values()])
        else:
            self.key_in = partial(_nested_key, paths)

    @cached_property
    def search(self) -> Compiled:
        return self._form.compiled(frozenset(self.slots))


def _nested_key(paths: dict[int, Path], parts: Parts) -> Any:
    key = []
    for path in paths.values():
        term: Term = parts
        for position in path:
            term = parts_of(term)[position]
        key.append(term)
    return tuple(key) if len(key) > 1 else key[0]


def _paths_in(node: Value, path: Path = ()) -> Iterator[tuple[int, Path]]:
    if isinstance(node, int):
        yield node, path
    elif isinstance(node, Structure):
        for at, part in enumerate(node.parts):
            yield from _paths_in(part, (*path, at))


class _WatchedForm:
    """What all watches of one form share: the whole search, and a seed for each triple and each datum."""

    def __init__(self, form: StandingForm) -> None:
        self._variables = form.variables
        self._plan = And(tuple(_flattened(form.plan, form.variables)))
        self._in_place = bound_in_place(self._plan, form.variables)
        triples = dict.fromkeys(node for node, _ in conditions_in(self._plan) if isinstance(node, TripleOf))
        terms = {slot for triple in triples for slot, _ in _paths_in(triple)}
        wanted = frozenset(range(form.declared))
        bound = bound_after(checked(self._plan, form.variables, wanted))
        self.row = tuple(sorted(wanted | (bound & form.variables & terms)))  # The slots of a derivation.
        self.search = self.compiled(frozenset())
        self.triples = [(self._seed(triple), triple) for triple in triples]
        owners = dict.fromkeys(node.operands[0] for node in walk(self._plan) if isinstance(node, DatumOf))
        self.datums = [self._seed(TripleOf((None, owner, None))) for owner in owners]

    def _seed(self, triple: TripleOf) -> Seed | None:
        paths = {
            slot: path for slot, path in _paths_in(triple) if slot in self.row and slot not in self._in_place
        }
        return Seed(self, paths) if paths else None

    def compiled(self, known: Slots) -> Compiled:
        """The search for the derivations that have given values in those slots."""
        free = self._variables - known
        plan = self._outwards(self._plan, free) if known else self._plan
        return compile_plan(checked(plan, free, ()), free, TupleOf(self.row))

    def _outwards(self, plan: Node, free: Slots) -> Node:
        """Plain triples move up once they meet a known variable. Sizes are no guide: they will change."""
        waiting = elements_of(plan)

        def rank(node: Node) -> int:
            slots = slots_in(node) & self._variables
            may_move = is_safe(node) and not needs(node, frozenset()) and not slots & free & self._in_place
            if node is not waiting[0] and not may_move:
                return 3
            if slots.isdisjoint(free):
                return 0  # It only tests.
            if slots - free:
                return 1  # It goes on from a known variable.
            return 2

        ordered: list[Node] = []
        while waiting:
            node = min(waiting, key=rank)
            waiting.remove(node)
            if isinstance(node, Or | Not | Exists):
                ordered.append(node.with_children(partial(self._outwards, free=free)))
            else:
                ordered.append(node)
            free -= bound_after(node)
        return And(tuple(ordered))


def _flattened(plan: Node, variables: Slots) -> Iterator[Node]:
    for node in elements_of(plan):
        if isinstance(node, Exists) and slots_in(node) & variables:  # Or else it would be a cross product.
            yield from _flattened(node.inner, variables)
        else:
            yield node


_watched = lru_cache(maxsize=256)(_WatchedForm)


def _match_getter(declared: int) -> Callable[[Derivation], Term]:
    """A derivation starts with the query's own variables."""
    if declared == 0:
        return lambda derivation: True
    if declared == 1:
        return itemgetter(0)
    return itemgetter(slice(declared))


class Derivations:
    def __init__(self, query: StandingQuery) -> None:
        self._query = query
        self._form = _watched(query.form)
        self.match_in = _match_getter(query.form.declared)
        # Each kind of change that matters, and how to start from it. With no seed, all is searched again.
        self.seeds: list[tuple[Seed | None, ChangePattern]] = []
        for seed, triple in self._form.triples:
            slots = [query.form.constant_or_none(part) for part in triple.parts]
            self.seeds += [(seed, query.change_at(kind, slots)) for kind in (MAKE, ERASE)]
        self.seeds += [(seed, ANY_DATUM) for seed in self._form.datums]
        self.seeds += [(None, pattern) for pattern in query.source_changes]

    def find(self, seed: Seed | None = None, key: Any = None) -> dict[Derivation, None]:
        """Those in which the seed's variables have the values in `key`. With no seed, all."""
        query = self._query
        search = self._form.search
        values = query.values
        if seed is not None:
            search = seed.search
            values = values.copy()
            known = key if len(seed.slots) > 1 else (key,)
            for slot, value in zip(seed.slots, known, strict=True):
                values[slot] = value
        found: list[Derivation] = query.read(list, search(query.store, values))
        try:
            return dict.fromkeys(found)
        except TypeError:
            for derivation in found:
                self._refuse_unhashable(derivation)
            raise

    def _refuse_unhashable(self, derivation: Derivation) -> None:
        for slot, value in zip(self._form.row, derivation, strict=True):
            try:
                hash(value)
            except TypeError:
                variable = self._query.values[slot]
                raise TypeError(
                    f"A watch keeps its matches in a Set, so {variable!r} cannot be {brief(value)}, which "
                    f"may change. Bind it to a tuple, as in {variable!r} == call(tuple, …), or keep it out "
                    f"of the match with exists(lambda {variable!r}: …)."
                ) from None
