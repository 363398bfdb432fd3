import json
import pickle
from itertools import permutations

import pytest

from sail_leap import ANY, SearchError, aggregate, count, current_store, exists, first, item, rule, where
from sail_leap.handeye import TABLE, Problem, belongs_on, can_move, misplaced, move, on, size, solve
from sail_leap.handeye._model.scene import towers_of
from sail_leap.handeye._planning import search_goal

colour = item("colour")
SIZES = {"a": 3, "b": 4, "c": 5, "d": 6}
FACTS = [colour("a", "red"), colour("b", "blue"), colour("c", "green")]


@rule
def top(block, cm):
    stacked = exists(lambda below, m, n: on(block, below) & top(below, m) & size(block, n) & (cm == m + n))
    return (on(block, TABLE) & size(block, cm)) | stacked


def red_on_blue(x, y):
    return on(x, y) & colour(x, "red") & colour(y, "blue")


def none_on_a_smaller():
    return ~exists(lambda x, y, m, n: on(x, y) & size(x, m) & size(y, n) & (m > n))


def two_towers(one, other):
    return lambda x, y: top(x, one) & top(y, other) & ~on(ANY, x) & ~on(ANY, y)


def heights(scene, sizes=SIZES):
    return {sum(sizes[block] for block in tower) for tower in towers_of(scene)}


def is_tapering(scene):
    return all(SIZES[block] <= SIZES[below] for block, below in scene.items() if below is not TABLE)


GOALS = {
    "red on blue": (red_on_blue, lambda scene: scene["a"] == "b"),
    "none on a smaller": (none_on_a_smaller, is_tapering),
    "as a condition": (none_on_a_smaller(), is_tapering),
    "as a truth": (lambda: bool(none_on_a_smaller()), is_tapering),
    "a truth with a default": (lambda below="b": bool(on("a", below)), lambda scene: scene["a"] == "b"),
    "a truth in a search": (
        lambda x: on(x, "b") & (count(lambda base: on(base, TABLE)) == 1),
        lambda scene: "b" in scene.values() and len(towers_of(scene)) == 1,
    ),
    "an aggregate": (
        lambda: aggregate(len, lambda base: on(base, TABLE)) == 3,
        lambda scene: len(towers_of(scene)) == 3,
    ),
    "by a function": (where(lambda _: bool(on("a", "b")), 0), lambda scene: scene["a"] == "b"),
    "two towers": (two_towers(9, 4), lambda scene: heights(scene) >= {9, 4}),
}


def problem_for(goal):
    return Problem.from_towers(["ac", "bd"], goal, sizes=SIZES)


def flatten_and_build():
    while block := first(lambda b: misplaced(b) & can_move(b, TABLE)):
        move(block, TABLE)
    while step := first(lambda b, t: misplaced(b) & belongs_on(b, t) & ~misplaced(t) & can_move(b, t)):
        move(*step)


