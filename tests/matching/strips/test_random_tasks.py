"""Random actions are written twice: for the planner, and as plain Python over sets, for a blind search."""

import random
from heapq import heappop, heappush
from itertools import product

import pytest

from matching.strips import grounding
from matching.strips.actions import Action, When, with_effects
from sail_leap import *
from sail_leap.strips import Change, find_plan

THINGS, ATTRIBUTES = (0, 1), items("p q r fixed")
thing = item("thing")


def random_atom(rng, names, attributes=ATTRIBUTES):
    return rng.choice(attributes), rng.choice([*names, 0]), rng.choice([*names, 1])


def random_formula(rng, names, depth):
    kind = rng.choice(["atom"] * 2 + ["not", "and", "or", "some", "any", "differ"] * bool(depth))
    if kind in ("atom", "any", "differ"):
        return kind, *random_atom(rng, names)
    if kind == "some":
        return kind, (name := f"z{depth}"), random_formula(rng, [*names, name], depth - 1)
    return kind, *[random_formula(rng, names, depth - 1) for _ in range(1 + (kind != "not"))]


def filled(atom, values):
    return tuple(values.get(part, part) for part in atom)


def as_condition(formula, variables):
    match formula:
        case ("atom" | "any" as kind, *atom):
            a, o, v = filled(atom, variables)
            return a(o, ANY if kind == "any" else v)
        case ("differ", *atom):
            return distinct(*filled(atom, variables)[1:])
        case ("some", name, inner):
            return exists([z := Var(name)], thing(z, True) & as_condition(inner, {**variables, name: z}))
        case ("not", inner):
            return ~as_condition(inner, variables)
    one, other = (as_condition(part, variables) for part in formula[1:])
    return one & other if formula[0] == "and" else one | other


def is_true(formula, values, state):
    match formula:
        case ("atom", *atom):
            return filled(atom, values) in state
        case ("any", *atom):
            return any(fact[:2] == filled(atom, values)[:2] for fact in state)
        case ("differ", *atom):
            return len({*filled(atom, values)[1:]}) == 2
        case ("some", name, inner):
            return any(is_true(inner, {**values, name: each}, state) for each in THINGS)
        case ("not", inner):
            return not is_true(inner, values, state)
    return (all if formula[0] == "and" else any)(is_true(part, values, state) for part in formula[1:])


class RandomAction:
    def __init__(self, rng, name):
        def atoms(names, most):
            return [random_atom(rng, names, ATTRIBUTES[:3]) for _ in range(rng.randint(most - 1, most))]

        self.needs, self.cost = random_formula(rng, "xy", 2), rng.choice([0, 1, 1, 2, 2.5])
        self.plain = atoms("xy", 1), atoms("xy", 2)
        self.when = [(random_formula(rng, "xw", 1), atoms("xw", 1), atoms("xw", 1))] * (rng.random() < 0.4)
        self.action = Action(name, "xy", self.describe)

    def describe(self, variables):
        x, y = variables
        names = {"x": x, "y": y, "w": Var("w")}

        def triples(atoms):
            return [Triple(*filled(atom, names)) for atom in atoms]

        needs = thing(x, True) & thing(y, True) & as_condition(self.needs, names)
        return with_effects(
            Change(needs, *map(triples, self.plain), self.cost),
            [
                When(
                    [names["w"]], thing(names["w"], True) & as_condition(test, names), *map(triples, effects)
                )
                for test, *effects in self.when
            ],
        )

    def after(self, state, x, y):
        """None if its needs do not hold."""
        values = {"x": x, "y": y}
        if not is_true(self.needs, values, state):
            return None
        effects = [(*self.plain, values)]
        for (test, *effect), w in product(self.when, THINGS):
            effects += [(*effect, {**values, "w": w})] * is_true(test, {**values, "w": w}, state)
        erased, made = ({filled(atom, each[2]) for each in effects for atom in each[at]} for at in (0, 1))
        return state - erased | made


def least_cost(start, goal, actions):
    queue, seen, tie = [(0, 0, start)], set(), iter(range(1, 10**9))
    while queue:
        cost, _, state = heappop(queue)
        if is_true(goal, {}, state):
            return cost
        if state not in seen:
            seen.add(state)
            for each, x, y in product(actions, THINGS, THINGS):
                if (following := each.after(state, x, y)) is not None:
                    heappush(queue, (cost + each.cost, next(tie), following))
    return None


@pytest.mark.parametrize("batch", range(2))
def test_plans_are_valid_cheapest_and_found_whenever_there_is_one(batch, monkeypatch):
    if batch:  # As a long task is grounded.
        monkeypatch.setattr(grounding, "_FULL_ROUNDS", 1)
    lengths = set()
    for seed in range(batch, 240, 2):
        rng = random.Random(seed)
        actions = {name: RandomAction(rng, name) for name in "abc"}
        start = frozenset(random_atom(rng, THINGS) for _ in range(5))
        goal = (
            "and",
            random_formula(rng, [], 2),
            ("and", *[("atom", *random_atom(rng, THINGS, ATTRIBUTES[:3])) for _ in "12"]),
        )
        best = least_cost(start, goal, actions.values())
        for optimal in (False, True):
            with Store() as store:
                store.update([*start, *(thing(each, True) for each in THINGS)])
                plan = find_plan(
                    as_condition(goal, {}), [a.action for a in actions.values()], optimal=optimal
                )
                assert (plan is NIC) == (best is None), seed
                state = start
                for step in plan or []:
                    state = actions[step.name].after(state, *step.arguments)
                    step.apply()
                    assert state == {tuple(triple) for triple in store if triple.attribute is not thing}, seed
            if plan is not NIC:
                assert is_true(goal, {}, state), seed
                assert not optimal or sum(actions[step.name].cost for step in plan) == best, seed
                lengths.add(len(plan))
    assert max(lengths) >= 3
