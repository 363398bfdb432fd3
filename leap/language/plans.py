"""What a plan binds and needs, and the check that each variable is bound before it is needed.

`free` is always the set of slots that have no value yet.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from typing import Any, TypeAlias, TypeVar

from leap.errors import SearchError
from leap.language.nodes import (
    NEVER,
    Aggregate,
    And,
    Equal,
    Exists,
    Maybe,
    Member,
    Node,
    Not,
    Or,
    Scoped,
    Solve,
    Structure,
    Sum,
    Taking,
    Test,
    TripleOf,
    Value,
)

Slots: TypeAlias = frozenset[int]
N = TypeVar("N", bound=Node)
_COMPOUNDS = (And, Or, Not, Exists)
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


class Unbound(Exception):
    """A slot lacks a value. The plan knows no names, so the caller turns this into a SearchError."""

    def __init__(self, slot: int, message: str) -> None:
        self.slot = slot
        self.message = message

    def named(self, values: Sequence[object]) -> SearchError:
        return SearchError(self.message.replace("VAR", repr(values[self.slot])))


def walk(node: Value) -> Iterator[Value]:
    yield node
    if isinstance(node, Node):
        for child in node.children():
            yield from walk(child)


def is_flat(node: Node) -> bool:
    """Whether all its parts are variables, constants or ANY."""
    return not any(isinstance(child, Node) for child in node.children())


def has_any(node: Value, *kinds: type[Node]) -> bool:
    return any(isinstance(each, kinds) for each in walk(node))


def aggregates_in(node: Value) -> Iterator[Aggregate]:
    """Those that an element works out itself, and not in a search within it."""
    if isinstance(node, Aggregate):
        yield from chain(*map(aggregates_in, node.default), [node])
    elif isinstance(node, Maybe):
        yield from aggregates_in(node.default)
    elif isinstance(node, Node) and not isinstance(node, _COMPOUNDS):
        yield from chain(*map(aggregates_in, node.children()))


def with_aggregates(node: N, replace: Callable[[Aggregate], Node]) -> N:
    """The element, with each of those replaced."""
    found = list(aggregates_in(node))

    def replaced(each: Node) -> Any:
        if not any(aggregates_in(each)):
            return each
        each = each.with_children(replaced)
        return replace(each) if isinstance(each, Aggregate) else each

    return replaced(node) if found else node


def conditions_in(node: Node, negations: int = 0) -> Iterator[tuple[Node, int]]:
    """Each condition that holds no other, and under how many ~ it stands.

    A new match in optional() or aggregate() can give a row or take one away, so those come as odd and as
    even.
    """
    inners = [each.inner for each in aggregates_in(node)]
    if isinstance(node, Maybe):
        inners.append(node.inner)
    elif isinstance(node, Not):
        yield from conditions_in(node.inner, negations + 1)
    elif isinstance(node, _COMPOUNDS):
        for child in node.children():
            assert isinstance(child, Node)
            yield from conditions_in(child, negations)
    else:
        yield node, negations
    for inner in inners:
        for each, within in conditions_in(inner, negations):
            yield each, within + 1
            yield each, within + 2


def slots_in(*nodes: Value) -> Slots:
    """The slots that the nodes share with their surroundings."""
    slots: set[int] = set()
    for node in nodes:
        if isinstance(node, int):
            slots.add(node)
        elif node is not None:
            private = node.private if isinstance(node, Scoped) else ()
            slots |= slots_in(*node.children()).difference(private)
    return frozenset(slots)


def variables_of(plan: Node, declared: int) -> Slots:
    """Those of the binding list, and the private ones at any depth."""
    private = [node.private for node in walk(plan) if isinstance(node, Scoped)]
    return frozenset(range(declared)).union(*private)


def bound_after(node: Node) -> Slots:
    """The slots that have a value after any match of a checked condition."""
    match node:
        case And(parts):
            return frozenset().union(*map(bound_after, parts))
        case Or((first, *others)):
            return bound_after(first).intersection(*map(bound_after, others))
        case Exists(private, inner):
            return bound_after(inner).difference(private)
    return slots_in(node)


def bound_in_place(plan: Node, free: Slots) -> Slots:
    """The variables that must not be bound any earlier.

    optional() would then mean something else. And an equation binds one exact term, but tests an RDF literal
    by its value.
    """
    slots: set[int] = set()
    for node in elements_of(plan):
        slots |= slots_in(*[each for each in walk(node) if isinstance(each, Equal | Maybe)]) & free
        free -= bound_after(node)
    return frozenset(slots)


def is_known(value: Value, free: Slots) -> bool:
    """Whether a value can be worked out now, rather than matched."""
    if isinstance(value, Structure):
        return all(is_known(part, free) for part in value.parts)
    return value is not None and free.isdisjoint(slots_in(value))


def with_any_named(pattern: Value, spare_slots: Iterator[int]) -> Value:
    """Each ANY becomes a variable, so that a match shows what it stood for."""
    if isinstance(pattern, Structure):
        return type(pattern)(tuple(with_any_named(part, spare_slots) for part in pattern.parts))
    return next(spare_slots) if pattern is None else pattern


def elements_of(node: Node) -> list[Node]:
    """A condition as a flat list of the elements that must all match."""
    if not isinstance(node, And):
        return [node]
    return [element for part in node.parts for element in elements_of(part)]


def opened(plan: Node) -> list[Node]:
    """Its elements, with those of each exists() in the place of that."""
    elements = []
    for node in elements_of(plan):
        elements += opened(node.inner) if isinstance(node, Exists) else [node]
    return elements


def checked(node: Node, free: Slots, wanted: Iterable[int]) -> Node:
    """The condition, ready to compile. Raises Unbound unless it can run and binds the `wanted` slots."""
    result = _check_sequence(elements_of(node), free)
    for slot in sorted(free.intersection(wanted) - bound_after(result)):
        if slot in slots_in(result):
            raise Unbound(slot, "The variable VAR is bound on only one side of a |. Bind it on each side.")
        raise Unbound(slot, _NOTHING_BINDS)
    return result


def _check_sequence(elements: list[Node], free: Slots, copies: int = 1) -> Node:
    done: list[Node] = []
    for at, element in enumerate(elements):
        element = _check_element(element, free)
        bound = bound_after(element)
        partly_bound = (slots_in(element) - bound) & free
        if partly_bound and not partly_bound.isdisjoint(slots_in(*elements[at + 1 :])):
            assert isinstance(element, Or)
            # What follows binds these after one side and tests them after another: give each its own copy.
            if copies > _MOST_COPIES:
                raise Unbound(min(partly_bound), _TOO_UNEVEN)
            rest = elements[at + 1 :]
            copies *= len(element.sides)
            sides = [_check_sequence(elements_of(side) + rest, free, copies) for side in element.sides]
            return And((*done, Or(tuple(sides))))
        done.append(element)
        free -= bound
    return And(tuple(done))


def _refuse_any_in_a_sum(summed: Node) -> None:
    for each, _ in conditions_in(summed):
        if isinstance(each, TripleOf | Solve) and None in walk(each) and not _is_negated(each, summed):
            raise SearchError(
                "ANY under aggregate(sum, …) would merge equal values, and so make the sum too small. Give "
                "it a name: aggregate(sum, lambda who, pay: salary(who, pay)) counts each person's pay."
            )


def _check_aggregate(node: Aggregate, free: Slots) -> Aggregate:
    _require(node, free, "an aggregate()", " To range over it, make it a parameter of the aggregate's query.")
    if isinstance(node, Sum):
        _refuse_any_in_a_sum(node.inner)
    inner = checked(node.inner, free.union(node.private), node.private)
    return type(node)(node.private, inner, node.function, node.default)


def _is_negated(leaf: Node, within: Node) -> bool:
    """Whether it stands only under ~, or in another aggregate."""
    if isinstance(within, And | Or | Exists | Maybe):
        return all(_is_negated(leaf, child) for child in within.children() if isinstance(child, Node))
    return within != leaf


def _check_element(node: Node, free: Slots) -> Node:
    node = with_aggregates(node, lambda each: _check_aggregate(each, free))
    match node:
        case Maybe(inner, default, tested):
            _require(default, free, "the default of an optional()")
            return Maybe(checked(inner, free.union(tested), slots_in(inner)), default, tested)
        case Or(sides):
            return Or(tuple(_check_sequence(elements_of(side), free) for side in sides if side != NEVER))
        case Not(inner):
            _require(inner, free, "a ~", " To mean that there is no such VAR, write ANY or ~exists(…).")
            return Not(_check_sequence(elements_of(inner), free))
        case Exists(private, inner):
            for slot in private:
                if slot not in slots_in(inner):
                    raise Unbound(slot, _NOTHING_BINDS)
            return Exists(private, checked(inner, free.union(private), slots_in(node)))
        case Taking():
            raise SearchError(
                "take() works only in the queries of wait_for() and claim(), and not under ~ or in a rule, "
                "optional() or aggregate()."
            )
        case Test(value):
            _require(value, free, "a test")
        case Equal(left, right):
            if not is_known(right, free):
                left, right = right, left
            _require(right, free, "a comparison")
            if not is_known(right, free):
                _require(left, free, "a comparison")
            _check_pattern(left, free)
        case Member(pattern, collection):
            _require(collection, free, "the collection of a member()")
            _check_pattern(pattern, free)
        case _:
            for part in node.children():
                _check_pattern(part, free)
    if isinstance(node, Member | Solve) and None in walk(node):
        return Exists((), node)  # ANY never causes a repeated result.
    return node


def _check_pattern(value: Value, free: Slots) -> None:
    if isinstance(value, Structure):
        for part in value.parts:
            _check_pattern(part, free)
    elif isinstance(value, Node):
        _require(value, free, "an expression")


def _require(node: Value, free: Slots, what: str, advice: str = "") -> None:
    missing = slots_in(node) & free
    if missing:
        raise Unbound(min(missing), _TOO_EARLY.format(what, advice))
