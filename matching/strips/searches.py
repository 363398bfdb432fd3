"""The two searches of a task's states. Each returns its actions' numbers, or None if there is no plan."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from heapq import heappop, heappush
from itertools import count
from math import inf

from matching.strips.formulas import bits_of
from matching.strips.landmark_cuts import LandmarkCuts
from matching.strips.relaxed_plans import RelaxedPlans
from matching.strips.tasks import Task

Visit = Callable[[int], object]  # Told how many states have been looked at, before each. It may raise.
Parents = dict[
    int, tuple[int, Sequence[int]] | None
]  # For each state, an earlier one and the actions from there.
_BOOST = 1000
_PATIENCE = 40  # States without a better estimate, before it tries leaps.
_FAR = 300  # With more steps than these to go, estimates take so long that it leaps at once.


def _path_to(state: int, parents: Parents) -> list[int]:
    actions: list[int] = []
    while (parent := parents[state]) is not None:
        state = parent[0]
        actions += reversed(parent[1])
    return actions[::-1]


def any_plan(task: Task, visit: Visit) -> list[int] | None:
    """Greedy search that estimates a state only when its turn comes (as Richter and Helmert describe).

    One queue has only the actions that relaxed plans start with, and the other has all. They take turns, but
    each new best estimate gives the first many turns in a row. On a plateau it also leaps, by taking as much
    of a relaxed plan as it can (as Vidal describes). That makes longer plans, so it is done from the start
    only if the goal is very far.
    """
    heuristic, tie = RelaxedPlans(task), count()
    queues: tuple[list[tuple[int, int, int, Iterator[Sequence[int]]]], ...] = ([], [])
    turns, best, states_at_best = [0, 0], inf, 0
    state, parents = task.start, Parents({task.start: None})
    while not task.is_goal(state):
        visit(len(parents))
        if (found := heuristic.estimate(state)) is not None:
            relaxed, applicable = found
            if len(relaxed) < best:
                best, states_at_best, turns[0] = len(relaxed), len(parents), turns[0] - _BOOST
            helpful = [[action] for action in relaxed if applicable >> action & 1]
            if len(parents) > states_at_best + _PATIENCE or len(relaxed) > _FAR:
                heappush(queues[0], (len(relaxed) - 1, next(tie), state, iter([_leap(task, state, relaxed)])))
            for queue, ways in zip(queues, (iter(helpful), zip(bits_of(applicable))), strict=True):
                heappush(queue, (len(relaxed), next(tie), state, ways))
        while state in parents:
            if not any(queues):
                return None
            which = not queues[0] or bool(queues[1] and turns[1] < turns[0])
            _, _, before, ways = queues[which][0]
            if (actions := next(ways, None)) is None:
                heappop(queues[which])
            else:
                turns[which] += 1
                state, parent = reduce(task.after, actions, before), (before, actions)
        parents[state] = parent
    return _without_detours(task, _path_to(state, parents))


def _leap(task: Task, state: int, relaxed: list[int]) -> list[int]:
    taken: list[int] = []
    left = relaxed.copy()
    while (action := next((each for each in left if task.allows(state, each)), None)) is not None:
        left.remove(action)
        taken.append(action)
        state = task.after(state, action)
    return taken


def _without_detours(task: Task, plan: list[int]) -> list[int]:
    """Leave out each step that the goal can do without, together with those that then cannot be taken."""
    state, at = task.start, 0
    while at < len(plan):
        reached, rest = state, []
        for action in plan[at + 1 :]:
            if task.allows(reached, action):
                reached = task.after(reached, action)
                rest.append(action)
        if task.is_goal(reached):
            plan[at:] = rest
        else:
            state, at = task.after(state, plan[at]), at + 1
    return plan


def cheapest_plan(task: Task, visit: Visit) -> list[int] | None:
    """A*. A state is queued with what its parent's estimate says of it, and estimated when its turn comes."""
    successors, heuristic, tie = RelaxedPlans(task), LandmarkCuts(task), count()
    parents, spent = Parents({task.start: None}), {task.start: 0.0}
    estimates: dict[int, float] = {}
    queue: list[tuple[float, float, int, float, int]] = [(0, 0, 0, 0, task.start)]
    while queue:
        bound, _, _, cost, state = heappop(queue)
        if cost > spent[state]:
            continue
        if task.is_goal(state):
            return _path_to(state, parents)
        truths = task.truths(state)
        if state not in estimates:
            visit(len(estimates) + 1)
            estimates[state] = heuristic.estimate(truths)
        if (estimate := estimates[state]) + cost > bound:
            if estimate < inf:
                heappush(queue, (cost + estimate, estimate, -next(tie), cost, state))
            continue
        for action in bits_of(successors.applicable(truths)):
            following, total = task.after(state, action), cost + task.costs[action]
            if total < spent.get(following, inf):
                spent[following], parents[following] = total, (state, (action,))
                heappush(queue, (max(bound, total), max(bound - total, 0), -next(tie), total, following))
    return None
