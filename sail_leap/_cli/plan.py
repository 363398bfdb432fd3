"""Find a plan for a PDDL domain and problem, check it, and print it.

Exit status: 0 with a plan, 1 if there is none or the time limit is reached, 2 for bad input.
"""

import argparse
import json
import math
import sys
from collections.abc import Callable

from leap.errors import SailError
from leap.support.wording import counted
from matching.strips.planning import plan_for
from sail_leap._cli.arguments import seconds
from sail_leap._cli.file_options import check_outputs, note, write_text
from sail_leap._cli.pipes import encode_any_text, reader_optional
from sail_leap._cli.stopping import OutOfTime, TimeLimit
from sail_leap._pddl.instance import read_instance
from sail_leap._pddl.plans import PlanStep
from sail_leap._pddl.task import task_of
from sail_leap._pddl.validator import validate
from sail_leap._progress import pulsing_bar

_REFRESH = 0.1  # Seconds between two updates of the bar's text.


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("domain", metavar="DOMAIN", help="the PDDL file with the actions")
    add("problem", metavar="PROBLEM", help="the PDDL file with the start and the goal")
    add("--optimal", action="store_true", help="find a cheapest plan, which can take far longer")
    add("--plan", metavar="FILE", help="write the plan to FILE too")
    add("--json", action="store_true", help="print the result as JSON, and nothing else")
    add("--time-limit", metavar="S", type=seconds, default=math.inf, help="give up after S seconds")


class _Progress:
    show: Callable[[str], None]  # Set while the bar is there.

    def __init__(self, limit: TimeLimit) -> None:
        self.limit = limit
        self._shown_at = -math.inf
        self.states = 0

    def report(self, states: int) -> None:
        self.states = states
        self.limit.check()
        elapsed = self.limit.elapsed()
        if states and elapsed > self._shown_at + _REFRESH:
            self._shown_at = elapsed
            self.show(f"Searching: {states:,} states")


def execute(options: argparse.Namespace) -> int:
    check_outputs(options, ("domain", "problem"), ("plan",))
    limit = TimeLimit(options.time_limit)
    progress = _Progress(limit)
    try:
        with limit.enforced():
            plan, cost = _checked_plan(options, progress)
        status = "unsolvable" if plan is None else "solved"
    except OutOfTime:
        plan = cost = None
        status = "time-limit"
    text = "" if plan is None else _plan_file(plan, cost, options.optimal)
    if plan is not None and options.plan is not None:
        write_text(options.plan, text)
    result = {
        "solved": plan is not None,
        "status": status,
        "plan": None if plan is None else list(map(str, plan)),
        "cost": cost,
        "optimal": options.optimal and plan is not None,
        "states": progress.states,
        "seconds": round(limit.elapsed(), 3),
    }
    encode_any_text()
    with reader_optional(sys.stdout):
        sys.stdout.write(f"{json.dumps(result)}\n" if options.json else text)
    if plan is None:
        print(f"sail plan: {_excuse(status, options)}", file=sys.stderr)
    return 1 if plan is None else 0


def _excuse(status: str, options: argparse.Namespace) -> str:
    if status == "unsolvable":
        return "there is no plan: no steps lead from the start to the goal."
    advice = "Raise --time-limit"
    if options.optimal:
        advice += ", or leave out --optimal"
    return f"the time limit of {options.time_limit:g} s was reached. There may be a plan. {advice}."


def _checked_plan(
    options: argparse.Namespace, progress: _Progress
) -> tuple[list[PlanStep], float] | tuple[None, None]:
    """The plan and its cost."""
    instance = read_instance(options.domain, options.problem)
    for message in instance.notes:
        note(message)
    with pulsing_bar("Listing the possible steps") as progress.show:
        task = task_of(instance)
        with task.store:
            steps = plan_for(task.goal, task.actions, options.optimal, progress.report)
    if steps is None:
        return None, None
    plan = [PlanStep(step.name, tuple(map(str, step.arguments))) for step in steps]
    cost, failure = validate(instance, plan, progress.limit.check)
    if failure is not None:
        raise SailError(f"the plan that was found is wrong, which is a bug in sail-leap: {failure}")
    return plan, cost


def _plan_file(plan: list[PlanStep], cost: float | None, optimal: bool) -> str:
    remarks = counted(len(plan), "step")
    if optimal:
        remarks += ", optimal"
    summary = f"; cost = {cost} ({remarks})"
    return "".join(f"{line}\n" for line in [*plan, summary])
