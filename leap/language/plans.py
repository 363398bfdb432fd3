"""Plans, and the check that each variable is bound before it is needed.

A plan is a condition's structure as nested tuples, so it is its own cache key. Its leaves are slot
numbers (see `Scope`), or None for ANY.

    values      ("tuple", *parts)  ("triple", a, o, v)    patterns: they can bind the slots in them
                ("list", *parts)  ("operation", template, *operands)  ("call", function, *arguments)
    conditions  ("triple", a, o, v)  ("member", pattern, collection)  ("source", source, *arguments)
                ("test", value)  ("equal", left, right)
                ("and", *parts)  ("or", *parts)  ("not", inner)  ("exists", private slots, inner)
    added later ("try", test): a test that passes if it raises
                ("each", batch, kept, received): the rows of a rule's stage

`free` is always the set of slots that have no value yet.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeAlias

from leap.errors import SearchError

Node: TypeAlias = Any
Slots: TypeAlias = frozenset[int]
PATTERNS = ("tuple", "triple")
NEVER = ("or",)


class Unbound(Exception):
    """A slot lacks a value. The plan knows no names, so the caller turns this into a SearchError."""

    def __init__(self, slot: int, message: str) -> None:
        self.slot = slot
        self.message = message

    def named(self, values: Sequence[object]) -> SearchError:
        return SearchError(self.message.replace("VAR", repr(values[self.slot])))


def children(node: Node) -> tuple[Node, ...]:
    if not isinstance(node, tuple):
        return ()
    return node[2:] if node[0] in ("operation", "exists") else node[1:]


def walk(node: Node) -> Iterator[Node]:
    yield node
    for child in children(node):
        yield from walk(child)


def kind_of(node: Node) -> str | None:
    return node[0] if isinstance(node, tuple) else None


def slots_in(node: Node) -> Slots:
    """The slots that a node shares with its surroundings."""
    if isinstance(node, int):
        return frozenset((node,))
    slots: Slots = frozenset().union(*map(slots_in, children(node)))
    return slots.difference(node[1]) if kind_of(node) == "exists" else slots


def bound_after(node: Node) -> Slots:
    """The slots that have a value after any match of a checked condition."""
    match node:
        case ("and", *parts):
            return frozenset().union(*map(bound_after, parts))
        case ("or", first, *others):
            return bound_after(first).intersection(*map(bound_after, others))
        case ("exists", private, inner):
            return bound_after(inner).difference(private)
    return slots_in(node)


def is_known(value: Node, free: Slots) -> bool:
    """Whether a value can be worked out now, rather than matched."""
    if kind_of(value) in PATTERNS:
        return all(is_known(part, free) for part in value[1:])
    return value is not None and free.isdisjoint(slots_in(value))


def elements_of(node: Node) -> list[Node]:
    """A condition as a flat list of the elements that must all match."""
    if node[0] != "and":
        return [node]
    return [element for part in node[1:] for element in elements_of(part)]


def checked(node: Node, free: Slots, wanted: Iterable[int]) -> Node:
    """The condition, ready to compile. Raises Unbound unless it can run and binds the `wanted` slots."""
    result = _check_sequence(elements_of(node), free)
    for slot in sorted(free.intersection(wanted) - bound_after(result)):
        if slot in slots_in(result):
            raise Unbound(slot, "The variable VAR is bound on only one side of a |. Bind it on each side.")
        raise Unbound(slot, _NOTHING_BINDS)
    return result


_NOTHING_BINDS = (
    "Nothing binds the variable VAR. Use it in a triple, member() or a matching procedure, "
    "or take it out of the binding list. (`and` and `or` drop a condition: write & and |.)"
)
_MOST_COPIES = 32
_TOO_UNEVEN = (
    "Too many | in this search bind a variable, such as VAR, on one side only; each doubles the work. "
    "Bind those variables first."
)
_TOO_EARLY = (
    "The search reaches {} before the variable VAR is bound. Elements run left to right, "
    "so put one that binds VAR first.{}"
)


def _check_sequence(elements: list[Node], free: Slots, copies: int = 1) -> Node:
    done: list[Node] = []
    for at, element in enumerate(elements):
        element = _check_element(element, free)
        bound = bound_after(element)
        partly_bound = (slots_in(element) - bound) & free
        if partly_bound and not partly_bound.isdisjoint(slots_in(("and", *elements[at + 1 :]))):
            # What follows binds these after one side and tests them after another: give each its own copy.
            if copies > _MOST_COPIES:
                raise Unbound(min(partly_bound), _TOO_UNEVEN)
            rest, copies = elements[at + 1 :], copies * len(element[1:])
            sides = [_check_sequence(elements_of(side) + rest, free, copies) for side in element[1:]]
            return ("and", *done, ("or", *sides))
        done.append(element)
        free -= bound
    return ("and", *done)


def _check_element(node: Node, free: Slots) -> Node:
    match node:
        case ("or", *sides):
            return ("or", *[_check_sequence(elements_of(side), free) for side in sides if side != NEVER])
        case ("not", inner):
            _require(inner, free, "a ~", " To mean that there is no such VAR, write ANY or ~exists(…).")
            return ("not", _check_sequence(elements_of(inner), free))
        case ("exists", private, inner):
            for slot in private:
                if slot not in slots_in(inner):
                    raise Unbound(slot, _NOTHING_BINDS)
            return ("exists", private, checked(inner, free.union(private), slots_in(node)))
        case ("test", value):
            _require(value, free, "a test")
        case ("equal", left, right):
            if not is_known(right, free):
                left, right = right, left
            _require(right, free, "a comparison")
            if not is_known(right, free):
                _require(left, free, "a comparison")
            _check_pattern(left, free)
        case ("member", pattern, collection):
            _require(collection, free, "the collection of a member()")
            _check_pattern(pattern, free)
        case (_, *parts):
            for part in parts:
                _check_pattern(part, free)
    if node[0] in ("member", "source") and None in walk(node):
        return ("exists", (), node)  # ANY never causes a repeated result.
    return node


def _check_pattern(value: Node, free: Slots) -> None:
    if kind_of(value) in PATTERNS:
        for part in value[1:]:
            _check_pattern(part, free)
    elif isinstance(value, tuple):
        _require(value, free, "an expression")


def _require(node: Node, free: Slots, what: str, advice: str = "") -> None:
    if missing := slots_in(node) & free:
        raise Unbound(min(missing), _TOO_EARLY.format(what, advice))
