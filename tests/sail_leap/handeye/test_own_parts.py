"""Facts, eyes and worlds of one's own, from Python and from the command line."""

import json
import math
import pickle
import sys
from dataclasses import replace

import numpy as np
import pytest

from sail_leap import SailError, current_store, foreach, item
from sail_leap._cli import main
from sail_leap.handeye import TABLE, AbstractWorld, Outcome, Point, Pose, Problem, World, solve
from sail_leap.handeye._replay import page
from sail_leap.handeye._text.report import summary
from sail_leap.simulation import replicate, stream
from tests.pages import packed_json

FLIP = Problem.from_towers(["ab", "c"], ["ba"])


def test_a_strategy_can_search_the_facts():
    heavy, found = item("heavy"), []
    solve(FLIP, lambda: found.extend(foreach(lambda block: heavy(block, True))), facts=[heavy("c", True)])
    assert (found, len(current_store())) == (["c"], 0)


def test_a_world_of_ones_own(shelf_world):
    outcome = solve(FLIP, world=shelf_world)
    assert outcome.optimal
    assert outcome.final == {"a": "b", "b": TABLE, "c": TABLE}
    with pytest.raises(NotImplementedError, match="Shelf has no meddle"):
        solve(FLIP, world=shelf_world, meddle=1)


def test_an_eye_gets_what_the_world_shows():
    class Captioned(AbstractWorld):
        def look(self):
            return json.dumps(super().look())

    assert solve(FLIP, world=Captioned, eye=json.loads, slip=0.3) == solve(FLIP, slip=0.3)


def test_an_eye_may_give_numpys_numbers_and_reuse_its_dict():
    report = {}

    def eye(picture):
        report.clear()
        report.update({block: np.array(place)[()] for block, place in picture.items()})
        return report

    assert solve(FLIP, eye=eye, meddle=1) == solve(FLIP, meddle=1)


def test_solve_takes_numpys_numbers():
    plain = {"hands": 2, "noise": 0.125, "slip": 0.25, "meddle": 1, "seed": 3}
    kinds = {"hands": np.uint8, "noise": np.float32, "slip": np.float16, "meddle": np.array, "seed": np.int64}
    given = {name: kinds[name](number) for name, number in plain.items()}
    assert solve(FLIP, **given) == solve(FLIP, **plain)
    with pytest.raises(TypeError, match=r"seed is a whole number, but got 0\.5"):
        solve(FLIP, seed=np.float32(0.5))


def test_a_world_may_work_in_numpys_numbers(tmp_path):
    class Numeric(AbstractWorld):
        def move(self, hand, to, near=False):
            touch = super().move(hand, to and Point(*np.float32(to)), near)
            return touch._replace(point=Point(*np.float32(touch.point)))

        def release(self, hand, footing):
            return super().release(hand, np.array(footing)[()])

    outcome = solve(FLIP, world=Numeric)
    assert outcome.final == {"a": "b", "b": TABLE, "c": TABLE}
    assert type(outcome.seconds) is float
    outcome.save(tmp_path / "replay.html")


@pytest.mark.parametrize(
    ("report", "error", "reason"),
    [
        (None, TypeError, "must return a dict"),
        ({"z": 0}, ValueError, "'z', which is no block"),
        ({"a": "table"}, ValueError, "gives 'a' the place 'table'"),
        ({"a": TABLE}, TypeError, "number of a spot"),
        ({"a": (0, 0, 0)}, TypeError, "or a Pose"),
        ({"a": np.zeros(3)}, TypeError, "or a Pose"),
        ({"a": Pose(0, 0, math.nan)}, ValueError, "finite"),
        ({"a": Pose(0, 0, 0.02), "b": "a"}, TypeError, "always or never"),
    ],
)
def test_a_bad_report_says_what_is_wanted(report, error, reason):
    with pytest.raises(error, match=reason):
        solve(FLIP, eye=lambda picture: report)


