"""Random tasks as nested tuples, with a meaning given here that shares no code with the product."""

import json
import random
from heapq import heappop, heappush
from itertools import count, product
from pathlib import Path

import pytest

MEMBERS = {"object": "abc", "low": "a", "high": "ab", "odd": "c", "none": "", ("either", "low", "odd"): "ac"}
ARITIES = {"p": 0, "q": 1, "r": 2, "s": 3}
STRATA = [{"d": 1, "e": 2}, {"f": 0, "g": 1}]  # Of derived predicates, with their arities.


def text(form):
    return str(form) if isinstance(form, str | int) else f"({' '.join(map(text, form))})"


def fact(chance, variables):
    name = chance.choice("pqqqrrs")
    return (name, *[chance.choice([*variables, *variables, "a"]) for _ in range(ARITIES[name])])


def declaration(chance, names):
    return tuple(part for name in names for part in (name, "-", chance.choice(list(MEMBERS))))


def condition(chance, variables, depth, derived=({}, {})):
    """`derived` are the predicates that it may assert, and those that it may deny."""
    kind = chance.choice(
        ["fact", "fact", "=", *["and", "or", "not", "not", "imply", "exists", "forall"] * bool(depth)]
    )
    if kind == "fact" and derived[0] and chance.random() < 0.6:
        name = chance.choice(list(derived[0]))
        return (name, *chance.choices([*variables, *variables, "a"], k=derived[0][name]))
    if kind == "fact":
        return fact(chance, variables)
    if kind == "=":
        return ("=", *chance.choices([*variables, "a"], k=2))
    if kind in ("exists", "forall"):
        names = chance.sample(["?x", "?y", "?z"], chance.randint(1, 2))  # They may hide outer ones.
        return (kind, declaration(chance, names), condition(chance, variables + names, depth - 1, derived))
    parts = {"not": [derived[::-1]], "imply": [derived[::-1], derived]}.get(kind)
    parts = parts or [derived] * chance.randint(0, 3)
    return (kind, *[condition(chance, variables, depth - 1, each) for each in parts])


def random_definitions(chance):
    """For each stratum, two for each predicate."""
    strata = []
    lower = {}
    for arities in STRATA:
        strata.append([])
        for name in [*arities, *arities]:
            names = ["?x", "?y"][: arities[name]]
            body = ("and", fact(chance, names), condition(chance, names, 3, (lower | arities, lower)))
            strata[-1].append(((name, *declaration(chance, names)), chance.choice([body, body[2]])))
        lower |= arities
    return strata


def with_derived(state, strata):
    for definitions in strata:
        before = None
        while state != before:
            before = state
            for (name, *declared), body in definitions:
                state |= {(name, *b.values()) for b in bindings(declared, {}) if holds(body, state, b)}
    return state


def effect(chance, variables, depth, derived):
    kind = chance.choice(["fact", "not", *["and", "when", "forall"] * bool(depth)])
    if kind in ("fact", "not"):
        return fact(chance, variables) if kind == "fact" else ("not", fact(chance, variables))
    if kind == "forall":
        name = chance.choice(["?x", "?z"])
        return (kind, declaration(chance, [name]), effect(chance, [*variables, name], depth - 1, derived))
    if kind == "when":
        first = condition(chance, variables, 1, derived)
    else:
        first = effect(chance, variables, depth - 1, derived)
    return (kind, first, effect(chance, variables, depth - 1, derived))


def bindings(declared, outer):
    for values in product(*[MEMBERS[kind] for kind in declared[2::3]]):
        yield outer | dict(zip(declared[::3], values, strict=True))


def holds(form, state, bound):
    kind, *rest = form
    if kind in ("exists", "forall"):
        return (any if kind == "exists" else all)(holds(rest[1], state, b) for b in bindings(rest[0], bound))
    if kind in ("and", "or", "not", "imply"):
        truths = [holds(part, state, bound) for part in rest]
        return {
            "and": all(truths),
            "or": any(truths),
            "not": not any(truths),
            "imply": truths != [True, False],
        }[kind]
    values = [bound.get(each, each) for each in rest]
    return values[0] == values[1] if kind == "=" else (kind, *values) in state


def changes(form, state, bound):
    kind, *rest = form
    if kind == "and":
        return [each for part in rest for each in changes(part, state, bound)]
    if kind == "forall":
        return [each for b in bindings(rest[0], bound) for each in changes(rest[1], state, b)]
    if kind == "when":
        return changes(rest[1], state, bound) if holds(rest[0], state, bound) else []
    return [(kind != "not", tuple(bound.get(each, each) for each in (rest[0] if kind == "not" else form)))]


