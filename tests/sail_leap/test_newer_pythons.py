"""What Python 3.12 to 3.15 compile differently."""

import sys
from functools import partial

import pytest

from leap.search import templates
from sail_leap import *
from sail_leap import patterns, planner

deferred = pytest.mark.skipif(sys.version_info < (3, 14), reason="annotations are evaluated at the def")


def evaluated():
    pytest.fail("An annotation was evaluated.")


@deferred
def test_decorators_leave_annotations_alone():
    @rule
    def small(x: evaluated()) -> evaluated():
        return member(x, [1, 2])

    @matching_procedure
    @preemptible
    def double(x: evaluated(), y: evaluated()):
        for factor in [2]:
            succeed(y=factor * x)

    @patterns.pattern
    def just(x: evaluated()):
        return x

    @planner.consequent(lambda x: item("big")(x, True))
    def big(x: evaluated()):
        succeed(x=9)

    just(1)
    assert list(foreach(lambda x, y: small(x=x) & double(x, y))) == [(1, 2), (2, 4)]
    assert list(foreach(small)) == [1, 2]


@deferred
def test_queries_leave_annotations_alone():
    def among(values: evaluated(), x: evaluated()):
        return member(x, values)

    def plain(x: evaluated()):
        return among([1], x)

    class Query:
        def __call__(self, x: evaluated()):
            return plain(x)

    for query in (plain, partial(among, [1]), Query(), Query().__call__):
        assert list(foreach(query)) == [1]
        assert exists(query)


@deferred
def test_a_models_annotations_are_not_evaluated(python):
    program = """
        from functools import wraps
        from sail_leap.simulation import replicate

        def model(tellers: OnlyForAChecker = 1) -> OnlyForAChecker:
            return tellers

        def needs_one(tellers: OnlyForAChecker):
            return tellers

        supplied = wraps(needs_one)(lambda: needs_one(2))
        print(replicate(model, runs=1).mean(), replicate(supplied, runs=1).mean())
    """
    assert python(program) == "1.0 2.0\n"


def test_any_of_a_generator_is_no_identity_test():
    row, context = [1, 2], Context()
    context.remember(lambda: row[any(each > 1 for each in row)])
    row[:] = 3, 4
    context.restore()
    assert row == [3, 2]


@pytest.mark.skipif(sys.version_info < (3, 15), reason="there is no `lazy import`")
def test_a_context_remembers_through_a_lazy_import(python, tmp_path):
    (tmp_path / "settings.py").write_text("speed = 1; row = [1, 2]", encoding="utf-8")
    program = """
        from sail_leap import Context
        lazy import settings
        lazy from settings import row

        context = Context()
        context.remember(lambda: (settings.speed, row[0]))
        settings.speed = row[0] = 5
        context.restore()
        print(settings.speed, row)
    """
    assert python(program) == "1 [1, 2]\n"


def test_a_comprehension_over_a_variable_is_not_the_variable():
    from leap.language.bytecode import refuse_identity_tests

    refuse_identity_tests((lambda x: 1 in [each for each in x]).__code__, frozenset("x"))  # noqa: C416


A, B = items("a b")
WITH_A_TEMPLATE = [
    *[f"return A(x, {constant})" for constant in ("True", "False", "None", "0", "256", "-1", "-2.5", "''")],
    "return A(x, q) & (x != None) & ~B(None, x)",
    "def limit(): return 256\n  return A(x, limit())",
    "return A(x, q) & exists(lambda y: B(x, y) & B(ANY, y))",
    "return linked(y=None, x=x)",
    "y, z = x, q; both = A(y, z); both &= B(y, z); return both",
    "def helper(y: Item, z: int = -1) -> bool: return A(y, z)\n  return helper(x)",
]
WITHOUT_A_TEMPLATE = [
    "return A(x, ())",
    "return A(x, q is None)",
    "return A(x, q or None)",
    "return A(x, f'{q}')",
    *[f"return A(x, {each}(v for v in (q, 0)))" for each in ("all", "any", "tuple")],
]


@rule
def linked(x, y):
    return A(x, y) | B(x, y)


def query_maker(body):
    names = {"A": A, "B": B, "Item": Item, "exists": exists, "linked": linked, "ANY": ANY}
    exec(f"def make_query(q):\n def query(x):\n  {body}\n return query", names)
    return names["make_query"]


@pytest.mark.parametrize("body", WITH_A_TEMPLATE + WITHOUT_A_TEMPLATE)
def test_the_same_queries_get_a_template_on_every_python(body):
    values = [True, False, None, 0, 1, 256, -1, -2.5, "", "1", (), (1, 0)]
    for at, value in enumerate(values):
        current_store().update([(A, at, value), (B, at, value)])
    make_query = query_maker(body)
    for _ in range(40):
        first(make_query(0))
    query = make_query(1)
    template = templates.TEMPLATES[id(query.__code__)]
    assert (template(query) is not None) == (body in WITH_A_TEMPLATE)
    matches = list(foreach(query))
    assert matches and matches == list(foreach(lambda x: query(x)))
