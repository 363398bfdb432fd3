"""A triple's companions: those that a match must have with it, and that it spells out in full.

In `on_duty(n, True) & at(n, ward) & take(free(n, True))`, a new at(Ng, 3) can give a match only together with
on_duty(Ng, True) and free(Ng, True). Looking those two up is far quicker than a search through all nurses,
and a nurse who moves is seldom free. No match is missed: a companion that is made later is a change too.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

from leap.language.nodes import TripleOf, Value
from leap.language.terms import Parts, Term
from leap.storage.triple_set import Tables


class Companions(NamedTuple):
    """Each picker gives one, from the parts of the new triple followed by the constants."""

    pickers: tuple[Callable[[tuple[Term, ...]], Parts], ...]
    constants: tuple[Any, ...]  # In a form, these are their slots.

    def are_there_for(self, parts: Parts, tables: Tables) -> bool:
        terms = parts + self.constants
        for pick in self.pickers:  # noqa: SIM110 - a generator would take twice as long
            if not tables.holds(*pick(terms)):
                return False
        return True


def companions_of(
    triple: TripleOf, needed: Sequence[TripleOf], constants: Collection[int]
) -> Companions | None:
    """`needed` has the triples that every match of the query has."""
    if triple not in needed:
        return None
    known: list[Value] = list(triple.parts)
    pickers = []
    for other in needed:
        is_spelled_out = all(
            type(part) is int and (part in known or part in constants) for part in other.parts
        )
        if other != triple and is_spelled_out:
            known += [part for part in other.parts if part not in known]
            pickers.append(itemgetter(*map(known.index, other.parts)))
    if not pickers:
        return None
    return Companions(tuple(pickers), tuple(known[3:]))
