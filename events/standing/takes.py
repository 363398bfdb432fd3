"""take(), and the plan of a query that also says which triples its match takes."""

from __future__ import annotations

from collections.abc import Container, Iterator

from leap.errors import SearchError
from leap.language.conditions import Condition
from leap.language.nodes import (
    And,
    Equal,
    Exists,
    Node,
    Operator,
    Or,
    Pattern,
    Solve,
    Test,
    TripleOf,
    TupleOf,
    Value,
)
from leap.language.plans import conditions_in, walk
from leap.language.triples import Triple
from leap.search.scope import Scope
from leap.search.sources import OwnSource
from leap.support.reprs import brief

_MISPLACED = "take() works only in the queries of wait_for() and claim(), and not under ~ or in a rule."


class TakingScope(Scope):
    __slots__ = ("takes",)

    def __init__(self) -> None:
        super().__init__()
        self.takes: tuple[int, ...] = ()  # The slots that hold them.


class Take(OwnSource):
    """It is never solved: `with_takes` puts its triple in its place."""

    __slots__ = ()

    def for_search(self, scope: Scope) -> Take:
        if not isinstance(scope, TakingScope):
            raise SearchError(f"{_MISPLACED} To search without taking, write {Triple(*self.arguments)!r}.")
        scope.takes += (len(scope.values),)
        return self

    def __repr__(self) -> str:
        return f"take({Triple(*self.arguments)!r})"


def take(triple: Triple) -> Condition:
    """In wait_for() and claim(): matches as the triple does, and erases it when the whole match is granted.

    Two takes never get one triple.
    """
    if not isinstance(triple, Triple):
        raise TypeError(
            f"take() needs one triple, but got {brief(triple)}. For two, write take(…) & take(…)."
        )
    return Take("take", tuple(triple))


def with_takes(plan: Node, takes: Container[int], spare: Iterator[int]) -> tuple[Node, Value]:
    """The plan for a first match, and the value that lists its triples to take. It binds `spare` slots."""

    def is_take(node: Value) -> bool:
        return isinstance(node, Solve) and node.source in takes

    def named(part: Value) -> Value:
        if isinstance(part, Pattern):
            return type(part)(tuple(map(named, part.parts)))
        return next(spare) if part is None else part

    def rewritten(node: Node, taken: Value) -> tuple[Node, Value]:
        if not any(map(is_take, walk(node))):
            return node, taken
        steps: list[Node] = []
        match node:
            case Solve(_, written):
                parts = tuple(map(named, written))
                # As it was written too, so that matches come in the order of first().
                steps += map(TripleOf, dict.fromkeys([written, parts]))
                if taken != TupleOf(()):
                    steps.append(Test(Operator("({} not in {})", (TupleOf(parts), taken))))
                if isinstance(taken, TupleOf):
                    return And(tuple(steps)), TupleOf((*taken.parts, TupleOf(parts)))
                return And(tuple(steps)), Operator("(*{}, {})", (taken, TupleOf(parts)))
            case Or(sides):
                slot = next(spare)
                for side in sides:
                    step, after = rewritten(side, taken)
                    steps.append(And((step, Equal(slot, after))))
                return Or(tuple(steps)), slot
            case Exists(_, inner):
                return rewritten(inner, taken)  # A first match cannot repeat.
        assert isinstance(node, And)
        for part in node.parts:
            step, taken = rewritten(part, taken)
            steps.append(step)
        return And(tuple(steps)), taken

    if any(negations and is_take(node) for node, negations in conditions_in(plan)):
        raise SearchError(_MISPLACED)
    return rewritten(plan, TupleOf(()))
