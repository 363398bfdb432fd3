import random
from itertools import product
from pathlib import Path

import pytest

from sail_leap import *

edge, node, other = items("edge node other")


@rule
def left(x, y):
    return exists(lambda z: left(x, z) & edge(z, y)) | edge(x, y)


@rule
def right(x, y):
    return edge(x, y) | exists(lambda z: edge(x, z) & right(z, y))


@rule
def double(x, y):
    return edge(x, y) | exists(lambda z: double(x, z) & double(z, y))


@rule
def odd(x, y):
    return edge(x, y) | exists(lambda z: edge(x, z) & even(z, y))


@rule
def even(x, y):
    return exists(lambda z: edge(x, z) & odd(z, y))


@rule
def mutual(x, y):
    return odd(x, y) | even(x, y)


every_style = pytest.mark.parametrize("reach", [left, right, double, mutual])


def link(*pairs):
    current_store().update(edge(*pair) for pair in pairs)


@every_style
def test_recursion_ends_over_a_cycle_in_every_mode(reach):
    link((1, 2), (2, 3), (3, 1), (3, 4))
    assert sorted(foreach(lambda x, y: reach(x, y))) == list(product([1, 2, 3], [1, 2, 3, 4]))
    assert sorted(foreach(lambda y: reach(2, y))) == [1, 2, 3, 4]
    assert sorted(foreach(lambda x: reach(x, 4))) == [1, 2, 3]
    assert sorted(foreach(lambda x: reach(x, x))) == [1, 2, 3]
    assert sorted(foreach(lambda y: reach(ANY, y))) == [1, 2, 3, 4]
    assert reach(1, 4)
    assert not reach(4, 1)


@every_style
def test_a_long_chain_takes_neither_stack_nor_quadratic_tables(reach):
    length = 20_000
    link(*zip(range(length), range(1, length + 1), strict=True))
    assert count(lambda y: reach(0, y)) == length
    assert count(lambda x: reach(x, length)) == length
    assert reach(0, length)


@pytest.mark.parametrize("backward", [False, True])
def test_a_bound_argument_narrows_the_work(backward):
    visited = []

    @rule
    def step(x, y):
        return edge(x, y) & where(lambda x: visited.append(x) is None, x)

    @rule
    def reach(x, y):
        return step(x, y) | exists(lambda z: reach(x, z) & step(z, y))

    link((1, 2), (2, 3), (10, 11), (11, 12))
    found = foreach(lambda x: reach(x, 3)) if backward else foreach(lambda y: reach(1, y))
    assert sorted(found) == ([1, 2] if backward else [2, 3])
    assert set(visited) == {1, 2}


def test_calls_in_one_search_share_their_tables():
    @rule
    def top(x, t):
        return (~edge(x, ANY) & (t == x)) | exists(lambda z: edge(x, z) & top(z, t))

    link(*zip(range(5000), range(1, 5001), strict=True))
    assert count(lambda x, t: edge(x, ANY) & top(x, t) & (t == 5000) & right(x, t)) == 5000


def test_stratified_negation():
    @rule
    def cut_off(x):
        return node(x, True) & ~left(1, x)

    link((1, 2), (2, 3), (4, 5))
    current_store().update(node(n, True) for n in range(1, 6))
    assert sorted(foreach(lambda x: cut_off(x))) == [1, 4, 5]


def test_recursion_through_negation_is_refused_even_in_an_empty_store():
    @rule
    def wins(x):
        return exists(lambda y: edge(x, y) & ~helper(y))

    @rule
    def helper(x):
        return wins(x)

    with pytest.raises(SearchError, match=r"wins depends on itself through ~helper\(y\)"):
        list(foreach(lambda x: wins(x)))


def test_each_call_sees_changes_made_inside_the_loop_or_by_another_process():
    link((1, 2))
    seen = []
    for turn, y in foreach(lambda turn, y: member(turn, [1, 2, 3]) & left(1, y)):
        seen.append((turn, y))
        if turn == 1:
            make(edge(2, 3))
        elif turn == 2:
            join(sprout(erase, edge(2, 3)))
    assert seen == [(1, 2), (2, 2), (2, 3), (3, 2)]


