"""A part of a plan with its values so far, and what a source offers to explain itself."""

from __future__ import annotations

from contextlib import closing
from typing import Any, NamedTuple, Protocol

from leap.language.conditions import Rows
from leap.language.expressions import Var, Wildcard
from leap.language.nodes import And, Equal, Node, Value
from leap.language.plans import Slots
from leap.search.forms import compiled_for
from leap.store import Store


class Element(NamedTuple):
    """A slot whose value is still a Var is free."""

    node: Node
    values: list[Any]

    @property
    def free(self) -> Slots:
        return frozenset(slot for slot, value in enumerate(self.values) if isinstance(value, Var))

    def rows(self, store: Store, result: Value) -> Rows:
        return compiled_for(self.node, self.free, result)(store, self.values)

    def first(self, store: Store, result: Value) -> Any:
        with closing(self.rows(store, result)) as rows:
            return next(rows, None)

    def value_of(self, store: Store, value: Value) -> Any:
        """For one that is known. None if it has an aggregate without a match."""
        slot = len(self.values)
        return Element(And((Equal(slot, value),)), padded(self.values, slot + 1)).first(store, slot)


def padded(values: list[Any], size: int) -> list[Any]:
    """A copy, with further variables that read as ANY."""
    return values + [Wildcard("ANY") for _ in range(size - len(values))]


class Conclusion(Protocol):
    """An answer of a source. It is one object for as long as its Explainer lasts."""

    arguments: tuple[Any, ...]

    @property
    def name(self) -> str: ...

    @property
    def place(self) -> str:
        """Where the source is defined."""

    def premises(self) -> list[Element | Conclusion]:
        """What it follows from, in the written order. These never lead back to it."""


class Explainer(Protocol):
    """For one source, and one state of a store."""

    parameters: tuple[str, ...]
    place: str
    best_position: int | None  # An argument there is only compared with the answer, afterwards.

    def conclusion(self, arguments: tuple[Any, ...]) -> Conclusion | None:
        """For an answer that the source has given. None if it does not give that again."""

    def body(self, arguments: tuple[Any, ...]) -> Element:
        """What a call would have to match. An argument that is not bound is a Var."""
