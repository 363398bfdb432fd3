"""Needs and goals that call rules over what actions change."""

from itertools import pairwise

import pytest

from matching.strips import grounding
from sail_leap import *
from sail_leap.strips import Change, action, find_plan

wire, closed, on, block, noted, stock = items("wire closed on block noted stock")


@rule
def live(x):
    return (x == "plant") | exists(lambda z: live(z) & wire(z, x) & closed(z, x))


@action
def close(x, y):
    return Change(needs=wire(x, y) & ~closed(x, y) & ~live(y), makes=closed(x, y))


@action
def cut(x, y):
    return Change(needs=closed(x, y) & (x == "plant"), erases=closed(x, y))


def lay(*wires, are_closed=False):
    for ends in wires:
        make(wire(*ends.split()))
        if are_closed:
            make(closed(*ends.split()))


def follow(plan):
    for step in plan:
        step.apply()


def test_the_mill_gets_power_by_the_shortest_way():
    lay("plant a", "a b", "b mill", "a mill", "b a")
    plan = find_plan(live("mill"), [close], optimal=True)
    assert {step.arguments for step in plan} == {("plant", "a"), ("a", "mill")}
    follow(plan)
    assert live("mill") and find_plan(live("mill"), [close]) == []
    assert find_plan(live("moon"), [close]) is NIC


@pytest.mark.parametrize("optimal", [False, True])
def test_a_ring_does_not_keep_itself_alive(optimal):
    lay("plant a", "a b", "b c", "c a", are_closed=True)
    assert find_plan(~live("b"), [cut], optimal=optimal) == [cut("plant", "a")]
    assert find_plan(~live("b") & live("c"), [cut, close], optimal=optimal) is NIC


def test_calls_with_any_and_rules_that_need_their_arguments():
    @rule
    def dark(x):
        return ~live(x)

    @rule
    def edge(pair):
        return exists(lambda x, y: wire(x, y) & live(x) & dark(y) & (pair == (x, y)))

    @rule
    def waiting(x, y):
        return wire(x, y) & live(x) & dark(y)

    lay("plant a", "a b", "b c")
    assert len(find_plan(~waiting(ANY, ANY), [close], optimal=True)) == 3
    assert len(find_plan(waiting(ANY, "c"), [close], optimal=True)) == 2
    assert len(find_plan(edge((ANY, "c")), [close], optimal=True)) == 2


def test_a_rule_may_be_deeper_than_the_stack():
    places = ["plant", *map(str, range(1200))]
    lay(*map(" ".join, pairwise(places)), are_closed=True)

    @rule
    def fed(x):
        return (x == "plant") | exists(lambda z: closed(z, x) & fed(z))

    assert find_plan(~fed("1199"), [cut], optimal=True) == [cut("plant", "0")]


def test_too_many_answers_are_refused(monkeypatch):
    lay("plant a", "a b", "b c", "c d", are_closed=True)
    monkeypatch.setattr(grounding, "MOST_STEPS", 3)
    with pytest.raises(SearchError, match="The rule live leads to more than 3 different answers"):
        find_plan(~live("d"), [cut])


def test_a_function_in_a_rule_gives_no_false_answer():
    @rule
    def humming(x):
        return live(x) & where(lambda y: bool(closed(ANY, y)), x)

    lay("plant a")
    with pytest.raises(SearchError, match=r"has a function.*closed\('plant', 'a'\).*there is no plan"):
        find_plan(humming("a"), [close])


def test_a_slip_under_a_negation_names_its_rule():
    @rule
    def idle(x):
        return wire(x, ANY) & ~exists(lambda y: ~closed(x, y))

    lay("plant a")
    with pytest.raises(SearchError, match=r"In the rule idle: .* before the variable y is bound"):
        find_plan(idle("plant"), [close])


# Rules that compute values


@rule
def height(x, h):
    return ((x == "table") & (h == 0)) | exists(lambda y, k: on(x, y) & height(y, k) & (h == k + 1))


def movable(x, new):
    is_free = (new == "table") | (block(new, True) & ~on(ANY, new))
    return block(x, True) & ~on(ANY, x) & is_free & (x != new) & ~on(x, new)


