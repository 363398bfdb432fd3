"""The true scene, in a store of its own. The robot is given a Camera and Grippers, and never the World."""

import math
import random

from sail_leap import Store, cause, foreach, now, objects_of, sleep
from sail_leap.handeye._model.events import block_touched
from sail_leap.handeye._model.film import Change, Film, Motion
from sail_leap.handeye._model.layout import (
    Footing,
    Layout,
    Point,
    current_layout,
    free_spot,
    lay_out,
    level_of,
    point_of,
    spot_of,
    stand,
    top_at,
)
from sail_leap.handeye._model.scene import HAND

_SPEED = 5  # Block widths a second.
_GRIP_SECONDS = 0.3
_CLEARANCE = 1  # A hand also hides what is this far below it.
_LOOK_SECONDS, _LOOK_SECONDS_A_BLOCK = 0.5, 0.01


class World:
    def __init__(self, start: Layout, film: Film) -> None:
        self.store = Store()
        self.film = film
        self.blocks = sorted(start)
        with self.store:
            lay_out(start)

    def change(self, block: str, footing: Footing, hand: int | None) -> None:
        with self.store:
            stand(block, footing)
        self.film.truth.append(Change(now(), block, footing, hand))
        if hand is not None:
            cause(block_touched, block, dont_save=True)

    def behind_hands(self) -> set[str]:
        """Each hand hangs from above, in front of the towers."""
        hidden: set[str] = set()
        with self.store:
            for motions in self.film.motions:
                x, y = motions[-1].point_at(now())
                behind = foreach(
                    lambda b, level: spot_of(b, round(x)) & level_of(b, level) & (level >= y - _CLEARANCE)
                )
                hidden.update(block for block, _ in behind)
        return hidden


class Camera:
    """Reads each block's footing wrongly with the chance `noise`."""

    def __init__(self, world: World, noise: float, chance: random.Random) -> None:
        self.noise = noise
        self._world, self._chance = world, chance

    def look(self) -> Layout:
        """What is to be seen at the end of the look: no block that is held, or behind a hand."""
        world, start = self._world, now()
        sleep(_LOOK_SECONDS + _LOOK_SECONDS_A_BLOCK * len(world.blocks))
        world.film.looks.append((start, now()))
        hidden = world.behind_hands()
        with world.store:
            return {
                block: self._misread(block, footing) if self._chance.random() < self.noise else footing
                for block, footing in current_layout().items()
                if footing is not HAND and block not in hidden
            }

    def _misread(self, block: str, footing: Footing) -> Footing:
        """Any other block, or the table; a block that is on the table may seem to be a spot further on."""
        other = footing
        while other == footing:
            other = self._chance.choice(self._world.blocks)
        return other if other != block else int(point_of(block).x) + isinstance(footing, int)


class Gripper:
    """Drops a block that it carries with the chance `slip`. Its fingers can tell which block they touch."""

    def __init__(
        self, world: World, home: Point, slip: float, chance: random.Random, holding: str | None
    ) -> None:
        self.holding = holding
        self.point = home
        self._world, self._slip, self._chance = world, slip, chance
        self._number = len(world.film.motions)
        world.film.motions.append([Motion(0, 0, home, home)])

    def go(self, destination: Point) -> None:
        seconds = math.dist(self.point, destination) / _SPEED
        self._world.film.motions[self._number].append(Motion(now(), now() + seconds, self.point, destination))
        sleep(seconds)
        self.point = destination

    def draw_back(self) -> None:
        """Rise until no block is behind the gripper."""
        with self._world.store:
            height = len(objects_of(spot_of, round(self.point.x)))
        self.go(Point(self.point.x, max(self.point.y, height + _CLEARANCE)))

    def carry(self, destination: Point) -> None:
        """If the block slips, the gripper stops short, and the block rolls to a free spot."""
        if self._chance.random() >= self._slip:
            self.go(destination)
            return
        self.go(Motion(0, 1, self.point, destination).point_at(self._chance.uniform(0.2, 0.8)))
        with self._world.store:
            self._let_go(free_spot(self.point.x))

    def take(self, block: str) -> bool:
        """Only if it is what the fingers meet."""
        if found := self._feel() == block:
            self.holding = block
            self._world.change(block, HAND, self._number)
        return found

    def put(self, footing: Footing) -> bool:
        """Only if that is what the block meets."""
        if found := self._feel() == footing:
            self._let_go(footing)
        return found

    def _feel(self) -> Footing:
        sleep(_GRIP_SECONDS)
        with self._world.store:
            return top_at(round(self.point.x))

    def _let_go(self, footing: Footing) -> None:
        assert self.holding is not None
        self._world.change(self.holding, footing, self._number)
        self.holding = None
