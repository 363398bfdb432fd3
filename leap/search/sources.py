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
    if attributes is None:
        return Footprint(None, reads_datums=True, calls_functions=True, is_opaque=True)
    return Footprint(tuple(attributes), calls_functions=True, is_opaque=True)


def footprint_of_source(source: Source) -> Footprint:
    if isinstance(source, OwnSource):
        return source.footprint()
    return _declared_by(source)


def footprint_of(plan: Node, values: Sequence[Any], skipped: Iterable[int] = ()) -> Footprint:
    """`skipped` are the slots of sources that the caller accounts for."""
    own = Footprint(
        reads_datums=has_any(plan, DatumOf),
        calls_functions=has_any(plan, CallOf, Aggregate),
        is_opaque=_has_mutable_value(plan, values),
    )
    parts = [own]
    for node, _ in conditions_in(plan):
        match node:
            case TripleOf((int(slot), _, _)) if type(values[slot]) in ATOMS:
                parts.append(Footprint(attributes=(values[slot],)))
            case TripleOf():
                parts.append(Footprint(attributes=None))
            case Solve(source) if source not in skipped:
                parts.append(footprint_of_source(values[source]))
    return combined(parts)


def _has_mutable_value(plan: Node, values: Sequence[Any]) -> bool:
    for node in walk(plan):
        match node:
            case int(slot) if type(values[slot]).__hash__ is None and not isinstance(values[slot], Var):
                return True
            case Member(_, int(slot)) if not isinstance(values[slot], _FROZEN):
                return True
    return False


def combined(parts: Sequence[Footprint]) -> Footprint:
    attributes = dict.fromkeys(a for part in parts for a in part.attributes or ())
    may_read_any = any(part.attributes is None for part in parts)
    return Footprint(
        attributes=None if may_read_any else tuple(attributes),
        reads_datums=any(part.reads_datums for part in parts),
        calls_functions=any(part.calls_functions for part in parts),
        is_opaque=any(part.is_opaque for part in parts),
        procedures=tuple(source for part in parts for source in part.procedures),
    )
