"""What the searches ask of a task, and a ground task's answers."""

from __future__ import annotations

from functools import cached_property
from typing import Protocol

from matching.strips.actions import Step
from matching.strips.landmark_cuts import LandmarkCuts
from matching.strips.relaxed_plans import RelaxedPlans
from matching.strips.tasks import PackedTask


class StateSpace(Protocol):
    """States are integers, and actions are numbered. A set of actions is an integer with a bit for each."""

    start: int
    costs: list[float]

    def is_goal(self, state: int) -> bool: ...

    def allows(self, state: int, action: int) -> bool: ...

    def applicable(self, state: int) -> int: ...

    def after(self, state: int, action: int) -> int: ...

    def relaxed_plan(self, state: int) -> tuple[list[int], int] | None:
        """Roughly the actions that are still to be taken, and the applicable ones. None at a dead end."""

    def lower_bound(self, state: int) -> float:
        """No plan from the state costs less."""

    def step(self, action: int) -> Step: ...


class GroundSpace(PackedTask):
    @cached_property
    def _relaxed_plans(self) -> RelaxedPlans:
        return RelaxedPlans(self)

    @cached_property
    def _landmark_cuts(self) -> LandmarkCuts:
        return LandmarkCuts(self)

    def applicable(self, state: int) -> int:
        return self._relaxed_plans.applicable(self.truths(state))

    def relaxed_plan(self, state: int) -> tuple[list[int], int] | None:
        return self._relaxed_plans.estimate(state)

    def lower_bound(self, state: int) -> float:
        return self._landmark_cuts.estimate(self.truths(state))

    def step(self, action: int) -> Step:
        chosen = self.actions[action]
        return Step(chosen.action, chosen.arguments)
