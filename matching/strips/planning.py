"""find_plan()."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from leap.errors import SearchError
from leap.language.arguments import as_integer
from leap.language.conditions import Condition, as_condition
from leap.language.items import NIC
from leap.search.forms import Form, lower_condition, lower_query
from leap.search.scope import Undeclared
from leap.store import Store, current_store, held_still
from leap.support.gc_pause import collector_paused
from leap.support.operations import operation, unknown_reach
from leap.support.wording import brief
from matching.strips.actions import Action, Step
from matching.strips.grounding import Grounder
from matching.strips.hidden_reads import check_reads, schemas_and_reads
from matching.strips.searches import any_plan, cheapest_plan
from matching.strips.tasks import PackedTask

Goal = Condition | bool | Callable[..., Condition | bool]


@operation(unknown_reach)
def find_plan(
    goal: Goal, actions: Iterable[Action], *, optimal: bool = False, limit: int | None = None
) -> Any:
    """A list of Steps from the current store to the goal, or NIC if there is none. The store stays as it is.

    `goal` is a condition, or a lambda whose variables may have any values. `actions` were made by @action.
    With `optimal`, no plan costs less, but the search takes far longer.

    Looking at more than `limit` states is a SearchError. So is a task of more than 500,000 different steps,
    and an answer that cannot be trusted, because a function in an action or the goal reads what steps change.
    """
    if limit is not None:
        limit = as_integer(limit, "limit is a number of states, at least 1", least=1)

    def check_limit(states: int) -> None:
        if limit is not None and states > limit:
            raise SearchError(
                f"find_plan() has found no plan in {limit:,} states. There may be one; raise limit=."
            )

    plan = plan_for(goal, actions, optimal, check_limit)
    return NIC if plan is None else plan


def plan_for(
    goal: Goal, actions: Iterable[Action], optimal: bool, on_progress: Callable[[int], object]
) -> list[Step] | None:
    """on_progress(states) is called often, with 0 until the search begins. It may raise."""
    listed = list(actions) if isinstance(actions, Iterable) else [actions]
    for each in listed:
        if not isinstance(each, Action):
            if callable(each):
                advice = "Decorate it with @action."
            else:
                advice = "Write find_plan(goal, [move, …])."
            raise TypeError(f"find_plan() needs a list of actions, but got {brief(each)}. {advice}")
    if isinstance(actions, set | frozenset):
        listed.sort(key=lambda each: each.name)
    try:
        if callable(goal):
            form, values = lower_query(goal, None, "find_plan()")
        else:
            form, values = lower_condition(as_condition(goal))
    except Undeclared as free:
        raise SearchError(
            f"The variable {free.variable!r} is free in the goal. Write exists(…), or ANY."
        ) from None
    store = current_store()
    with held_still(store):
        return _plan_in(store, listed, form, values, optimal, on_progress)


def _plan_in(
    store: Store,
    actions: list[Action],
    form: Form,
    values: list[Any],
    optimal: bool,
    on_progress: Callable[[int], object],
) -> list[Step] | None:
    schemas, body_reads = schemas_and_reads(store, dict.fromkeys(actions))
    grounder = Grounder(store, schemas, on_progress)
    with collector_paused():
        ground = grounder.task(form.final_plan(values, False), values, form.variables)
        task = PackedTask(ground)
        search = cheapest_plan if optimal else any_plan
        found = search(task, on_progress)
    if found is None:
        plan = None
    else:
        chosen = [task.actions[at] for at in found]
        plan = [Step(each.action, each.arguments) for each in chosen]

    def goal_holds() -> bool:
        return next(form.start(values), None) is not None

    check_reads(plan, optimal, goal_holds, ground, grounder.reads, body_reads)
    return plan
