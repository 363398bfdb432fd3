"""Have a simulated robot, with an eye, a planner and hands, solve a blocks-world problem.

Exit status: 0 if the goal is reached (in every trial), 1 if it is not, 2 for bad input.
"""

import argparse
import json
import os
import sys
from collections.abc import Callable
from functools import partial
from typing import NoReturn, TextIO

from events.streams import seed_streams
from leap.files.addresses import shown
from sail_leap import Scheduler, Store, Trace
from sail_leap._cli.blocks_experiment import Experiment
from sail_leap._cli.blocks_options import add_options, check_options
from sail_leap._cli.executors import executor_for
from sail_leap._cli.file_options import note, warnings_as_notes, write_text
from sail_leap._cli.trace_options import trace_for, traced
from sail_leap._cli.user_functions import UsersError
from sail_leap._progress import counting_bar
from sail_leap.handeye import HAND, Outcome
from sail_leap.handeye._robot.solve import with_timeline
from sail_leap.handeye._text.report import report
from sail_leap.handeye._text.terminal import Terminal
from sail_leap.handeye._trials import report_trials, run_trials, statistics_of

_BAD_INPUT = 2


def configure(parser: argparse.ArgumentParser) -> None:
    add_options(parser)


def execute(options: argparse.Namespace) -> int:
    check_options(options)
    trace = trace_for(options)
    try:
        experiment = Experiment.of(options)
        if options.serve is not None:
            _serve(experiment, options)
        elif options.trials is not None:
            solved = _run_many(experiment, options)
        elif options.join is not None:
            solved = _conclude(_join(experiment, trace, options), options)
        else:
            run = partial(experiment.run, options.seed)
            solved = _conclude(_recorded(run, Scheduler(), trace, options), options)
    except UsersError as error:
        sys.stdout.flush()
        for line in f"sail blocks: {error}".splitlines():
            Terminal(sys.stderr).write(line)
        return _BAD_INPUT
    return 0 if solved else 1


def _serve(experiment: Experiment, options: argparse.Namespace) -> NoReturn:
    from sail_leap.handeye._robot.world_job import serving

    problem = experiment.problem(options.seed)
    with serving(options.serve, options.speed or 1) as serve_world:
        Terminal(sys.stdout).write(
            f"Serving the world of {problem.name} in {shown(options.serve)}, until Ctrl-C."
        )
        sys.stdout.flush()
        with experiment.running_users_code(options.seed):
            serve_world(problem, experiment.world_settings(options.seed))


def _join(experiment: Experiment, trace: Trace | None, options: argparse.Namespace) -> Outcome:
    from sail_leap.handeye._robot.robot_job import joining

    problem = experiment.problem(options.seed)
    with joining(problem, options.join, tell=note) as link:
        for disagreement in link.disagreements(problem, options.hands, options.speed):
            note(disagreement)

        def run() -> Outcome:
            seed_streams(options.seed)
            with warnings_as_notes(), experiment.running_users_code(options.seed):
                return link.operate(problem, experiment.robot_settings())

        return _recorded(run, link.scheduler(), trace, options)


def _asides(options: argparse.Namespace) -> TextIO:
    if options.json:
        return sys.stderr
    return sys.stdout


def _recorded(
    run: Callable[[], Outcome], scheduler: Scheduler, trace: Trace | None, options: argparse.Namespace
) -> Outcome:
    # A trace around solve() would have a lane for this program too, idle beside the robot's main process.
    with Store(), scheduler, traced(trace, options.trace, _asides(options)):
        if options.html is None:
            return run()
        return with_timeline(run)


def _conclude(outcome: Outcome, options: argparse.Namespace) -> bool:
    """Writes the files and the report of one run."""
    if options.plan is not None:
        write_text(options.plan, "".join(f"{action}\n" for action in outcome.plan))
        if outcome.final and not (outcome._plan_explains_final or outcome._was_meddled_with):
            note(f"blocks fell or were mistaken, so the actions in {options.plan} are no valid plan.")
    if options.html is not None:
        outcome.save(options.html)
    if options.json:
        print(json.dumps(_as_json(outcome)))
    else:
        report(outcome, Terminal(sys.stdout))
    if options.html is not None:
        Terminal(_asides(options)).write(f"To watch the replay, open {os.path.abspath(options.html)}")
    if outcome.failure is not None:
        sys.stdout.flush()  # So that the message comes last where both streams go to one place.
        headline, *reasons = outcome.failure.split("\n")
        for line in [f"sail blocks: {headline}.", *reasons]:
            Terminal(sys.stderr).write(line)
    return outcome.solved


def _run_many(experiment: Experiment, options: argparse.Namespace) -> bool:
    seeds = range(options.seed, options.seed + options.trials)
    with executor_for(options) as executor, counting_bar("Trials", options.trials) as advance:
        trials = run_trials(experiment.trial, seeds, executor, advance)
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
        "looks": outcome.looks,
        "replans": outcome.replans,
        "final": {block: below if isinstance(below, str) else None for block, below in outcome.final.items()},
        "held": next((block for block, below in outcome.final.items() if below is HAND), None),
    }
