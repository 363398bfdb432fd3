import math
import sys
from itertools import combinations, pairwise

import pytest

from sail_leap import Trace, current_store, now
from sail_leap.handeye import HAND, TABLE, AbstractWorld, Point, Problem, solve
from sail_leap.handeye._model.problem import example
from sail_leap.handeye._worlds import abstract as _world

FAULTS = {"hands": 2, "slip": 0.1, "noise": 0.05, "meddle": 3}


def facts_in(scene):
    facts = {f"clear {block}" for block in scene if block not in scene.values() and scene[block] is not HAND}
    for block, below in scene.items():
        facts.add({TABLE: f"ontable {block}", HAND: f"holding {block}"}.get(below, f"on {block} {below}"))
    return facts if HAND in scene.values() else facts | {"handempty"}


def remarks(outcome, speaker):
    return [remark for remark in outcome._film.remarks if remark.speaker == speaker]


def test_a_run_leaves_the_callers_store_and_clock_alone():
    assert solve(example()).seconds > 0
    assert (len(current_store()), now()) == (0, 0)


@pytest.mark.parametrize("seed", range(30))
def test_the_goal_is_reached_in_spite_of_every_fault(seed, random_facts, problem_of):
    start, goal = random_facts(20, seed)
    outcome = solve(problem_of(start, goal), **FAULTS, seed=seed)
    assert outcome.solved
    assert set(goal) <= facts_in(outcome.final)
    assert len(remarks(outcome, "meddler")) == 3
    assert not outcome.optimal


@pytest.mark.parametrize("seed", range(30))
def test_without_meddling_one_hand_could_repeat_the_plan(seed, random_facts, problem_of, replay):
    start, goal = random_facts(9, seed)
    outcome = solve(problem_of(start, goal), hands=1 + seed % 5, slip=0.3, noise=0.1, seed=seed)
    assert set(goal) <= replay(start, outcome.plan) == facts_in(outcome.final)
    assert outcome.actions >= outcome.lower_bound


@pytest.mark.parametrize("seed", range(10))
def test_hands_never_share_a_block_or_a_tower(seed, random_facts, problem_of):
    film = solve(problem_of(*random_facts(14, seed)), hands=4, slip=0.1, meddle=4, seed=seed)._film
    holders = {}
    for change in film.truth:
        if change.footing is HAND:
            assert change.block not in holders
            holders[change.block] = change.hand
        else:
            assert holders.pop(change.block, change.hand) == change.hand
    # A reach goes in, stays while the fingers work, and comes out the way it came.
    reaches = [
        (inward.destination.x, inward.start, outward.end)
        for motions in film.motions
        for inward, outward in pairwise(motions)
        if outward.destination == inward.origin
        and math.isclose(outward.start - inward.end, _world._GRIP_SECONDS)
    ]
    assert len(reaches) >= sum(change.footing is HAND for change in film.truth) > 0
    for (spot, start, end), (other, other_start, other_end) in combinations(reaches, 2):
        assert spot != other or end <= other_start or other_end <= start


def test_two_hands_are_quicker_and_do_no_more():
    problem = Problem.from_towers(["abcd", "efgh", "ijkl"], ["lhdk", "gcjf", "biea"])
    one, two = solve(problem), solve(problem, hands=2)
    assert two.plan == one.plan
    assert two.seconds <= 0.7 * one.seconds


def test_a_longer_way_takes_longer():
    near, far = (solve(Problem.from_towers("abcdef", [[base, "a"]])) for base in "bf")
    assert near.actions == far.actions
    assert near.seconds < far.seconds


def test_the_seed_decides_the_run():
    runs = [solve(example(), **FAULTS, seed=seed) for seed in (1, 1, 2)]
    assert runs[0] == runs[1] != runs[2]


@pytest.mark.parametrize(
    ("faults", "reason"),
    [
        ({"noise": 1}, "eye is too noisy"),
        ({"slip": 1}, "no nearer (the last alarm: hand drops"),
        ({"noise": 1, "slip": 1, "hands": 99, "meddle": 99}, "eye is too noisy"),
    ],
)
def test_a_hopeless_robot_gives_up_with_a_reason(faults, reason):
    outcome = solve(example(), **faults)
    assert not outcome.solved
    assert not outcome.optimal
    assert reason in outcome.failure


