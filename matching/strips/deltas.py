"""Searches for only those matches of a condition that use a new fact, as in semi-naive evaluation."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from leap.language.nodes import And, Exists, Member, Node, Or, Structure, TripleOf, TupleOf
from leap.language.plans import elements_of, walk


def delta_plans(plan: Node, news: int, changes: Callable[[Node], bool]) -> Iterator[tuple[Node, Node]]:
    """For each part of a relaxed plan that changes(): that part, and a plan for the matches that it adds.

    The slot `news` holds the new facts. A rule cannot tell which of its answers are new, so its plan finds
    the old matches too.
    """
    elements = elements_of(plan)
    for at, element in enumerate(elements):
        if not changes(element):
            continue
        before = elements[:at]
        after = elements[at + 1 :]
        match element:
            case TripleOf(parts):
                is_new = Member(TupleOf(parts), news)
                if _is_pattern(element):
                    yield element, And((is_new, *elements))
                else:
                    yield element, And((*before, is_new, element, *after))
            case Exists(private, inner):
                for part, narrowed in delta_plans(inner, news, changes):
                    yield part, And((*before, Exists(private, narrowed), *after))
            case Or(sides):
                for side in sides:
                    for part, narrowed in delta_plans(side, news, changes):
                        yield part, And((*before, *elements_of(narrowed), *after))
            case _:
                yield element, plan


def _is_pattern(triple: TripleOf) -> bool:
    """Whether it has no expression, and so needs no variable to be bound before it."""
    return all(isinstance(node, Structure) for node in walk(triple) if isinstance(node, Node))
