"""What a search depends on, and the sources with which the other packages take part in one."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from leap.language.conditions import Source
from leap.language.expressions import Var
from leap.language.nodes import CallOf, DatumOf, Member, Node, Recipe, Solve, TripleOf
from leap.language.plans import conditions_in, has_any, walk
from leap.language.terms import ATOMS, Term
from leap.search.scope import Scope


class Footprint(NamedTuple):
    """What a search's matches depend on."""

    attributes: tuple[Term, ...] | None = ()  # None if it may read any.
    reads_datums: bool = False
    reads_python: bool = False  # Functions, collections or sources, which may change unseen.
    procedures: tuple[Source, ...] = ()  # The sources that run as coroutines.


class OwnSource(Source):
    """A source of this project's, with two hooks that are not public."""

    __slots__ = ()

    def for_search(self, scope: Scope) -> Source:
        """What a search that is being made will solve. This may set the scope's `search_class`."""
        return self

    def footprint(self) -> Footprint:
        return _declared_by(self)

    def _lower(self, scope: Scope) -> Recipe:
        return Source._lower(self.for_search(scope), scope)


def _declared_by(source: Source) -> Footprint:
    attributes = source.reads()
    return Footprint(None if attributes is None else tuple(attributes), attributes is None, True)


def footprint_of_source(source: Source) -> Footprint:
    return source.footprint() if isinstance(source, OwnSource) else _declared_by(source)


def footprint_of(plan: Node, values: Sequence[Any], skipped: Iterable[int] = ()) -> Footprint:
    """`skipped` are the slots of sources that the caller accounts for."""
    is_mutable = any(
        type(value := values[slot]).__hash__ is None and not isinstance(value, Var)
        for slot in walk(plan)
        if isinstance(slot, int)
    )
    parts = [Footprint((), has_any(plan, DatumOf), is_mutable or has_any(plan, CallOf, Member))]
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
        any(part.reads_python for part in parts),
        tuple(source for part in parts for source in part.procedures),
    )
