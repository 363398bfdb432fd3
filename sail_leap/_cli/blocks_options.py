"""The options of `sail blocks`, and which of them go together."""

import argparse
import re

from sail_leap import SailError
from sail_leap._cli.arguments import above_zero, chance, positive, whole_number
from sail_leap._cli.executors import add_job_options
from sail_leap._cli.file_options import check_outputs, note
from sail_leap._cli.trace_options import add_trace_options
from sail_leap.handeye._robot.caution import CAUTION_IS_UNUSED
from sail_leap.handeye._robot.solve import MOST_MEDDLING

_FUNCTIONS = ("strategy", "eye")
_INPUTS = ("problem", "domain", "join", *_FUNCTIONS)
_OUTPUTS = ("plan", "html", "trace")
_OF_THE_WORLD = ("noise", "slip", "meddle", "physics", "eye")
_OF_THE_ROBOT = ("strategy", "caution", "json", *_OUTPUTS)


def add_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    parser.usage = "%(prog)s [[DOMAIN.pddl] PROBLEM.pddl] [OPTIONS]"
    domain = add("first_file", metavar="DOMAIN.pddl", help="the four-action blocks world, under any names")
    problem = add(
        "problem",
        metavar="PROBLEM.pddl",
        help="a PDDL problem, or FILE.py:NAME, a function that returns one (default: a built-in scene)",
    )
    # With nargs="?", argparse would refuse an option between the two.
    domain.required = problem.required = False
    add("--domain", metavar="FILE", help="another way to give the domain")
    add("--hands", metavar="N", type=positive, help="hands that work at once (default 1)")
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
    add(
        "--seed", metavar="N", type=int, default=0, help="for noise, slips, meddling and --random (default 0)"
    )
    add("--physics", action="store_true", help="simulate cubes, a gripper and cameras, with MuJoCo")
    add("--strategy", metavar="FILE.py:NAME", help="plan with this function of your own")
    add("--eye", metavar="FILE.py:NAME", help="see with this function of your own")
    add("--plan", metavar="FILE", help="write the actions done to FILE, one a line")
    add("--html", metavar="FILE", help="write a replay of the run, as one web page")
    add("--json", action="store_true", help="print the result as JSON, and nothing else")
    add_trace_options(parser)
    add("--trials", metavar="N", type=positive, help="run N seeds, from --seed up, and print statistics")
    add_job_options(parser)
    add("--random", metavar="N", type=positive, help="make a problem of N blocks from the seed")
    add(
        "--caution",
        metavar="P",
        type=above_zero("a chance above 0 and up to 1, such as 0.01", most=1),
        help="chance of a wrong belief that the robot accepts before it acts (default 0.00001)",
    )
    side = parser.add_mutually_exclusive_group()
    side.add_argument("--serve", metavar="STORE", help="be the world and its eye, for a job that joins")
    side.add_argument("--join", metavar="STORE", help="be the rest of the robot, and keep its belief there")
    add(
        "--speed",
        metavar="N",
        type=above_zero("a number above 0, such as 10"),
        help="with --serve, run N times as fast as life (default 1)",
    )


def names_a_function(problem: str | None) -> bool:
    """Whether the problem is given as FILE.py:NAME."""
    return problem is not None and bool(re.search(r"\.py(:\w*)?$", problem))


def check_options(options: argparse.Namespace) -> None:
    """It also settles which of the files is the problem."""
    if options.problem is None:
        options.problem = options.first_file
    elif options.domain is None:
        options.domain = options.first_file
    else:
        raise SailError("the domain is given twice. Write: sail blocks DOMAIN.pddl PROBLEM.pddl")
    if options.domain is not None and (options.problem is None or names_a_function(options.problem)):
        raise SailError("--domain needs a problem file too. Write: sail blocks PROBLEM.pddl --domain FILE")
    if options.random is not None and options.problem is not None:
        raise SailError(f"--random makes the problem, so leave out {options.problem}.")
    _check_trials(options)
    _check_sides(options)
    if options.caution is not None and options.physics:
        note(CAUTION_IS_UNUSED)
        options.caution = None  # So that no trial warns of it again.
    files = {role: text.rpartition(":")[0] for role, text in functions_named_in(options).items()}
    if names_a_function(options.problem):
        files["problem"] = options.problem.rpartition(":")[0]
    check_outputs(argparse.Namespace(**vars(options) | files), _INPUTS, _OUTPUTS)


def _check_trials(options: argparse.Namespace) -> None:
    if options.trials is None:
        if (options.jobs, options.cluster) != (None, None):
            raise SailError("--jobs and --cluster need --trials N.")
        return
    for name in _OUTPUTS:
        if getattr(options, name) is not None:
            raise SailError(f"--{name} is about one run. Leave out --trials, and pick the run with --seed.")
    if (options.serve, options.join) != (None, None):
        raise SailError("--trials runs the world and the robot together. Leave out --serve and --join.")


def _check_sides(options: argparse.Namespace) -> None:
    if options.serve is not None:
        _refuse(options, _OF_THE_ROBOT, "the robot. Give it to the job with --join")
    elif options.join is not None:
        _refuse(options, _OF_THE_WORLD, "the world. Give it to the job with --serve")
    elif options.speed is not None:
        raise SailError("--speed needs --serve or --join. One job runs in virtual time, as fast as it can.")


def _refuse(options: argparse.Namespace, names: tuple[str, ...], advice: str) -> None:
    for name in names:
        if getattr(options, name):
            raise SailError(f"--{name} is an option of {advice}.")


def functions_named_in(options: argparse.Namespace) -> dict[str, str]:
    """For each role that has one, its FILE.py:NAME."""
    return {role: getattr(options, role) for role in _FUNCTIONS if getattr(options, role) is not None}
