"""Which schedules are tried with reduce=True: dynamic partial-order reduction, with sleep sets.

Another process is tried at a choice only if a race calls for it (Flanagan and Godefroid). Any process that
can start the reversed race will do (the source sets of Abdulla and others). Those that were tried there
before are *asleep* in the new run, until a step conflicts with theirs.

A choice's alternatives keep the order in which they were called for, whenever they get their turn. So runs
can go in waves, and in other jobs.
"""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

from sail_leap._exploring.races import ChoicePoint
from sail_leap._exploring.runs import Deviations, RunOutcome
from sail_leap._exploring.steps import Asleep, Reach


class _Fork:
    """A choice point, as all the runs that pass through it share it."""

    __slots__ = ("asleep", "point", "ready", "tried")

    def __init__(self, choice: ChoicePoint) -> None:
        self.point = choice.point
        self.ready = choice.ready
        self.asleep = choice.asleep
        self.tried: dict[int, Reach | None] = {choice.process: choice.reach}  # None until it has run.


class Branch(NamedTuple):
    path: list[_Fork]  # It takes `process` at the last of these.
    process: int
    deviations: Deviations

    def asleep(self) -> Asleep:
        if not self.path:
            return {}
        fork = self.path[-1]
        return fork.asleep | {process: reach for process, reach in fork.tried.items() if reach is not None}


class Reduction:
    def __init__(self) -> None:
        self.pending = deque([Branch([], 0, {})])
        self.is_complete = True

    def take(self, most: int) -> list[Branch]:
        """At most one for each choice, since a later one needs to know what the earlier one does."""
        taken: dict[_Fork | None, Branch] = {}
        postponed = []
        while self.pending and len(taken) < most:
            branch = self.pending.popleft()
            fork = branch.path[-1] if branch.path else None
            if fork in taken:
                postponed.append(branch)
            else:
                taken[fork] = branch
        self.pending.extendleft(reversed(postponed))
        return list(taken.values())

    def add_races_of(self, branch: Branch, outcome: RunOutcome) -> None:
        path = branch.path
        choices = outcome.choices
        is_faithful = [fork.ready for fork in path] == [choice.ready for choice in choices[: len(path)]]
        if outcome.is_cut_short or not is_faithful:
            self.is_complete = False
        if not is_faithful:  # The program depends on something besides its schedule.
            return
        if path:
            path[-1].tried[branch.process] = choices[len(path) - 1].reach
        path = path + [_Fork(choice) for choice in choices[len(path) :]]
        for depth, (fork, choice) in enumerate(zip(path, choices, strict=True)):
            for processes in choice.wanted:
                if fork.tried.keys().isdisjoint(processes) and fork.asleep.keys().isdisjoint(processes):
                    fork.tried[processes[0]] = None
                    deviations = {at: way for at, way in outcome.taken.items() if at < fork.point}
                    deviations[fork.point] = fork.ready.index(processes[0])
                    self.pending.append(Branch(path[: depth + 1], processes[0], deviations))
