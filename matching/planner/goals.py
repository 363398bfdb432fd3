"""PLANNER's goals: stored triples first, then consequent theorems."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import closing
from contextvars import ContextVar
from functools import partial
from typing import Any, NamedTuple

from leap.errors import SearchError
from leap.language.conditions import (
    Condition,
    Rows,
    as_condition,
    with_leaves_replaced,
)
from leap.language.expressions import Expression, Var
from leap.language.items import ANY
from leap.language.terms import Term, parts_of, within
from leap.language.triples import Triple
from leap.search.engine.runtime import unique
from leap.search.foreach import foreach
from leap.store import Store, suppose
from leap.support.operations import operation, unknown_reach
from matching.planner.reactions import assert_, theorems_of
from matching.planner.theorems import Advice, Bindings, Theorem, bind, checked_triple, definer, filled_in
from matching.procedures.activation import Activation
from matching.procedures.coroutines import Coroutine, running_coroutine
from matching.procedures.subqueries import search_given, variables_in
from matching.procedures.supervised_search import SupervisedSource


class _OpenGoal(NamedTuple):
    """A theorem at work on a goal, within the goals that led to it."""

    key: Hashable
    outer: _OpenGoal | None
    open_keys: Counter[Hashable]  # Of every goal under the same top goal; spares most walks outward.

    def includes(self, key: Hashable) -> bool:
        open_goal = self if self.open_keys[key] else None
        while open_goal is not None and open_goal.key != key:
            open_goal = open_goal.outer
        return open_goal is not None


_open_goal: ContextVar[_OpenGoal | None] = ContextVar("sail_leap goal", default=None)


def _variant(term: Term, numbers: dict[int, int]) -> Any:
    """Equal for two goals that differ only in the names of their variables."""
    if isinstance(term, Var) or term is ANY:
        key = -len(numbers) if term is ANY else id(term)  # Each ANY is a variable of its own.
        return Var, numbers.setdefault(key, len(numbers))
    parts = parts_of(term)
    if parts:
        return (type(term), *[_variant(part, numbers) for part in parts])
    return term


class GoalCondition(SupervisedSource):
    __slots__ = ("_advice", "_pattern")

    def __init__(self, pattern: Triple, advice: Advice) -> None:
        holes = {id(part): part for part in within(pattern) if isinstance(part, Expression)}
        super().__init__("goal", tuple(holes.values()))
        self._pattern = pattern
        self._advice = advice

    def __repr__(self) -> str:
        return f"goal({self._pattern!r})"

    def solve(self, store: Store, arguments: tuple[Any, ...]) -> Rows:
        wanted: Triple = filled_in(self._pattern, dict(zip(map(id, self.arguments), arguments, strict=True)))
        rows = self._rows(store, wanted, [argument for argument in arguments if isinstance(argument, Var)])
        if any(part is ANY for part in within(wanted)):
            return unique(rows)
        return rows

    def _rows(self, store: Store, wanted: Triple, unknowns: list[Var]) -> Rows:
        with store:
            stored = foreach(unknowns, wanted)
        yield from stored
        outer = _open_goal.get()
        variant = _variant(wanted, {})
        usual = theorems_of(store).catalogue.about("consequent", parts_of(wanted))
        for theorem in self._advice.applied_to(usual):
            arguments = theorem._arguments_for(wanted)
            key = (theorem, variant)
            if arguments is None or (outer is not None and outer.includes(key)):
                continue
            open_goal = _OpenGoal(key, outer, Counter() if outer is None else outer.open_keys)
            activation = Activation(theorem.name, partial(_prove, theorem, arguments, open_goal), arguments)
            with closing(activation.rows(store)) as rows:
                yield from instances(theorem, arguments, rows, wanted, unknowns)


def instances(
    theorem: Theorem, arguments: dict[str, Any], rows: Iterable[Any], wanted: Triple, unknowns: list[Var]
) -> Iterator[tuple[Any, ...]]:
    """The values of `unknowns`, for each of a theorem's rows that is an instance of what is wanted."""
    for row in rows:
        bindings: Bindings = {}
        if bind(wanted, theorem._conclusion(arguments, row), bindings):
            yield tuple([bindings[id(unknown)] for unknown in unknowns])