def moves(actions, strata, state):
    """Each step that can be taken, with its cost and the state after it."""
    found = {}
    facts = with_derived(state, strata)
    for name, parameters, needs, does, cost in actions:
        for bound in bindings(parameters, {}):
            if holds(needs, facts, bound):
                done = changes(does, facts, bound)
                after = state - {f for made, f in done if not made} | {f for made, f in done if made}
                found[text((name, *bound.values()))] = cost, after
    return found


def cheapest_costs(actions, strata, start):
    """Of the nearest states, and whether those are all."""
    costs, tie, queue = {}, count(1), [(0, 0, start)]
    while queue and len(costs) < 60:
        spent, _, state = heappop(queue)
        if state not in costs:
            costs[state] = spent
            for cost, after in moves(actions, strata, state).values():
                heappush(queue, (spent + cost, next(tie), after))
    return costs, not queue


def random_task(chance, strata):
    arities = STRATA[0] | STRATA[1] if strata else {}
    derived = (arities, arities)
    actions = []
    for number in range(4):
        names = ["?x", "?y"][: chance.randint(0, 2)]
        does = ("and", effect(chance, names, 2, derived), effect(chance, names, 2, derived))
        actions.append(
            (
                f"do{number}",
                declaration(chance, names),
                condition(chance, names, 2, derived),
                does,
                chance.randint(0, 3),
            )
        )
    start = frozenset(fact(chance, list("abc")) for _ in range(6))
    costs, are_all = cheapest_costs(actions, strata, start)
    costs_and_facts = [(cost, with_derived(state, strata)) for state, cost in costs.items()]
    near = costs_and_facts[0][1]
    far = costs_and_facts[-1][1]
    differences = [*sorted(far - near), *[("not", f) for f in sorted(near - far)]]
    if strata:  # The goal leaves it to the planner to see which other facts must change.
        differences = [
            each for each in differences if each[0] in arities or each[-1][0] in arities
        ] or differences
    while True:
        goal = ("and", condition(chance, [], 3, derived), *differences)
        best = min((cost for cost, facts in costs_and_facts if holds(goal, facts, {})), default=None)
        if best is not None or are_all:
            return actions, start, goal, best


def as_pddl(actions, strata, start, goal):
    schemas = [
        (
            ":action",
            name,
            ":parameters",
            parameters,
            ":precondition",
            needs,
            ":effect",
            (*does, ("increase", ["total-cost"], cost)),
        )
        for name, parameters, needs, does, cost in actions
    ]
    schemas += [(":derived", *definition) for definitions in strata for definition in definitions]
    return {
        "domain": text(["define (domain d) (:types low - high odd none) (:constants a - low)", *schemas]),
        "problem": text(
            [
                "define (problem p) (:objects b - high c - odd) (:metric minimize (total-cost))",
                (":init", *sorted(start)),
                (":goal", goal),
            ]
        ),
    }


@pytest.mark.parametrize(("seed", "derives"), [*product(range(60), [False]), *product(range(25), [True])])
def test_plans_and_verdicts_agree_with_the_model(seed, derives, files, sail):
    chance = random.Random(seed)
    strata = random_definitions(chance) if derives else []
    actions, start, goal, best = random_task(chance, strata)
    paths = files(**as_pddl(actions, strata, start, goal))

    def outcome(plan):
        state, total = start, 0
        for number, step in enumerate(plan, 1):
            if step not in (possible := moves(actions, strata, state)):
                return f"step {number}, "
            total, state = total + possible[step][0], possible[step][1]
        return f"cost {total}." if holds(goal, with_derived(state, strata), {}) else "the goal needs"

    status, out, err = sail("plan", *paths, "--json", "--optimal")
    assert status == (best is None), err
    result = json.loads(out)
    assert result["cost"] == best
    assert best is None or outcome(result["plan"]) == f"cost {best}."

    steps = [
        text((name, *bound.values()))
        for name, parameters, *_ in actions
        for bound in bindings(parameters, {})
    ]
    for _ in range(3):
        plan = list(result["plan"] or [])
        for step in chance.sample(steps, min(len(steps), 2)):
            plan.insert(chance.randint(0, len(plan)), step)
        Path("plan").write_text("\n".join(plan))
        assert outcome(plan) in sail("validate", *paths, "plan")[1]
