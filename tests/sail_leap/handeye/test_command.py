import json
import os
import random
import re
import subprocess
import sys

import pytest
from rich.cells import cell_len


def random_towers(blocks, towers, seed):
    order = random.Random(seed).sample(blocks, len(blocks))
    return [order[first::towers] for first in range(towers)]


def test_the_built_in_scene(sail_blocks):
    status, out, err = sail_blocks()
    assert (status, err) == (0, "")
    assert "Before:\n  [b]     [i]\n  [s]     [a]\n  [l] [o] [x]\n  ===========\n" in out
    assert "hand     puts i on l\n" in out
    assert "After:\n  [s]\n  [a] [b]\n  [i] [o]\n  [l] [x]\n  =======\n" in out
    ending = (
        r"Goal reached: 14 actions in \d+\.\d s of simulated time\. Lower bound: 14, so this is optimal\.$"
    )
    assert re.search(ending, " ".join(out.split()))


def test_a_large_problem_has_a_valid_plan_and_a_brief_report(
    sail_blocks, problem_file, facts_of, replay, tmp_path
):
    blocks = [f"b{number}" for number in range(500)]
    start, goal = facts_of(random_towers(blocks, 30, seed=1)), facts_of(random_towers(blocks, 9, seed=2))
    status, out, _ = sail_blocks(problem_file(start, goal), "--plan", tmp_path / "plan")
    plan = (tmp_path / "plan").read_text().splitlines()
    assert status == 0
    assert replay(start, plan) == set(goal)
    assert f"Goal reached: {len(plan)} actions" in out
    assert len(out.splitlines()) <= 40


def test_the_plan_is_spelled_like_the_problem(sail_blocks, problem_file, tmp_path):
    start = ["arm-empty", "on-table a", "on b a", "clear b"]
    sail_blocks(problem_file(start, ["on a b"]), "--plan", tmp_path / "plan")
    assert (tmp_path / "plan").read_bytes() == b"(unstack b a)\n(putdown b)\n(pickup a)\n(stack a b)\n"


def test_a_problem_without_blocks(sail_blocks, problem_file):
    status, out, _ = sail_blocks(problem_file([], []))
    assert status == 0
    assert "0 actions" in out


@pytest.mark.parametrize(
    ("goal", "reason"),
    [
        (["on a b", "on b c", "on c a"], "there is a cycle, a on b on c on a"),
        (["on a a"], "there is a cycle, a on a"),
        (["on a c", "on b c"], "a and b are both on c"),
        (["on a b", "on a c"], "a is both on b and on c"),
        (["on a b", "ontable a"], "a is both on b and on the table"),
        (["on a b", "clear b"], "b is clear, yet a is on it"),
        (["holding a", "holding b"], "a and b are both in the hand"),
        (["holding a", "handempty"], "the hand is empty, yet holds a"),
        (["holding a", "clear a"], "a is both clear and in the hand"),
        (["holding a", "on b a"], "b is on a, which is in the hand"),
    ],
)
def test_an_impossible_goal_exits_1_and_names_the_blocks(
    goal, reason, sail_blocks, problem_file, facts_of, tmp_path
):
    plan = tmp_path / "plan"
    plan.write_text("(pick-up stale)\n")
    status, _, err = sail_blocks(problem_file(facts_of(["abc"]), goal), "--plan", plan)
    assert (status, err) == (1, f"sail blocks: the goal is impossible: {reason}.\n")
    assert plan.read_text() == ""


def test_files_that_cannot_be_used_exit_2(sail_blocks, problem_file, facts_of, tmp_path):
    problem = problem_file(facts_of(["ab"]), ["on a b"])
    text = problem.read_text()
    for arguments, reason in [
        ([tmp_path / "absent"], "Cannot read"),
        ([tmp_path], "Cannot read"),
        ([problem, "--plan", tmp_path / "absent" / "plan"], "Cannot write"),
        ([problem, "--plan", tmp_path], "Cannot write"),
        ([problem, "--plan", problem], "would overwrite the problem"),
        ([problem, "--html", problem], "would overwrite the problem"),
        ([problem, "--plan", tmp_path / "a.txt", "--trace", tmp_path / "a.txt"], "would overwrite the plan"),
        ([problem, "--trace", tmp_path / "trace.pdf"], ".txt, .json or .html"),
        ([problem, "--domain", problem], "it is a PDDL problem"),
        (["--domain", problem], "needs a problem file"),
        (["--jobs", 2], "need --trials"),
        (["--trials", 2, "--plan", tmp_path / "plan"], "about one run"),
    ]:
        status, out, err = sail_blocks(*arguments)
        assert (status, out) == (2, "")
        assert reason in err
    assert problem.read_text() == text