@pytest.mark.parametrize("name", GOALS)
def test_a_search_is_met_by_a_shortest_plan(name):
    goal, is_met = GOALS[name]
    problem = problem_for(goal)
    outcome = solve(problem, facts=iter(FACTS))
    assert is_met(outcome.final)
    assert outcome.optimal
    scenes = [problem.start]
    for _ in range(outcome.actions // 2):
        assert not any(map(is_met, scenes))
        scenes = [
            scene | {block: target}
            for scene in scenes
            for block, target in permutations([*scene, TABLE], 2)
            if block not in scene.values() and (target is TABLE or target not in scene.values())
        ]


@pytest.mark.parametrize("name", GOALS)
@pytest.mark.parametrize("strategy", [None, flatten_and_build])
def test_a_search_is_met_despite_mishaps(name, strategy):
    goal, is_met = GOALS[name]
    faults = {"hands": 2, "slip": 0.3, "noise": 0.2, "meddle": 2, "seed": len(name)}
    outcome = solve(problem_for(goal), strategy, facts=FACTS, **faults)
    assert outcome.solved
    assert is_met(outcome.final)


def test_among_many_blocks_only_those_in_the_way_are_moved():
    towers = [[f"{letter}{level}" for level in range(5)] for letter in "pqrs"]
    facts = [colour("p3", "red"), colour("q2", "blue")]
    outcome = solve(Problem.from_towers(towers, red_on_blue), facts=facts)
    assert (outcome.final["p3"], outcome.actions, outcome.lower_bound) == ("q2", 8, 2)


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(search_goal, "_EFFORT_FROM_HERE", 16)
    monkeypatch.setattr(search_goal, "_MOST_STATES", 1)
    monkeypatch.setattr(search_goal, "_BLOCKS_IN_RANDOM_SCENES", 200)


@pytest.mark.usefixtures("impatient")
def test_random_scenes_are_tried_once_the_planner_has_reached_its_limit():
    outcome = solve(problem_for(top(ANY, 18)))
    assert (heights(outcome.final), outcome.lower_bound) == ({18}, 2)


@pytest.mark.usefixtures("impatient")
def test_one_tower_in_order_of_size_is_among_them():
    sizes = {f"b{number}": 3 + number * 7 % 20 for number in range(20)}
    goal = (aggregate(len, lambda base: on(base, TABLE)) == 1) & none_on_a_smaller()
    outcome = solve(Problem.from_towers([[block] for block in sizes], goal, sizes=sizes))
    assert towers_of(outcome.final) == [sorted(sizes, key=sizes.get, reverse=True)]


@pytest.mark.usefixtures("impatient")
def test_a_search_that_is_cut_short_claims_no_proof():
    outcome = solve(problem_for(two_towers(17, 1)))
    assert "not all were tried\nno match" in outcome.failure
    assert outcome.lower_bound == 2
    assert "makes no move" in solve(problem_for(two_towers(17, 1)), lambda: None).failure


def test_a_goal_that_cannot_be_reached_ends_with_the_reason():
    outcome = solve(problem_for(lambda x, y: on(x, y) & colour(x, "pink")), facts=FACTS)
    assert outcome.failure.splitlines()[:4] == [
        "no arrangement of the blocks meets the goal",
        "no match",
        "  on('a', table)",
        "  but not colour('a', 'pink')",
    ]
    assert (outcome.plan, outcome.lower_bound) == ([], None)
    assert "\n" not in repr(outcome)
    assert "but not top(" in solve(problem_for(two_towers(17, 1))).failure


def test_the_reason_says_if_the_eye_gave_no_sizes():
    assert "an eye that gives no sizes" in solve(problem_for(two_towers(9, 4)), eye=dict).failure


def test_facts_do_not_mix_with_the_scene_in_silence():
    outcome = solve(problem_for(two_towers(9, 4)), facts=[size("table", 100)])
    assert "the facts' `size` in place of the eye's" in outcome.failure
    with pytest.raises(ValueError, match="another attribute"):
        solve(problem_for(red_on_blue), facts=[on("cup", "shelf")])


def test_a_goal_with_a_matching_procedure_gets_no_reason():
    assert solve(problem_for(can_move("a", "b"))).solved
    assert solve(problem_for(can_move("a", "a"))).failure == "no arrangement of the blocks meets the goal"


def test_the_true_sizes_judge_the_run():
    outcome = solve(problem_for(none_on_a_smaller), eye=lambda picture: (picture, dict.fromkeys("abcd", 4)))
    assert outcome.failure.startswith("the robot wrongly believes that the goal holds\nno match")


def test_an_outcome_pickles_though_its_goal_is_a_lambda(tmp_path):
    outcome = solve(problem_for(two_towers(11, 7)))
    copy = pickle.loads(pickle.dumps(outcome))
    assert copy == outcome
    assert copy._film.aims[0][1] == outcome.final
    copy.save(tmp_path / "replay.html")


def test_wrong_goals_are_refused():
    with pytest.raises(TypeError, match="one search, not a list"):
        problem_for([on("a", "b"), on("b", "c")])
    with pytest.raises(TypeError, match="a lambda or a condition, but got None"):
        problem_for(None)
    with pytest.raises(TypeError, match="a list of towers"):
        problem_for({"a": "b"})
    with pytest.raises(SearchError, match="x"):
        solve(problem_for(lambda x: x > 3))


PROBLEMS = """
from sail_leap import *
from sail_leap.handeye import Problem, on, size

colour = item("colour")


def painted(name):
    make(colour("a", "red"))
    goal = lambda x, y: on(x, y) & colour(x, name) & size(y, 6)
    return Problem.from_towers(["ab", "c"], goal, sizes={"c": 6})


red = lambda: painted("red")
pink = lambda: painted("pink")
towers = lambda: ["ab"]
"""


def test_the_command_takes_a_problem_from_a_function(sail_blocks, tmp_path):
    path = tmp_path / "problems.py"
    path.write_text(PROBLEMS)
    _, report, _ = sail_blocks(f"{path}:red")
    assert "Sizes in cm: a 4, b 4, c 6\n" in report
    assert "Goal reached: 4 actions" in report
    assert json.loads(sail_blocks(f"{path}:red", "--json")[1])["final"]["a"] == "c"
    trials = [f"{path}:red", "--trials", 2, "--slip", 0.3, "--json"]
    assert sail_blocks(*trials, "--jobs", 2) == sail_blocks(*trials)
    status, _, errors = sail_blocks(f"{path}:pink")
    assert status == 1
    assert errors.startswith("sail blocks: no arrangement of the blocks meets the goal.\nno match\n")
    assert "--seed 0: no arrangement" in sail_blocks(f"{path}:pink", "--trials", 1)[1]
    assert "must return a Problem" in sail_blocks(f"{path}:towers")[2]
    assert "takes FILE.py:NAME" in sail_blocks(path)[2]


def test_facts_that_were_left_behind_are_asked_for():
    current_store().update(FACTS)
    problem = Problem.from_towers(["ab"], lambda x: on(x, "b") & colour(x, "red"))
    assert "no facts about colour" in solve(problem).failure
    assert solve(problem, facts=current_store()).solved
    assert "no facts" not in solve(problem, facts=[colour("b", "red")]).failure
