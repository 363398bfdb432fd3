"""Which variables a query binds, and an order in which each test comes after what it needs."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from typing import TypeAlias

from sail_leap._query.tree import (
    AllOf,
    AnyOf,
    Anything,
    Comparison,
    Composite,
    Negated,
    Node,
    OptionalPart,
    Path,
    QueryError,
    Variable,
)

Variables: TypeAlias = dict[str, Variable]  # By name, in order of appearance.
_FOR_ANY = "ANY@"  # No variable of the user's starts so.


def matched_by(node: Node) -> Variables:
    """The variables of the triples that are not under a ~."""
    if isinstance(node, Variable):
        return {node.name: node}
    if isinstance(node, Composite) and not isinstance(node, Negated | Comparison):
        return _union([matched_by(part) for part in node.parts])
    return {}


def occurrences(node: Node) -> Counter[str]:
    if isinstance(node, Composite):
        return sum(map(occurrences, node.parts), Counter())
    return Counter([node.name] if isinstance(node, Variable) else [])


def is_shown(name: str) -> bool:
    return not name.startswith("_")


def ordered(query: Node, wanted: Collection[str]) -> Node:
    """The query, ready to run from left to right. Raises QueryError if no order binds its variables."""
    variables = matched_by(query)
    result = _ordered(query, set(), set(variables))
    always = _bound_by(query)
    for name, variable in variables.items():
        if name in wanted and name not in always:
            raise QueryError(
                variable.at,
                f"?{name} is bound on only one side of a |. Use it on each side, or hide it as ?_{name}.",
            )
    return result


def with_any_named(node: Node) -> Node:
    """With a variable for each ANY, so that matches which differ only there count separately."""
    if isinstance(node, Anything):
        return Variable(node.at, f"{_FOR_ANY}{node.at}")
    if not isinstance(node, Composite) or isinstance(node, Negated | Comparison):
        return node
    if isinstance(node, Path):  # ANY+ may change its relation along the way, and a variable may not.
        attribute, *ends = node.parts
        return replace(node, parts=(attribute, *map(with_any_named, ends)))
    return replace(node, parts=tuple(map(with_any_named, node.parts)))


def check_countable(query: Node) -> None:
    always = _bound_by(query)
    for name, variable in matched_by(query).items():
        if name not in always:
            written = "ANY" if name.startswith(_FOR_ANY) else f"?{name}"
            raise QueryError(
                variable.at,
                f"{written} stands on only one side of a |, so it is unclear which matches count as one. "
                "Use the same variables on each side.",
            )


def _union(groups: list[Variables]) -> Variables:
    union: Variables = {}
    for group in groups:
        for name, variable in group.items():
            union.setdefault(name, variable)
    return union


def _bound_by(node: Node) -> set[str]:
    if isinstance(node, AllOf | AnyOf | OptionalPart):
        combine = set.union if isinstance(node, AllOf) else set.intersection
        return combine(*map(_bound_by, node.parts))
    return set(matched_by(node))


def _needed_by(node: Node, outer: set[str]) -> Variables:
    """The variables that must be bound first. Under a ~, those of the `outer` query are not its own."""
    if isinstance(node, Comparison):
        return _union([matched_by(part) for part in node.parts])
    if isinstance(node, Negated):
        inner = matched_by(node.parts[0])
        shared = {name: variable for name, variable in inner.items() if name in outer}
        return shared | _needed_by(node.parts[0], outer | set(inner))
    if isinstance(node, AllOf | AnyOf | OptionalPart):
        own = _bound_by(node) if isinstance(node, AllOf) else set()
        needed = _union([_needed_by(part, outer) for part in node.parts])
        return {name: variable for name, variable in needed.items() if name not in own}
    return {}


def _ordered(node: Node, bound: set[str], outer: set[str]) -> Node:
    if isinstance(node, AllOf):
        return replace(node, parts=tuple(_sequence(_elements(node), bound, outer)))
    if isinstance(node, AnyOf | OptionalPart):
        return replace(node, parts=tuple(_ordered(side, bound, outer) for side in node.parts))
    for name, variable in _needed_by(node, outer).items():
        if name not in bound:
            raise QueryError(variable.at, f"nothing is sure to bind ?{name} first. Use it in a triple.")
    if isinstance(node, Negated):
        inner = node.parts[0]
        return replace(node, parts=(_ordered(inner, bound, outer | set(matched_by(inner))),))
    if isinstance(node, Comparison):
        check_comparable(node)
    return node


def check_comparable(comparison: Comparison) -> None:
    for side in comparison.parts:
        if isinstance(side, Anything):
            raise QueryError(side.at, "ANY has no value to compare, nor has ?_. Use a variable such as ?_n.")


def _elements(node: Node) -> list[Node]:
    if isinstance(node, AllOf):
        return [each for part in node.parts for each in _elements(part)]
    return [node]


def _sequence(elements: list[Node], bound: set[str], outer: set[str]) -> list[Node]:
    waiting = [(element, set(_needed_by(element, outer))) for element in elements]
    # What is required binds first, wherever it is written, so an optional part never removes an answer.
    waiting.sort(key=lambda each: isinstance(each[0], OptionalPart))
    done = []
    while waiting:
        ready = (at for at, (_, needs) in enumerate(waiting) if needs <= bound)
        element, _ = waiting.pop(next(ready, 0))  # If none is ready, ordering the first raises the error.
        done.append(_ordered(element, bound, outer))
        bound = bound | _bound_by(element)
    return done
