"""A newcomer's usual slips, each with the words that point to its fix."""

import pickle
import traceback

import pytest

from sail_leap import *
from sail_leap.mlisp2 import select, solutions

edge, bell, gong = new(), new(), new()


def path(x, y):
    return edge(x, y) | exists(lambda z: edge(x, z) & path(z, y))


@pytest.mark.parametrize(
    ("slip", "error", "advice"),
    [
        (lambda: items("a", "b"), TypeError, r'items\("a b c"\)'),
        (lambda: interrogate(bell, gong), TypeError, r"interrogate\(\[a, b\]\)"),
        (lambda: (cause(bell, 1), interrogate(bell, True)), TypeError, "wait=True"),
        (lambda: sprout(print, end=""), TypeError, r"sprout\(lambda: fn\(end="),
        (lambda: sprout(print, priorty=1), TypeError, "it has name, priority"),
        (lambda: suppose(edge(1, 2)), TypeError, "in it make"),
        (lambda: Store().add, AttributeError, r"Call make\(\) inside"),
        (lambda: list(solutions(lambda: select(1, 2))), TypeError, r"select\(\[1, 2\]\)"),
        (lambda: foreach(lambda y: path(1, y)), RecursionError, "@rule"),
        (lambda: bool(foreach(lambda x: edge(x, 1))), SearchError, "if exists"),
        (lambda: pickle.dumps(foreach(lambda x: edge(x, 1))), TypeError, r"list\(\) it"),
        (lambda: foreach(lambda x: edge(x, 1))[0], TypeError, r"first\(\)"),
        (lambda: foreach(lambda x, y: edge(x, y) & ((x, y) != (1, 2))), SearchError, "part by part"),
        (lambda: foreach(lambda x, y: edge(x, y) & (y == max(x, 9))), SearchError, r"call\(max"),
        (lambda: foreach(lambda x: edge(x, 1) & (x != ANY)), SearchError, r"~a\(x, ANY\)"),
        (lambda: first(lambda x: member(x, [new(3)]) & (x > 2)), TypeError, "x.datum"),
        (lambda: first(lambda x: member(x, [item("7")]) & (1 + x == 8)), TypeError, r"call\(float, x.name"),
    ],
)
def test_the_message_points_to_the_fix(slip, error, advice):
    with pytest.raises(error, match=advice):
        slip()


def test_items_still_compare_by_age():
    older, newer = new(), new()
    assert newer > older and newer >= older and not older > newer and max(newer, older) is newer


def test_an_undeclared_variable_shows_the_public_class():
    with pytest.raises(SearchError) as caught:
        foreach([], edge(Var("x"), 1))
    assert traceback.format_exception_only(caught.value)[0].startswith(
        "sail_leap.SearchError: The variable x"
    )
