"""The world and the robot as real jobs. Where it can be, the robot is the test's own job."""

import json
import signal
import sys
from contextlib import closing

import pytest

from sail_leap import ANY, NIC, SailError, Scheduler, Store, foreach, wait_for
from sail_leap.handeye import HAND, TABLE, Problem, move, on, size, solve
from sail_leap.handeye._robot import robot_job, world_job

file_only = pytest.mark.parametrize("where", ["file"], indirect=True)
COMMAND = """
import signal, sys
from sail_leap._cli import main

signal.signal(signal.SIGINT, signal.default_int_handler)  # Tests that run in the background ignore it.
sys.exit(main(sys.argv[1:]))
"""
SAIL_BLOCKS = ("-c", COMMAND, "blocks")
FLIP = Problem.from_towers(["ab", "cd"], ["ba", "dc"], sizes={"a": 3, "b": 6})

# Its further arguments say in which calls it stops, prints a line, and waits for one.
WORLD = """
import sys
import numpy as np
from sail_leap import offload, sleep
from sail_leap.handeye import AbstractWorld, Problem, solve

stops = sys.argv[2:]

def stop_at(moment):
    if stops[:1] == [moment]:
        print(stops.pop(0))
        offload(input)
        sleep(20)  # So that the call is still under way when the next robot comes.

class Arm(AbstractWorld):
    def move(self, hand, to, near=False):
        touch = super().move(hand, to, near)
        return touch._replace(is_holding=np.bool_(touch.is_holding))

    def grip(self, hand, block):
        stop_at("grip")
        if stops == ["jam"]:
            raise OSError("the fingers are jammed")
        return super().grip(hand, block)

    def release(self, hand, footing):
        stop_at("release")
        return super().release(hand, footing)

problem = Problem.from_towers(["ab", "cd"], [], sizes={"a": 3, "b": 6})
solve(problem, world=Arm, hands=2, serve=sys.argv[1], speed=200)
"""
PROBLEM = """
from sail_leap.handeye import Problem, on, size, solve

def flip():
    # A robot that has forgotten the size of a block in its hand finds this out of reach.
    goal = on("a", "b") & on("c", "d") & size("b", 6) & size("d", 4)
    return Problem.from_towers(["ab", "cd"], goal, sizes={"a": 3, "b": 6})
"""
ROBOT = f"{PROBLEM}\nimport sys\nprint(solve(flip(), join=sys.argv[1]).failure)"


def belief_in(where):
    with Store.load(where):
        return dict(foreach(lambda block, support: on(block, support)))


def go_on(world):
    world.stdin.write("\n")
    world.stdin.flush()


def test_a_robot_that_is_killed_in_a_call_finishes_when_started_again(jobs, where):
    moments = ["grip", "release"]
    world = jobs.python("-c", WORLD, where, *moments)
    for moment in moments:
        robot = jobs.python("-c", ROBOT, where)
        assert world.stdout.readline() == f"{moment}\n"
        jobs.kill(robot)
        assert (HAND in belief_in(where).values()) == (moment != "grip")
        go_on(world)
    outcome = solve(FLIP, join=where)
    assert outcome.final == belief_in(where) == {"a": "b", "b": TABLE, "c": "d", "d": TABLE}
    assert outcome.solved
    assert outcome.actions < 8


def test_the_command_says_that_the_world_has_died(jobs, where, tmp_path):
    problem = tmp_path / "problem.py"
    problem.write_text(PROBLEM)
    world = jobs.python("-c", WORLD, where, "release")
    robot = jobs.python(*SAIL_BLOCKS, f"{problem}:flip", "--join", where, "--json")
    assert world.stdout.readline()
    jobs.kill(world)
    output, errors = robot.communicate(timeout=60)
    assert (robot.returncode, errors.splitlines()[-1]) == (1, "sail blocks: the world's job has ended.")
    assert (json.loads(output)["solved"], json.loads(output)["final"]) == (False, {})


@pytest.mark.parametrize("where", ["postgres"], indirect=True)
def test_a_lost_database_ends_each_job_with_a_message(jobs, where, postgres):
    world = jobs.python(*SAIL_BLOCKS, "--serve", where)
    robot = jobs.python(*SAIL_BLOCKS, "--join", where)
    with closing(Store.open(where)) as lab, lab, Scheduler(real_time=True):
        assert wait_for(on(ANY, ANY), timeout=60) is not NIC
    postgres.crash()
    postgres.start()
    for job in (robot, world):
        errors = job.communicate(timeout=60)[1]
        assert job.returncode in (1, 2)
        assert errors.count("sail blocks: ") == 1
        assert "Traceback" not in errors


