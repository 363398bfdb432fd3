"""Have a simulated robot, with an eye, a planner and hands, solve a blocks-world problem.

Exit status: 0 if the goal is reached (in every trial), 1 if it is not, 2 for bad input.
"""

import argparse
import json
import os
import sys
from contextlib import nullcontext
from functools import partial
from typing import Any

from sail_leap import SailError, Scheduler, Store, Trace
from sail_leap._cli.file_options import check_outputs, warnings_as_notes, write_text
from sail_leap._cli.jobs import add_job_options, executor_for
from sail_leap._cli.numbers import chance, positive, whole_number
from sail_leap._cli.trace_options import add_trace_options, trace_for, traced
from sail_leap._progress import counting_bar
from sail_leap.handeye import HAND, Outcome, Problem, read_problem, solve
from sail_leap.handeye._model.problem import example
from sail_leap.handeye._replay.page import replay_page
from sail_leap.handeye._robot.solve import MOST_MEDDLING, operate
from sail_leap.handeye._text.report import report
from sail_leap.handeye._text.terminal import Terminal
from sail_leap.handeye._text.trials import report_trials, run_trials, statistics_of

_INPUTS, _OUTPUTS = ("problem", "domain"), ("plan", "html", "trace")
_PAGE_RECORDS = 100_000


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    parser.usage = "%(prog)s [[DOMAIN.pddl] PROBLEM.pddl] [OPTIONS]"
    domain = add("first_file", metavar="DOMAIN.pddl", help="the four-action blocks world, under any names")
    problem = add("problem", metavar="PROBLEM.pddl", help="a PDDL problem (default: a built-in scene)")
    # With nargs="?", argparse would refuse an option between the two.
    domain.required = problem.required = False
    add("--domain", metavar="FILE", help="another way to give the domain")
    add("--hands", metavar="N", type=positive, default=1, help="hands that work at once (default 1)")
    add("--noise", metavar="P", type=chance, default=0, help="chance that a look misreads a support")
    add("--slip", metavar="P", type=chance, default=0, help="chance that a hand drops its block")
    meddling = whole_number(0, MOST_MEDDLING)
    add("--meddle", metavar="N", type=meddling, default=0, help="move N blocks behind the robot's back")
    add("--seed", metavar="N", type=int, default=0, help="for noise, slips and meddling (default 0)")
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
        problem = example() if options.problem is None else read_problem(options.problem, options.domain)
    solved = _run_once(problem, trace, options) if options.trials is None else _run_many(problem, options)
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
    check_outputs(options, _INPUTS, _OUTPUTS)


def _robot_of(options: argparse.Namespace) -> dict[str, Any]:
    return {name: getattr(options, name) for name in ("hands", "noise", "slip", "meddle")}


def _run_once(problem: Problem, trace: Trace | None, options: argparse.Namespace) -> bool:
    asides = sys.stderr if options.json else sys.stdout
    timeline = None if options.html is None else Trace(limit=_PAGE_RECORDS)
    # A trace around solve() would have a lane for this program too, idle beside the robot's main process.
    with Store(), Scheduler(), traced(trace, options.trace, asides), timeline or nullcontext():
        outcome = operate(problem, None, **_robot_of(options), seed=options.seed)
    if options.plan is not None:
        write_text(options.plan, "".join(f"{action}\n" for action in outcome.plan))
    if timeline is not None:
        write_text(options.html, replay_page(problem, outcome, timeline))
    if options.json:
        print(json.dumps(_as_json(outcome)))
    else:
        report(problem, outcome, Terminal(sys.stdout))
    if timeline is not None:
        Terminal(asides).write(f"To watch the replay, open {os.path.abspath(options.html)}")
    if not outcome.solved:
        sys.stdout.flush()  # So that the message comes last where both streams go to one place.
        Terminal(sys.stderr).write(f"sail blocks: {outcome.failure}.")
    return outcome.solved


def _run_many(problem: Problem, options: argparse.Namespace) -> bool:
    solver = partial(solve, problem, **_robot_of(options))
    trials = []
    with executor_for(options) as executor, counting_bar("Trials", options.trials) as advance:
        for trial in run_trials(solver, range(options.seed, options.seed + options.trials), executor):
            trials.append(trial)
            advance()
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
