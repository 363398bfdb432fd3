"""Ordinary Python on a variable must never pass as a test by accident."""

import pytest

from sail_leap import *

edge = item("edge")
TABLE, NOTHING = {1: 2}, None


@pytest.mark.parametrize(
    ("query", "advice"),
    [
        (lambda who: edge(who, 1) and edge(who, 2), "who.*&, not `and`"),
        (lambda who: edge(who, 1) or edge(who, 2), "who.*&, not `and`"),
        (lambda who: not edge(who, 1), "who.*~"),
        (lambda who: edge(who, 1) & (1 < who < 3), "who.*chain"),
        (lambda who: edge(who, 1) & (max(who, 1) == 1), "who.*call"),
        (lambda x, who: edge(x, 1), "Nothing binds.*who"),
        (lambda x: exists(lambda who: edge(x, 1)), "Nothing binds.*who"),
        (lambda x, who: edge(x, who) | edge(x, 1), "who.*one side"),
        (lambda x: edge(x, Var("who")), "who.*binding list"),
        (lambda who: (who > 1) & edge(who, 1), "before.*who"),
        (lambda who: (who != 1) & edge(who, 1), "before.*who"),
        (lambda who: ~edge(who, 1) & edge(who, 2), "~ before.*who"),
        (lambda who: where(bool, who) & edge(who, 1), "before.*who"),
        (lambda who: distinct(who, 1) & edge(who, 1), "before.*who"),
        (lambda who: edge(who, who + 1), "before.*who"),
        (lambda x, who: member(x, who), "before.*who"),
        (lambda x, who: x == who + 1, "before"),
        (lambda who: edge(who, 1) & (TABLE[who] == 2), "who.*member.*call"),
        (lambda who: edge(who, 1) & member(1, {who}), "who.*member"),
        (lambda who: edge(who, 1) & all(who), "who.*member"),
        (lambda who: edge(who, f"{who}"), "who.*call"),
        (lambda who: edge(who, str(who)), "who.*call"),
        (lambda who: edge(who, len(who)), "who.*call"),
        (lambda who: edge(who, [1, 2][who]), "who.*call"),
        (lambda who: edge(who, 1) & bool(who.datum), "who.*where"),
        (lambda who: edge(who, 1) & who.startswith("a"), "who.*call"),
        (lambda who: edge(who, 1) & (who in []), r"member\(who"),  # noqa: RUF060
        (lambda who: edge(who, 1) & (who not in Set()), r"member\(who"),
        (lambda who: edge(who, 1) & (1 in who.datum), "who.*member"),
        (lambda who: edge(who, 1) & (who is edge), "who !="),
        (lambda who: edge(who, 1) & (edge is not who), "who !="),
        (lambda who: edge(who, 1) & (who.datum is None), "who.*where"),
        (lambda who: edge(who, 1) & (who[1:] is None), "who.*where"),
        (lambda who: edge(who, 1) if who is None else edge(who, 2), "who !="),
        (lambda who: edge(who, 1) & ((other := who) is None) & (other == 1), "who !="),
        (lambda who: exists(lambda y: edge(who, y) & (who is not edge)), "who !="),
        (lambda x: exists(lambda who: edge(x, who) & (who is not edge)), "who !="),
        (lambda who: edge(who, 1) & all([n is not who for n in TABLE]), "who !="),  # noqa: C419
        (lambda who: member(who, [who for who in TABLE if who]) & (who is edge), "who !="),
    ],
)
def test_a_slip_is_a_search_error_even_on_an_empty_store(query, advice):
    for run_query in (foreach, first, count):
        with pytest.raises(SearchError, match=advice):
            run_query(query)


@pytest.mark.parametrize(
    "query",
    [
        lambda x: edge(x, 2) & (NOTHING is None),
        lambda x: edge(x, 2) & (1 in TABLE),
        lambda x: edge(x, 2 if NOTHING is None else 3),
        lambda x: edge(x if 1 in TABLE else 0, 2),
        lambda x, limit=None: edge(x, 2) & (limit is None),
        lambda x: edge(x, 2) & where(lambda x: x is not None, x),
        lambda x: edge(x, 2) & where(lambda v: v in TABLE, x),
        lambda x: member(x, [n for n in (1, None) if n is not None]),
        lambda x: member(x, [x for x in (1, None) if x is not None]),
        lambda x: member(x, {x for x in (1, 5) if x in TABLE}),
        lambda x: member(x, [x for x in (1, 5) if x in TABLE]) & exists(lambda y: edge(x, y)),
    ],
)
def test_is_and_in_are_fine_on_anything_but_a_variable(query):
    make(edge(1, 2))
    assert list(foreach(query)) == [1]