@pytest.mark.parametrize("columns", [20, 33, 80])
@pytest.mark.parametrize("name", ["b{}", "積み木{}", "a-block-with-a-name-that-goes-on-and-on-{}"])
@pytest.mark.parametrize("size", [4, 60])
def test_the_report_fits_the_terminal(columns, name, size, sail_blocks, problem_file, facts_of, monkeypatch):
    monkeypatch.setenv("COLUMNS", str(columns))
    blocks = [name.format(number) for number in range(size)]
    start = facts_of([[block] for block in blocks[1:]], held=blocks[0])
    status, out, _ = sail_blocks(problem_file(start, facts_of([blocks])))
    assert status == 0
    assert "held: " in out
    assert max(map(cell_len, out.splitlines())) <= columns


def test_names_are_neither_markup_nor_escapes(sail_blocks, problem_file, facts_of):
    _, out, _ = sail_blocks(problem_file(facts_of([["[red]x[/]"]]), []))
    assert "[[red]x[/]]" in out
    _, _, err = sail_blocks(problem_file(facts_of([["\x1b[31mx"]]), []))
    assert "\x1b" not in err
    assert r"\x1b[31mx" in err


def test_an_ascii_terminal_gets_escapes_and_the_plan_keeps_the_names(problem_file, facts_of, tmp_path):
    problem = problem_file(facts_of([["süd"], ["ost"]]), ["on süd ost"])
    done = subprocess.run(
        [sys.executable, "-m", "sail_leap", "blocks", problem, "--plan", tmp_path / "plan"],
        capture_output=True,
        env={**os.environ, "PYTHONIOENCODING": "ascii"},
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert rb"[s\xfcd]" in done.stdout
    assert (tmp_path / "plan").read_text(encoding="utf-8") == "(pick-up süd)\n(stack süd ost)\n"


FAULTS = ["--hands", "2", "--slip", "0.1", "--noise", "0.05", "--meddle", "3"]


def test_json_is_alone_on_standard_output(sail_blocks, tmp_path):
    plan, trace, page = (tmp_path / name for name in ("plan", "trace.txt", "page.html"))
    status, out, err = sail_blocks(*FAULTS, "--json", "--plan", plan, "--trace", trace, "--html", page)
    result = json.loads(out)
    assert (status, result["solved"], result["reason"], result["lower_bound"]) == (0, True, None, 14)
    assert result["actions"] == len(plan.read_text().splitlines())
    assert result["final"] == {"l": None, "i": "l", "a": "i", "s": "a", "x": None, "o": "x", "b": "o"}
    assert result["seconds"] > 0
    assert "hand 2" in trace.read_text()
    assert str(page) in err


def test_json_names_a_held_block(sail_blocks, problem_file, facts_of):
    result = json.loads(sail_blocks(problem_file(facts_of(["AB"]), ["holding B"]), "--json")[1])
    assert (result["final"], result["held"], result["actions"]) == ({"a": None, "b": None}, "b", 1)


def test_giving_up_exits_1_with_the_reason(sail_blocks):
    status, out, err = sail_blocks("--noise", 1, "--json")
    result = json.loads(out)
    assert (status, result["solved"], result["actions"]) == (1, False, 0)
    assert err == f"sail blocks: {result['reason']}.\n"


@pytest.mark.parametrize(
    "arguments",
    ["--noise 2", "--slip nan", "--slip 10%", "--hands 0", "--meddle -1", "--meddle 99999", "--trials 0"],
)
def test_options_out_of_range_exit_2(arguments, sail_blocks, capsys):
    with pytest.raises(SystemExit, match="2"):
        sail_blocks(*arguments.split())
    assert f"{arguments.split()[0]}: needs" in capsys.readouterr().err


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_plan_can_go_into_a_pipe(sail_blocks, tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        sail_blocks("--plan", pipe)
        assert len(reader.readlines()) == 14
    assert pipe.is_fifo()


def test_trials_are_the_single_runs_of_their_seeds(sail_blocks):
    times = sorted(
        json.loads(sail_blocks(*FAULTS, "--json", "--seed", seed)[1])["seconds"] for seed in (5, 6, 7)
    )
    status, out, _ = sail_blocks(*FAULTS, "--json", "--seed", 5, "--trials", 3)
    figures = json.loads(out)
    assert (status, figures["trials"], figures["solved"], figures["success_rate"]) == (0, 3, 3, 1)
    assert [figures["seconds"][name] for name in ("min", "median", "max")] == times


def test_failed_trials_exit_1_and_give_a_seed(sail_blocks):
    status, out, _ = sail_blocks("--noise", 1, "--trials", 2, "--seed", 8)
    assert status == 1
    assert "Success rate: 0%. 0 of 2 trials" in out
    assert "2 failed, as with --seed 8: the eye is too noisy" in out


def test_neither_jobs_nor_the_hash_seed_change_a_run(problem_file, random_facts):
    command = [sys.executable, "-m", "sail_leap", "blocks", problem_file(*random_facts(14, 5)), *FAULTS]
    outputs = [
        subprocess.check_output(
            [*command, "--trials", "6", "--json", "--jobs", jobs], env={**os.environ, "PYTHONHASHSEED": jobs}
        )
        for jobs in ("1", "2")
    ]
    assert outputs[0] == outputs[1]
    assert json.loads(outputs[0])["solved"] == 6