@pytest.mark.parametrize("report", [{"a": 0}, {"a": Pose(0, 0, 0.02)}])
def test_the_robot_names_the_blocks_that_an_eye_never_finds(report):
    assert solve(FLIP, eye=lambda picture: report).failure == "the eye cannot find b, c"


class Forgetful(World):
    def __init__(self, problem, **settings):
        pass


class Numb(AbstractWorld):
    def grip(self, hand, block):
        super().grip(hand, block)


@pytest.mark.parametrize(
    ("parts", "reason"),
    [
        ({"world": "physics"}, "A world is a class"),
        ({"world": Forgetful}, "calls that of World"),
        ({"world": Numb}, "must return a Touch"),
        ({"eye": {}}, "An eye is a function"),
    ],
)
def test_bad_parts(parts, reason):
    with pytest.raises(TypeError, match=reason):
        solve(FLIP, **parts)


def test_a_plan_that_the_world_helped_along_is_not_optimal(shelf_world):
    class Helpful(shelf_world):
        def scene(self):
            return super().scene() | {"c": "a"}

    outcome = solve(FLIP, world=Helpful)
    assert (outcome.solved, outcome.actions, outcome.optimal) == (True, outcome.lower_bound, False)


def test_an_outcome_pickles_and_compares_by_its_results():
    outcome = solve(FLIP, slip=0.3)
    bare = Outcome(None, outcome.final, outcome.plan, outcome.lower_bound, outcome.optimal, outcome.seconds)
    assert pickle.loads(pickle.dumps(outcome)) == outcome == bare != replace(bare, seconds=0)
    with pytest.raises(SailError, match="has a replay"):
        bare.save("unwritten.html")


def test_a_long_replay_stays_out_of_a_notebook(monkeypatch):
    monkeypatch.setattr(page, "_MOST_CHARACTERS_IN_A_NOTEBOOK", 1000)
    assert "outcome.save" in solve(FLIP)._repr_html_()[:200]


MINE = """
from sail_leap import first
from sail_leap.handeye import TABLE, belongs_on, can_move, misplaced, move

def flatten():
    print("planning")
    while block := first(lambda b: misplaced(b) & can_move(b, TABLE)):
        move(block, TABLE)
    while step := first(lambda b, t: misplaced(b) & belongs_on(b, t) & ~misplaced(t) & can_move(b, t)):
        move(*step)

def blind(picture):
    return {}

def broken(*picture):
    move("\\x1b", TABLE)
"""


@pytest.fixture
def mine(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    (tmp_path / "mine.py").write_text(MINE)
    (tmp_path / "typo.py").write_text("def f(:\n")


@pytest.mark.usefixtures("mine")
def test_the_command_takes_a_strategy_and_an_eye(sail_blocks, tmp_path):
    status, out, err = sail_blocks("--strategy", "mine.py:flatten", "--json", "--html", "replay.html")
    assert (status, json.loads(out)["solved"], err.splitlines()[0]) == (0, True, "planning")
    assert "(put-down s)" in packed_json(tmp_path / "replay.html", "replay")
    trials = ["--strategy", "mine.py:flatten", "--slip", 0.2, "--trials", 4, "--json"]
    assert sail_blocks(*trials)[:2] == sail_blocks(*trials, "--jobs", 2)[:2] != sail_blocks(*trials[2:])[:2]
    status, out, _ = sail_blocks("--eye", "mine.py:blind", "--trials", 2, "--jobs", 2)
    assert status == 1
    assert "2 failed, as with --seed 0: the eye cannot find a, b" in out


@pytest.mark.usefixtures("mine")
@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("--eye mine.py", "--eye takes FILE.py:NAME"),
        ("--eye absent.py:eye", "Cannot read absent.py"),
        ("--strategy mine.py:TABLE", "no function TABLE. It defines: flatten, blind, broken."),
        ("--strategy typo.py:f", "SyntaxError"),
        ("--strategy mine.py:flatten --plan mine.py", "would overwrite the strategy file"),
    ],
)
def test_the_command_refuses_a_bad_function(options, reason, sail_blocks):
    status, out, err = sail_blocks(*options.split())
    assert (status, out) == (2, "")
    assert reason in err


