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
from leap.storage.relations import Relation, sample_of
from leap.storage.triple_set import Tables

_FEWEST_HITS = 4
# The element that gives a variable its values and its position there, then the same for one that follows.
Join: TypeAlias = tuple[TripleOf, int, TripleOf, int]
Constants: TypeAlias = Mapping[TripleOf, tuple[int | None, ...]]


def joins_among(triples: Constants) -> list[Join]:
    ends = [
        (triple, at)
        for triple, constants in triples.items()
        for at in (1, 2)
        if constants[0] is not None and constants[at] is None and isinstance(triple.parts[at], int)
    ]
    return [
        (*one, *other)
        for one, other in permutations(ends, 2)
        if one[0] != other[0] and one[0].parts[one[1]] == other[0].parts[other[1]]
    ]


def fan_outs(
    joins: list[Join], triples: Constants, tables: Tables, values: Sequence[Any]
) -> list[float | None]:
    """For each join. None if its sample matches too little to tell."""
    found: list[float | None] = []
    samples: dict[tuple[TripleOf, int], Sequence[Term]] = {}
    for source, at, target, position in joins:
        if (sample := samples.get((source, at))) is None:
            sample = samples[source, at] = _sample(triples[source], at, tables, values)
        a, other_end = triples[target][0], triples[target][3 - position]
        assert a is not None
        if other_end is None:
            lookup = (tables.forward if position == 1 else tables.backward)(values[a])
            hits = sum(map(len, map(lookup, sample, repeat(()))))
        else:
            leaf = (tables.backward if position == 1 else tables.forward)(values[a])(values[other_end], ())
            hits = sum(map(leaf.__contains__, sample))
        found.append(hits / len(sample) if hits >= _FEWEST_HITS else None)
    return found


def _sample(
    constants: tuple[int | None, ...], at: int, tables: Tables, values: Sequence[Any]
) -> Sequence[Term]:
    a, other_end = constants[0], constants[3 - at]
    assert a is not None
    if other_end is not None:
        leaf = (tables.backward if at == 1 else tables.forward)(values[a])(values[other_end], ())
        return sample_of(leaf, len(leaf))
    relation = tables.relations.get(values[a])
    return relation.sample()[at - 1] if isinstance(relation, Relation) else ()
