import pytest

from matching.strips import grounding, meter
from sail_leap import *
from sail_leap.strips import Change, action, find_plan

on, clear, at, road, has, fuel = items("on clear at road has fuel")


@action
def move(block, old, new):
    return Change(
        needs=on(block, old) & clear(block, True) & clear(new, True) & (new != block),
        erases=[on(block, old), clear(new, True)],
        makes=[on(block, new), clear(old, True)],
    )


@pytest.fixture
def sussman():
    current_store().update([on("c", "a"), on("a", 1), on("b", 2), *(clear(x, True) for x in ("c", "b", 3))])
    return on("a", "b") & on("b", "c")


def test_a_plan_over_the_store(sussman):
    before = list(current_store())
    plan = find_plan(sussman, [move], optimal=True)
    assert plan == [move("c", "a", 3), move("b", 2, "c"), move("a", 1, "b")]
    assert (plan[0].name, plan[0].arguments, repr(plan[0])) == ("move", ("c", "a", 3), "move('c', 'a', 3)")
    assert list(current_store()) == before
    for step in plan:
        step.apply()
    assert sussman and find_plan(sussman, [move]) == []


@pytest.mark.parametrize("optimal", [False, True])
def test_no_plan_and_the_limit(sussman, optimal):
    assert find_plan(on("a", "b") & on("b", "a"), [move], optimal=optimal) is NIC
    assert find_plan(on("a", "moon"), [move], optimal=optimal) is NIC
    with pytest.raises(SearchError, match="no plan in 2 states"):
        find_plan(sussman, [move], optimal=optimal, limit=2)


def test_a_step_says_what_it_lacks_and_changes_nothing(sussman):
    before = list(current_store())
    with pytest.raises(SearchError, match=r"move\('a', 1, 'b'\) needs clear\('a', True\)"):
        move("a", 1, "b").apply()
    assert list(current_store()) == before


def test_costs_from_the_store_rules_that_no_action_affects_and_erasing_any():
    current_store().update([at("me", "a"), road("a", ("c", 9)), road("b", ("a", 1.5)), road("b", ("c", 2))])

    @rule
    def joins(x, y, miles):
        return road(x, (y, miles)) | road(y, (x, miles))

    @action
    def drive(to, miles):
        return Change(exists(lambda x: at("me", x) & joins(x, to, miles)), at("me", ANY), at("me", to), miles)

    assert find_plan(at("me", "c"), [drive], optimal=True) == [drive("b", 1.5), drive("c", 2)]
    (step,) = find_plan(lambda x: at("me", x) & ~at("me", "a") & (x != "b"), [drive])
    step.apply()
    assert values_of(at, "me") == {"c"}


def test_numbers_that_count_down_and_up(monkeypatch):
    make(fuel("car", 3))

    def changing(by, least):
        return action(
            lambda n: Change(fuel("car", n) & (n >= least), [fuel("car", n)], [fuel("car", n + by)])
        )

    assert len(find_plan(fuel("car", 0), [changing(-1, 1)])) == 3
    monkeypatch.setattr(grounding, "MOST_STEPS", 50)
    with pytest.raises(SearchError, match="more than 50 different"):
        find_plan(fuel("car", 0), [changing(1, 0)])


def test_the_triples_inside_one_that_is_made_count_too():
    claims = action(lambda x: Change(clear(x, True), makes=[has("ann", on(x, "top"))]))
    make(clear("a", True))
    assert find_plan(on("a", "top"), [claims]) == [claims("a")]


@rule
def unless_itself(x):
    return clear(x, True) & ~unless_itself(x)


def planning_with(describe):
    return lambda: find_plan(on("a", "b"), [move, action(describe)])


