"""What a search depends on, and the sources with which the other packages take part in one."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, ClassVar, NamedTuple

from leap.language.conditions import Source
from leap.language.expressions import Var
from leap.language.nodes import Aggregate, CallOf, DatumOf, Member, Node, Recipe, Solve, TripleOf
from leap.language.plans import conditions_in, has_any, walk
from leap.language.terms import ATOMS, Term
from leap.search.scope import Scope

_FROZEN = (tuple, frozenset, range, str, bytes, Var)


class Footprint(NamedTuple):
    """What a search's matches depend on."""

    attributes: tuple[Term, ...] | None = ()  # None if it may read any.
    reads_datums: bool = False
    calls_functions: bool = False
    is_opaque: bool = False  # It reads a collection or a source that may change unseen.
    procedures: tuple[Source, ...] = ()  # The sources that run as coroutines.


class OwnSource(Source):
    """A source of this project's, with hooks that are not public."""

    __slots__ = ()
    node: ClassVar[type[Solve]] = Solve

    def for_search(self, scope: Scope) -> Source:
        """What a search that is being made will solve. This may set the scope's `search_class`."""
        return self

    def footprint(self) -> Footprint:
        return _declared_by(self)

    def _lower(self, scope: Scope) -> Recipe:
        return self.node, scope.constant(self.for_search(scope)), tuple(map(scope.lower, self.arguments))


def _declared_by(source: Source) -> Footprint:
    attributes = source.reads()
    return Footprint(None if attributes is None else tuple(attributes), attributes is None, True, True)


def footprint_of_source(source: Source) -> Footprint:
    return source.footprint() if isinstance(source, OwnSource) else _declared_by(source)


def footprint_of(plan: Node, values: Sequence[Any], skipped: Iterable[int] = ()) -> Footprint:
    """`skipped` are the slots of sources that the caller accounts for."""
    is_mutable = any(
        type(value := values[slot]).__hash__ is None and not isinstance(value, Var)
        for slot in walk(plan)
        if isinstance(slot, int)
    )
    collections = [node.collection for node in walk(plan) if isinstance(node, Member)]
    is_mutable |= any(isinstance(each, int) and not isinstance(values[each], _FROZEN) for each in collections)
    parts = [Footprint((), has_any(plan, DatumOf), has_any(plan, CallOf, Aggregate), is_mutable)]
    for node, _ in conditions_in(plan):
        match node:
            case TripleOf((a, _, _)):
                is_fixed = isinstance(a, int) and type(values[a]) in ATOMS
                parts.append(Footprint((values[a],) if is_fixed else None))  # type: ignore[index]
            case Solve(source) if source not in skipped:
                parts.append(footprint_of_source(values[source]))
    return combined(parts)


def combined(parts: Sequence[Footprint]) -> Footprint:
    attributes = dict.fromkeys(a for part in parts for a in part.attributes or ())
    return Footprint(
        None if any(part.attributes is None for part in parts) else tuple(attributes),
        any(part.reads_datums for part in parts),
        any(part.calls_functions for part in parts),
        any(part.is_opaque for part in parts),
        tuple(source for part in parts for source in part.procedures),
    )
