"""What a search depends on, and the sources with which the other packages take part in one."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol, TypeAlias

from leap.language.conditions import Source
from leap.language.expressions import Var
from leap.language.items import Item
from leap.language.nodes import Aggregate, CallOf, DatumOf, Member, Node, Recipe, Solve, TripleOf
from leap.language.plans import Slots, conditions_in, has_any, walk
from leap.language.terms import ATOMS, Parts, Term
from leap.search.scope import Scope
from leap.store import Store

if TYPE_CHECKING:
    from leap.search.reasons.elements import Explainer

_FROZEN = (tuple, frozenset, range, str, bytes, Var)


class Footprint(NamedTuple):
    """What a search's matches depend on."""

    attributes: tuple[Term, ...] | None = ()  # None if it may read any.
    reads_datums: bool = False
    calls_functions: bool = False
    is_opaque: bool = False  # It reads a collection or a source that may change unseen.
    procedures: tuple[Source, ...] = ()  # The sources that run as coroutines.


class Upkeep(Protocol):
    """The matches of a query, kept current. Each is a tuple of its variables."""

    def hear_of_triple(self, parts: Parts) -> None:
        """It has been made or erased. To hear of one that has not does no harm."""

    def hear_of_datum(self, it: Item) -> None: ...

    def distrust(self) -> None:
        """It may have missed changes."""

    def update(self) -> Iterable[tuple[Any, ...]] | None:
        """Follow what it has heard. Returns the rows that may have come or gone, or None if any may have.

        If this raises, the query must be searched as usual from then on. That need not raise too.
        """

    def holds(self, row: tuple[Any, ...]) -> bool: ...

    def rows(self) -> Collection[tuple[Any, ...]]: ...


# Given a plan, how many variables it declares, its values and the store. None if that cannot be kept current.
UpkeepMaker: TypeAlias = Callable[[Node, int, Sequence[Any], Store], Upkeep | None]
_upkeep_makers: list[UpkeepMaker] = []


def keep_current_with(maker: UpkeepMaker) -> None:
    """For the package of rules. Standing queries need its tables, and cannot import it."""
    _upkeep_makers[:] = [maker]


def upkeep_for(plan: Node, declared: int, values: Sequence[Any], store: Store) -> Upkeep | None:
    (maker,) = _upkeep_makers
    return maker(plan, declared, values, store)


class InnerPlan(NamedTuple):
    """How a source goes about a call, for explain()."""

    identity: Hashable  # Equal for calls that have the same plan.
    heading: str
    plan: Node
    variables: Slots
    free: Slots
    values: Sequence[Any]


class OwnSource(Source):
    """A source of this project's, with hooks that are not public."""

    __slots__ = ()
    node: ClassVar[type[Solve]] = Solve

    def for_search(self, scope: Scope) -> Source:
        """What a search that is being made will solve. This may set the scope's `search_class`."""
        return self

    def with_arguments(self, arguments: tuple[Any, ...]) -> OwnSource:
        """For a template: what for_search() would give for such a call. Only builds_only() needs it."""
        raise NotImplementedError

    def footprint(self) -> Footprint:
        return _declared_by(self)

    def identity(self) -> Hashable:
        """Equal for two that now give the same answers to the same arguments, in any store.

        If that cannot be told, it is the source itself. Any other source may serve in another search.
        """
        return self

    def is_open(self) -> bool:
        """Whether it is sure to give the same answers with any argument unbound, and finitely many."""
        return False

    def begin_another_search(self) -> None:
        """It is about to serve again."""

    def is_bulky(self) -> bool:
        """Whether it holds too much to be kept on the chance that it will serve again."""
        return False

    def inner_plan(self, store: Store, mode: tuple[bool, ...]) -> InnerPlan | None:
        """`mode` says which arguments are bound."""
        return None

    def explainer(self, store: Store, made: dict[Hashable, Explainer]) -> Explainer | None:
        """For why(). Sources that can share one keep it in `made`."""
        return None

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
        is_opaque=any(True for _ in mutable_values_in(plan, values)),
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


def mutable_values_in(plan: Node, values: Sequence[Any]) -> Iterator[Any]:
    for node in walk(plan):
        match node:
            case int(slot) if type(values[slot]).__hash__ is None and not isinstance(values[slot], Var):
                yield values[slot]
            case Member(_, int(slot)) if not isinstance(values[slot], _FROZEN):
                yield values[slot]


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
