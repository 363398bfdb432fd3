"""Check a plan against a PDDL domain and problem, and print its cost or the first step that fails.

Exit status: 0 if the plan is valid, 1 if it is not, 2 for bad input.
"""

import argparse
import sys

from leap.support.wording import counted, printable
from sail_leap._cli.file_options import note
from sail_leap._cli.pipes import encode_any_text, reader_optional
from sail_leap._pddl.instance import read_instance
from sail_leap._pddl.plans import steps_in
from sail_leap._pddl.source import PddlFile
from sail_leap._pddl.validator import validate


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("domain", metavar="DOMAIN", help="the PDDL file with the actions")
    parser.add_argument("problem", metavar="PROBLEM", help="the PDDL file with the start and the goal")
    parser.add_argument("plan", metavar="PLAN", help="the steps, one a line, as in (move a b)")


def execute(options: argparse.Namespace) -> int:
    instance = read_instance(options.domain, options.problem)
    source = PddlFile(options.plan)
    steps = steps_in(source, instance)
    for message in instance.notes + source.notes:
        note(message)
    cost, failure = validate(instance, steps)
    encode_any_text()
    with reader_optional(sys.stdout):
        if failure is None:
            print(f"The plan is valid: {counted(len(steps), 'step')}, cost {cost}.")
        else:
            print(printable(f"The plan is not valid: {failure}"))
    return 0 if failure is None else 1
