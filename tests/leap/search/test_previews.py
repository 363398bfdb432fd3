"""A search as a table in a notebook."""

import itertools
import re

import pytest

from sail_leap import *

size = item("size")


def shown(search):
    """The caption, and then the cells of each row."""
    html = re.sub("</?code>", "", search._repr_html_())
    rows = [re.findall("<t[hd] .*?>(.*?)</t", row) for row in re.findall("<tr>.*?</tr>", html)]
    return [re.search("<caption.*?>(.*)</caption>", html)[1], *map(" ".join, rows)]


def plain():
    return foreach(lambda x: size(x, ANY))


def with_a_function():
    return foreach(lambda x: size(x, ANY) & where(lambda x: True, x))


def with_a_procedure():
    @matching_procedure
    def passes(x):
        succeed()

    return foreach(lambda x: size(x, ANY) & passes(x))


every_kind = pytest.mark.parametrize("start", [plain, with_a_function, with_a_procedure])


def fill(count):
    current_store().update(size(n, -n) for n in range(count))


@every_kind
@pytest.mark.parametrize(
    ("count", "taken", "caption"),
    [
        (0, 0, "0 matches"),
        (1, 0, "1 match"),
        (50, 0, "50 matches"),
        (51, 0, "The first 50 matches. There are more."),
        (99, 2, "The next 50 matches. There are more."),
        (5, 2, "3 remaining matches"),
        (2, 2, "No matches remain: this search is used up."),
    ],
)
def test_showing_takes_no_match(start, count, taken, caption):
    fill(count)
    search = start()
    list(itertools.islice(search, taken))
    left = list(range(taken, count))
    assert shown(search) == shown(search) == [caption, "x", *map(str, left[:50])]
    assert list(search) == left
    assert shown(search) == ["No matches remain: this search is used up.", "x"]


@every_kind
def test_showing_and_taking_may_alternate(start):
    fill(120)
    search = start()
    for x in search:
        assert shown(search)[2] == str(x + 1)
        if x == 60:
            break
    assert search.to_pandas()["x"].tolist() == list(range(61, 120))


def test_headings_are_the_variables_and_all_stays_text():
    make(size(item("<i>"), "<b>"))
    x, y = Var("<x>"), Var("y")
    table = shown(foreach([y, 7, x], size(x, y)))
    assert table == ["1 match", "y 1 &lt;x&gt;", "&#x27;&lt;b&gt;&#x27; 7 &lt;i&gt;"]


@pytest.mark.parametrize("optimize", [False, True])
def test_a_plain_search_still_starts_when_it_is_first_iterated(optimize):
    fill(3)
    search = foreach(lambda x, n: size(x, n) & (n < 1), optimize=optimize)
    with Store():
        assert shown(search) == ["3 matches", "x n", "0 0", "1 -1", "2 -2"]
    make(size(3, -3))
    assert next(search) == (0, 0)
    erase(size(1, -1))
    assert list(search) == [(2, -2), (3, -3)]


def test_an_endless_procedure_runs_once_and_is_unwound_by_close_or_when_dropped():
    log = []

    @matching_procedure
    def naturals(n):
        try:
            for number in itertools.count():
                log.append(number)
                succeed(n=number)
        finally:
            log.append("unwound")

    search = foreach(lambda n: naturals(n))
    assert shown(search) == shown(search)
    assert list(itertools.islice(search, 60)) == log == list(range(60))
    shown(search)
    search.close()
    assert (log[-1], list(search)) == ("unwound", [])
    shown(foreach(lambda n: naturals(n)))
    assert log[-2:] == [50, "unwound"]


@pytest.mark.parametrize("invert", [lambda n: 1 / n, lambda n: call(lambda n: 1 / n, n)])
def test_an_error_is_shown_and_is_raised_in_its_turn(invert):
    current_store().update([size(1, 1), size(2, 0)])
    search = foreach(lambda x, n: size(x, n) & (invert(n) > 0))
    expected = ["1 match, and then ZeroDivisionError: division by zero", "x n", "1 1"]
    assert shown(search) == shown(search) == expected
    assert next(search) == (1, 1)
    with pytest.raises(ZeroDivisionError):
        next(search)
    assert list(search) == []


def test_a_search_that_ctrl_c_ended_does_not_seem_complete():
    def interrupt(x):
        if x == 1:
            raise KeyboardInterrupt
        return True

    fill(3)
    search = foreach(lambda x: size(x, ANY) & where(interrupt, x))
    with pytest.raises(KeyboardInterrupt):
        shown(search)
    assert next(search) == 0
    with pytest.raises(SearchError, match="interrupted"):
        next(search)


def test_a_search_that_is_running_has_no_table():
    fill(2)
    search = foreach(lambda x: size(x, ANY) & where(lambda x: search._repr_html_() is None, x))
    assert list(search) == [0, 1]
