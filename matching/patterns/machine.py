"""Runs a pattern over nested sequences, with a stack of its own, so that long data needs no deep recursion.

A *state* is an agenda, a sequence and a position in it. The agenda is a linked list of steps. A step takes
the rest of the state and yields the states that may follow; it may bind variables just before each yield.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from leap.errors import SearchError
from leap.language.conditions import Condition
from leap.language.expressions import Var
from leap.store import Store
from matching.procedures.subqueries import search_given, variables_in

Data: TypeAlias = Sequence[Any]
Agenda: TypeAlias = "tuple[Step, Agenda] | None"
State: TypeAlias = tuple[Agenda, Data, int]
Step: TypeAlias = Callable[["Machine", Agenda, Data, int], Iterable[State]]
UNSET: Any = object()
_MOST_IDLE_CALLS = 1000


class Slice(NamedTuple):
    """A segment that is sliced only if somebody reads it."""

    data: Data
    start: int
    end: int


@dataclass(slots=True)
class EndsAt:
    """A step: the position must be `end`. Then matching goes on at `at` in `data`."""

    end: int
    data: Data
    at: int

    def __call__(self, machine: Machine, rest: Agenda, data: Data, at: int) -> Iterable[State]:
        return [(rest, self.data, self.at)] if at == self.end else []


def ends_from(rest: Agenda, data: Data, at: int) -> range:
    """Where a segment may end, shortest first. If the next step fixes that, only there."""
    if rest is not None:
        following, _ = rest
        if isinstance(following, EndsAt):
            return range(max(following.end, at), following.end + 1)
    return range(at, len(data) + 1)


def then(steps: Sequence[Step], rest: Agenda) -> Agenda:
    for step in reversed(steps):
        rest = (step, rest)
    return rest


class Machine:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._bindings: dict[int, tuple[Var, Any]] = {}  # By id(), in the order they were made.
        self._idle_calls = 0  # Calls of @pattern functions since the position last moved.

    def value(self, variable: Var) -> Any:
        _, value = self._bindings.get(id(variable), (None, UNSET))
        if isinstance(value, Slice):
            return value.data[value.start : value.end]
        return value

    def bind(self, variable: Var, value: Any) -> None:
        self._bindings[id(variable)] = (variable, value)

    def solutions(self, start: State) -> Iterator[None]:
        """Yields once for each way through, with the variables bound."""
        bindings = self._bindings
        # For each step that is under way: the states that it has yet to give, how many variables were bound
        # before it, where in which data it stood, and how many calls had been made there.
        stack: list[tuple[Iterator[State], int, Data, int, int]] = [(iter([start]), len(bindings), (), -1, 0)]
        try:
            while stack:
                states, bound_before, former_data, former_at, idle_calls = stack[-1]
                while len(bindings) > bound_before:
                    bindings.popitem()
                state = next(states, None)
                if state is None:
                    stack.pop()
                    continue
                agenda, data, at = state
                if agenda is None:
                    yield
                    continue
                has_moved = at != former_at or data is not former_data
                self._idle_calls = 0 if has_moved else idle_calls
                bound_before = len(bindings)
                step, rest = agenda
                states = iter(step(self, rest, data, at))
                stack.append((states, bound_before, data, at, self._idle_calls))
        finally:
            while stack:
                stack.pop()  # Innermost first, as each may hold an open search.

    def has_solution(self, start: State) -> bool:
        bound_before = len(self._bindings)
        found = any(True for _ in self.solutions(start))
        while len(self._bindings) > bound_before:
            self._bindings.popitem()
        return found

    def note_call(self, name: str) -> None:
        self._idle_calls += 1
        if self._idle_calls > _MOST_IDLE_CALLS:
            raise SearchError(
                f"The pattern {name} calls itself without matching anything first (left recursion). "
                "Match something before the call, or use rep()."
            )

    def satisfy(self, condition: Condition) -> Iterator[None]:
        """Yields for each match of a condition, with its variables bound."""
        pairs = [(variable, self.value(variable)) for variable in variables_in(condition)]
        unknowns = [variable for variable, value in pairs if value is UNSET]
        with self._store:
            search = search_given([pair for pair in pairs if pair[1] is not UNSET], unknowns, condition)
        with closing(search):
            for row in search:
                for variable, value in zip(unknowns, row, strict=False):
                    self.bind(variable, value)
                yield

    def evaluate(self, expression: object) -> Any:
        if isinstance(expression, Var):
            value = self.value(expression)
            return expression if value is UNSET else value
        result = Var("value")
        try:
            return next(self.value(result) for _ in self.satisfy(result == expression))
        except SearchError:
            for variable in variables_in(expression):
                if self.value(variable) is UNSET:
                    raise SearchError(
                        f"The pattern reaches {expression!r} before {variable!r} is bound. "
                        "For the head and tail of a list, write [h, seg(t)]."
                    ) from None
            raise
