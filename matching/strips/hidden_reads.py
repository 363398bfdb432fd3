"""Whether an answer can be trusted, if the user's code has read the store behind the planner's back.

The planner calls that code only for the start. If no step changes what it read, it would give the same
results in every state, and the answer stands. Otherwise a plan can still be tried out, but there is no such
check of "no plan" or of "none cheaper".
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from leap.errors import SearchError
from leap.language.conditions import Condition, as_condition
from leap.language.terms import Parts
from leap.language.triples import trusted_triple
from leap.search.forms import Form, lower_condition, lower_query
from leap.search.watched_reads import Reads, watched
from leap.store import Store, apply_change, current_store
from leap.support.user_warnings import warn_user
from matching.strips.actions import Action, Schema, Step, as_change, changes_of, schema_of
from matching.strips.grounding import GroundTask

Goal = Condition | bool | Callable[..., Condition | bool]

_ADVICE = (
    "A planner can follow what actions change only through conditions and rules. Write the triple as a "
    "condition of its own, with a parameter for any value that a function needs."
)
GOAL_ADVICE = (
    "Python works out `not`, `and`, `or` and count() once, for the start. Write the goal as one condition, "
    "with ~, &, | and aggregate(len, lambda x: …). If you mean a value at the start, read it beforehand."
)


def schemas_and_reads(store: Store, actions: Iterable[Action]) -> tuple[list[Schema], Reads]:
    """Also what the actions' own bodies read, as in `if lit("hall", True):`."""
    reads = Reads()
    schemas = []
    with watched(store, reads):
        for action in actions:
            reads.reader = f"The body of the action {action.name}"
            schemas.append(schema_of(action))
    return schemas, reads


def goal_and_reads(store: Store, goal: Goal) -> tuple[Form, list[Any], Reads]:
    """Its form and values, and what its own body reads, as in `lambda: not lit("hall", True)`."""
    reads = Reads()
    if not callable(goal):
        return *lower_condition(as_condition(goal)), reads
    reads.reader = "The body of the goal"
    with watched(store, reads):
        return *lower_query(goal, None, "find_plan()"), reads


def check_reads(
    plan: list[Step] | None,
    optimal: bool,
    goal_holds: Callable[[], bool],
    changed: Callable[[], Iterable[tuple[Parts, Action]]],
    function_reads: Reads,
    body_reads: Reads,
    goal_reads: Reads,
) -> None:
    """Raises SearchError if the answer may be wrong. changed() lists what steps change, with the actions."""
    in_goal = clash_in(changed(), goal_reads)
    if in_goal and plan != [] and (plan is None or optimal or not _works(plan, goal_holds)):
        # It is no error, since a goal may mean the value at the start, as in "where b is now".
        warn_user(f"{in_goal} So the answer of find_plan() may be wrong. {GOAL_ADVICE}")
        return
    in_function = clash_in(changed(), function_reads, "has a function, as in where() or call(), that reads")
    clash = in_function or clash_in(changed(), body_reads)
    if clash is None or plan == []:
        return
    if plan is not None and not _works(plan, goal_holds):
        raise SearchError(f"{clash} So the plan that was found does not work. {_ADVICE}")
    if plan is not None and not optimal:
        return
    doubt = "there is no plan" if plan is None else "its plan is the cheapest"
    message = f"{clash} So find_plan() cannot be sure that {doubt}. {_ADVICE}"
    if in_function:
        raise SearchError(message)
    # An action's body often reads only to list the things that there are, and then the answer is right.
    warn_user(message)


def facts_changed(task: GroundTask) -> Iterator[tuple[Parts, Action]]:
    """Each fact that a step can make differ from the start, with the first action that does."""
    seen = set()
    for step in task.actions:
        for _, erases, makes in step.effects:
            changed = [fact for fact in erases if fact in task.start]
            changed += [fact for fact in makes if fact not in task.start]
            for fact in changed:
                if fact not in seen:
                    seen.add(fact)
                    yield task.facts[fact], step.action


def clash_in(changed: Iterable[tuple[Parts, Action]], reads: Reads, verb: str = "reads") -> str | None:
    """A sentence on the first triple that was read, and that a step can change."""
    if not reads:
        return None
    for parts, action in changed:
        reader = reads.reader_of(parts)
        if reader is not None:
            return f"{reader} {verb} {trusted_triple(parts)!r}, which the action {action.name} changes."
    return None


def _works(plan: list[Step], goal_holds: Callable[[], bool]) -> bool:
    """It is tried in a branch, and sets off no theorem."""
    with current_store().branch() as branch:
        for step in plan:
            try:
                erased, made = changes_of(step)
            except SearchError:
                return False
            apply_change(branch, as_change(branch, erased, made))
        return goal_holds()
