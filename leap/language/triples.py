"""The triple: a fact, a term, and with variables in it a condition."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from leap.language import terms
from leap.language.conditions import Condition
from leap.language.expressions import Expression, Var
from leap.language.foreign_values import refuse_foreign
from leap.language.items import ANY, Item
from leap.language.nodes import Recipe, TripleOf
from leap.support.operations import TRIPLE, Effect, reads
from leap.support.wording import brief, counted

if TYPE_CHECKING:
    from leap.search.scope import Scope

_SAFE_PARTS = frozenset({Item, type(ANY), Var, int, str, bool})


class Triple(Condition):
    """Attribute, object and value. Calling an item builds one: parent(ann, bob).

    It is immutable, unpacks into its three parts, and can itself be a part. Building one stores nothing:
    make() does that. It is true when the current store holds a match, and with variables in it, it is a
    condition to search. A part that is no term, such as a list, is a TypeError.
    """

    __slots__ = ("_parts",)
    __match_args__ = ("attribute", "object", "value")
    _parts: tuple[Any, Any, Any]

    def __init__(self, attribute: Any, object: Any, value: Any) -> None:
        if type(attribute) not in _SAFE_PARTS:
            refuse_foreign(attribute)
        checked = terms.checked_pattern
        self._parts = (checked(attribute), checked(object), checked(value))

    def _lower(self, scope: Scope) -> Recipe:
        a, o, v = self._parts
        return TripleOf, (scope.lower(a), scope.lower(o), scope.lower(v))

    def _effects_of_testing(self) -> list[Effect]:
        return [reads(TRIPLE, *self._parts)]  # That may take a short cut, without a search.

    def __iter__(self) -> Iterator[Any]:
        return iter(self._parts)

    def __eq__(self, other: Any) -> bool:
        if type(other) is Triple:
            return self._parts == other._parts
        return NotImplemented

    def __hash__(self) -> int:
        return hash(self._parts)

    def __lt__(self, other: Triple) -> bool:  # type: ignore[override]
        if type(other) is not Triple:
            return NotImplemented
        return terms.order_key(self) < terms.order_key(other)

    def __le__(self, other: Triple) -> bool:  # type: ignore[override]
        return self == other or self.__lt__(other)

    def __gt__(self, other: Triple) -> bool:  # type: ignore[override]
        if type(other) is Triple:
            return other < self
        return NotImplemented

    def __ge__(self, other: Triple) -> bool:  # type: ignore[override]
        return self == other or self.__gt__(other)

    def __reduce__(self) -> tuple[Any, ...]:
        return Triple, self._parts

    def __repr__(self) -> str:
        a, o, v = self._parts
        if isinstance(a, Item | Var):
            return f"{a!r}({o!r}, {v!r})"
        return f"Triple({a!r}, {o!r}, {v!r})"

    @property
    def attribute(self) -> Any:
        """The first part: `parent` in parent(ann, bob)."""
        return self._parts[0]

    @property
    def object(self) -> Any:
        """The second part: `ann` in parent(ann, bob)."""
        return self._parts[1]

    @property
    def value(self) -> Any:
        """The third part: `bob` in parent(ann, bob)."""
        return self._parts[2]


_allocate = object.__new__


def trusted_triple(parts: tuple[Any, Any, Any]) -> Triple:
    """A triple of parts that are known to be sound."""
    triple = _allocate(Triple)
    triple._parts = parts
    return triple


def _triple_of(attribute: object, *parts: object) -> Triple:
    """What calling an item or a variable builds."""
    try:
        o, v = parts
    except ValueError:
        advice = "For more parts, use a tuple as one of them."
        if isinstance(attribute, Item) and callable(attribute.datum):
            advice = f"To run a procedure item write apply({attribute!r}, [arguments])."
        elif len(parts) == 1:
            advice = f"For a plain property write {attribute!r}({brief(parts[0])}, True)."
        raise TypeError(
            f"{attribute!r}(…) builds a triple, so it needs an object and a value, "
            f"but got {counted(len(parts), 'argument')}. {advice}"
        ) from None
    if type(o) not in _SAFE_PARTS:
        o = terms.checked_pattern(o)
    if type(v) not in _SAFE_PARTS:
        v = terms.checked_pattern(v)
    triple = _allocate(Triple)
    triple._parts = (attribute, o, v)
    return triple


Item.__call__ = Expression.__call__ = _triple_of  # type: ignore[method-assign, assignment]