def test_each_call_sees_datums_and_collections_as_they_are():
    door, allowed = new(False), Set()

    @rule
    def passable(x):
        return (node(x, True) & where(bool, x.datum)) | member(x, allowed)

    make(node(door, True))
    allowed.add(1)
    seen = []
    for turn, x in foreach(lambda turn, x: member(turn, "ab") & passable(x)):
        seen.append((turn, x))
        door.datum = True
        allowed.discard(1)
    assert seen == [("a", 1), ("b", door)]


def test_a_rule_answers_for_the_store_of_its_search():
    link((1, 2))
    with suppose():
        link((2, 3))
        supposed = foreach(lambda y: left(1, y))
    assert list(foreach(lambda y: left(1, y))) == [2]
    assert sorted(supposed) == [2, 3]


def test_arithmetic_is_tabled():
    @rule
    def fib(n, f):
        return ((n < 2) & (f == n)) | (
            (n >= 2) & exists(lambda a, b: fib(n - 1, a) & fib(n - 2, b) & (f == a + b))
        )

    assert first(lambda f: fib(90, f)) == 2880067194370816120
    with pytest.raises(SearchError, match=r"In the rule fib: .* variable n "):
        first(lambda n: fib(n, 8))


def test_patterns_attributes_and_procedures_in_a_rule():
    @matching_procedure
    def both_ways(x, y):
        for a, b in foreach(lambda a, b: other(a, b)):
            succeed(x=a, y=b)
            succeed(x=b, y=a)

    @rule
    def pair(p):
        return exists(lambda x, y: both_ways(x, y) & (p == (x, y)))

    @rule
    def closure(a, x, y):
        return a(x, y) | exists(lambda z: closure(a, x, z) & closure(a, z, y))

    @rule
    def partner(y):
        return pair((2, y))

    make(other(1, 2))
    link((2, 3), (3, 4))
    assert list(foreach(lambda y: partner(y))) == [1]
    assert sorted(foreach(lambda y: closure(edge, 2, y))) == [3, 4]
    assert list(foreach(lambda a: closure(a, 2, 4))) == [edge]


def test_slips_are_explained():
    with pytest.raises(TypeError, match=r"left.*table.*tuple"):
        bool(left([1], 2))
    with pytest.raises(TypeError, match=r"left\(x, y\)"):
        left(1)
    with pytest.raises(SearchError, match="`is`"):
        rule(lambda x, y: edge(x, y) & (x is not y))
    with pytest.raises(TypeError, match="return"):
        bool(rule(lambda x: None)(1))


DOMAIN = range(4)


def random_clause(rng, level):
    """Atoms over variables 0 to 3; the first two are the head's. Rules 0 and 1 are the lower stratum."""
    names = [edge, other, *range(2 * level + 2)]
    while True:
        atoms = [
            (rng.choice(names), rng.randrange(4), rng.randrange(4), True) for _ in range(rng.randint(1, 3))
        ]
        used = sorted({variable for atom in atoms for variable in atom[1:3]})
        if used[:2] == [0, 1]:
            break
    if rng.random() < 0.3:
        atoms.append((rng.choice([edge, *range(2 * level)]), rng.choice(used), rng.choice(used), False))
    return atoms


def naive_fixed_point(program, facts):
    holds = {**facts, **{number: set() for number in range(len(program))}}
    for stratum in ([0, 1], [2, 3]):
        size = -1
        while size != (size := sum(len(holds[number]) for number in stratum)):
            for number, values in product(stratum, product(DOMAIN, repeat=4)):
                for atoms in program[number]:
                    if all(((values[i], values[j]) in holds[name]) == wanted for name, i, j, wanted in atoms):
                        holds[number].add(values[:2])
    return holds


