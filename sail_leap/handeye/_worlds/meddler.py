"""The meddler: a process that moves blocks while the robot is busy. It is no part of the robot."""

import random

from sail_leap import interrogate, item
from sail_leap.handeye._model.world import World

block_touched = item("block_touched")  # A hand has taken, put or dropped one.


def meddler(world: World, moves: int, actions: int, chance: random.Random) -> None:
    """Each move follows one of the robot's first so many actions; with no actions, all come at once."""
    seen = 0
    for moment in sorted(chance.randint(min(1, actions), actions) for _ in range(moves)):
        while seen < moment:
            interrogate(block_touched, wait=True)
            seen += 1
        world.meddle(chance)
