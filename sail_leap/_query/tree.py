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
class Compound:
    at: int
    parts: tuple[Node, ...]


class Pattern(Compound):
    """a(o, v), as a condition or inside another."""


@dataclass(frozen=True)
class Path(Compound):
    """a+(o, v), or a*(o, v)"""

    may_be_empty: bool


class Not(Compound):
    """~c"""


class Optional(Compound):
    """optional(c)"""


class And(Compound):
    """c & d"""


class Or(Compound):
    """c | d"""


@dataclass(frozen=True)
class Comparison(Compound):
    operator: str


Node: TypeAlias = Variable | Name | Anything | Compound


@dataclass(frozen=True)
class Aggregate:
    """count(*), sum(?x) and the like"""

    at: int
    function: str
    variable: Variable | None
    is_distinct: bool

    @property
    def counts_repeats(self) -> bool:
        return not self.is_distinct and self.function not in ("min", "max")


class Column(NamedTuple):
    name: str
    value: Variable | Aggregate


class Query(NamedTuple):
    prefixes: dict[str, str]
    columns: list[Column]  # Empty without a select.
    condition: Node
    groups: list[Variable]
    order: list[tuple[Variable | Aggregate, bool]]  # True for descending.
    limit: int | None