@pytest.mark.parametrize("faults", [{"hands": 10**9}, {"meddle": 500}, {"noise": 0.5}, {"slip": 0.8}])
def test_hard_but_possible_settings(faults):
    assert solve(example(), **faults).solved


def test_meddling_with_a_scene_that_needed_nothing():
    for seed in range(10):
        assert solve(Problem.from_towers(["ab", "c"], ["ab", "c"]), hands=3, meddle=2, seed=seed).solved


def test_more_noise_takes_more_looks():
    problem = Problem.from_towers(["abcdefgh"], [])
    looks = [len(solve(problem, noise=noise)._film.looks) for noise in (0, 0.05, 0.4)]
    assert 1 == looks[0] < looks[1] < looks[2]


def test_the_monitor_notices_what_no_hand_has_touched():
    problem = Problem.from_towers(["abcdefgh", *"stuvwxyz"], ["hgfedcba", *"stuvwxyz"])
    noticed = 0
    for seed in range(10):
        outcome = solve(problem, meddle=1, seed=seed)
        [meddling], alarms = remarks(outcome, "meddler"), remarks(outcome, "monitor")
        noticed += any(
            f"notices that {meddling.text.split()[1][0]} has moved" in each.text for each in alarms
        )
        assert all(each.time > meddling.time for each in alarms)
    assert noticed >= 5


def world_of(*towers):
    return AbstractWorld(Problem.from_towers(towers, []), hands=1, noise=0, slip=0, seed=0)


def test_a_hand_hides_what_is_behind_it():
    world = world_of("abc", "d")
    world.move(0, Point(0, 2))
    assert world.look() == {"a": 0, "d": 2}
    world.move(0, None)
    assert world.look() == {"a": 0, "b": "a", "c": "b", "d": 2}


def test_a_gripper_does_only_what_its_fingers_confirm():
    world = world_of("ab", "c")
    world.move(0, Point(0, 1))
    assert [world.grip(0, block).is_holding for block in "acb"] == [False, False, True]
    world.move(0, Point(2, 1))
    assert [world.release(0, footing).is_holding for footing in ("a", 2, "c")] == [True, True, False]
    assert [change[1:3] for change in world._film.truth] == [("b", HAND), ("b", "c")]


def test_a_lying_eye_fools_the_robot_but_not_the_outcome():
    outcome = solve(Problem.from_towers(["ab"], ["ba"]), eye=lambda picture: {"b": 0, "a": "b"})
    assert (outcome.plan, outcome.final) == ([], {"a": TABLE, "b": "a"})
    assert "wrongly believes" in outcome.failure


def test_the_robot_only_looks_moves_grips_and_releases():
    used = set()

    class Watched(AbstractWorld):
        def __getattribute__(self, name):
            if (caller := sys._getframe(1).f_code).co_filename != _world.__file__:
                used.add((caller.co_qualname.split(".")[0], name))
            return super().__getattribute__(name)

    assert solve(example(), **FAULTS, world=Watched).solved
    assert used == {
        *(("Hand", name) for name in ("move", "grip", "release")),
        *(("operate", name) for name in ("_misreads", "_size_error")),
        *(("RobotRun", name) for name in ("look", "eye", "_film", "scene")),
        ("WorldSettings", "_film"),
        ("meddler", "meddle"),
    }


@pytest.mark.parametrize(
    ("settings", "actions", "seconds"),
    [
        ({}, 14, 19.618868),
        ({"hands": 3}, 14, 9.511923),
        ({"noise": 0.2, "seed": 1}, 14, 33.298868),
        ({"slip": 0.3, "seed": 2}, 20, 25.206753),
        ({"meddle": 3, "seed": 3}, 18, 28.065048),
        ({"hands": 2, "slip": 0.1, "noise": 0.05, "meddle": 3, "seed": 4}, 22, 31.257314),
    ],
)
def test_a_seed_gives_what_it_gave_when_released(settings, actions, seconds):
    outcome = solve(example(), **settings)
    assert (outcome.actions, round(outcome.seconds, 6)) == (actions, seconds)


def test_a_trace_sees_the_processes_and_changes_nothing():
    with Trace() as trace:
        traced = solve(example(), **FAULTS)
    assert traced == solve(example(), **FAULTS)
    names = {record.process.name for record in trace.records}
    assert {"planner", "foreman", "monitor", "hand 1", "hand 2", "meddler"} <= names