@pytest.mark.parametrize(
    "query",
    [
        lambda x, y: edge(x, y) & y > 3,
        lambda x, y: edge(x, y) & x != y,
        lambda x, y: x == 1 & edge(x, y),
        lambda x, y: edge(x, y) & True == y,
    ],
)
def test_forgotten_parentheses_are_explained(query):
    with pytest.raises((TypeError, SearchError), match="parentheses"):
        foreach(query)


@pytest.mark.parametrize(
    ("slip", "advice"),
    [
        (lambda: foreach(lambda x: edge(x, 1) & -2), "~True.*`not`"),
        (lambda: foreach(lambda x: -1 | edge(x, 1)), "~False.*`not`"),
        (lambda: foreach(lambda x: (edge(x, 1), edge(x, 2))), "&, not with commas"),
        (lambda: foreach(lambda x: None), "return"),
        (lambda: foreach(lambda x: x.datum), "where"),
        (lambda: foreach(lambda *xs: True), r"\*args"),
        (lambda: foreach(edge(ANY, 1)), "lambda"),
        (lambda: foreach([Var("x")]), r"\[x, y\], condition"),
        (lambda: foreach(Var("x"), True), r"\[x, y\], condition"),
        (lambda: foreach(lambda x: member([1], 5)), "collection"),
        (lambda: foreach(lambda x: where(x > 1)), "function"),
        (lambda: foreach(lambda x, y: distinct([x, y])), r"\*"),
        (lambda: exists(edge(ANY, 1)), "lambda"),
        (lambda: Var(1), "name"),
    ],
)
def test_a_wrong_type_is_a_type_error(slip, advice):
    with pytest.raises(TypeError, match=advice):
        slip()


def test_an_error_in_a_users_function_reaches_the_loop():
    search = foreach(lambda x: member(x, [1, 0]) & where(lambda n: 1 / n, x))
    assert next(search) == 1
    with pytest.raises(ZeroDivisionError):
        next(search)


def test_a_variable_that_the_search_cannot_fill_in_is_refused():
    for query in (
        lambda x, y: (x == 1) & member(y, [0] * 70 + [x]),
        lambda x, y: (x == 1) & (y == call(repr, {"key": x})),
    ):
        with pytest.raises(SearchError, match="tuple"):
            list(foreach(query))


def test_too_many_uneven_alternatives_are_refused():
    link, variables, condition = new(), [Var(f"x{n}") for n in range(30)], True
    for x in variables:
        condition &= link(x, 1) | link(1, 1)
    for x in variables:
        condition &= link(x, 2)
    with pytest.raises(SearchError, match="one side only"):
        count(variables, condition)


@pytest.mark.parametrize("flag", [False, True])
def test_is_on_a_variable_is_refused_whichever_way_the_variable_got_there(flag):
    with pytest.raises(SearchError, match="`is` would test x"):
        foreach(lambda x: member(x, [None]) & ((x if flag else 1) is None))
    with pytest.raises(SearchError, match="`is` would test x"):
        foreach(lambda x: member(x, [None]) & ((1 if flag else x) is None))


def test_a_count_within_a_search_is_pointed_to_aggregate():
    make(edge(1, 2))
    with pytest.raises(SearchError, match=r"^count\(\) runs at once.*aggregate\(len, "):
        foreach(lambda d, n: edge(ANY, d) & (n == count(lambda p: edge(p, d))))
    assert first(lambda d, n: edge(ANY, d) & (n == aggregate(len, lambda p: edge(p, d)))) == (2, 1)


@pytest.mark.parametrize("use", [float, round, str, lambda total: int(total / 12)])
def test_an_aggregate_outside_a_search_is_pointed_to_first(use):
    make(edge(1, 2))
    total = aggregate(sum, lambda x, n: edge(x, n))
    with pytest.raises(SearchError, match=r"first\(lambda t: t == aggregate"):
        use(total)
    assert first(lambda t: t == total) == 2
