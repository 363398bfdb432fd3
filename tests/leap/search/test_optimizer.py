import random
from collections import Counter
from functools import reduce
from itertools import permutations
from operator import and_

import pytest

from sail_leap import *

knows, lives, age, called, kind, paris, number = items("knows lives age called kind paris number")


@pytest.fixture
def town():
    rng = random.Random(0)
    for person in range(400):
        make(lives(person, paris if person < 3 else f"town {person % 7}"))
        make(age(person, person % 80))
        make(called(person, f"name {person}"))
        for _ in range(4):
            make(knows(person, rng.randrange(400)))


def elements(plan):
    return [line.split("  ")[0] for line in plan.splitlines()[1:]]


def test_every_permutation_starts_from_the_rare_constant(town):
    x, y, z, n = map(Var, "xyzn")
    parts = [knows(x, y), knows(y, z), lives(z, paris), age(x, n)]
    expected = sorted(foreach([x, y, z, n], reduce(and_, parts)))
    for order in permutations(parts):
        plan = explain([x, y, z, n], reduce(and_, order), optimize=True)
        assert elements(plan) == ["lives(z, paris)", "knows(y, z)", "knows(x, y)", "age(x, n)"]
        assert sorted(foreach([x, y, z, n], reduce(and_, order), optimize=True)) == expected


def test_the_order_follows_the_sizes():
    def query(x):
        return kind(x, "red") & kind(x, "big")

    current_store().update([kind(0, "big"), *[kind(n, "red") for n in range(50)]])
    assert elements(explain(query, optimize=True))[0] == "kind(x, 'big')"
    current_store().update(kind(n, "big") for n in range(500))
    assert elements(explain(query, optimize=True))[0] == "kind(x, 'red')"


def test_an_equation_with_a_constant_goes_first(town):
    plan = explain(lambda x, y, n: knows(x, y) & called(y, n) & (n == "name 7"), optimize=True)
    assert elements(plan) == ["(n == 'name 7')", "called(y, n)", "knows(x, y)"]


def test_a_comparison_is_pushed_down(town):
    plan = explain(lambda x, y, z, n: age(x, n) & knows(x, y) & knows(y, z) & (n > 78), optimize=True)
    assert elements(plan)[:2] == ["age(x, n)", "(n > 78)"]


def test_reordering_never_raises_for_a_value_that_the_written_order_drops():
    current_store().update(
        [age("old", "unknown"), age(1, 50), age(2, 5), *[kind(n, number) for n in range(99)]]
    )

    def query(x, n):
        return kind(x, number) & age(x, n) & (n > 10)

    assert elements(explain(query, optimize=True))[:2] == ["age(x, n)", "(n > 10)"]
    assert list(foreach(query, optimize=True)) == [(1, 50)]
    make(kind("old", number))
    with pytest.raises(TypeError, match="'>'"):
        count(query)


def test_functions_keep_their_place(town):
    def calls(optimize):
        seen = []
        list(
            foreach(
                lambda x, y: knows(x, y) & where(lambda x: not seen.append(x), x) & lives(y, paris),
                optimize=optimize,
            )
        )
        return seen

    assert calls(True) == calls(False)


def test_binding_is_checked_in_the_written_order():
    for ask in (count, explain, lambda query: foreach(query, optimize=True)):
        with pytest.raises(SearchError, match="early"):
            ask(lambda early: (early > 0) & age(1, early))


def test_explain_shows_indexes_estimates_and_a_cross_product(town):
    plan = explain(lambda x, y, n: lives(x, paris) & age(y, n) & knows(x, y) & ~lives(y, paris))
    assert plan == (
        "element            index                  matches   rows\n"
        "lives(x, paris)    index by value               3      3\n"
        "age(y, n)          scan of the attribute      400  1,200"
        "  cross product: shares no variable with what came before\n"
        "knows(x, y)        look-up                   0.01     12\n"
        "none of                                      0.99     12\n"
        "  lives(y, paris)  look-up                 0.0076  0.091"
    )


def test_explain_runs_nothing():
    @matching_procedure
    def never(x):
        raise AssertionError

    plan = explain(lambda x, y: member(x, [1, 2]) & (never(y) | (y == call(abs, x))))
    assert elements(plan) == ["member(x, [1, 2])", "either of", "| never(y)", "| (y == abs(x))"]


def random_element(rng, variables, depth=0):
    def part():
        return rng.choice([*variables, *variables, rng.randrange(5), ANY])

    def triple():
        return rng.choice([knows, age, kind])(part(), part())

    x, y = rng.choice(variables), rng.choice(variables)
    return rng.choice(
        [
            *[triple] * 7,
            lambda: x != y,
            lambda: x < y,
            lambda: x == y,
            lambda: x == rng.randrange(5),
            lambda: x == y + 1,
            lambda: 6 // x > 2,
            lambda: ~triple(),
            lambda: triple() | triple(),
            lambda: member(x, [0, 1, 1, 3]),
            lambda: exists(lambda z: knows(x, z) & age(z, y)),
            lambda: knows(x + 1, y),
        ]
    )()


@pytest.mark.parametrize("seed", range(20))
def test_random_searches_give_the_results_of_the_written_order(seed):
    rng = random.Random(seed)
    for attribute, size in [(knows, 18), (age, 9), (kind, 4)]:
        current_store().update(attribute(rng.randrange(5), rng.randrange(5)) for _ in range(size))
    variables = list(map(Var, "xyz"))
    compared = 0
    while compared < 12:
        condition = reduce(and_, [random_element(rng, variables) for _ in range(rng.randint(2, 6))])
        try:
            written = list(foreach(variables, condition))
        except (SearchError, ZeroDivisionError):
            continue
        assert Counter(foreach(variables, condition, optimize=True)) == Counter(written)
        assert count(variables, condition) == len(written)
        compared += 1


def test_deep_and_long_searches_are_planned():
    make(knows(1, 1))
    x = Var("x")
    nested = knows(x, 1)
    for _ in range(20):
        nested = knows(x, 1) & knows(1, x) & ~nested
    assert count([x], nested) == 1
    chain = [Var(f"x{n}") for n in range(200)]
    assert count(chain, reduce(and_, map(knows, chain, chain[1:]))) == 1


def test_an_equation_between_variables_becomes_a_join(town):
    plan = explain(lambda x, y, m, n: age(y, m) & age(x, n) & (n == m) & lives(x, paris), optimize=True)
    assert elements(plan) == ["lives(x, paris)", "age(x, n)", "(n == m)", "age(y, m)"]


def test_a_join_through_one_popular_value_is_not_taken_for_a_small_one():
    follows, friend = items("follows friend")
    current_store().update(follows(n, "star" if n % 2 else -n) for n in range(2000))
    current_store().update(friend(n, (n + step) % 2000) for n in range(2000) for step in range(1, 7))
    plan = explain(lambda x, y, z: follows(x, z) & follows(y, z) & friend(x, y), optimize=True)
    assert "friend" not in plan.splitlines()[-1]
