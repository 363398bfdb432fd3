"""How many matches an element has for the values that another element really gives.

An average over all values misleads when a few are very popular: a join meets just those most often. So each
element's values are sampled by its rows, and looked up in the other's index.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import permutations, repeat
from typing import Any, TypeAlias

from leap.language.nodes import TripleOf
from leap.language.terms import Term
from leap.storage.index import Lookup
from leap.storage.relations import Relation, sample_of
from leap.storage.triple_set import Tables

_FEWEST_HITS = 4
_OBJECT, _VALUE = 1, 2  # The two ends of a triple.
_OTHER_END = {_OBJECT: _VALUE, _VALUE: _OBJECT}
# The element that gives a variable its values and its position there, then the same for one that follows.
Join: TypeAlias = tuple[TripleOf, int, TripleOf, int]
Constants: TypeAlias = Mapping[TripleOf, tuple[int | None, ...]]


def joins_among(triples: Constants) -> list[Join]:
    """Each ordered pair of elements with known attributes that have a variable in common."""
    variable_ends = [
        (triple, end)
        for triple, constants in triples.items()
        for end in (_OBJECT, _VALUE)
        if constants[0] is not None and constants[end] is None and isinstance(triple.parts[end], int)
    ]
    return [
        (source, source_end, target, target_end)
        for (source, source_end), (target, target_end) in permutations(variable_ends, 2)
        if source != target and source.parts[source_end] == target.parts[target_end]
    ]


def fan_outs(
    joins: list[Join], triples: Constants, tables: Tables, values: Sequence[Any]
) -> list[float | None]:
    """For each join. None if its sample matches too little to tell."""
    found: list[float | None] = []
    samples: dict[tuple[TripleOf, int], Sequence[Term]] = {}
    for source, source_end, target, target_end in joins:
        if (source, source_end) not in samples:
            samples[source, source_end] = _sample(triples[source], source_end, tables, values)
        sample = samples[source, source_end]
        hits = _hits(sample, triples[target], target_end, tables, values)
        found.append(hits / len(sample) if hits >= _FEWEST_HITS else None)
    return found


def _sample(
    constants: tuple[int | None, ...], end: int, tables: Tables, values: Sequence[Any]
) -> Sequence[Term]:
    """Some of the terms that an element gives at that end."""
    a = constants[0]
    other_end = constants[_OTHER_END[end]]
    assert a is not None
    if other_end is not None:
        leaf = _index_by(_OTHER_END[end], values[a], tables)(values[other_end], ())
        return sample_of(leaf, len(leaf))
    relation = tables.relations.get(values[a])
    if not isinstance(relation, Relation):
        return ()
    some_objects, some_values = relation.sample()
    return some_objects if end == _OBJECT else some_values


def _hits(
    sample: Sequence[Term], constants: tuple[int | None, ...], end: int, tables: Tables, values: Sequence[Any]
) -> int:
    """How many matches an element has in all, with each of the sample in turn at that end."""
    a = constants[0]
    other_end = constants[_OTHER_END[end]]
    assert a is not None
    if other_end is None:
        leaves = map(_index_by(end, values[a], tables), sample, repeat(()))
        return sum(map(len, leaves))
    leaf = _index_by(_OTHER_END[end], values[a], tables)(values[other_end], ())
    return sum(map(leaf.__contains__, sample))


def _index_by(end: int, a: Term, tables: Tables) -> Lookup:
    return tables.forward(a) if end == _OBJECT else tables.backward(a)