@pytest.mark.parametrize(
    ("slip", "error", "advice"),
    [
        (
            planning_with(lambda x, y: Change(clear(x, True), makes=[on(x, y)])),
            SearchError,
            "Nothing binds the variable y",
        ),
        (planning_with(lambda x: clear(x, True)), TypeError, "must return a Change"),
        (
            planning_with(lambda x: Change(clear(x, True), makes=[on(x, ANY)])),
            TypeError,
            "ANY cannot be stored",
        ),
        (
            planning_with(lambda x: Change(clear(x, True), makes=[on(x, 1) & on(x, 2)])),
            TypeError,
            "list of triples",
        ),
        (planning_with(lambda x: Change(clear(x, True), cost=-1)), ValueError, "0 or more"),
        (planning_with(lambda x: Change(unless_itself(x))), SearchError, "unless_itself depends on itself"),
        (
            planning_with(lambda n: Change(n == aggregate(len, lambda x: on(x, ANY)), cost=-n)),
            ValueError,
            "0 or more",
        ),
        (lambda: find_plan(on(Var("x"), 1), [move]), SearchError, "free in the goal"),
        (lambda: find_plan(on(1, 1), [lambda x: 1]), TypeError, "@action"),
        (lambda: find_plan(on(1, 1), [move], limit=0), ValueError, "at least 1"),
        (lambda: move("a"), TypeError, "each parameter"),
    ],
)
def test_slips(sussman, slip, error, advice):
    with pytest.raises(error, match=advice):
        slip()


def test_too_many_cases_of_inner_variables_are_refused(monkeypatch):
    monkeypatch.setattr(meter, "MOST_KEPT", 50)
    current_store().update(has("box", n) for n in range(10))

    @action
    def mark(n):
        return Change(needs=has("box", n), makes=clear(n, True))

    unmarked = exists(lambda a, b: has("box", a) & has("box", b) & ~clear(a, True) & ~clear(b, True))
    with pytest.raises(SearchError, match="The goal leads to more than 50"):
        find_plan(~unmarked, [mark])


def test_cases_that_are_tried_and_rejected_count_too(monkeypatch):
    monkeypatch.setattr(meter, "MOST_TRIES", 50_000)
    current_store().update(has("box", n) for n in range(300))
    with pytest.raises(SearchError, match="more than 50,000 cases"):
        find_plan(~exists(lambda a, b: has("box", a) & has("box", b) & (a + b < 0)), [move])


@rule
def is_lit(room):
    return clear(room, True)


def cat_and_switch(test):
    """The cat enters a room only if test(room), and the switch for its light is in the hall."""

    @action
    def switch(room):
        return Change(needs=has(room, "lamp") & at("cat", "hall"), makes=[clear(room, True)])

    @action
    def enter(room):
        needs = has(room, "lamp") & at("cat", "hall") & where(test, room)
        return Change(needs=needs, erases=[at("cat", "hall")], makes=[at("cat", room)])

    current_store().update([at("cat", "hall"), has("cellar", "lamp")])
    return [switch, enter]


READERS = [
    lambda room: bool(clear(room, True)),
    lambda room: clear(room, True) in current_store(),
    lambda room: value_of(clear, room) is True,
    lambda room: room in objects_of(clear, True),
    lambda room: clear in attributes_of(room, ANY),
    lambda room: count(lambda r: clear(r, True)) > 0,
    lambda room: bool(is_lit(room)),
    lambda room: len(current_store()) > 2,
]


@pytest.mark.parametrize("reads_light", READERS)
def test_a_function_that_reads_what_steps_change_gives_no_false_answer(reads_light):
    with pytest.raises(SearchError, match=r"enter has a function.*clear\('cellar', True\).*there is no plan"):
        find_plan(at("cat", "cellar"), cat_and_switch(reads_light))
    in_the_dark = cat_and_switch(lambda room: not reads_light(room))
    with pytest.raises(SearchError, match="does not work"):
        find_plan(at("cat", "cellar") & clear("cellar", True), in_the_dark)
    assert len(find_plan(at("cat", "cellar"), in_the_dark)) == 1


def test_a_function_may_read_what_no_step_changes():
    make(clear("attic", True))
    actions = cat_and_switch(lambda room: bool(has(room, "lamp") & clear("attic", True)))
    assert len(find_plan(at("cat", "cellar"), actions, optimal=True)) == 1
    assert find_plan(at("cat", "attic"), actions) is NIC


def test_a_very_long_plan_takes_few_states():
    current_store().update([at("me", 0), *(road(n, n + 1) for n in range(400))])

    @action
    def walk(here, there):
        return Change(needs=at("me", here) & road(here, there), erases=at("me", here), makes=at("me", there))

    assert len(find_plan(at("me", 400), [walk], limit=5)) == 400
