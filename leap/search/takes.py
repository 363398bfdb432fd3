"""The plan of a query that has take() in it."""

from __future__ import annotations

from collections.abc import Iterator

from leap.language.nodes import (
    And,
    Equal,
    Exists,
    Node,
    Operator,
    Or,
    Structure,
    Taking,
    Test,
    TripleOf,
    TupleOf,
    Value,
)
from leap.language.plans import has_any, with_any_named

_NOTHING = TupleOf(())


class Untaken(Test):
    """A take() gets no triple that an earlier one of its query has."""


class AsWritten(TripleOf):
    """A take()'s triple with its ANYs. It goes first, so that matches come in the order of first()."""


class Noting(Equal):
    """An equation that the program has not written, such as one that keeps a value for a take()."""


def without_takes(plan: Node) -> Node:
    """Each take() is a plain triple, so two of them may get the same one."""
    if isinstance(plan, Taking):
        return TripleOf(tuple(plan.children()))
    return plan.with_children(without_takes)


def with_takes(plan: Node, spare_slots: Iterator[int]) -> tuple[Node, Value]:
    """The plan for a first match, and the value that lists its triples to take."""
    return _Rewriter(spare_slots).rewritten(plan, _NOTHING)


class _Rewriter:
    """Turns each take() into a plain triple, and carries along the list of those that were taken so far."""

    def __init__(self, spare_slots: Iterator[int]) -> None:
        self._spare_slots = spare_slots

    def rewritten(self, node: Node, taken: Value) -> tuple[Node, Value]:
        """`taken` lists the triples from before this node. The result's also has the node's own."""
        if not has_any(node, Taking):
            return node, taken
        match node:
            case Taking():
                return self._one_take(node, taken)
            case And(parts):
                steps = []
                for part in parts:
                    step, taken = self.rewritten(part, taken)
                    steps.append(step)
                return And(tuple(steps)), taken
            case Or(sides):
                # Each side takes other triples, so each leaves its list in one variable.
                slot = next(self._spare_slots)
                rewritten_sides = [self.rewritten(side, taken) for side in sides]
                return Or(tuple(And((step, Noting(slot, after))) for step, after in rewritten_sides)), slot
            case Exists(_, inner):
                return self.rewritten(inner, taken)  # A first match cannot repeat.
        return node, taken

    def _one_take(self, node: Taking, taken: Value) -> tuple[Node, Value]:
        steps: list[Node] = []
        written = tuple(self._worked_out(part, steps) for part in node.children())
        # The triple must be known to be erased.
        parts = tuple(with_any_named(part, self._spare_slots) for part in written)
        if parts != written:
            steps.append(AsWritten(written))
        steps.append(TripleOf(parts))
        triple = TupleOf(parts)
        if taken != _NOTHING:
            steps.append(Untaken(Operator("({} not in {})", (triple, taken))))
        if isinstance(taken, TupleOf):
            return And(tuple(steps)), TupleOf((*taken.parts, triple))
        return And(tuple(steps)), Operator("(*{}, {})", (taken, triple))

    def _worked_out(self, part: Value, steps: list[Node]) -> Value:
        """An expression is put in a variable first, so that it is not evaluated twice."""
        if isinstance(part, Structure):
            return type(part)(tuple(self._worked_out(each, steps) for each in part.parts))
        if isinstance(part, Node):
            slot = next(self._spare_slots)
            steps.append(Noting(slot, part))
            return slot
        return part
