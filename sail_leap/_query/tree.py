"""A parsed query. Each `at` is an offset into its text."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from leap.errors import SearchError


class QueryError(SearchError):
    def __init__(self, at: int, cause: str) -> None:
        super().__init__(cause)
        self.at = at


@dataclass(frozen=True)
class Variable:
    at: int
    name: str


@dataclass(frozen=True)
class Name:
    at: int
    text: str
    is_quoted: bool


@dataclass(frozen=True)
class Anything:
    at: int


@dataclass(frozen=True)
class Composite:
    at: int
    parts: tuple[Node, ...]


class TriplePattern(Composite):
    """a(o, v), as a condition or inside another."""


@dataclass(frozen=True)
class Path(Composite):
    """a+(o, v), or a*(o, v)"""

    may_be_empty: bool


class Negated(Composite):
    """~c"""


class OptionalPart(Composite):
    """optional(c)"""


class AllOf(Composite):
    """c & d"""


class AnyOf(Composite):
    """c | d"""


@dataclass(frozen=True)
class Comparison(Composite):
    operator: str


@dataclass(frozen=True)
class AggregateCall:
    """count(*), sum(?x) and the like"""

    at: int
    function: str
    variable: Variable | None
    is_distinct: bool

    @property
    def counts_repeats(self) -> bool:
        return not self.is_distinct and self.function not in ("min", "max")


Node: TypeAlias = Variable | Name | Anything | Composite | AggregateCall


class Column(NamedTuple):
    name: str
    value: Variable | AggregateCall


class Query(NamedTuple):
    prefixes: dict[str, str]
    columns: list[Column]  # Empty without a select.
    is_distinct: bool
    condition: Node
    groups: list[Variable]
    having: list[Node]  # All must hold. Only here does a comparison have aggregates.
    order: list[tuple[Variable | AggregateCall, bool]]  # True for descending.
    limit: int | None = None
    offset: int = 0
