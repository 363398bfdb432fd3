"""take(), and the plan of a query that also says which triples its match takes."""

from __future__ import annotations

import sys
from collections.abc import Iterator

from events.slips import warn_if_discarded
from leap.language.conditions import Condition, Primitive
from leap.language.nodes import (
    And,
    Equal,
    Exists,
    Node,
    Operator,
    Or,
    Pattern,
    Taking,
    Test,
    TripleOf,
    TupleOf,
    Value,
)
from leap.language.plans import has_any
from leap.language.triples import Triple
from leap.search.templates import builds_only
from leap.support.wording import brief

_TAKE_NEEDS_A_QUERY = (
    "This take() did nothing, since it is only a part of a query. Write wait_for(take(…)), or "
    "`with claim(take(…)):`."
)


@builds_only
def take(triple: Triple) -> Condition:
    """In wait_for() and claim(): matches as the triple does, and erases it when the whole match is granted.

    Two takes never get one triple.
    """
    if not isinstance(triple, Triple):
        raise TypeError(
            f"take() needs one triple, but got {brief(triple)}. For two, write take(…) & take(…)."
        )
    warn_if_discarded(_TAKE_NEEDS_A_QUERY, sys._getframe(1))
    return Primitive(Taking, *triple)


def with_takes(plan: Node, spare: Iterator[int]) -> tuple[Node, Value]:
    """The plan for a first match, and the value that lists its triples to take. It binds `spare` slots."""

    def named(part: Value) -> Value:
        if isinstance(part, Pattern):
            return type(part)(tuple(map(named, part.parts)))
        return next(spare) if part is None else part

    def worked_out(part: Value, steps: list[Node]) -> Value:
        if isinstance(part, Pattern):
            return type(part)(tuple(worked_out(each, steps) for each in part.parts))
        if isinstance(part, Node):
            steps.append(Equal(slot := next(spare), part))
            return slot
        return part

    def rewritten(node: Node, taken: Value) -> tuple[Node, Value]:
        if not (isinstance(node, And | Or | Exists | Taking) and has_any(node, Taking)):
            return node, taken
        steps: list[Node] = []
        match node:
            case Taking():
                written = tuple(worked_out(part, steps) for part in node.children())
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

    return rewritten(plan, TupleOf(()))
