"""A rule's cost does not hang on the order in which its body is written."""

import operator
import os
import random
from functools import reduce
from itertools import permutations

import pytest

from matching.rules import ordering
from sail_leap import *
from tests.lines_run import lines_run_by
from tests.random_rules import NODES, fill_at_random, random_program, rules_of

needs, prefers, gives, kind = items("needs prefers gives kind")


def packages(count):
    chance = random.Random(1)
    triples = [needs(chance.randrange(count), -group) for group in range(1, count)]
    triples += [gives(-group, chance.randrange(count)) for group in range(1, count)]
    return triples + [kind(n, "rare" if n % 500 == 0 else "usual") for n in range(count)]


def depends_written_in(order, wanted_kind):
    @rule
    def depends(p, q):
        def body(g):
            elements = [
                needs(p, g) | prefers(p, g),
                gives(g, q),
                exists(lambda k: kind(p, k) & (k <= wanted_kind)),
            ]
            return reduce(operator.and_, [elements[at] for at in order])

        return exists(body)

    return depends


@pytest.mark.parametrize(
    ("wanted_kind", "query"),
    [
        ("usual", lambda depends: lambda p, q: member(q, range(50)) & depends(p, q)),
        ("usual", lambda depends: lambda p, q: member(p, range(50)) & depends(p, q)),
        ("rare", lambda depends: lambda p, q: depends(p, q)),
    ],
)
def test_the_worst_written_order_costs_at_most_twice_the_best(wanted_kind, query):
    current_store().update(packages(3000))
    costs = []
    answers = []
    for order in permutations(range(3)):
        answers.append(
            set(foreach(query(depends_written_in(order, wanted_kind))))
        )  # This pays for compiling.
        costs.append(lines_run_by(list, foreach(query(depends_written_in(order, wanted_kind)))))
    assert answers[0] and all(each == answers[0] for each in answers)
    assert max(costs) <= 2 * min(costs)


def test_equal_stores_give_their_answers_in_the_same_order():
    depends = depends_written_in((0, 1, 2), "usual")
    triples = packages(300)
    orders = []
    for seed in range(3):
        random.Random(seed).shuffle(triples)
        with Store() as store:
            store.update(triples)
            first(lambda p: depends(p, seed))
            orders.append(list(foreach(lambda p, q: depends(p, q))))
    assert orders[0] == orders[1] == orders[2]


def test_explain_shows_each_rule_once_for_each_way_it_is_called():
    depends = depends_written_in((0, 1, 2), "usual")

    @rule
    def breaks(p, q):
        return depends(p, q) | exists(lambda m: breaks(m, q) & depends(p, m))

    current_store().update(packages(300))
    _, *sections = explain(lambda p: breaks(p, 7) & ~depends(3, p)).split("\n\n")
    headings = [section.splitlines()[0] for section in sections]
    assert headings == [
        "rule breaks(p, q), given q",
        "rule depends(p, q), given p, q",
        "rule depends(p, q), given q",
    ]
    assert sections[2].index("gives(g, q)") < sections[2].index("needs(p, g)")


@pytest.mark.parametrize("seed", range(15 * int(os.environ.get("STRESS", 1))))
def test_any_order_that_is_chosen_gives_the_same_answers(seed, monkeypatch):
    chance = random.Random(seed)
    fill_at_random(chance)
    program = random_program(chance)
    last = program[-1]
    a, b = chance.choice(NODES), chance.choice(NODES)
    answers = []
    for handful in (10**9, 0):  # Below that many triples, sizes are not looked at.
        monkeypatch.setattr(ordering, "_HANDFUL", handful)
        call = rules_of(program)[last.name]
        x, y, cost = Var("x"), Var("y"), [Var("c")] * last.has_cost
        calls = [([x, y], (x, y)), ([y], (a, y)), ([x], (x, b)), ([], (a, b))]
        answers.append([set(foreach(free + cost, call(*ends, *cost))) for free, ends in calls])
    assert answers[0] == answers[1]
