"""Whether an answer can be trusted, if the user's code has read the store behind the planner's back.

The planner calls that code only for the start. If no step changes what it read, it would give the same
results in every state, and the answer stands. Otherwise a plan can still be tried out, but there is no such
check of "no plan" or of "none cheaper".
"""

from __future__ import annotations

from collections.abc import Callable, Iterable

from leap.errors import SearchError
from leap.language.terms import checked_term
from leap.language.triples import trusted_triple
from leap.search.watched_reads import Reads, watched
from leap.storage.changes import ChangeSet
from leap.store import Store, apply_change, current_store, tables_of
from leap.support.user_warnings import warn_user
from matching.strips.actions import Action, Schema, Step, changes_of, schema_of
from matching.strips.grounding import GroundTask

_ADVICE = (
    "A planner can follow what actions change only through triples, ~, &, | and exists(). Write the triple "
    "as a condition of its own, with a parameter for any value that a function needs."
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


def check_reads(
    plan: list[Step] | None,
    optimal: bool,
    goal_holds: Callable[[], bool],
    task: GroundTask,
    function_reads: Reads,
    body_reads: Reads,
) -> None:
    """Raises SearchError if the answer may be wrong."""
    in_function = _clash(task, function_reads, "has a function, as in where() or call(), that reads")
    clash = in_function or _clash(task, body_reads, "reads")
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
    # A body often reads only to list the things that there are, and then the answer is right.
    warn_user(message)


def _clash(task: GroundTask, reads: Reads, verb: str) -> str | None:
    """A sentence on the first triple that was read, and that a step can change."""
    if not reads:
        return None
    readers = [reads.reader_of(parts) for parts in task.facts]
    for step in task.actions:
        for _, erases, makes in step.effects:
            changed = [fact for fact in erases if fact in task.start]
            changed += [fact for fact in makes if fact not in task.start]
            for fact in changed:
                if readers[fact] is not None:
                    triple = trusted_triple(task.facts[fact])
                    return f"{readers[fact]} {verb} {triple!r}, which the action {step.action.name} changes."
    return None


def _works(plan: list[Step], goal_holds: Callable[[], bool]) -> bool:
    """It is tried in a branch, and sets off no theorem."""
    with current_store().branch() as branch:
        for step in plan:
            try:
                erased, made = changes_of(step)
            except SearchError:
                return False
            matches = [found for parts in erased for found in tables_of(branch).matching(*parts)]
            apply_change(branch, ChangeSet(matches, checked_term(tuple(made))))
        return goal_holds()
