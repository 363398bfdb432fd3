"""Random searches against a brute-force interpreter: the same answers, in the same order.

Here a variable is its name, a pattern is a list that starts with `tuple` or `Triple`, and a condition is a
tuple that starts with its kind.
"""

import operator
import random
from functools import reduce

import pytest

from sail_leap import *

ATTRIBUTES = [new(), new()]
ATOMS = [*ATTRIBUTES, None, 0, 1, b"a"]


def build(pattern, variables):
    if isinstance(pattern, list):
        parts = [build(part, variables) for part in pattern[1:]]
        return tuple(parts) if pattern[0] is tuple else Triple(*parts)
    return variables[pattern] if isinstance(pattern, str) else pattern


def is_odd(term):
    return isinstance(term, int | tuple)


def as_condition(node, variables):
    match node:
        case ("and" | "or" as kind, *parts):
            return reduce(getattr(operator, kind + "_"), [as_condition(part, variables) for part in parts])
        case ("not", inner):
            return ~as_condition(inner, variables)
        case ("exists", name, inner):
            return exists(lambda z: as_condition(inner, {**variables, name: z}))
        case ("triple", pattern):
            return build(pattern, variables)
        case ("member", pattern, collection):
            return member(build(pattern, variables), collection)
        case ("equal", name, value):
            return variables[name] == build(value, variables)
        case ("differ", name, value):
            return variables[name] != build(value, variables)
        case ("where", name):
            return where(is_odd, variables[name])


def unify(pattern, term, bindings):
    if isinstance(pattern, str):
        return {**bindings, pattern: term} if bindings.get(pattern, term) == term else None
    if not isinstance(pattern, list):
        return bindings if pattern is ANY or pattern == term else None
    if type(term) is not pattern[0] or len(tuple(term)) != len(pattern) - 1:
        return None
    for inner, part in zip(pattern[1:], term, strict=True):
        if (bindings := unify(inner, part, bindings)) is None:
            return None
    return bindings


def matches(pattern, terms, bindings):
    return [found for term in terms if (found := unify(pattern, term, bindings)) is not None]


def once_each(found):
    return list({frozenset(bindings.items()): bindings for bindings in found}.values())


def leaves(pattern):
    return [leaf for part in pattern[1:] for leaf in leaves(part)] if isinstance(pattern, list) else [pattern]


def solve(node, facts, bindings):
    match node:
        case ("and", *parts):
            found = [bindings]
            for part in parts:
                found = [after for before in found for after in solve(part, facts, before)]
            return found
        case ("or", *parts):
            return [found for part in parts for found in solve(part, facts, bindings)]
        case ("not", inner):
            return [] if solve(inner, facts, bindings) else [bindings]
        case ("exists", name, inner):
            found = solve(inner, facts, bindings)
            return once_each({key: value for key, value in each.items() if key != name} for each in found)
        case ("triple", pattern):
            rows = {tuple(found.values()): found for found in matches(pattern, facts, bindings)}
            return [rows[row] for row in Set(rows)]
        case ("member", pattern, collection):
            found = matches(pattern, collection, bindings)
            only_tests = all(leaf in bindings for leaf in leaves(pattern) if isinstance(leaf, str))
            return once_each(found) if only_tests or ANY in leaves(pattern) else found
        case ("equal", name, value):
            return matches(name, [build(value, bindings)], bindings)
        case ("differ", name, value):
            return [bindings] if bindings[name] != build(value, bindings) else []
        case ("where", name):
            return [bindings] if is_odd(bindings[name]) else []


class Writer:
    """Writes conditions that can run. Each comes with the variables that are sure to be bound after it."""

    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.privates = 0
        self.facts = {build(self.triple(ATOMS), {}) for _ in range(self.rng.choice([15, 70]))}
        current_store().update(self.facts)

    def pattern(self, choices):
        roll = self.rng.random()
        if roll < 0.1:
            return [tuple, self.rng.choice(choices), self.rng.choice(choices)]
        if roll < 0.17:
            return [Triple, self.rng.choice(ATTRIBUTES), self.rng.choice(choices), self.rng.choice(choices)]
        return self.rng.choice(choices)

    def triple(self, choices):
        attribute = self.rng.choice(ATTRIBUTES if self.rng.random() < 0.7 else choices)
        return [Triple, attribute, self.pattern(choices), self.pattern(choices)]

    def element(self, names, bound, depth):
        rng = self.rng
        kinds = ["triple"] * 4 + ["member"] + ["equal"] * bool(names) + ["differ", "where"] * bool(bound)
        kind = rng.choice(kinds + ["and", "or", "or", "not", "exists"] * (depth > 0))
        choices = [*rng.choices(names or ATOMS, k=6), ANY, ANY, *rng.sample(ATOMS, 2)]
        if kind in ("triple", "member"):
            pattern = self.triple(choices) if kind == "triple" else self.pattern(choices)
            bound = bound | {leaf for leaf in leaves(pattern) if isinstance(leaf, str)}
            terms = rng.choice([list, Set])(build(self.pattern(ATOMS), {}) for _ in range(5))
            return (("triple", pattern) if kind == "triple" else ("member", pattern, terms)), bound
        if kind in ("equal", "differ", "where"):
            name = rng.choice(names if kind == "equal" else sorted(bound))
            value = () if kind == "where" else (self.pattern(ATOMS + sorted(bound) * 2),)
            return (kind, name, *value), bound | {name}
        if kind == "not":
            return ("not", self.element(sorted(bound), bound, depth - 1)[0]), bound
        if kind == "exists":
            self.privates += 1
            private, shared = f"z{self.privates}", rng.sample(names, min(len(names), 1))
            inner = self.binding_all([private, *shared], bound, depth - 1)
            return ("exists", private, inner), bound.union(shared)
        left, after_left = self.element(names, bound, depth - 1)
        right, after_right = self.element(names, after_left if kind == "and" else bound, depth - 1)
        return (kind, left, right), after_right if kind == "and" else after_left & after_right

    def binding_all(self, names, bound, depth):
        node, bound = self.element(names, bound, depth)
        # Every name is mentioned, and bound whichever side of a | matched.
        rest = [("member", name, ATOMS[1:5]) for name in names if name not in bound or depth < 2]
        return ("and", node, *rest)

    def check(self, names, node):
        variables = {name: Var(name) for name in names}
        expected = [tuple(found[name] for name in names) for found in solve(node, self.facts, {})]
        query = list(variables.values()), as_condition(node, variables)
        assert list(foreach(*query)) == expected, query
        assert count(*query) == len(expected), query
        return len(expected)


@pytest.mark.parametrize("seed", range(20))
def test_random_searches(seed):
    writer, sizes = Writer(seed), []
    for _ in range(40):
        names = ["x", "y", "z"][: writer.rng.randint(1, 3)]
        start, bound = writer.element(names, set(), 1)
        sizes.append(writer.check(names, ("and", start, writer.binding_all(names, bound, 2))))
    assert sum(size > 0 for size in sizes) >= 8


@pytest.mark.parametrize("seed", range(8))
def test_random_searches_of_more_elements_than_python_can_nest(seed):
    writer, names, elements, found = Writer(seed), [], [], [{}]
    while len(names) < 30:
        fresh = f"x{len(names)}"
        element = writer.binding_all([fresh, *names[-2:]], set(names), 2)
        after = [each for before in found for each in solve(element, writer.facts, before)]
        if 0 < len(after) <= 24:
            names, elements, found = [*names, fresh], [*elements, element], after
    assert writer.check(names, ("and", *elements)) == len(found)
