"""The LM-cut heuristic (Helmert and Domshlak), which never overestimates.

Each round finds a set of actions of which every relaxed plan must use one. Their least cost is added to the
estimate, and taken off each of them, until the goal costs nothing. The effects of one action share its cost.
"""

from __future__ import annotations

from heapq import heappop, heappush
from itertools import compress
from math import inf

from matching.strips.tasks import NO_ACTION, PackedTask, RelaxedOperator


class LandmarkCuts:
    def __init__(self, task: PackedTask) -> None:
        self._task = task
        self._always = task.propositions
        self._goal = task.propositions + 1
        # Two propositions are added: one that always holds, and one that a free operator gives for the goal.
        operators = [*task.operators, RelaxedOperator(task.goal, [self._goal], NO_ACTION)]
        self._needs = [operator.needs or [self._always] for operator in operators]
        self._gives = [operator.gives for operator in operators]
        self._action = [operator.action for operator in operators]
        self._counts = list(map(len, self._needs))
        self._needers: list[list[int]] = [[] for _ in range(task.propositions + 2)]
        self._givers: list[list[int]] = [[] for _ in range(task.propositions + 2)]
        self._operators_of: list[list[int]] = [[] for _ in range(len(task.actions) + 1)]
        for at, (needs, gives) in enumerate(zip(self._needs, self._gives, strict=True)):
            self._operators_of[self._action[at]].append(at)
            for proposition in needs:
                self._needers[proposition].append(at)
            for proposition in gives:
                self._givers[proposition].append(at)
        self._costs = [0 if action == NO_ACTION else task.costs[action] for action in self._action]

    def estimate(self, truths: bytearray) -> float:
        """Infinity if even the relaxation has no plan."""
        start = [*compress(range(len(truths)), truths), self._always]
        costs = self._costs.copy()
        reach, dearest = self._first_reach(start, costs)
        total: float = 0
        while 0 < reach[self._goal] < inf:
            actions = {self._action[operator] for operator in self._cut(start, costs, dearest)}
            least = min([costs[self._operators_of[action][0]] for action in actions])
            total += least
            cheaper = [operator for action in actions for operator in self._operators_of[action]]
            for operator in cheaper:
                costs[operator] -= least
            self._lower(cheaper, costs, reach, dearest)
        return total + reach[self._goal]

    def _first_reach(self, start: list[int], costs: list[float]) -> tuple[list[float], list[int]]:
        """Each proposition's cost if only an operator's dearest need counts, and that need of each."""
        needers = self._needers
        gives = self._gives
        lacking = self._counts.copy()
        reach = [inf] * len(needers)
        dearest = [-1] * len(gives)
        queue: list[tuple[float, int]] = [(0, proposition) for proposition in start]
        for proposition in start:
            reach[proposition] = 0
        while queue:
            cost, proposition = heappop(queue)
            if cost != reach[proposition]:
                continue  # It has been reached more cheaply since.
            for operator in needers[proposition]:
                lacking[operator] -= 1
                if lacking[operator]:
                    continue
                dearest[operator] = proposition
                after = cost + costs[operator]
                for given in gives[operator]:
                    if after < reach[given]:
                        reach[given] = after
                        heappush(queue, (after, given))
        return reach, dearest

    def _lower(self, cheaper: list[int], costs: list[float], reach: list[float], dearest: list[int]) -> None:
        """Bring those two up to date, from the operators whose cost has fallen."""
        needs = self._needs
        gives = self._gives
        cost_of = reach.__getitem__
        queue: list[tuple[float, int]] = []
        changed = [operator for operator in cheaper if dearest[operator] >= 0]
        while True:
            for operator in changed:
                dearest[operator] = need = max(needs[operator], key=cost_of)
                after = reach[need] + costs[operator]
                for given in gives[operator]:
                    if after < reach[given]:
                        reach[given] = after
                        heappush(queue, (after, given))
            if not queue:
                return
            cost, proposition = heappop(queue)
            users = self._needers[proposition] if cost == reach[proposition] else ()
            changed = [operator for operator in users if dearest[operator] == proposition]

    def _cut(self, start: list[int], costs: list[float], dearest: list[int]) -> list[int]:
        """The operators that lead from what the state reaches into the zone from which the goal is free."""
        zone = {self._goal}
        pending = [self._goal]
        for proposition in pending:
            for operator in self._givers[proposition]:
                if costs[operator]:
                    continue
                need = dearest[operator]
                if need >= 0 and need not in zone:
                    zone.add(need)
                    pending.append(need)
        needers = self._needers
        gives = self._gives
        cut = []
        seen = set(start)
        pending = start.copy()
        for proposition in pending:
            for operator in needers[proposition]:
                if dearest[operator] == proposition:
                    if not zone.isdisjoint(gives[operator]):
                        cut.append(operator)
                        continue
                    for given in gives[operator]:
                        if given not in seen:
                            seen.add(given)
                            pending.append(given)
        return cut
