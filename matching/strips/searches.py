"""The two searches of a task's states. Each returns its actions' numbers, or None if there is no plan."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import reduce
from heapq import heappop, heappush
from itertools import count
from math import inf

from matching.strips.formulas import bits_of
from matching.strips.spaces import StateSpace

Visit = Callable[[int], object]  # Told how many states have been looked at, before each. It may raise.
# For each state, an earlier one and the actions from there.
Parents = dict[int, tuple[int, Sequence[int]] | None]
_BOOST = 1000  # The turns in a row that a new best estimate gives to the helpful actions.
_PATIENCE = 40  # States without a better estimate, before it looks ahead.
_FAR = 300  # With more steps than these to go, estimates take so long that it looks ahead from the start.


def _path_to(state: int, parents: Parents) -> list[int]:
    actions: list[int] = []
    while (parent := parents[state]) is not None:
        state, from_there = parent
        actions += reversed(from_there)
    return actions[::-1]


class _OpenList:
    """States by their estimates, each with the ways on from it that have yet to be tried."""

    def __init__(self) -> None:
        self.entries: list[tuple[int, int, int, Iterator[Sequence[int]]]] = []
        self.turns = 0
        self._ties = count()

    def add(self, estimate: int, state: int, ways: Iterable[Sequence[int]]) -> None:
        heappush(self.entries, (estimate, next(self._ties), state, iter(ways)))

    def next_way(self) -> tuple[int, Sequence[int]] | None:
        """The best state and some actions to take from it. None if that state has just run out of them."""
        _, _, state, ways = self.entries[0]
        actions = next(ways, None)
        if actions is None:
            heappop(self.entries)
            return None
        self.turns += 1
        return state, actions


def any_plan(task: StateSpace, visit: Visit) -> list[int] | None:
    """Greedy search that estimates a state only when its turn comes (as Richter and Helmert describe).

    One open list has only the *helpful* actions, which relaxed plans start with, and the other has all. They
    take turns, but each new best estimate gives the first many turns in a row. On a plateau it also *looks
    ahead*, by taking as much of a relaxed plan as it can (as Vidal describes). That makes longer plans, so it
    is done from the start only if the goal is very far.
    """
    helpful = _OpenList()
    everything = _OpenList()
    best = inf
    states_at_best = 0
    state = task.start
    parents = Parents({task.start: None})
    while not task.is_goal(state):
        visit(len(parents))
        found = task.relaxed_plan(state)
        if found is not None:
            relaxed, applicable = found
            estimate = len(relaxed)
            if estimate < best:
                best = estimate
                states_at_best = len(parents)
                helpful.turns -= _BOOST
            if len(parents) > states_at_best + _PATIENCE or estimate > _FAR:
                helpful.add(estimate - 1, state, [_look_ahead(task, state, relaxed)])
            helpful.add(estimate, state, [[action] for action in relaxed if (applicable >> action) & 1])
            everything.add(estimate, state, ([action] for action in bits_of(applicable)))
        successor = _new_successor(task, helpful, everything, parents)
        if successor is None:
            return None
        state = successor
    return _without_detours(task, _path_to(state, parents))


def _new_successor(
    task: StateSpace, helpful: _OpenList, everything: _OpenList, parents: Parents
) -> int | None:
    """The next state that has not been seen, which is added to `parents`. None if there is none."""
    while helpful.entries or everything.entries:
        is_helpfuls_turn = not everything.entries or helpful.turns <= everything.turns
        open_list = helpful if helpful.entries and is_helpfuls_turn else everything
        way = open_list.next_way()
        if way is None:
            continue
        before, actions = way
        state = reduce(task.after, actions, before)
        if state not in parents:
            parents[state] = way
            return state
    return None


def _look_ahead(task: StateSpace, state: int, relaxed: list[int]) -> list[int]:
    taken: list[int] = []
    left = relaxed.copy()
    while (action := next((each for each in left if task.allows(state, each)), None)) is not None:
        left.remove(action)
        taken.append(action)
        state = task.after(state, action)
    return taken


def _without_detours(task: StateSpace, plan: list[int]) -> list[int]:
    """Leave out each step that the goal can do without, together with those that then cannot be taken."""
    state = task.start
    at = 0
    while at < len(plan):
        reached = state
        rest = []
        for action in plan[at + 1 :]:
            if task.allows(reached, action):
                reached = task.after(reached, action)
                rest.append(action)
        if task.is_goal(reached):
            plan[at:] = rest
        else:
            state = task.after(state, plan[at])
            at += 1
    return plan


def cheapest_plan(task: StateSpace, visit: Visit) -> list[int] | None:
    """A*. A state is queued with what its parent's estimate says of it, and estimated when its turn comes."""
    tie = count()
    parents = Parents({task.start: None})
    spent = {task.start: 0.0}
    estimates: dict[int, float] = {}
    # A bound on a plan through the state, its estimate, newest first among equals, its cost, and the state.
    queue: list[tuple[float, float, int, float, int]] = [(0, 0, 0, 0, task.start)]
    while queue:
        bound, _, _, cost, state = heappop(queue)
        if cost > spent[state]:
            continue
        if task.is_goal(state):
            return _path_to(state, parents)
        if state not in estimates:
            visit(len(estimates) + 1)
            estimates[state] = task.lower_bound(state)
        estimate = estimates[state]
        if cost + estimate > bound:  # It was queued too hopefully, so it waits for another turn.
            if estimate < inf:
                heappush(queue, (cost + estimate, estimate, -next(tie), cost, state))
            continue
        for action in bits_of(task.applicable(state)):
            following = task.after(state, action)
            total = cost + task.costs[action]
            if total < spent.get(following, inf):
                spent[following] = total
                parents[following] = (state, (action,))
                heappush(queue, (max(bound, total), max(bound - total, 0), -next(tie), total, following))
    return None
