"""The records of which a plan is made: a condition's structure, without its values.

The leaves are slot numbers (see `Scope`), or None for ANY.

A search is lowered each time it is called, and records are too slow to build that often. So lowering gives a
*recipe*, in which each record is a plain tuple of its class and its fields. That is the key of the caches,
and `plan_from` builds the records only when they miss.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any, ClassVar, Self, TypeAlias, dataclass_transform

Value: TypeAlias = "Node | int | None"
Recipe: TypeAlias = tuple[Any, ...] | int | None


@dataclass_transform()
class _Fields:
    """A frozen dataclass, in effect, but much quicker to define, and with its hash worked out once."""

    __match_args__: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        cls.__match_args__ += tuple(cls.__annotations__)  # type: ignore[misc]

    def __init__(self, *fields: Any) -> None:
        vars(self).update(zip(self.__match_args__, fields, strict=True))
        self._fields = fields
        self._hash = hash((type(self), fields))

    def __eq__(self, other: Any) -> bool:
        return type(self) is type(other) and self._fields == other._fields

    def __hash__(self) -> int:
        return self._hash

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(repr, self._fields))})"


class Node(_Fields):
    def children(self) -> Iterator[Value]:
        for field in self._fields:
            if type(field) is tuple:
                yield from field
            elif type(field) is not str:
                yield field

    def with_children(self, replace: Callable[[Node], Node]) -> Self:
        """A copy in which each child that is a record is replaced."""

        def replaced(field: Any) -> Any:
            if type(field) is tuple:
                return tuple(map(replaced, field))
            return replace(field) if isinstance(field, Node) else field

        return type(self)(*map(replaced, self._fields))


def plan_from(recipe: Any) -> Any:
    if type(recipe) is not tuple:
        return recipe
    if recipe and isinstance(recipe[0], type):
        return recipe[0](*map(plan_from, recipe[1:]))
    return tuple(map(plan_from, recipe))


# Values


class Structure(Node):
    """A value that can bind the slots in it."""

    parts: tuple[Value, ...]


class TupleOf(Structure):
    pass


class TripleOf(Structure):
    """As an element of a search, it is looked up in the store."""


class ListOf(Node):
    parts: tuple[Value, ...]


class Operator(Node):
    template: str  # Python source, with {} for each operand. It is never a user's text.
    operands: tuple[Value, ...]


class DatumOf(Operator):
    pass


class Difference(Operator):
    """A test that values differ. It cannot raise, and it seldom fails."""


class Unequal(Difference):
    pass


class CallOf(Node):
    function: int
    arguments: tuple[Value, ...]


# Conditions


class Member(Node):
    """member()."""

    pattern: Value
    collection: Value


class Solve(Node):
    """A call of the Source in a slot."""

    source: int
    arguments: tuple[Value, ...]


class Taking(Node):
    """take(). A standing query puts a triple in its place, and any other search refuses it."""

    attribute: Value
    object: Value
    value: Value


class Tabled(Solve):
    """A rule. Its `answers` method finds them all at once, so it makes no difference how many are read."""


class Test(Node):
    value: Value


class Equal(Node):
    left: Value
    right: Value


class And(Node):
    parts: tuple[Node, ...]


class Or(Node):
    sides: tuple[Node, ...]


class Not(Node):
    inner: Node


class Scoped(Node):
    """A search within the search, with variables of its own."""

    private: tuple[int, ...]
    inner: Node

    def children(self) -> Iterator[Value]:
        """Its private slots are only declared here, and so are left out."""
        return islice(super().children(), len(self.private), None)


class Exists(Scoped):
    pass


class Maybe(Node):
    """optional(). The slots in `tested` count as unbound in it, and are compared afterwards."""

    inner: Node
    default: Value
    tested: tuple[int, ...]


class Aggregate(Scoped):
    """A value. Its default is there or not."""

    function: int
    default: tuple[Value, ...]


class Sum(Aggregate):
    pass


# Conditions that only the optimiser and rules write


class Try(Node):
    """A test that passes if it raises."""

    test: Node


class Each(Node):
    """The slot `batch` holds pairs of a row for the slots `kept`, and many rows for those `received`."""

    batch: int
    kept: tuple[int, ...]
    received: tuple[int, ...]


class Collect(Node):
    """Makes the row a key of the dict in the slot `table`, and fails. That spares the search a yield."""

    table: int
    row: TupleOf


NEVER = Or(())
