"""The meddler: a process that moves blocks while the robot is busy. It is no part of the robot."""

import random

from sail_leap import ANY, Set, foreach, interrogate
from sail_leap.handeye._model.events import block_touched
from sail_leap.handeye._model.layout import Footing, free_spot, place_of, point_of, spot_of
from sail_leap.handeye._model.scene import at, on
from sail_leap.handeye._worlds.abstract import World


def meddler(world: World, moves: int, actions: int, chance: random.Random) -> None:
    """Each move follows one of the robot's first so many actions; with no actions, all come at once."""
    seen = 0
    for moment in sorted(chance.randint(min(1, actions), actions) for _ in range(moves)):
        while seen < moment:
            interrogate(block_touched, wait=True)
            seen += 1
        _meddle(world, chance)


def _meddle(world: World, chance: random.Random) -> None:
    with world.store:
        tops = Set(foreach(lambda block: spot_of(block, ANY) & ~on(ANY, block)))
        if not (choices := list(tops - world.behind_hands() or tops)):
            return
        block = chance.choice(choices)
        footings: list[Footing] = [free_spot(point_of(block).x), *(top for top in choices if top != block)]
    footing = chance.choice(footings)
    world.change(block, footing, None)
    world.film.tell(f"moves {block}, and leaves it {at(place_of(footing))}", is_trouble=True)
