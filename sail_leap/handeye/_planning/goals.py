"""What the robot and its judge ask of a goal, whether that is spelled out or is a search."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Protocol

from sail_leap import Triple
from sail_leap.handeye._model.facts import Facts
from sail_leap.handeye._model.problem import Problem
from sail_leap.handeye._model.scene import Scene
from sail_leap.handeye._planning.plans import fewest_actions


class RobotGoal(Protocol):
    """Sizes are in whole centimetres."""

    is_search: bool

    def holds(self, scene: Scene, sizes: Mapping[str, int]) -> bool: ...

    def fewest_actions(self, scene: Scene, sizes: Mapping[str, int]) -> int | None:
        """A lower bound on the length of any plan. None if there is no plan."""

    def aim(self, scene: Scene, sizes: Mapping[str, int]) -> Facts | None:
        """Where to put the blocks. None if that is not known. Raises GivingUp if nowhere will do."""

    def explained(self, failure: str, scene: Scene, sizes: Mapping[str, int]) -> str:
        """The failure, and below it any lines that say why the goal does not hold."""


@dataclass
class SpelledOutGoal:
    facts: Facts
    is_search = False

    def holds(self, scene: Scene, sizes: Mapping[str, int]) -> bool:
        return self.facts.hold_in(scene)

    def fewest_actions(self, scene: Scene, sizes: Mapping[str, int]) -> int:
        return fewest_actions(scene, self.facts)

    def aim(self, scene: Scene, sizes: Mapping[str, int]) -> Facts:
        return self.facts

    def explained(self, failure: str, scene: Scene, sizes: Mapping[str, int]) -> str:
        return failure


def goal_of(problem: Problem, facts: Iterable[Triple]) -> RobotGoal:
    if isinstance(problem._goal, Facts):
        return SpelledOutGoal(problem._goal)
    from sail_leap.handeye._planning.search_goal import SearchGoal  # The planner is slow to load.

    return SearchGoal(problem._goal.search, facts)
