"""find_plan()."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import Any

from leap.errors import SearchError
from leap.language.arguments import as_integer
from leap.language.items import NIC
from leap.search.scope import Undeclared
from leap.search.watched_reads import Reads
from leap.store import Store, current_store, held_still
from leap.support.gc_pause import collector_paused
from leap.support.operations import operation, unknown_reach
from leap.support.user_warnings import warn_user
from leap.support.wording import brief
from matching.strips.actions import Action, GoalPlan, Schema, Step, is_away_from_its_facts
from matching.strips.grounding import Grounder
from matching.strips.hidden_reads import (
    GOAL_ADVICE,
    Goal,
    check_reads,
    clash_in,
    facts_changed,
    goal_and_reads,
    schemas_and_reads,
)
from matching.strips.outlines import can_ground, outline_of
from matching.strips.relaxation import Relaxer
from matching.strips.searches import any_plan, cheapest_plan
from matching.strips.spaces import GroundSpace, StateSpace
from matching.strips.store_space import NO_GUIDE, StoreSpace


@operation(unknown_reach)
def find_plan(
    goal: Goal, actions: Iterable[Action], *, optimal: bool = False, limit: int | None = None
) -> Any:
    """A list of Steps from the current store to the goal, or NIC if there is none. The store stays as it is.

    `goal` is a condition, or a lambda whose variables may have any values. `actions` were made by @action.
    With `optimal`, no plan costs less, but the search takes far longer.

    Looking at more than `limit` states is a SearchError. So is a task of more than 500,000 different steps,
    or one that counts without a bound. So is an answer that cannot be trusted, because a function in an
    action or the goal reads what steps change. If the goal's lambda itself reads that, there is a warning.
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
    if any(isinstance(each, Action) for each in _as_list(goal)):
        raise TypeError("find_plan() got its arguments swapped. Write find_plan(goal, actions).")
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
    if goal is False:
        warn_user(f"The goal is a plain False, which no plan can reach. {GOAL_ADVICE}")
    store = current_store()
    with held_still(store):
        if any(is_away_from_its_facts(each, store) for each in listed):
            warn_user("This plans from an empty store, not from the task's. Write `with task.store:`.")
        return _plan_in(store, listed, goal, optimal, on_progress)


def _as_list(given: object) -> list[object]:
    return list(given) if isinstance(given, list | tuple | set | frozenset) else [given]


def _plan_in(
    store: Store, actions: list[Action], given: Goal, optimal: bool, on_progress: Callable[[int], object]
) -> list[Step] | None:
    try:
        form, values, goal_reads = goal_and_reads(store, given)
    except Undeclared as free:
        raise SearchError(
            f"The variable {free.variable!r} is free in the goal. Write exists(…), or ANY."
        ) from None
    schemas, body_reads = schemas_and_reads(store, dict.fromkeys(actions))
    goal = GoalPlan(form.final_plan(values, False), form.variables, values)
    relaxer = Relaxer(schemas)

    def plan_through(space: StateSpace) -> list[Step] | None:
        search = cheapest_plan if optimal else any_plan
        found = search(space, on_progress)
        if found is None:
            return None
        return list(map(space.step, found))

    def goal_holds() -> bool:
        """A function is called again, since what it reads may have changed."""
        form_now, values_now, _ = goal_and_reads(current_store(), given)
        return next(form_now.start(values_now), None) is not None

    if can_ground(schemas, goal, relaxer):
        grounder = Grounder(store, relaxer, on_progress)
        with collector_paused():
            ground = grounder.task(schemas, goal)
            plan = plan_through(GroundSpace(ground))
        changed = partial(facts_changed, ground)
        check_reads(plan, optimal, goal_holds, changed, grounder.reads, body_reads, goal_reads)
    else:
        space = _store_space(store, schemas, goal, relaxer, on_progress)
        plan = plan_through(space)
        # Functions have seen each state as it is, so their reads do no harm.
        check_reads(plan, optimal, goal_holds, space.facts_changed, Reads(), body_reads, goal_reads)
    return plan


def _store_space(
    store: Store,
    schemas: list[Schema],
    goal: GoalPlan,
    relaxer: Relaxer,
    on_progress: Callable[[int], object],
) -> StoreSpace:
    """The outline guides it, if that can be grounded and has no function that reads what steps change."""
    outline = outline_of(schemas, goal, relaxer)
    if outline is not None:
        grounder = Grounder(store, relaxer, on_progress)
        # An outline has steps that the task lacks, so it may be too large, or raise where that does not.
        with suppress(Exception), collector_paused():
            guide = grounder.task(outline.schemas, outline.goal)
            if clash_in(facts_changed(guide), grounder.reads) is None:
                return StoreSpace(store, schemas, goal, guide, outline.unknown)
    return StoreSpace(store, schemas, goal, NO_GUIDE, {})
