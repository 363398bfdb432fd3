"""Random tasks with rules, against a blind search that asks fresh searches about every state."""

import os
import random
from heapq import heappop, heappush
from itertools import count as counter

import pytest

from sail_leap import *
from sail_leap.strips import Change, action, find_plan

THINGS = (0, 1, 2)
thing, link, mark, fixed = items("thing link mark fixed")


def random_condition(rng, variables, callable_rules, negatable_rules, depth):
    """It binds nothing but its own variables, so that any arrangement can run."""

    def inner(names=variables, rules=callable_rules):
        return random_condition(rng, names, rules, negatable_rules, depth - 1)

    x, y = rng.choices([*variables, *variables, *THINGS], k=2)
    kind = rng.choice(["link", "mark", "call", "call", *["not", "and", "or", "some"] * depth])
    if kind == "call" and callable_rules:
        return rng.choice(callable_rules)(*rng.choice([(x, y), (x, y), (x, ANY)]))
    if kind == "not":
        return ~inner(rules=negatable_rules)
    if kind == "and":
        return inner() & inner()
    if kind == "or":
        return inner() | inner()
    if kind == "some":
        z = Var("z")
        return exists([z], rng.choice([link, fixed])(x, z) & inner([*variables, z]))
    return mark(x, True) if kind == "mark" else link(x, y)


def random_rules(rng, computes):
    """Two strata, each of two rules that may call each other."""
    rules = []

    def add_rule(seed, lower):
        @rule
        def random_rule(x, y):
            own = random.Random(seed)
            peers = rules[: lower + 2]
            base = random_condition(own, [x, y], rules[:lower], rules[:lower], 1)
            step = exists(lambda z: link(x, z) & own.choice(peers[-2:])(z, y))
            guard = random_condition(own, [x, y], peers, rules[:lower], 1)
            return thing(x, True) & thing(y, True) & (base | (step & guard))

        rules.append(random_rule)

    @rule(min="n")
    def distance(x, n):
        return (mark(x, True) & (n == 0)) | exists(lambda z, m: link(x, z) & distance(z, m) & (n == m + 1))

    @rule
    def degree(x, n):
        return thing(x, True) & (n == aggregate(len, lambda z: link(x, z), default=0))

    if computes:
        rules.append(rng.choice([distance, degree]))
    for lower in (len(rules), len(rules) + 2):
        add_rule(rng.random(), lower)
        add_rule(rng.random(), lower)
    return rules


def random_action(seed, rules):
    """Also the function that describes it."""

    def describe(x, y):
        rng = random.Random(seed)
        binder = rng.choice([fixed, link, rules[0], rules[-1]])
        needs = binder(x, y) & random_condition(rng, [x, y], rules, rules, 1)
        triples = rng.sample([link(x, y), link(y, x), mark(x, True), mark(y, True), mark(x, True)], 2)
        cut = rng.randint(0, 2)
        return needs, triples[:cut], triples[cut:], rng.choice([0, 1, 1, 2, y])

    return action(lambda x, y: Change(*describe(x, y))), describe


def successors(state, actions):
    found = {}
    with Store() as store:
        store.update(state)
        for made_action, describe in actions:
            for x, y in foreach(lambda x, y: describe(x, y)[0]):
                _, erases, makes, cost = describe(x, y)
                found[made_action(x, y)] = cost, state.difference(erases).union(makes)
    return found


def holds(goal, state):
    with Store() as store:
        store.update(state)
        return bool(goal)


def least_costs(start, actions, most):
    """Of the nearest states, cheapest first."""
    costs = {}
    tie = counter(1)
    queue = [(0, 0, start)]
    while queue and len(costs) < most:
        spent, _, state = heappop(queue)
        if state not in costs:
            costs[state] = spent
            for cost, following in successors(state, actions).values():
                heappush(queue, (spent + cost, next(tie), following))
    return costs


def check_task(seed, computes):
    """Returns the lengths of the plans, with None for no plan."""
    rng = random.Random(seed)
    rules = random_rules(rng, computes)
    actions = [random_action(rng.random(), rules) for _ in range(3)]
    facts = [rng.choice([link, fixed])(*rng.choices(THINGS, k=2)) for _ in range(7)]
    start = frozenset([*facts, mark(0, True), *(thing(each, True) for each in THINGS)])
    most = 25
    costs = least_costs(start, actions, most)
    calls = [rng.choice(rules)(*rng.choices(THINGS, k=2)) for _ in range(12)]
    # The goal is to reverse some answers, if possible those that differ in the farthest state.
    calls.sort(key=lambda call: holds(call, start) == holds(call, list(costs)[-1]))
    first, second = [~call if holds(call, start) else call for call in calls[:2]]
    goal = first & second
    best = next((cost for state, cost in costs.items() if holds(goal, state)), None)
    if best is None and len(costs) == most:
        return []
    lengths = []
    for optimal in (False, True):
        with Store() as store:
            store.update(start)
            plan = find_plan(goal, [made for made, _ in actions], optimal=optimal)
        assert (plan is NIC) == (best is None), seed
        if plan is NIC:
            return [None]
        state = start
        total = 0
        for step in plan:
            cost, state = successors(state, actions)[step]
            total += cost
        assert holds(goal, state), seed
        assert total == best or not optimal, seed
        lengths.append(len(plan))
    return lengths


@pytest.mark.parametrize("computes", [False, True])
def test_plans_are_valid_cheapest_and_found_whenever_there_is_one(computes):
    lengths = {
        length
        for seed in range(14 * int(os.environ.get("STRESS", 1)))
        for length in check_task(seed, computes)
    }
    assert lengths >= {None, 1, 2}
