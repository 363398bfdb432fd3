"""A lambda that is used often is no longer called, which must make no difference."""

import random
import re
from itertools import product

import pytest

from leap.search import templates
from sail_leap import *

A, B = items("a b")
TERMS = [A, B, 0, 1, 1.0, True, "a", None, (0, 1)]
VALUES = [*TERMS, ANY, NIC, float("nan"), [0], A(0, 1), abs, str, where, call, exists, member, distinct]
BODIES = [
    "p(q, x)",
    "p(q, y := x) & r(y, s)",
    "p(x, q) & ~r(x, s)",
    "p(x, ANY) & (x != q) | (x == s)",
    "exists(lambda z: p(q, z) & r(z, x) & (z != s))",
    "p(x, (q, s))",
    "p(x, r(q, s))",
    "p(q, x) & where(f, x)",
    "p(q, x) & where(lambda v: v == s, x)",
    "p(x, ANY) & (call(f, q) != x) & distinct(x, s)",
    "p(x, ANY) & (call(repr, x) > 'a')",
    "p(x, q + 1)",
    "p(x, f(q))",
    "p(x, q.datum)",
    "p(x, ANY) & (x.datum == q)",
    "p(x, ANY) & (q == s)",
    "p(x, ANY) & (q != s)",
    "p(x, ANY) & (q < s)",
    "p(x, ANY) & (q < x)",
    "p(x, ANY) & (x == (p(q, 0) < p(s, 0)))",
    "p(x, ANY) & (x == '%s' % q)",
    "p(x, ANY) & q",
    "p(x, q or s)",
    "member(x, (q, s))",
    "member(x, q)",
    "(lambda v, w=s: p(v, w) & r(q, ANY))(x)",
    "linked(q, x) & ~linked(x, s)",
    "linked(y=x, x=q + 1)",
    "linked(x, ANY) & where(linked, x, q)",
]
WAYS = [
    "def build(p, q, r, s, f): return lambda x: BODY",
    "def build(p, q, r, s, f): return lambda x, p=p, q=q, r=r, s=s, f=f: BODY",
    "def build(*values):\n globals().update(zip('pqrsf', values)); return lambda x: BODY",
    "def build(p, q, r, s, f):\n def helper(x, s=s): it = BODY; return it\n return lambda x: helper(x=x)",
]


@rule
def linked(x, y):
    return A(x, y) | B(x, y)


def outcome(query):
    try:
        return repr(list(foreach(query)))
    except Exception as error:
        return type(error), re.sub("0x[0-9a-f]+", "", str(error))


@pytest.mark.parametrize("body", BODIES)
def test_it_agrees_with_calling_the_lambda(body, monkeypatch):
    rng = random.Random(body)
    for each in (A, B):
        monkeypatch.setattr(each, "datum", 0)
    current_store().update((rng.choice([A, B]), *rng.choices(TERMS, k=2)) for _ in range(16))
    for way, usual in product(WAYS, [[A, 0, B, 1, abs], [A, A, B, B, str], [B, "a", A, 1.0, abs]]):
        names = {"ANY": ANY, "exists": exists, "where": where, "call": call, "member": member}
        exec(way.replace("BODY", body), names := {**names, "distinct": distinct, "linked": linked})
        for turn in range(60):
            values = [rng.choice([v for v in [*TERMS, abs, each] if type(v) is type(each)]) for each in usual]
            if turn > 50 and rng.random() < 0.2:
                names[rng.choice(["ANY", "exists", "where", "repr", "linked"])] = rng.choice(VALUES)
            elif turn > 34:
                values[rng.randrange(5)] = rng.choice(VALUES)
            A.datum = rng.randrange(2)
            query = names["build"](*values)
            assert outcome(query) == outcome(lambda x, called=query: called(x))


def test_a_plain_lambda_gets_a_template():
    def query(n):
        return lambda x: exists(lambda z: A(n, z) & B(z, x) & where(abs, x) & (x.datum > 1.5))

    for n in range(40):
        first(query(n))
    form, values = templates.TEMPLATES[id(query(0).__code__)](query(77))
    assert 77 in [value for value in values if type(value) is int] and form.declared == 1


def test_a_lambda_that_calls_a_helper_and_a_rule_gets_one_also_after_the_rule_is_defined_anew():
    def query_through(near, n):
        def helper(x):
            return near(n, x)

        return lambda x: helper(x) & B(x, n)

    for near in (linked, rule(lambda x, y: A(y, x))):
        for n in range(520):
            first(query_through(near, n))
        query = query_through(near, 777)
        _, values = templates.TEMPLATES[id(query.__code__)](query)
        assert repr(values[1]) == f"{near.__name__}(777, x)"


def test_a_name_that_is_gone_is_a_name_error():
    n = 1

    def query(x):
        return A(n, x)  # noqa: F821

    for _ in range(40):
        first(query)
    del n
    with pytest.raises(NameError):
        first(query)


def test_a_function_that_the_lambda_calls_is_called_once_for_each_search():
    calls = []

    def counted():
        calls.append(1)
        return 1

    for _ in range(50):
        first(lambda x: A(counted(), x))
    assert len(calls) == 50
