"""An order for a clause that knows no sizes: it starts from what is bound, and follows what that reaches."""

from __future__ import annotations

from enum import IntEnum
from functools import lru_cache

from leap.language.nodes import Equal, Node, Not, Solve, Test, TripleOf
from leap.language.plans import Slots, bound_after, is_flat, is_known, slots_in, walk
from leap.search.engine.optimizer import is_safe, needs
from matching.rules.clauses import Body, Clause, Head, is_call


def needs_to_move(node: Node, body: Body, written_free: Slots) -> Slots | None:
    """The slots that must be bound wherever the element goes. None if it must stay where it is written."""
    if is_call(node, body) and is_flat(node) and node.source not in dict(body.best_calls):
        if node.source in body.open_calls:
            return frozenset()
        return slots_in(node) - written_free
    if is_safe(node):
        return needs(node, written_free)
    return None


def repeats_the_goal(node: Node, body: Body, head: Head, free: Slots) -> bool:
    """Whether it calls the very goal that is being solved, whose answers cost nothing more."""
    if not isinstance(node, Solve) or node.source not in body.self_calls:
        return False
    passes_on_the_given = all(node.arguments[slot] == slot for slot in head.given)
    return passes_on_the_given and not any(is_known(node.arguments[slot], free) for slot in head.answer)


@lru_cache(maxsize=2048)
def narrowing_order(clause: Clause, body: Body, head: Head) -> Clause:
    """An element that cannot move stays where it is, and nothing crosses it."""
    ordered: list[Node] = []
    movable: list[tuple[Node, Slots]] = []  # Each with the slots that it needs bound.
    free = head.free

    def place(node: Node) -> None:
        nonlocal free
        ordered.append(node)
        free -= bound_after(node)

    def place_the_movable() -> None:
        while movable:
            best = min(movable, key=lambda candidate: _rank(candidate[0], candidate[1], body, head, free))
            movable.remove(best)
            place(best[0])

    free_as_written = free
    for node in clause:
        needed = needs_to_move(node, body, free_as_written)
        if needed is None:
            place_the_movable()
            place(node)
        else:
            movable.append((node, needed))
        free_as_written -= bound_after(node)
    place_the_movable()
    return tuple(ordered)


class _Rank(IntEnum):
    """Lowest goes first; among equals, the one written first."""

    OWN_GOAL = 0
    NARROWS = 1  # A test, or a triple with a bound end.
    BOUND_CALL = 2
    SCANS = 3
    NOT_YET = 4


def _rank(node: Node, needed: Slots, body: Body, head: Head, free: Slots) -> _Rank:
    if repeats_the_goal(node, body, head, free):
        return _Rank.OWN_GOAL
    if not needed.isdisjoint(free):
        return _Rank.NOT_YET
    if isinstance(node, Test | Equal | Not):
        return _Rank.NARROWS
    bound = head.variables - free
    if isinstance(node, Solve):
        return _Rank.SCANS if bound.isdisjoint(node.arguments) else _Rank.BOUND_CALL
    ends = [part for inner in walk(node) if isinstance(inner, TripleOf) for part in inner.parts[1:]]
    return _Rank.SCANS if bound.isdisjoint(ends) else _Rank.NARROWS