@pytest.mark.usefixtures("mine")
@pytest.mark.parametrize("options", ["--strategy", "--eye", "--trials 2 --jobs 2 --strategy"])
def test_a_users_exception_shows_their_own_frames(options, sail_blocks, tmp_path):
    status, _, err = sail_blocks(*options.split(), "mine.py:broken", "--seed", 5)
    assert status == 2
    assert err.startswith("sail blocks: the run with --seed 5 failed.\n")
    assert [line for line in err.splitlines() if "File " in line] == [
        f'  File "{tmp_path / "mine.py"}", line 16, in broken'
    ]
    assert r"ValueError: Cannot move \x1b" in err


def draw_with(seed):
    draws = []
    solve(FLIP, lambda: draws.append(stream("eye").random()), seed=seed)
    return draws[0]


def test_streams_follow_the_seed():
    assert draw_with(0) == stream("eye").random()
    assert draw_with(1) == draw_with(1)
    assert len({draw_with(seed) for seed in range(-1, 3)}) == 4


def test_streams_follow_both_the_seed_and_the_replication():
    draws = []

    def model():
        draws.extend([draw_with(0), draw_with(1)])
        return 0

    replicate(model, runs=2)
    assert len(set(draws)) == 4
    assert draws[:2] == [draw_with(0), draw_with(1)]


def test_each_trial_has_its_own_streams(sail_blocks, tmp_path):
    path = tmp_path / "mine.py"
    path.write_text("from sail_leap.simulation import stream\ndef idle(): print(stream('eye').random())")
    _, output, _ = sail_blocks("--strategy", f"{path}:idle", "--trials", 2)
    assert output.split()[:2] == [str(draw_with(0)), str(draw_with(1))]


def test_an_eye_for_pictures_says_that_it_needs_physics():
    with pytest.raises(AttributeError, match=r"'colours'.* world=PhysicsWorld, or --physics"):
        solve(FLIP, eye=lambda picture: picture.colours)


@pytest.mark.parametrize("strategy", [lambda: [("b", TABLE)], lambda: (yield "b", TABLE)])
def test_a_strategy_that_hands_back_its_moves_is_told_to_call_move(strategy):
    assert "must call move(block, target)" in solve(FLIP, strategy).failure


@pytest.mark.parametrize(("option", "cure"), [("trials", "seed=seed"), ("physics", "world=PhysicsWorld")])
def test_an_option_of_the_command_is_answered(option, cure):
    with pytest.raises(TypeError, match=f"no {option}=.*{cure}"):
        solve(FLIP, **{option: 1})


@pytest.mark.parametrize(
    ("start", "goal", "words"),
    [
        (["red", "green"], [], "twice.*list of lists"),
        ([["red", "green"]], ["green", "red"], "does not.*list of lists"),
        ([[item("a")]], [], "but got the item a"),
        (["a"], [[item("a")]], "has the item a"),
    ],
)
def test_towers_that_are_written_wrongly(start, goal, words):
    with pytest.raises((TypeError, ValueError), match=words):
        Problem.from_towers(start, goal)


def test_fewer_actions_than_the_lower_bound_are_explained():
    outcome = solve(FLIP)
    assert "some of the work" in summary(replace(outcome, plan=outcome.plan[:2], optimal=False))
    assert "some of the work" not in summary(replace(outcome, plan=[], optimal=False, failure="it gave up"))


def test_sail_run_shows_none_of_the_kits_frames(tmp_path, capsys, may_run_a_script):
    path = tmp_path / "mine.py"
    path.write_text(
        "from sail_leap.handeye import *\nsolve(Problem.from_towers(['ab'], ['ba']), lambda: move('a', 'b'))"
    )
    assert main(["run", str(path)]) == 1
    errors = capsys.readouterr().err
    assert errors.count('File "') == errors.count("mine.py") == 2
