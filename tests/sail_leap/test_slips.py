"""A newcomer's usual slips, each with the words that point to its fix."""

import pickle
import traceback

import pytest
from IPython.lib.pretty import pretty

from sail_leap import *
from sail_leap.mlisp2 import select, solutions
from sail_leap.patterns import matches
from sail_leap.simulation import Resource

edge, bell, gong = new(), new(), new()


def path(x, y):
    return edge(x, y) | exists(lambda z: edge(x, z) & path(z, y))


def car(speed):
    yield sleep(1 / speed)


@matching_procedure
def returns_its_matches(x):
    return foreach([x], edge(x, 1))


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
        (lambda: bool(explore(int, runs=1)), TypeError, "failure is None"),
        (lambda: count(lambda x, y: member(x, "ab") & member(y, iter("cd"))), SearchError, r"list\(\)"),
        (lambda: Store().load("facts.csv"), TypeError, r"store.update\(Store.load"),
        (lambda: sprout(lambda name: 0, name="ann"), TypeError, "by position"),
        (lambda: sprout(lambda: car(speed=1)), TypeError, "car uses yield"),
        (lambda: first(lambda x: returns_its_matches(x)), SearchError, "succeed"),
        (lambda: first(lambda x: edge(x, 1), None), TypeError, "default=None"),
        (lambda: [x for x, _ in [first(lambda x, y: edge(x, y))]], TypeError, "nothing was found"),
        (lambda: foreach(lambda x, y: edge(x, y) & distinct((x, y))), TypeError, "one by one"),
        (lambda: foreach(lambda x, y: edge(x, y) & isinstance(y, int)), SearchError, r"where\(isinstance, y"),
        (lambda: foreach(lambda x, y: edge(x, y) & isinstance(x, y)), SearchError, r"where\(isinstance, x"),
        (lambda: first(lambda h, t: matches([h | t], [1, 2])), SearchError, r"seg\(t\)"),
        (lambda: run(until=sprout(int)), TypeError, r"join\(process"),
        (lambda: join(sprout(int), 5), TypeError, "timeout=5"),
        (lambda: Scheduler().run, AttributeError, r"function run\(\)"),
        (lambda: ([make(CAUSE_PROC, bell, new(print)) for _ in "12"], cause(bell, 1)), ProcessError, "erase"),
    ],
)
def test_the_message_points_to_the_fix(slip, error, advice):
    with pytest.raises(error, match=advice):
        slip()


def test_what_only_looks_like_those_slips_is_allowed():
    limit = 3
    assert count(lambda x: member(x, iter("ab")) & isinstance(limit, int)) == 2
    assert list(sprout(lambda: (n for n in "ab")).result) == ["a", "b"]
    assert sprout(lambda name: name, "ann", name="greeter").result == "ann"


def test_items_still_compare_by_age():
    older, newer = new(), new()
    assert newer > older and newer >= older and not older > newer and max(newer, older) is newer


def test_an_undeclared_variable_shows_the_public_class():
    with pytest.raises(SearchError) as caught:
        foreach([], edge(Var("x"), 1))
    assert traceback.format_exception_only(caught.value)[0].startswith(
        "sail_leap.SearchError: The variable x"
    )


def test_aggregate_names_the_fix():
    with pytest.raises(TypeError, match=r"Write aggregate\(len, "):
        aggregate(count, lambda x: edge(x, 1))
    with pytest.raises(TypeError, match=r"Write aggregate\(sum, "):
        aggregate(sum, foreach(lambda x: edge(x, 1)))


def test_a_resource_is_not_its_own_block():
    desk = Resource(name="desk")
    with pytest.raises(TypeError, match=r"with resource\.hold\(\)"), desk:
        pass
    with (hold := desk.hold()):
        assert repr(hold) == "<hold of the resource desk, for a `with` block>"


def test_asyncios_wait_for_is_join():
    with pytest.raises(TypeError, match=r"item now\. For the end of a process, write join"):
        wait_for(sprout(now), timeout=5)


def test_the_wrong_prefix_is_shown_among_many():
    with pytest.raises(TypeError, match=r"but got \{'z': 5\}"):
        Store().prefixes = dict.fromkeys("abcdefgh", "x:") | {"z": 5}


def test_a_notebook_shows_a_reports_verdict():
    assert pretty(explore(now)).startswith("No failure in 1 run.")