def _prove(theorem: Theorem, arguments: dict[str, Any], open_goal: _OpenGoal) -> None:
    _open_goal.set(open_goal)
    open_goal.open_keys[open_goal.key] += 1
    try:
        returned = theorem._call(arguments)
        if returned is not None:
            unknowns = [value for value in arguments.values() if isinstance(value, Var)]
            try:
                search = foreach(unknowns, as_condition(returned))
            except SearchError as error:
                error.add_note(f"In the condition that the theorem {theorem.name} returned.")
                raise
            _hand_over_all(search, len(unknowns))
    finally:
        open_goal.open_keys[open_goal.key] -= 1
        if not open_goal.open_keys[open_goal.key]:
            del open_goal.open_keys[open_goal.key]


def _hand_over_all(search: Any, width: int) -> None:
    coroutine = running_coroutine()
    with closing(search):
        for row in search:
            coroutine.hand_over(row[:width])


class Hypothesis(SupervisedSource):
    __slots__ = ("_assumptions", "_conclusion")

    def __init__(self, assumptions: tuple[Triple, ...], conclusion: Condition) -> None:
        super().__init__("hypothetical", tuple(variables_in(assumptions, conclusion)))
        self._assumptions = assumptions
        self._conclusion = conclusion

    def solve(self, store: Store, arguments: tuple[Any, ...]) -> Rows:
        return Coroutine(self.name, partial(self._try_out, arguments)).rows(store)

    def _try_out(self, arguments: tuple[Any, ...]) -> None:
        pairs = list(zip(self.arguments, arguments, strict=True))
        known = [pair for pair in pairs if not isinstance(pair[1], Var)]
        unknowns = [variable for variable, value in pairs if isinstance(value, Var)]
        in_assumptions = variables_in(self._assumptions)
        for unknown in unknowns:
            if any(unknown is variable for variable in in_assumptions):
                raise SearchError(
                    f"hypothetical() is reached before {unknown!r}, in its assumption, is bound."
                )
        # A search of one match fills the known values into the assumptions.
        assumed = Var("assumed")
        (row,) = search_given(known, [assumed], assumed == self._assumptions)
        assumptions = row[0]
        with suppose():
            if all(assumption or assert_(assumption) for assumption in assumptions):
                _hand_over_all(search_given(known, unknowns, self._conclusion), len(unknowns))


def _as_goal(condition: Condition) -> Condition:
    if isinstance(condition, Triple):
        return goal(condition)
    return condition


@operation(unknown_reach)
def goal(
    triple: Triple, first: Iterable[Theorem] | Theorem = (), only: Iterable[Theorem] | Theorem | None = None
) -> Condition:
    """A condition: the stored matches of the triple, then what each consequent theorem for it proves.

    Theorems in `first` are tried before the others; with `only`, no others are. A theorem is not entered
    again for a goal that it is working on.
    """
    return GoalCondition(checked_triple(triple, "goal()"), Advice("consequent", first, only))


@operation(unknown_reach)
def hypothetical(assumption: Triple | Iterable[Triple], conclusion: Condition) -> Condition:
    """A condition: the conclusion's matches in a branch where the assumptions are made.

    Each triple in the conclusion is a goal. To prove something of every x, assume it of `x = new()`.
    """
    many = isinstance(assumption, Iterable) and not isinstance(assumption, Triple)
    given: Any = assumption if many else [assumption]
    assumptions = tuple(checked_triple(each, "hypothetical()", ", conclusion") for each in given)
    return Hypothesis(assumptions, with_leaves_replaced(as_condition(conclusion), _as_goal))


@operation(unknown_reach)
def consequent(pattern: Callable[..., Triple]) -> Callable[[Callable[..., Any]], Theorem]:
    """`@consequent(lambda x, y: a(x, y))` makes a Theorem, which proves goals of that pattern.

    The function takes the pattern's variables. It returns a condition, or calls succeed() for each match.
    Turn it on with use(), and ask with goal().
    """
    return definer("consequent", pattern)
