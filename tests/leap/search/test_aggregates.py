"""aggregate() and optional(), also against plain Python on random stores."""

import random
from statistics import mean

import pytest

from sail_leap import *

works, salary, mail = items("works salary mail")


@pytest.fixture
def staff():
    for who, team, pay in [("cy", "shop", 1), ("ann", "lab", 3), ("bob", "lab", 3), ("di", "lab", 2)]:
        current_store().update([works(who, team), salary(who, pay)])
    make(mail("bob", "b@"))


def pay_in(team):
    return lambda who, pay: works(who, team) & salary(who, pay)


@pytest.mark.parametrize(
    ("function", "options", "lab", "nobody"),
    [
        (sum, {}, 8, 0),
        (len, {}, 3, 0),
        (list, {}, [3, 3, 2], NIC),
        (max, {}, 3, NIC),
        (mean, {"default": None}, 8 / 3, None),
        (sum, {"default": "none"}, 8, "none"),
    ],
)
def test_each_match_counts_in_canonical_order(staff, function, options, lab, nobody):
    found = [first(lambda n: n == aggregate(function, pay_in(team), **options)) for team in ("lab", "none")]
    assert found == [lab, nobody]


def test_a_match_that_comes_twice_counts_once(staff):
    assert first(lambda n: n == aggregate(len, lambda who: works(who, "lab") | salary(who, 3))) == 3


def test_values_that_are_no_terms(staff):
    lists = aggregate(list, lambda who, parts: works(who, "lab") & (parts == call(list, who)))
    assert first(lambda n: n == lists) == [list("ann"), list("bob"), list("di")]


def test_a_change_in_the_loop_shows_in_the_next_row(staff):
    seen = []
    for _, n in foreach(lambda who, n: works(who, "lab") & (n == aggregate(len, lambda x: mail(x, ANY)))):
        seen.append(n)
        make(mail(len(seen), ""))
    assert seen == [1, 2, 3]


def test_a_take_may_hold_one(staff):
    assert wait_for(lambda who: take(salary(who, aggregate(min, lambda pay: salary(ANY, pay))))) == "cy"
    assert not salary("cy", ANY)


def test_explain_shows_the_searches_within(staff):
    text = explain(lambda t, n, m: works(ANY, t) & (n == aggregate(sum, pay_in(t))) & optional(mail(t, m)))
    elements = [line[: text.index("index")].rstrip() for line in text.splitlines()[2:]]
    assert elements == [
        "(n == sum(pay))",
        "  works(who, t)",
        "  salary(who, pay)",
        "optional",
        "  mail(t, m)",
    ]


@rule
def counts_itself(x, n):
    return works(x, ANY) & (n == aggregate(len, lambda y: counts_itself(y, ANY)))


@pytest.mark.parametrize(
    ("query", "error", "advice"),
    [
        (lambda n: n == aggregate(sum, lambda pay: salary(ANY, pay)), SearchError, "merge equal values"),
        (lambda t, n: (n == aggregate(sum, pay_in(t))) & works(ANY, t), SearchError, "before the variable t"),
        (
            lambda n: n == aggregate(len, lambda x, y: works(x, ANY)),
            SearchError,
            "Nothing binds the variable y",
        ),
        (lambda n: n == aggregate(len, lambda: works(1, 1)), TypeError, "needs a variable"),
        (lambda n: n == aggregate(len, pay_in(1), 0), TypeError, "default=0"),
        (lambda n: n == aggregate("sum", pay_in(1)), TypeError, "needs a function"),
        (lambda x: optional(lambda y: works(x, y)), TypeError, "not a lambda"),
        (lambda x, n: counts_itself(x, n), SearchError, r"aggregate\(\), a rule may call only"),
    ],
)
def test_slips(query, error, advice):
    with pytest.raises(error, match=advice):
        list(foreach(query))


def test_any_under_a_negation_or_another_aggregate_merges_nothing(staff):
    def query(who, pay):
        return salary(who, pay) & ~mail(who, ANY) & (aggregate(len, lambda x: works(x, ANY)) > 0)

    assert first(lambda n: n == aggregate(sum, query)) == 6


P, Q = items("p q")
N = range(4)


def fan(pairs, x):
    return sorted(b for a, b in pairs if a == x)


CASES = [
    (
        lambda x, n: P(x, ANY) & (n == aggregate(sum, lambda y, z: P(x, y) & Q(y, z))),
        lambda p, q: {(x, sum(z for y in fan(p, x) for z in fan(q, y))) for x, _ in p},
    ),
    (
        lambda x, y: P(x, y) & Q(aggregate(max, lambda z: Q(y, z)), x),
        lambda p, q: {(x, y) for x, y in p if fan(q, y) and (max(fan(q, y)), x) in q},
    ),
    (
        lambda x, y: P(x, y) & ~(aggregate(min, lambda z: Q(x, z)) < y),
        lambda p, q: {(x, y) for x, y in p if not any(z < y for z in fan(q, x))},
    ),
    (
        lambda x, z: exists(lambda y: P(x, y) & optional(Q(y, z) & P(z, ANY), default=-1)),
        lambda p, q: {(x, z) for x, y in p for z in [z for z in fan(q, y) if fan(p, z)] or [-1]},
    ),
    (
        lambda x, z: P(x, ANY) & optional(Q(x, z)) & ~P(z, z) & Q(ANY, x),
        lambda p, q: {
            (x, z) for x, _ in p for z in fan(q, x) or [None] if (z, z) not in p and x in [b for _, b in q]
        },
    ),
    (
        lambda x, n: (
            Q(x, x)
            & (
                n
                == aggregate(max, lambda y, k: P(x, y) & (k == aggregate(len, lambda z: Q(y, z))), default=x)
            )
        ),
        lambda p, q: {(x, max([len(fan(q, y)) for y in fan(p, x)], default=x)) for x in N if (x, x) in q},
    ),
    (
        lambda x, y: exists(lambda a, b: P(x, a) & Q(b, b) & Q(x, y) & P(y, ANY)),
        lambda p, q: {(x, y) for x, y in q if fan(p, x) and fan(p, y) and any(a == b for a, b in q)},
    ),
]


@pytest.mark.parametrize(("query", "expected"), CASES)
def test_plain_optimised_and_as_a_rule_in_every_mode(query, expected):
    rng, as_rule = random.Random(4), rule(query)
    for _ in range(25):
        p, q = ({(rng.choice(N), rng.choice(N)) for _ in range(rng.randrange(9))} for _ in "pq")
        with Store() as store:
            store.update([*(P(*pair) for pair in p), *(Q(*pair) for pair in q)])
            rows = expected(p, q)
            assert set(foreach(query)) == set(foreach(query, optimize=True)) == rows
            assert set(foreach(lambda x, y: as_rule(x, y))) == rows and count(query) == len(rows)
            for x in N:
                assert set(foreach(lambda y: as_rule(x, y))) == {b for a, b in rows if a == x}
            for y in [*N, None, -1]:
                assert set(foreach(lambda x: as_rule(x, y))) == {a for a, b in rows if b == y}
