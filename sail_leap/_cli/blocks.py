"""Have a simulated robot, with an eye, a planner and hands, solve a blocks-world problem.

Exit status: 0 if the goal is reached (in every trial), 1 if it is not, 2 for bad input.
"""

import argparse
import json
import os
import sys
from contextlib import AbstractContextManager, nullcontext, redirect_stdout
from dataclasses import dataclass
from typing import Any

from sail_leap import SailError, Scheduler, Store, Trace
from sail_leap._cli.arguments import chance, positive, whole_number
from sail_leap._cli.executors import add_job_options, executor_for
from sail_leap._cli.file_options import check_outputs, note, warnings_as_notes, write_text
from sail_leap._cli.trace_options import add_trace_options, trace_for, traced
from sail_leap._cli.user_functions import UserFunction, UsersError, showing_users_frames
from sail_leap._progress import counting_bar
from sail_leap.handeye import HAND, Outcome, Problem, World, read_problem
from sail_leap.handeye._model.problem import example
from sail_leap.handeye._robot.solve import MOST_MEDDLING, operate, operate_with_timeline
from sail_leap.handeye._text.report import report
from sail_leap.handeye._text.terminal import Terminal
from sail_leap.handeye._trials import report_trials, run_trials, statistics_of

_FUNCTIONS = ("strategy", "eye")
_INPUTS = ("problem", "domain", *_FUNCTIONS)
_OUTPUTS = ("plan", "html", "trace")
_BAD_INPUT = 2


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    parser.usage = "%(prog)s [[DOMAIN.pddl] PROBLEM.pddl] [OPTIONS]"
    domain = add("first_file", metavar="DOMAIN.pddl", help="the four-action blocks world, under any names")
    problem = add("problem", metavar="PROBLEM.pddl", help="a PDDL problem (default: a built-in scene)")
    # With nargs="?", argparse would refuse an option between the two.
    domain.required = problem.required = False
    add("--domain", metavar="FILE", help="another way to give the domain")
    add("--hands", metavar="N", type=positive, default=1, help="hands that work at once (default 1)")
    add(
        "--noise",
        metavar="P",
        type=chance,
        default=0,
        help="chance that a look misreads a support; with --physics, 0.1 is 1 mm of depth noise",
    )
    add("--slip", metavar="P", type=chance, default=0, help="chance that a hand drops its block")
    meddling = whole_number(0, MOST_MEDDLING)
    add("--meddle", metavar="N", type=meddling, default=0, help="move N blocks behind the robot's back")
    add("--seed", metavar="N", type=int, default=0, help="for noise, slips and meddling (default 0)")
    add("--physics", action="store_true", help="simulate cubes, a gripper and cameras, with MuJoCo")
    add("--strategy", metavar="FILE.py:NAME", help="plan with this function of your own")
    add("--eye", metavar="FILE.py:NAME", help="see with this function of your own")
    add("--plan", metavar="FILE", help="write the actions done to FILE, one a line")
    add("--html", metavar="FILE", help="write a replay of the run, as one web page")
    add("--json", action="store_true", help="print the result as JSON, and nothing else")
    add_trace_options(parser)
    add("--trials", metavar="N", type=positive, help="run N seeds, from --seed up, and print statistics")
    add_job_options(parser)


def execute(options: argparse.Namespace) -> int:
    _sort_files(options)
    _check_options(options)
    trace = trace_for(options)
    with warnings_as_notes():
        if options.problem is None:
            problem = example()
        else:
            problem = read_problem(options.problem, options.domain)
    try:
        robot = _robot_of(problem, options)
        if options.trials is None:
            solved = _run_once(robot, trace, options)
        else:
            solved = _run_many(robot, options)
    except UsersError as error:
        sys.stdout.flush()
        for line in f"sail blocks: {error}".splitlines():
            Terminal(sys.stderr).write(line)
        return _BAD_INPUT
    return 0 if solved else 1


def _sort_files(options: argparse.Namespace) -> None:
    if options.problem is None:
        options.problem = options.first_file
    elif options.domain is None:
        options.domain = options.first_file
    else:
        raise SailError("the domain is given twice. Write: sail blocks DOMAIN.pddl PROBLEM.pddl")


def _check_options(options: argparse.Namespace) -> None:
    if options.domain is not None and options.problem is None:
        raise SailError("--domain needs a problem file too. Write: sail blocks PROBLEM.pddl --domain FILE")
    if options.trials is None and (options.jobs, options.cluster) != (None, None):
        raise SailError("--jobs and --cluster need --trials N.")
    for name in _OUTPUTS:
        if options.trials is not None and getattr(options, name) is not None:
            raise SailError(f"--{name} is about one run. Leave out --trials, and pick the run with --seed.")
    files = {role: text.rpartition(":")[0] for role, text in _functions_named_in(options).items()}
    check_outputs(argparse.Namespace(**vars(options) | files), _INPUTS, _OUTPUTS)