@action
def move(x, new):
    return Change(needs=movable(x, new), erases=on(x, ANY), makes=on(x, new))


@action
def hoist(x, new, h):
    """The crane reaches only so high, and the higher the dearer."""
    return Change(movable(x, new) & height(new, h) & (h < 3), on(x, ANY), on(x, new), cost=h + 1)


def stack(*towers):
    for tower in towers:
        for below, name in zip(["table", *tower], tower, strict=False):
            current_store().update([block(name, True), on(name, below)])


@pytest.mark.parametrize("optimal", [False, True])
def test_a_height_in_the_goal(optimal):
    stack("ab", "c", "d")
    before = list(current_store())
    plan = find_plan(lambda h: height("a", h) & (h >= 3), [move], optimal=optimal)
    assert list(current_store()) == before
    assert not optimal or len(plan) == 2
    assert find_plan(height("a", 5), [move], optimal=optimal) is NIC
    follow(plan)
    assert height("a", 3) | height("a", 4)


def test_a_height_as_a_parameter_and_a_cost():
    stack("ab", "c", "d")
    assert find_plan(on("c", "b") & on("b", "a"), [hoist], optimal=True) == [hoist("c", "b", 2)]
    assert find_plan(on("d", "c") & on("c", "b"), [hoist], optimal=True) == [
        hoist("b", "table", 0),
        hoist("c", "b", 1),
        hoist("d", "c", 2),
    ]
    assert find_plan(on("d", "c") & on("c", "b") & on("b", "a"), [hoist]) is NIC


def test_the_rest_of_the_task_guides_the_search():
    stack("abc", "def", "ghi", "jkl")
    goal = on("a", "d") & on("d", "l") & on("g", "j") & on("j", "b") & on("c", "f")
    follow(find_plan(goal, [hoist], limit=5000))
    assert goal


def test_a_computed_value_may_be_stored():
    @action
    def note(x, h):
        return Change(block(x, True) & height(x, h), makes=noted(x, h))

    stack("a", "b")
    plan = find_plan(noted("a", 1) & noted("a", 2), [move, note], optimal=True)
    assert plan == [note("a", 1), move("a", "b"), note("a", 2)]


def test_a_computed_value_may_be_all_that_bounds_a_count():
    @action
    def add(n):
        return Change(
            stock("bin", n) & exists(lambda h: height("b", h) & (n < h)), stock("bin", n), stock("bin", n + 1)
        )

    stack("a", "b")
    make(stock("bin", 0))
    assert len(find_plan(stock("bin", 2), [move, add], optimal=True)) == 3
    assert find_plan(stock("bin", 3), [move, add]) is NIC


def test_a_computed_value_may_guard_a_test_that_would_raise():
    @action
    def note(x):
        return Change(height(x, 2) & stock(x, ANY) & (x + "!" != "?"), makes=noted(x, True))

    stack("a", "b")
    current_store().update([stock("a", 1), stock(7, 1)])
    assert find_plan(noted("a", True), [move, note], optimal=True) == [move("a", "b"), note("a")]


def test_best_values_aggregates_and_optional_parts():
    @rule(max="h")
    def tallest(h):
        return height(ANY, h)

    @rule
    def covered_by(x, y):
        return block(x, True) & optional(on(y, x), "air")

    towers = aggregate(len, lambda x: on(x, "table"))
    stack("abc", "d")
    assert len(find_plan(tallest(1), [move], optimal=True)) == 2
    assert len(find_plan(covered_by("a", "air"), [move], optimal=True)) == 2
    assert find_plan(towers == 1, [move], optimal=True) == [move("d", "c")]


def test_a_function_beside_such_a_rule_sees_each_state():
    @action
    def note(x):
        return Change(block(x, True) & where(lambda y: not on(y, "table"), x), makes=noted(x, True))

    stack("a", "b")
    plan = find_plan(noted("a", True) & height("a", 1), [move, note], optimal=True)
    assert plan == [move("a", "b"), note("a"), move("a", "table")]
