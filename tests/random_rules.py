"""Random stratified programs over a few items, as data and as rules.

A program is a list of definitions. Each has alternatives, and each of those is a list of elements: tuples of
a kind and its parts. A variable is a letter, and x and y are the parameters.
"""

import operator
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

from sail_leap import *

EDGES = items("e0 e1 e2")
NODES = items("n0 n1 n2 n3 n4 n5")
FUNCTIONS = {"len": len, "max": max, "sum": sum}


class Definition(NamedTuple):
    name: str
    alternatives: list
    has_cost: bool = False  # It is a rule with min=, whose third parameter is c.


def random_program(chance, is_positive=False):
    """Definitions come in strata of one or two, which may call one another."""
    program = []
    for _ in range(chance.randint(1, 3)):
        lower = list(program)
        if not is_positive and chance.random() < 0.3:
            program.append(_cheapest_way(chance, f"r{len(program)}", lower))
            continue
        names = [f"r{len(lower) + n}" for n in range(chance.randint(1, 2))]
        for name in names:
            alternatives = [_alternative(chance, lower, [], is_positive)]
            for _ in range(chance.randint(1, 2)):
                alternatives.append(_alternative(chance, lower, names, is_positive))
            chance.shuffle(alternatives)
            program.append(Definition(name, alternatives))
    return program


def _pair(chance, callees, a, b):
    if chance.random() < 0.3:
        a, b = b, a
    if callees and chance.random() < 0.6:
        return ("call", chance.choice(callees), a, b)
    return ("triple", chance.choice(EDGES), a, b)


def _cheapest_way(chance, name, lower):
    plain = [each.name for each in lower if not each.has_cost]
    first = [_pair(chance, plain, "x", "y"), ("datum", "y", "c")]
    onward = [("cost", name, "x", "z", "m"), _pair(chance, plain, "z", "y"), ("datum", "y", "n")]
    if chance.random() < 0.4:
        onward = [_pair(chance, plain, "x", "z"), ("cost", name, "z", "y", "m"), ("datum", "z", "n")]
    return Definition(name, [first, [*onward, ("plus", "m", "n", "c")]], has_cost=True)


def _alternative(chance, lower, own, is_positive):
    plain = [each.name for each in lower if not each.has_cost]
    way = chance.choice(["xy", "xzy", "xzy", "xzwy"])
    elements = [_pair(chance, own * 2 + plain, a, b) for a, b in pairwise(way)]
    chance.shuffle(elements)
    for fresh in chance.choice(["", "", "u", "uv"]):
        a, b = chance.choice(way), chance.choice(way)
        limit = chance.randint(1, 3)
        choices = [
            [("differ", *chance.sample(way, 2))],
            [("small", a, limit)],
            [("either", _pair(chance, own + plain, a, b), _pair(chance, plain, b, a))],
            [_pair(chance, own + plain, a, chance.choice([None, NODES[0], a]))],
        ]
        if not is_positive:
            onward = _pair(chance, plain, a, fresh)
            choices += [
                [("not", _pair(chance, plain, a, chance.choice([b, None])))],
                [("none", fresh, [onward, ("not", _pair(chance, plain, fresh, b))])],
                [("optional", onward), ("differ", fresh, b)],
                [("few", chance.choice(list(FUNCTIONS)), fresh, onward, limit)],
            ]
            choices += [
                [("cost", each.name, a, b, fresh), ("below", fresh, limit + 1)]
                for each in lower
                if each.has_cost
            ] * 3
        elements += chance.choice(choices)
    return elements


def private_variables(elements):
    letters = set()
    for kind, *parts in elements:
        if kind == "optional":
            letters |= set(private_variables(parts))
        elif kind not in ("none", "few"):
            letters |= {part for part in parts if isinstance(part, str) and len(part) == 1}
    return sorted(letters - set("xyc"))


def rules_of(program):
    rules = {}

    def condition(element, variables):
        def value(part):
            return ANY if part is None else variables.get(part, part)

        match element:
            case "triple", attribute, a, b:
                return attribute(value(a), value(b))
            case (("call" | "cost"), name, *arguments):
                return rules[name](*map(value, arguments))
            case "datum", a, b:
                return value(b) == value(a).datum
            case "plus", a, b, c:
                return value(c) == value(a) + value(b)
            case "differ", a, b:
                return value(a) != value(b)
            case "small", a, limit:
                return value(a).datum < limit
            case "below", a, limit:
                return value(a) < limit
            case "either", one, other:
                return condition(one, variables) | condition(other, variables)
            case "not", inner:
                return ~condition(inner, variables)
            case "none", fresh, elements:
                return ~exists(lambda v: all_of(elements, variables | {fresh: v}))
            case "optional", inner:
                return optional(condition(inner, variables), default=NODES[0])
            case "few", function, fresh, inner, limit:

                def group(v, weight):
                    return condition(inner, variables | {fresh: v}) & (weight == v.datum)

                return aggregate(FUNCTIONS[function], group, default=0) <= limit

    def all_of(elements, variables):
        return reduce(operator.and_, [condition(element, variables) for element in elements])

    def with_private(letters, elements, variables):
        if not letters:
            return all_of(elements, variables)
        return exists(lambda v: with_private(letters[1:], elements, variables | {letters[0]: v}))

    def define(definition):
        def body(**variables):
            sides = [
                with_private(private_variables(each), each, variables) for each in definition.alternatives
            ]
            return reduce(operator.or_, sides)

        if definition.has_cost:
            function, decorator = lambda x, y, c: body(x=x, y=y, c=c), rule(min="c")
        else:
            function, decorator = lambda x, y: body(x=x, y=y), rule
        function.__name__ = definition.name
        return decorator(function)

    rules.update({definition.name: define(definition) for definition in program})
    return rules


def random_triple(chance):
    return chance.choice(EDGES)(chance.choice(NODES), chance.choice(NODES))


def fill_at_random(chance):
    for node in NODES:
        node.datum = chance.randint(0, 3)
    current_store().update(random_triple(chance) for _ in range(chance.randint(5, 25)))
