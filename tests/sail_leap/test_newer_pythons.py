"""What Python 3.14 and 3.15 compile differently."""

import sys
from functools import partial

import pytest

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


def test_any_of_a_generator_is_no_identity_test():
    row, context = [1, 2], Context()
    context.remember(lambda: row[any(each > 1 for each in row)])
    row[:] = 3, 4
    context.restore()
    assert row == [3, 2]


def test_a_comprehension_over_a_variable_is_not_the_variable():
    from leap.language.bytecode import refuse_identity_tests

    refuse_identity_tests((lambda x: 1 in [each for each in x]).__code__, frozenset("x"))  # noqa: C416
