import json
import math
import sys
from statistics import median

import pytest

from sail_leap.handeye import TABLE, Pose, Problem, solve
from sail_leap.handeye._model.paints import PAINTS
from sail_leap.handeye._model.poses import layout_from
from sail_leap.handeye.physics import PhysicsWorld, find_poses
from tests.pages import packed_json


def test_a_short_run_with_noise_and_meddling_repeats_exactly():
    problem = Problem.from_towers(["ab", "c"], ["cab"])
    one, other = (solve(problem, world=PhysicsWorld, noise=0.1, meddle=1) for _ in range(2))
    assert one.final == {"c": TABLE, "a": "c", "b": "a"}
    assert one.solved
    assert one == other


def test_the_eye_finds_each_block_of_the_tallest_tower():
    world = PhysicsWorld(Problem.from_towers(["abcdefgh"], []), hands=1, noise=0.1, slip=0, seed=0)
    seen, truth = find_poses(world.look()), world.poses()
    errors = [math.dist(seen[block][:3], truth[block][:3]) for block in "abcdefgh"]
    assert median(errors) < 0.002
    assert max(errors) < 0.003


@pytest.mark.parametrize(
    ("towers", "sizes"),
    [
        (["abcdefgh"], [6] * 8),
        (["abcd", "efg", "h"], [3, 6, 3, 5, 6, 3.4, 4.6, 3]),
    ],
)
def test_the_eye_measures_each_cube_and_what_it_rests_on(towers, sizes):
    problem = Problem.from_towers(towers, [], sizes=dict(zip("abcdefgh", sizes, strict=True)))
    world = PhysicsWorld(problem, hands=1, noise=0.1, slip=0, seed=0)
    seen = find_poses(world.look())
    assert seen.sizes == pytest.approx(problem.sizes, abs=0.1)
    layout, strays = layout_from(seen, seen.sizes)
    assert strays == []
    assert {
        block: TABLE if isinstance(below, int) else below for block, below in layout.items()
    } == problem.start
    assert world.scene() == problem.start


def test_two_small_cubes_on_a_large_one_are_both_cleared_away():
    poses = {"large": Pose(0, 0, 0.03), "left": Pose(-0.016, 0, 0.075), "right": Pose(0.016, 0, 0.075)}
    _, strays = layout_from(poses, {"large": 6, "left": 3, "right": 3})
    assert strays == ["left", "right"]


@pytest.mark.parametrize("cm", [2.9, 7])
def test_a_cube_that_the_gripper_cannot_hold(cm):
    with pytest.raises(ValueError, match=f"takes cubes of 3 to 6 cm, but 'b' has {cm}"):
        solve(Problem.from_towers(["ab"], [], sizes={"b": cm}), world=PhysicsWorld)


class Knocked(PhysicsWorld):
    """The tower at spot 0 is pushed over as the first block is put down."""

    is_knocked = False

    def release(self, hand, footing):
        touch = super().release(hand, footing)
        for number, pose in enumerate(() if self.is_knocked else self.poses().values(), 1):
            if abs(pose.x) < 0.03:
                self._data.qvel[6 * number + 1] = 5 * pose.z
        self.is_knocked = True
        return touch


def test_the_robot_recovers_from_a_fallen_tower_and_claims_no_valid_plan(
    monkeypatch, sail_blocks, problem_file, facts_of, tmp_path
):
    monkeypatch.setattr("sail_leap.handeye.physics.PhysicsWorld", Knocked)
    problem = problem_file(facts_of(["abcde"]), facts_of(["ceadb"]))
    status, out, err = sail_blocks(
        problem, "--physics", "--plan", tmp_path / "plan", "--html", tmp_path / "replay.html"
    )
    assert status == 0
    assert "optimal" not in out
    assert "clears away" in packed_json(tmp_path / "replay.html", "replay")
    assert "are no valid plan" in err


def test_trials_in_other_jobs(sail_blocks, problem_file, facts_of):
    problem = problem_file(facts_of("ab"), ["on a b"])
    status, out, _ = sail_blocks(problem, "--physics", "--trials", 2, "--jobs", 2, "--json")
    assert (status, json.loads(out)["solved"]) == (0, 2)


@pytest.mark.parametrize(
    ("blocks", "hands", "reason"), [("abcdefghi", 1, "can tell 8 blocks apart"), ("ab", 2, "has one hand")]
)
def test_too_many_blocks_or_hands(blocks, hands, reason, sail_blocks, problem_file, facts_of):
    with pytest.raises(ValueError, match=reason):
        solve(Problem.from_towers(blocks, []), world=PhysicsWorld, hands=hands)
    status, out, err = sail_blocks(problem_file(facts_of(blocks), []), "--physics", "--hands", hands)
    assert (status, out) == (2, "")
    assert reason in err


@pytest.mark.parametrize("library", ["mujoco", "PIL"])
def test_a_missing_extra_says_how_to_install_it(library, sail_blocks, monkeypatch):
    monkeypatch.setitem(sys.modules, library, None)
    monkeypatch.delitem(sys.modules, "sail_leap.handeye.physics")
    status, _, err = sail_blocks("--physics")
    assert status == 2
    assert 'pip install ".[physics]"' in err
    assert sail_blocks()[0] == 0


def test_a_block_that_is_named_after_a_paint_gets_it():
    problem = Problem.from_towers([["red", "a", "blue", "b"]], [])
    world = PhysicsWorld(problem, hands=1, noise=0, slip=0, seed=0)
    picture = world.look()
    paints = {"a": "orange", "b": "yellow", "blue": "blue", "red": "red"}
    assert picture.colours == {block: PAINTS[name] for block, name in paints.items()}
    seen = find_poses(picture)
    assert sorted(seen, key=lambda block: seen[block].z) == ["red", "a", "blue", "b"]


def test_an_eye_for_places_says_that_it_is_not_for_physics():
    with pytest.raises(AttributeError, match=r"'items'.* without physics"):
        solve(Problem.from_towers(["a"], []), world=PhysicsWorld, eye=lambda seen: dict(seen.items()))