@file_only
def test_a_world_that_dies_between_calls_is_missed_too(jobs, where):
    world = jobs.python("-c", WORLD, where)

    def kill_the_world():
        jobs.kill(world)
        move("b", TABLE)

    assert solve(FLIP, kill_the_world, join=where).failure == "the world's job has ended"


@file_only
def test_an_exception_in_the_world_ends_its_job(jobs, where):
    world = jobs.python("-c", WORLD, where, "jam")
    assert solve(FLIP, join=where).failure == "the world's job has ended"
    assert "OSError: the fingers are jammed" in world.communicate(timeout=60)[1]


@file_only
def test_one_world_serves_one_robot_after_another(jobs, where, sail_blocks, monkeypatch, tmp_path):
    with closing(Store.open(where)) as lab, lab:  # What an earlier run and its user have left.
        lab.update([robot_job.is_block("old", True), on("old", TABLE), on("cup", "shelf")])
    options = ["--random", 4, "--seed", 2]
    faults = ["--hands", 2, "--slip", 0.2, "--noise", 0.1, "--meddle", 1, "--speed", 300]
    world = jobs.python(*map(str, [*SAIL_BLOCKS, *options, *faults, "--serve", where]))
    monkeypatch.setattr(robot_job, "_SECONDS_IN_SILENCE", 0.01)
    status, output, errors = sail_blocks(
        *options, "--join", where, "--speed", 7, "--html", tmp_path / "a.html"
    )
    assert (status, "hand 2" in output) == (0, True)
    assert "Waiting for a job to serve" in errors
    assert "sets the speed: 300, not 7" in errors
    assert belief_in(where) == solve(Problem.random(4, seed=2)).final | {"cup": "shelf"}

    with pytest.raises(SailError, match="Give both jobs the same problem"):
        solve(FLIP, join=where)
    with pytest.warns(UserWarning, match="another start"):
        assert solve(Problem.random(4, seed=3), join=where, caution=0.001).solved
    monkeypatch.setattr(world_job, "_SECONDS_FOR_THE_SEAT", 0.01)
    assert "another job serves a world" in sail_blocks("--serve", where)[2]
    if sys.platform != "win32":
        world.send_signal(signal.SIGINT)
        assert world.communicate(timeout=60)[1] == ""
        assert world.returncode == 130


@file_only
def test_poses_and_sizes_travel_from_a_world_with_physics(jobs, where, sail_blocks, tmp_path):
    problem = tmp_path / "problem.py"
    problem.write_text(PROBLEM)
    jobs.python(*SAIL_BLOCKS, f"{problem}:flip", "--physics", "--serve", where, "--speed", "500")
    status, _, errors = sail_blocks(f"{problem}:flip", "--join", where, "--caution", 0.1)
    assert (status, belief_in(where)["a"]) == (0, "b")
    assert "note: The caution has no effect" in errors
    with Store.load(where):
        assert dict(foreach(lambda block, cm: size(block, cm))) == FLIP.sizes


@file_only
def test_a_second_robot_waits_for_the_first(jobs, where, monkeypatch):
    world = jobs.python("-c", WORLD, where, "grip")
    first_robot = jobs.python("-c", ROBOT, where)
    assert world.stdout.readline()
    told = []

    def tell(text):
        told.append(text)
        if len(told) == 1:
            go_on(world)

    monkeypatch.setattr(robot_job, "_SECONDS_IN_SILENCE", 0.01)
    with robot_job.joining(FLIP, where, tell) as link:
        assert (link.briefing.scene["a"], link.briefing.scene["c"]) == ("b", "d")
    assert "the robot now" in told[0]
    assert jobs.finish(first_robot) == "None"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--serve", "s.leap", "--json"], "--json is an option of the robot"),
        (["--serve", "s.leap", "--caution", 0.1], "--caution is an option of the robot"),
        (["--join", "s.leap", "--slip", 0.1], "--slip is an option of the world"),
        (["--join", "s.leap", "--trials", 2], "Leave out --serve and --join"),
        (["--join", "s.leap", "--plan", "s.leap"], "would overwrite"),
        (["--speed", 2], "--speed needs --serve or --join"),
    ],
)
def test_the_command_refuses_the_other_jobs_options(sail_blocks, arguments, message, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    status, _, errors = sail_blocks(*arguments)
    assert (status, message in errors, list(tmp_path.iterdir())) == (2, True, [])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"serve": "s.leap", "facts": [on("a", "b")]}, "facts= belongs to the robot"),
        ({"join": "s.leap", "eye": dict}, "eye= belongs to the world"),
        ({"serve": "s.leap", "join": "s.leap"}, "the world or the robot"),
        ({"serve": "s.leap", "speed": 0}, "above 0"),
        ({"speed": 2}, "needs serve= or join="),
    ],
)
def test_solve_refuses_the_other_jobs_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        solve(FLIP, **arguments)
