"""The arguments of solve(), in two halves: as several jobs, each half belongs to one of them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from events.streams import seed_streams
from sail_leap import Triple, sprout
from sail_leap.handeye._model.problem import Problem
from sail_leap.handeye._model.world import World, luck
from sail_leap.handeye._planning.plans import Strategy
from sail_leap.handeye._worlds.abstract import AbstractWorld
from sail_leap.handeye._worlds.meddler import meddler


@dataclass(frozen=True)
class WorldSettings:
    hands: int = 1
    noise: float = 0
    slip: float = 0
    meddle: int = 0
    seed: int = 0
    world: Callable[..., World] | None = None
    eye: Callable[[Any], Any] | None = None

    def hand_names(self, problem: Problem) -> list[str]:
        """Hands beyond the number of blocks would never have one to hold, so they are left out."""
        if self.hands == 1:
            return ["hand"]
        useful = min(self.hands, max(len(problem.start), 1))
        return [f"hand {number + 1}" for number in range(useful)]

    def make_world(self, problem: Problem) -> World:
        """From here on, a user's stream()s follow the seed too."""
        seed_streams(self.seed)
        kind = self.world or AbstractWorld
        hands = len(self.hand_names(problem))
        world = kind(problem, hands=hands, noise=self.noise, slip=self.slip, seed=self.seed)
        if not (isinstance(world, World) and hasattr(world, "_film")):
            raise TypeError(
                f"A world is a subclass of World whose __init__ calls that of World, but got {world!r}."
            )
        return world

    def start_meddler(self, world: World, fewest_actions: int) -> None:
        """It is done well before the robot can be, and at any one time it goes first."""
        if self.meddle:
            chance = luck(self.seed, "meddler")
            sprout(meddler, world, self.meddle, fewest_actions * 3 // 4, chance, name="meddler", priority=0)


@dataclass(frozen=True)
class RobotSettings:
    strategy: Strategy | None = None
    caution: float | None = None
    facts: list[Triple] = field(default_factory=list)
