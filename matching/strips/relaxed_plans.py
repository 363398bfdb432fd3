"""The FF heuristic (Hoffmann and Nebel): how many steps a plan would take if nothing were ever erased.

A set of operators is an integer with a bit for each. So a layer of the planning graph takes a few passes over
the propositions that are still missing, in C, and no pass over the operators.
"""

from __future__ import annotations

from functools import reduce
from itertools import compress, islice
from operator import not_, or_

from matching.strips.formulas import bits_of, mask_of
from matching.strips.tasks import NO_ACTION, PackedTask

_MOST_COMPARED = 8  # Of the operators that give a proposition equally early.


class RelaxedPlans:
    def __init__(self, task: PackedTask) -> None:
        self._task = task
        needers: list[list[int]] = [[] for _ in range(task.propositions)]
        givers: list[list[int]] = [[] for _ in range(task.propositions)]
        for at, operator in enumerate(task.operators):
            for proposition in operator.needs:
                needers[proposition].append(at)
            for proposition in operator.gives:
                givers[proposition].append(at)
        self._needers = list(map(mask_of, needers))
        self._givers = list(map(mask_of, givers))
        self._everything = (1 << len(task.operators)) - 1
        self._actions = (1 << len(task.actions)) - 1

    def applicable(self, truths: bytearray) -> int:
        """The actions whose needs hold."""
        return self._actions & ~reduce(or_, compress(self._needers, map(not_, truths)), 0)

    def estimate(self, state: int) -> tuple[list[int], int] | None:
        """A relaxed plan, whose length is the estimate, and the actions that the state allows.

        None if even the relaxation has no plan.
        """
        task = self._task
        needers = self._needers
        givers = self._givers
        missing = list(compress(range(task.propositions), map(not_, task.truths(state))))
        levels: dict[int, int] = {}  # Of those that did not hold at first.
        goals = lacking = set(task.goal).intersection(missing)
        layers: list[int] = []  # The operators that are enabled at each level.
        while lacking or not layers:
            blocked = reduce(or_, map(needers.__getitem__, missing), 0)
            enabled = self._everything ^ blocked
            layers.append(enabled)
            is_given = list(map(enabled.__and__, map(givers.__getitem__, missing)))
            fresh = list(compress(missing, is_given))
            if not fresh and lacking:
                return None
            levels.update(dict.fromkeys(fresh, len(layers)))
            missing = list(compress(missing, map(not_, is_given)))
            lacking = lacking.difference(fresh)
        return self._extract(goals, levels, layers), layers[0] & self._actions

    def _extract(self, goals: set[int], levels: dict[int, int], layers: list[int]) -> list[int]:
        """Work back from the goals.

        Each wanted proposition gets an operator from the layer before its own.
        """
        operators = self._task.operators
        plan: list[int] = []
        wanted: list[dict[int, None]] = [{} for _ in range(len(layers) + 1)]
        for goal in sorted(goals):
            wanted[levels[goal]][goal] = None

        def difficulty(operator: int) -> int:
            return sum([levels[p] for p in operators[operator].needs if p in levels])

        for level in range(len(layers), 0, -1):
            given: set[int] = set()
            for proposition in wanted[level]:
                if proposition not in given:
                    ways = self._givers[proposition] & layers[level - 1]
                    best = ways.bit_length() - 1
                    has_rivals = ways != 1 << best
                    if has_rivals and level > 1:
                        best = min(islice(bits_of(ways), _MOST_COMPARED), key=difficulty)
                    needs, gives, action = operators[best]
                    plan.append(action)
                    given.update(gives)
                    for need in needs:
                        if need in levels:
                            wanted[levels[need]][need] = None
        return [action for action in dict.fromkeys(reversed(plan)) if action != NO_ACTION]
