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


off, lit, counter = items("off lit counter")


@action
def light(x):
    return Change(needs=off(x, True), erases=off(x, True), makes=lit(x, True))


@action
def light_counting(x):
    """It computes a value, so its task is not grounded."""
    is_early = aggregate(len, lambda y: lit(y, True)) < 5
    return Change(needs=off(x, True) & is_early, erases=off(x, True), makes=lit(x, True))


@pytest.fixture
def lamps():
    current_store().update([off("a", True), off("b", True), has("hall", "a")])


@pytest.mark.parametrize("optimal", [False, True])
@pytest.mark.parametrize("switch", [light, light_counting])
@pytest.mark.parametrize(
    "goal",
    [
        lambda: count(lambda x: lit(x, True)) == 2,
        lambda: not off("a", True),
        lambda: lit("a", True) and lit("b", True),
    ],
)
def test_a_goal_that_reads_what_steps_change_is_warned_of(lamps, goal, switch, optimal):
    with pytest.warns(UserWarning, match=r"body of the goal reads .* changes.* ~, &, \| and aggregate\(len"):
        find_plan(goal, [switch], optimal=optimal)


def test_a_goal_may_mean_a_value_at_the_start(lamps):
    with pytest.warns(UserWarning, match="read it beforehand"):
        assert find_plan(lambda: lit(first(lambda x: off(x, True)), True), [light]) == [light("a")]


def test_the_cures_for_such_a_goal(lamps):
    both = {light("a"), light("b")}
    assert set(find_plan(lambda: aggregate(len, lambda x: lit(x, True)) == 2, [light])) == both
    assert set(find_plan(lit("a", True) & lit("b", True), [light])) == both
    assert find_plan(lambda: ~off("a", True), [light]) == [light("a")]


def test_a_goal_may_read_the_store_if_the_answer_is_right(lamps):
    assert find_plan(lambda: lit(value_of(has, "hall"), True), [light], optimal=True) == [light("a")]
    assert find_plan(lambda: not has("hall", "a"), [light]) is NIC
    assert find_plan(lambda: not lit("a", True), [light]) == []
    assert find_plan(lambda: lit("a", True) or lit("b", True), [light]) == [light("b")]


def test_a_plain_false_is_warned_of(lamps):
    with pytest.warns(UserWarning, match="plain False"):
        assert find_plan(not off("a", True), [light]) is NIC


@pytest.mark.parametrize("actions", [[light], (light,), light])
def test_swapped_arguments(actions):
    with pytest.raises(TypeError, match=r"swapped. Write find_plan\(goal, actions\)"):
        find_plan(actions, lit("a", True))


COUNTING = {
    "triple": lambda k: counter("c", k),
    "exists": lambda k: exists(lambda name: counter(name, k)),
    "or": lambda k: fuel("c", k) | counter("c", k),
    "computed": lambda k: exists(lambda j: counter("c", j) & (k == j + 0)),
    "expression": lambda k: counter("c", k) & counter("c", k * 1),
}


@pytest.mark.parametrize("needs", COUNTING.values(), ids=COUNTING)
def test_a_counter_is_listed_in_linear_time(needs):
    make(counter("c", 0))

    def tries_for(bound):
        tries = []

        def is_below(k):
            tries.append(k)
            return k < bound

        up = action(lambda k: Change(needs(k) & where(is_below, k), counter("c", k), counter("c", k + 1)))
        assert len(find_plan(counter("c", 3), [up])) == 3
        assert max(tries) == bound
        return len(tries)

    assert tries_for(1200) - tries_for(200) <= 5 * 1000


def test_a_counter_without_a_bound_is_refused(monkeypatch):
    monkeypatch.setattr(grounding, "MOST_ROUNDS", 300)
    make(counter("c", 0))

    @action
    def up(k):
        return Change(needs=counter("c", k), erases=counter("c", k), makes=counter("c", k + 1))

    with pytest.raises(SearchError, match=r"action up .* 300 steps .* counter\('c', 300\)\. Bound"):
        find_plan(counter("c", 3), [up], limit=100)
