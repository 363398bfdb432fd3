"""FOREACH: tables of query and answer, and searches over data that changes."""

import operator
from functools import reduce

import pytest

from sail_leap import *

edge, colour, said, weight = items("edge colour said weight")
light, heavy = item("light thing", datum=1), item("heavy thing", datum=5)


@pytest.fixture(autouse=True)
def facts(fresh_world):
    current_store().update(edge(*pair) for pair in [(3, 3), (2, 3), (1, 3), (1, 2)])
    current_store().update([colour(1, "red"), colour(3, "blue"), colour((1, 2), "green")])
    current_store().update([said(edge(1, 2), "ann"), said(edge(7, 7), "bob")])


QUERIES = [
    (lambda x, y: edge(x, y), [(1, 2), (1, 3), (2, 3), (3, 3)]),
    (lambda y, x: edge(x, y), [(2, 1), (3, 1), (3, 2), (3, 3)]),
    (lambda x, to=3: edge(x, to), [1, 2, 3]),
    (lambda: edge(1, 2), [()]),
    (lambda: edge(2, 1), []),
    (lambda a: a(3, "blue"), [colour]),
    (lambda x: edge(x, x), [3]),
    (lambda x: edge(x, ANY), [1, 2, 3]),
    (lambda x: edge(ANY, x), [2, 3]),
    (lambda x: edge(x, 2) & edge(ANY, ANY), [1]),
    (lambda x: edge(x, ANY) & edge(x, x + 1), [1, 2]),
    (lambda x, y: colour((x, y), ANY), [(1, 2)]),
    (lambda x: edge(x, ANY) & colour((x, x + 1), "green"), [1]),
    (lambda x, who: said(edge(x, ANY), who), [(1, "ann"), (7, "bob")]),
    (lambda x: said(edge(x, x), ANY), [7]),
    (lambda t: said(t, "bob"), [edge(7, 7)]),
    (lambda x, y, z: edge(x, y) & edge(y, z), [(1, 2, 3), (1, 3, 3), (2, 3, 3), (3, 3, 3)]),
    # member
    (lambda x: member(x, Set("cab")), ["a", "b", "c"]),
    (lambda x: member(x, {"c", 2, "a"}), [2, "a", "c"]),
    (lambda x: member(x, frozenset("ba")), ["a", "b"]),
    (lambda x: member(x, [3, 1, 3]), [3, 1, 3]),
    (lambda x: member(x, {"b": 1, "a": 2}), ["b", "a"]),
    (lambda x: member(x, iter([[1], {}])), [[1], {}]),
    (lambda x: edge(x, 3) & member(x, [3, 1, 3]), [1, 3]),
    (lambda x: member(x, ["a", "ab"]) & member(x, "abc"), ["a"]),
    (lambda x: member((x, ANY), [(2, 0), (1, 0), (2, 1), 5]), [2, 1]),
    (lambda t, x: colour(t, "green") & member(x, t), [((1, 2), 1), ((1, 2), 2)]),
    (lambda x, y: edge(x, 2) & member(y, [x, x + 9]), [(1, 1), (1, 10)]),
    # Tests and expressions
    (lambda x: edge(x, 3) & (x < 2), [1]),
    (lambda x: edge(x, 3) & (x <= 2) & (x != 1), [2]),
    (lambda x: edge(x, 3) & (x > 1) & (x >= 3), [3]),
    (lambda x: member(x, [heavy, light]) & (x.datum <= 2), [light]),
    (lambda x: member(x, [heavy, light]) & (x.name[0] == "h"), [heavy]),
    (lambda x, y: edge(x, 2) & (y == abs(-x - 6) * 2 % 5), [(1, 4)]),
    (lambda x, y: edge(1, x) & (12 // x**2 == y), [(2, 3), (3, 1)]),
    (lambda x, y: edge(1, x) & (y == call(divmod, 7, x)[1:]), [(2, (1,)), (3, (1,))]),
    (lambda x, y: edge(x, y) & (x == y), [(3, 3)]),
    (lambda x: x == 0, [0]),
    (lambda x, y: edge(x, y) & where(lambda a, b: a + b - 4, x, y), [(1, 2), (2, 3), (3, 3)]),
    (lambda x, y: edge(x, y) & distinct(x, y, 2), [(1, 3)]),
    (lambda x: member(x, [[1], [2]]) & distinct(x, [1]), [[2]]),
    # Connectives
    (lambda x: edge(1, x) | edge(x, 3), [2, 3, 1, 2, 3]),
    (lambda x: (edge(1, x) | edge(x, 2)) & colour(x, ANY), [3, 1]),
    (lambda x, y: (edge(x, 2) | edge(2, y)) & edge(x, y), [(1, 2), (1, 3), (1, 3), (2, 3), (3, 3)]),
    (lambda x: edge(x, 3) & ~colour(x, ANY), [2]),
    (lambda x: edge(x, 3) & ~~colour(x, ANY), [1, 3]),
    (lambda x: edge(x, 3) & ~(edge(x, 2) | (x == 3)), [2]),
    (lambda x: True & edge(x, 2) & True, [1]),
    (lambda x: edge(x, 2) & False, []),
    (lambda x: False | edge(x, 2) | False, [1]),
    (lambda: True, [()]),
    (lambda: False, []),
    (lambda x: exists(lambda y: edge(x, y)), [1, 2, 3]),
    (lambda x: exists(lambda y: edge(y, x) | edge(x, y)), [2, 3, 1]),
    (lambda x: edge(x, 3) & ~exists(lambda y: edge(y, x) & (y < x)), [1]),
    (lambda x: edge(x, 2) & exists(lambda x: colour(x, "blue")), [1]),
]


@pytest.mark.parametrize(("query", "expected"), QUERIES)
def test_query(query, expected):
    assert list(foreach(query)) == expected
    assert count(query) == len(expected)
    assert first(query) == (expected[0] if expected else NIC)


def test_a_binding_list_always_yields_tuples_and_passes_values_through():
    x, y = Var("x"), Var("x")
    assert list(foreach([x], edge(1, x))) == [(2,), (3,)]
    assert list(foreach([1, x], edge(1, x))) == [(1, 2), (1, 3)]
    assert first([x, y], edge(x, y)) == (1, 2)
    assert first([x], edge(9, x), default=None) is None
    assert count([x, y], edge(x, y)) == 4


def test_a_condition_without_free_variables_has_a_truth_value():
    assert exists(lambda x: edge(x, x))
    assert not exists(lambda x: edge(x, 1))
    assert edge(1, 2) & ~edge(2, 1) & member(1, [1]) & distinct(1, 2)
    assert not edge(2, 1) | where(bool, 0)


def test_a_search_is_lazy_and_works_out_an_expression_each_time_it_gets_there():
    calls = []
    search = foreach(lambda x, n: edge(x, 3) & (n == call(lambda: calls.append(1) or len(calls))))
    assert calls == []
    assert (next(search), calls) == ((1, 1), [1])
    assert list(search) == [(2, 2), (3, 3)]


def test_a_test_sees_a_datum_that_the_body_changed():
    limit, seen = new(9), []
    for _, x in foreach(lambda it, x: (it == limit) & edge(x, 3) & (x < it.datum)):
        seen.append(x)
        limit.datum = 3
    assert seen == [1, 2]


def test_what_is_appended_to_a_list_is_reached():
    agenda = [1]
    for x in foreach(lambda x: member(x, agenda)):
        if x < 4:
            agenda.append(x + 1)
    assert agenda == [1, 2, 3, 4]


@pytest.mark.parametrize("kind", [Set, set])
def test_a_set_may_change_during_the_loop(kind):
    terms, seen = kind([1, 3, 5, 7]), []
    for x in foreach(lambda x: member(x, terms)):
        seen.append(x)
        terms.add(x + 1)
        terms -= {3, 5}
        terms.add(5)
    assert seen == [1, 5, 7]


def test_an_inner_element_sees_additions_when_it_is_entered_again():
    seen = []
    for x, y in foreach(lambda x, y: member(x, "ab") & edge(1, y)):
        seen.append((x, y))
        make(edge(1, 4 if x == "a" else 5))
        erase(edge(1, 3))
    assert seen == [("a", 2), ("b", 2), ("b", 4)]


def test_an_inner_element_finds_an_attribute_that_was_emptied_and_refilled():
    make(weight(0, 0))
    seen = []
    for n, y in foreach(lambda n, y: member(n, range(3)) & weight(n, y)):
        seen.append(y)
        erase(weight, ANY, ANY)
        make(weight(n + 1, y + 10))
    assert seen == [0, 10, 20]


def test_another_process_may_change_the_store_during_the_loop():
    seen = []
    sprout(lambda: (erase(edge(2, 3)), make(edge(4, 3))), run_me=True)
    for x in foreach(lambda x: edge(x, 3)):
        seen.append(x)
        sleep(1)
    assert seen == [1, 3]


def test_a_search_stays_with_the_store_of_its_call():
    search = foreach(lambda x: edge(x, 3) & ~colour(x, ANY) & exists(lambda y: edge(y, x)))
    with Store():
        assert list(search) == [2]


def test_very_long_searches():
    xs = [Var(f"x{n}") for n in range(120)]
    path = reduce(operator.and_, map(edge, xs, xs[1:]))
    assert list(foreach(xs, (xs[0] == 1) & path)) == [(1, 2) + (3,) * 118, (1,) + (3,) * 119]
    assert count(lambda x: reduce(operator.or_, [x == n for n in range(1500)])) == 1500


def test_names_and_values_are_never_read_as_code():
    x = Var("x); raise SystemExit #{}")
    assert list(foreach([x], (x == "{0}'\n") & (x != "\\"))) == [("{0}'\n",)]


def test_exists_with_a_list_keeps_its_variables_private():
    link, x, z = new(), Var("x"), Var("z")
    current_store().update([link(1, 2), link(1, 3)])
    assert list(foreach([x, z], (z == 9) & exists([z], link(x, z)) & (z > 5))) == [(1, 9)]
    with pytest.raises(TypeError, match="Var"):
        exists([1], True)


def test_functions_in_a_search_see_its_store():
    link = new()
    with Store():
        make(link(1, 2))
        search = foreach(
            lambda x, y: link(x, ANY) & where(lambda x: link(x, 2), x) & (y == call(value_of, link, x))
        )
    assert list(search) == [(1, 2)]