def _functions_named_in(options: argparse.Namespace) -> dict[str, str]:
    """For each role that has one, its FILE.py:NAME."""
    return {role: getattr(options, role) for role in _FUNCTIONS if getattr(options, role) is not None}


@dataclass(frozen=True)
class _Robot:
    """All of a run but its seed, in a form that can be sent to another job."""

    problem: Problem
    settings: dict[str, Any]
    functions: dict[str, UserFunction]
    is_output_json: bool

    def run(self, seed: int, with_timeline: bool = False) -> Outcome:
        """In the current store and scheduler."""
        blaming_the_user: AbstractContextManager[None] = nullcontext()
        if self.functions:
            blaming_the_user = showing_users_frames(f"the run with --seed {seed} failed.")
        with _keeping_json_clean(self.is_output_json), blaming_the_user:
            own: dict[str, Any] = {role: function.load() for role, function in self.functions.items()}
            run = operate_with_timeline if with_timeline else operate
            return run(self.problem, own.pop("strategy", None), **self.settings, **own, seed=seed)

    def trial(self, seed: int) -> Outcome:
        with Store(), Scheduler():
            return self.run(seed)


def _keeping_json_clean(is_output_json: bool) -> AbstractContextManager[object]:
    """A user's function may print."""
    if is_output_json:
        return redirect_stdout(sys.stderr)
    return nullcontext()


def _robot_of(problem: Problem, options: argparse.Namespace) -> _Robot:
    settings = {name: getattr(options, name) for name in ("hands", "noise", "slip", "meddle")}
    if options.physics:
        settings["world"] = _physics_world(problem, options.hands)
    with _keeping_json_clean(options.json):
        texts = _functions_named_in(options)
        functions = {role: UserFunction.named(f"--{role}", text) for role, text in texts.items()}
    return _Robot(problem, settings, functions, options.json)


def _physics_world(problem: Problem, hands: int) -> type[World]:
    from sail_leap.handeye.physics import PhysicsWorld  # First, as it explains a missing extra.

    # isort: split
    from sail_leap.handeye._physics.world import check_capacity

    try:
        check_capacity(problem, hands)
    except ValueError as error:
        raise SailError(str(error)) from None
    return PhysicsWorld


def _run_once(robot: _Robot, trace: Trace | None, options: argparse.Namespace) -> bool:
    asides = sys.stderr if options.json else sys.stdout
    # A trace around solve() would have a lane for this program too, idle beside the robot's main process.
    with Store(), Scheduler(), traced(trace, options.trace, asides):
        outcome = robot.run(options.seed, with_timeline=options.html is not None)
    if options.plan is not None:
        write_text(options.plan, "".join(f"{action}\n" for action in outcome.plan))
        if not (outcome._plan_explains_final or options.meddle):
            note(f"blocks fell or were mistaken, so the actions in {options.plan} are no valid plan.")
    if options.html is not None:
        outcome.save(options.html)
    if options.json:
        print(json.dumps(_as_json(outcome)))
    else:
        report(robot.problem, outcome, Terminal(sys.stdout))
    if options.html is not None:
        Terminal(asides).write(f"To watch the replay, open {os.path.abspath(options.html)}")
    if not outcome.solved:
        sys.stdout.flush()  # So that the message comes last where both streams go to one place.
        Terminal(sys.stderr).write(f"sail blocks: {outcome.failure}.")
    return outcome.solved


def _run_many(robot: _Robot, options: argparse.Namespace) -> bool:
    seeds = range(options.seed, options.seed + options.trials)
    with executor_for(options) as executor, counting_bar("Trials", options.trials) as advance:
        trials = run_trials(robot.trial, seeds, executor, advance)
    if options.json:
        print(json.dumps(statistics_of(trials)))
    else:
        report_trials(trials, Terminal(sys.stdout))
    return all(trial.failure is None for trial in trials)


def _as_json(outcome: Outcome) -> dict[str, object]:
    return {
        "solved": outcome.solved,
        "reason": outcome.failure,
        "actions": outcome.actions,
        "lower_bound": outcome.lower_bound,
        "optimal": outcome.optimal,
        "seconds": round(outcome.seconds, 3),
        "final": {block: below if isinstance(below, str) else None for block, below in outcome.final.items()},
        "held": next((block for block, below in outcome.final.items() if below is HAND), None),
    }
