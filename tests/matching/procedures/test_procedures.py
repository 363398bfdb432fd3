"""Matching procedures: what they receive and what they hand over."""

import pytest

from sail_leap import *

edge = item("edge")


@matching_procedure
def digit(n, below=3):
    for value in range(below):
        succeed(n=value)


@matching_procedure
def pair(a, b):
    for one, other in [(1, 1), (1, 2), (2, 2)]:
        succeed(b=other, a=one)


@matching_procedure
def step(a, b):
    for one, other in foreach([a, b], edge(a, b)):
        succeed(a=one, b=other)


@matching_procedure
def reaches(a, b):
    for one, other in foreach([a, b], edge(a, b) | exists(lambda via: edge(a, via) & reaches(via, b))):
        succeed(a=one, b=other)


@matching_procedure
def even(n):
    if n % 2:
        fail()
    succeed()


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        (lambda x: digit(x), [0, 1, 2]),
        (lambda x: digit(below=2, n=x), [0, 1]),
        (lambda: digit(1), [()]),
        (lambda: digit(7), []),
        (lambda x, y: digit(x) & digit(y, x), [(1, 0), (2, 0), (2, 1)]),
        (lambda x: digit(x) & even(x + 1), [1]),
        (lambda x: digit(x) & ~even(x), [1]),
        (lambda x: digit(x, 1) | digit(x, 2), [0, 0, 1]),
        (lambda x: pair(x, 2), [1, 2]),
        (lambda x: pair(x, x), [1, 2]),
        (lambda x: pair(x, ANY), [1, 2]),
        (lambda x: exists(lambda y: pair(x, y)), [1, 2]),
        (lambda x, y: step(x, y), [(1, 2), (2, 3)]),
        (lambda x: step(2, x), [3]),
        (lambda x: step(ANY, x), [2, 3]),
        (lambda x: reaches(1, x), [2, 3]),
        (lambda x: reaches(x, 3), [2, 1]),
    ],
)
def test_query(query, expected):
    current_store().update([edge(1, 2), edge(2, 3)])
    assert list(foreach(query)) == expected


def test_a_call_without_variables_has_a_truth_value():
    assert even(2)
    assert not even(3)


def test_it_starts_when_reached_and_succeed_returns_when_the_search_backs_up():
    log = []

    def offer(value):
        succeed(x=value)
        log.append("backed up")

    @matching_procedure
    def source(x, given):
        log.append((unbound(x), type(x), unbound(given), given))
        offer(1)
        offer(2)

    search = foreach(lambda n, x: (n == 4) & source(x, n * 2))
    log.append("made")
    log.extend(x for _, x in search)
    assert log == ["made", (True, Var, False, 8), 1, "backed up", 2, "backed up"]


def test_fail_works_from_any_depth_and_passes_except_exception():
    log = []

    @matching_procedure
    def source(x):
        succeed(x=1)
        try:
            (lambda: fail())()
        except Exception:
            log.append("caught")
        finally:
            log.append("unwound")
        succeed(x=2)

    assert (list(foreach(lambda x: source(x))), log) == ([1], ["unwound"])


@pytest.mark.parametrize("error", [KeyError("lost"), SystemExit(2)])
def test_an_exception_passes_to_the_loop(error):
    @matching_procedure
    def source(x):
        succeed(x=1)
        raise error

    search = foreach(lambda x: source(x))
    assert next(search) == 1
    with pytest.raises(type(error)) as raised:
        next(search)
    assert raised.value is error


def test_it_runs_as_part_of_the_calling_process():
    bell, log = new(), []

    @matching_procedure
    def rings(x):
        sprout(lambda: (sleep(1), cause(bell, caller())))
        succeed(x=interrogate(bell, wait=True))
        sleep(2)
        succeed(x=this_process())

    def searcher():
        for x in foreach(lambda x: rings(x)):
            log.append((now(), x))

    join(child := sprout(searcher))
    assert log == [(1, child), (3, child)]


def test_it_has_its_own_current_store_which_starts_as_the_searchs():
    @matching_procedure
    def imagined(x):
        with suppose():
            make(edge(8, 9))
            succeed(x=len(current_store()))
            succeed(x=len(current_store()))

    make(edge(1, 2))
    search = foreach(lambda x: imagined(x) & ~edge(8, 9))
    with Store() as other:
        assert [(x, current_store()) for x in search] == [(2, other), (2, other)]


def test_recursion_goes_deeper_than_pythons_limit():
    current_store().update(edge(n, n + 1) for n in range(1500))
    assert reaches(0, 1500)


@pytest.mark.parametrize(
    ("body", "error", "advice"),
    [
        (lambda tool: succeed(), SearchError, r"succeed\(tool=value\)"),
        (lambda tool: succeed(tool=tool), SearchError, "without a value.*tool"),
        (lambda tool: succeed(tol=1), SearchError, "tol.*tool"),
        (lambda tool: succeed(1), TypeError, "by parameter name"),
        (lambda tool: tool or fail(), SearchError, r"unbound\(tool\)"),
        (lambda tool: first(lambda x: edge(x, tool)), SearchError, r"foreach\(\[tool\]"),
        (lambda tool: join(sprout(succeed)), SearchError, "outside"),
    ],
)
def test_slips_inside(body, error, advice):
    with pytest.raises(error, match=advice):
        first(lambda tool: matching_procedure(body)(tool))


@pytest.mark.parametrize(
    ("slip", "error", "advice"),
    [
        (succeed, SearchError, "@matching_procedure"),
        (fail, SearchError, "@matching_procedure"),
        (lambda: [succeed(n=x) for x in foreach(lambda x: digit(x))], SearchError, "outside"),
        (lambda: matching_procedure(lambda x: (yield x)), TypeError, "succeed"),
        (lambda: matching_procedure(lambda *xs: None), TypeError, "name"),
        (lambda: pair(1), TypeError, r"pair\(a, b\)"),
        (lambda: foreach(lambda x: digit), TypeError, "arguments"),
    ],
)
def test_slips_outside(slip, error, advice):
    with pytest.raises(error, match=advice):
        slip()


def test_a_returned_condition_is_not_dropped_in_silence():
    a = new()
    make(a(1, 2))
    for body in (lambda x: a(x, 2), lambda x: True):
        with pytest.raises(SearchError, match="succeed"):
            first(lambda x: matching_procedure(body)(x))
    assert not matching_procedure(lambda x: a(x, 2) and succeed())(5)
