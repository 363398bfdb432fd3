"""Separating a condition's values from its structure, so that one compiled search serves many calls."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from leap.errors import SearchError
from leap.language.conditions import Condition
from leap.language.expressions import Expression, Var
from leap.language.items import ANY
from leap.language.nodes import ListOf, Recipe, TupleOf
from leap.language.terms import ATOMS
from leap.language.triples import Triple
from leap.search.results import Search
from leap.support.wording import brief

# A list that holds variables shows one early on. Reading all of a long one would slow each search over it.
_LIST_HEAD = 64


class Undeclared(SearchError):
    """A condition uses a variable that is not in the binding list."""

    def __init__(self, variable: Var) -> None:
        super().__init__(
            f"The variable {variable!r} is not in this search's binding list. Add it to the list, make it "
            f"private with exists(), or write ANY. In a matching procedure: foreach([{variable!r}], …). "
            f"If it belongs to an outer search, run this one for each of its values: call(fn, {variable!r}), "
            "or use aggregate()."
        )
        self.variable = variable

    def __reduce__(self) -> tuple[Any, ...]:
        return SearchError, self.args


class Scope:
    """Numbered slots. Each holds a value, or the Var that the search will bind."""

    __slots__ = ("_slots", "search_class", "values")

    def __init__(self) -> None:
        self.values: list[Any] = []
        self._slots: dict[int, int] = {}  # By id(): variables refuse to be hashed.
        self.search_class: type[Search] = Search

    def declare(self, variables: Iterable[Var]) -> tuple[int, ...]:
        start = len(self.values)
        for variable in variables:
            self._slots[id(variable)] = len(self.values)
            self.values.append(variable)
        return tuple(range(start, len(self.values)))

    @contextmanager
    def privately(self, variables: Iterable[Var]) -> Iterator[tuple[int, ...]]:
        """Declare variables for the block. One that is declared outside too is another variable here."""
        outer = self._slots.copy()
        yield self.declare(variables)
        self._slots = outer

    def slot_of(self, variable: Var) -> int:
        slot = self._slots.get(id(variable))
        if slot is None:
            raise Undeclared(variable)
        return slot

    def constant(self, value: object) -> int:
        self.values.append(value)
        return len(self.values) - 1

    def lower_condition(self, condition: Condition) -> Recipe:
        return condition._lower(self)

    def lower(self, value: Any) -> Recipe:
        """The recipe of a part of a condition. Each search that has no template does this for each part."""
        kind = type(value)
        if kind is Var:
            slot = self._slots.get(id(value))
            return self.slot_of(value) if slot is None else slot
        if kind not in ATOMS and kind is not bool and _is_symbolic(value):
            if value is ANY:
                return None
            if isinstance(value, Expression | Triple):
                return value._lower(self)
            return (ListOf if kind is list else TupleOf), tuple(map(self.lower, value))
        self.values.append(value)
        return len(self.values) - 1


def _is_symbolic(value: Any, depth: int = 0) -> bool:
    """Whether it holds ANY, a variable or an expression, and so cannot be one constant."""
    if value is ANY or isinstance(value, Expression):
        return True
    if type(value) is list and depth < 2:  # Deeper lists are data, and may even hold themselves.
        value = value[:_LIST_HEAD]
        depth += 1
    elif type(value) is dict and depth == 0:
        if any(isinstance(part, Expression) for part in islice(value.values(), _LIST_HEAD)):
            raise SearchError(f"The search cannot fill in the variables in {brief(value)}. Use a tuple.")
        return False
    elif not isinstance(value, tuple | Triple):
        return False
    return not ATOMS.issuperset(map(type, value)) and any(_is_symbolic(part, depth) for part in value)
