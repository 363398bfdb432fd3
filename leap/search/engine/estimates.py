"""How many matches an element of a search is likely to have, from the store's sizes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from leap.language.nodes import (
    And,
    Difference,
    Equal,
    Exists,
    Maybe,
    Node,
    Not,
    Or,
    Test,
    TripleOf,
    Try,
)
from leap.language.plans import Slots, bound_after, is_known, slots_in
from leap.search.engine.fan_outs import Join
from leap.storage.triple_set import Tables


class VariableDomain(NamedTuple):
    """About how many different values a variable takes, and the element and position that they come from."""

    size: float
    source: tuple[TripleOf, int] | None = None


Domains: TypeAlias = Mapping[int, VariableDomain]  # For the variables that are bound already.
_UNKNOWN = VariableDomain(10)


class Sizes(NamedTuple):
    """The triples that match an element's constants, and the different values at each of its positions."""

    triples: int
    attributes: int
    objects: int
    values: int


def constants_of(triple: TripleOf, variables: Slots) -> tuple[int | None, ...]:
    return tuple(part if isinstance(part, int) and part not in variables else None for part in triple.parts)


def measure(tables: Tables, constants: Sequence[int | None], values: Sequence[Any]) -> Sizes:
    a, o, v = constants
    if a is None:
        # The exact figure would take an index that the search may never need.
        spread = max(tables.size // 4, 1)
        triples = tables.size if o is None and v is None else min(tables.size, 4)
        return Sizes(triples, len(tables.relations), spread, spread)
    relation = tables.relations.get(values[a])
    if relation is None:
        return Sizes(0, 0, 0, 0)
    if o is None and v is None:
        return Sizes(relation.size, 1, len(relation.forward), len(relation.backward))
    if o is None:
        matches = len(relation.backward.get(values[v], ()))  # type: ignore[index]
        return Sizes(matches, 1, matches, 1)
    leaf = relation.forward.get(values[o], ())
    matches = len(leaf) if v is None else int(values[v] in leaf)
    return Sizes(matches, 1, 1, matches)


class Estimator:
    """The textbook model: values are spread evenly, and a smaller domain lies within a larger one.

    Where a join's fan-out has been sampled, and is clearly another, that is used instead.
    """

    def __init__(
        self, sizes: Mapping[TripleOf, Sizes], variables: Slots, fan_outs: Mapping[Join, float | None]
    ) -> None:
        self._fan_outs = fan_outs
        # By their constants, which stay the same when a triple is rewritten.
        self._sizes = {constants_of(triple, variables): each for triple, each in sizes.items()}
        self.variables = variables

    def matches(self, node: Node, free: Slots, domains: Domains) -> tuple[float, Domains]:
        """The matches for each row that reaches the element, and the domains after it."""
        match node:
            case TripleOf():
                return self._triple(node, free, domains)
            case And(elements):
                return self._sequence(elements, free, domains)
            case Or(sides):
                return sum(self.matches(side, free, domains)[0] for side in sides), domains
            case Exists(private, inner):
                matches, domains = self.matches(inner, free.union(private), domains)
                is_only_a_test = free.isdisjoint(slots_in(node))
                return min(matches, 1) if is_only_a_test else matches, domains
            case Maybe(inner):
                return max(self.matches(inner, free, domains)[0], 1), domains
            case Not(inner):
                return max(1 - self.matches(inner, free, domains)[0], 0.1), domains
            case Equal(left, right) if is_known(left, free) and is_known(right, free):
                sizes = [domains.get(slot, _UNKNOWN).size for slot in slots_in(node) & self.variables]
                return 1 / max(sizes, default=1), domains
            case Test(Difference()):
                return 0.9, domains
            case Try(test):
                return self.matches(test, free, domains)
            case Test():
                return 1 / 3, domains
        return 1, domains

    def effort(self, node: Node, free: Slots) -> float:
        """What it costs to enter the element once, if a look-up costs 1."""
        return 1

    def _sequence(self, elements: Iterable[Node], free: Slots, domains: Domains) -> tuple[float, Domains]:
        rows = 1.0
        for element in elements:
            matches, domains = self.matches(element, free, domains)
            rows *= matches
            free -= bound_after(element)
        return rows, domains

    def _triple(self, triple: TripleOf, free: Slots, domains: Domains) -> tuple[float, Domains]:
        """It starts from all that match the constants, and each variable that is known divides those."""
        sizes = self._sizes[constants_of(triple, self.variables)]
        matches = float(sizes.triples)
        distinct_outputs = 1.0
        after = dict(domains)
        is_sampled = False
        for at, (part, different) in enumerate(zip(triple.parts, sizes[1:], strict=True)):
            if part is None or (isinstance(part, int) and part not in self.variables):
                continue
            domain = domains.get(part) if isinstance(part, int) else None
            source = domain.source if domain else (triple, at)
            if source and not is_sampled:
                fan_out = self._fan_outs.get((*source, triple, at))
            else:
                fan_out = None
            spread = max(different, domain.size if domain else 1, 1)
            evenly = sizes.triples / spread
            if not is_known(part, free):
                distinct_outputs *= different
                free -= slots_in(part)
            elif fan_out is None or evenly / 2 < fan_out < evenly * 2:
                matches /= spread
            else:
                matches = matches * fan_out / max(sizes.triples, 1)
                is_sampled = True
                if fan_out > 2:  # Its popular values now make most rows.
                    source = (triple, at)
            if isinstance(part, int):
                size = min(different, domain.size) if domain else different
                after[part] = VariableDomain(max(size, 1), source)
        return min(matches, distinct_outputs), after