def as_rules(program):
    def clause_condition(atoms, x, y):
        def body(z, w):
            variables, condition = (x, y, z, w), True
            for name, i, j, wanted in atoms:
                atom = (rules[name] if isinstance(name, int) else name)(variables[i], variables[j])
                condition &= atom if wanted else ~atom
            return condition

        used = {variable for atom in atoms for variable in atom[1:3]}
        if {2, 3} <= used:
            return exists(body)
        return exists(lambda z: body(z, z)) if used & {2, 3} else body(None, None)

    def define(clauses):
        def body(x, y):
            condition = False
            for atoms in clauses:
                condition |= clause_condition(atoms, x, y)
            return condition

        return rule(body)

    rules = [define(clauses) for clauses in program]
    return rules


@pytest.mark.parametrize("seed", range(60))
def test_random_programs_agree_with_a_naive_fixed_point(seed):
    rng = random.Random(seed)
    facts = {name: {(rng.choice(DOMAIN), rng.choice(DOMAIN)) for _ in range(4)} for name in (edge, other)}
    current_store().update(name(*pair) for name, pairs in facts.items() for pair in pairs)
    program = []
    for number in range(4):
        shapes = [[(edge, 0, 1, True)], [(number, 0, 2, True), (number, 2, 1, True)]]
        shapes.append([(other, 0, 2, True), (number, 2, 1, True)])
        clauses = [random_clause(rng, number // 2) for _ in range(rng.randint(1, 2))]
        program.append(clauses + [shape for shape in shapes if rng.random() < 0.4])
    expected = naive_fixed_point(program, facts)
    for number, r in enumerate(as_rules(program)):
        pairs = sorted(expected[number])
        assert sorted(foreach(lambda x, y: r(x, y))) == pairs
        assert sorted(foreach(lambda x, y: member(x, DOMAIN) & r(x, y))) == pairs
        assert sorted(foreach(lambda x, y: member(y, DOMAIN) & r(x, y))) == pairs
        assert sorted(foreach(lambda x, y: member(x, DOMAIN) & member(y, DOMAIN) & r(x, y))) == pairs


@every_style
def test_a_question_stops_at_its_first_answer(reach):
    steps = []

    @rule
    def watched(x, y):
        return edge(x, y) | exists(
            lambda z: edge(x, z) & where(lambda z: not steps.append(z), z) & watched(z, y)
        )

    link(*zip(range(3000), range(1, 3001), strict=True))
    assert watched(0, 1) & watched(0, ANY)
    assert len(steps) < 20
    assert count(lambda x: edge(x, ANY) & ~reach(x, ANY)) == 0
    assert list(foreach(lambda y: member(y, [100, 2000, -1, 3]) & reach(0, y))) == [100, 2000, 3]


def test_tables_outlast_changes_to_attributes_that_the_rule_does_not_read():
    link, other, built = new(), new(), []
    current_store().update([(link, n, n + 1) for n in range(5)])

    @rule
    def after(x, y):
        built.append(1)
        return link(x, y) | exists(lambda z: after(x, z) & link(z, y))

    seen = []
    for n in foreach(lambda n: member(n, range(1, 7)) & after(0, n)):
        seen.append((n, len(built)))
        make(other, n, 0)
        erase(other, n - 1, 0)
        if n == 3:  # The size stays the same.
            erase(link, 3, 4)
            make(link, 3, 5)
    assert seen == [(1, 1), (2, 1), (3, 1), (5, 2)]


def test_the_error_for_recursion_through_negation_points_to_the_recipe():
    @rule
    def broken(x):
        return item("needs")(x, ANY) & ~exists(lambda y: item("needs")(x, y) & ~broken(y))

    with pytest.raises(SearchError, match=r"docs/rules\.md#all-its-alternatives-are-broken"):
        first(lambda x: broken(x))
    manual = Path(__file__).parents[3] / "docs" / "rules.md"
    assert "\n## All its alternatives are broken\n" in manual.read_text(encoding="utf-8")
