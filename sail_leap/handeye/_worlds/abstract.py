"""A world without physics: blocks snap into place, and the camera reads their footings, or misreads them."""

import math
import random
from bisect import bisect_left
from collections.abc import Iterator, Mapping

from leap.language.foreign_values import plain_number
from sail_leap import Item, now, sleep
from sail_leap.handeye._model.film import Motion, Placement
from sail_leap.handeye._model.layout import Footing, Layout, Point, place_of, plain_point, spread_out
from sail_leap.handeye._model.problem import Problem
from sail_leap.handeye._model.scene import HAND, at, held_in
from sail_leap.handeye._model.sized_row import SizedRow
from sail_leap.handeye._model.sizes import STANDARD, Sighting
from sail_leap.handeye._model.world import Touch, World, luck

_SPEED = 5  # Block widths a second.
_GRIP_SECONDS = 0.3
_CLEARANCE = 1  # A hand also hides what is this far below it.
_LOOK_SECONDS = 0.5
_LOOK_SECONDS_A_BLOCK = 0.01


class _MeasuredSizes(Mapping[str, float]):
    """The sizes in one picture. Most pictures are never asked for any, so each is drawn when it is read."""

    def __init__(self, sizes: dict[str, float], error: float, seed: int) -> None:
        self._sizes = sizes
        self._error = error
        self._seed = seed

    def __getitem__(self, block: str) -> float:
        cm = self._sizes[block]
        if not self._error:
            return cm
        return abs(luck(self._seed, block).gauss(cm, self._error))

    def __iter__(self) -> Iterator[str]:
        return iter(self._sizes)

    def __len__(self) -> int:
        return len(self._sizes)

    def __repr__(self) -> str:
        return repr(dict(self))


class AbstractWorld(World):
    """The world that solve() uses by default: blocks snap into place, and any number of hands can work.

    `noise` is the chance that a look misreads a block, and `slip` that a hand drops one. Unless all cubes
    have 4 cm, `noise` is also the standard deviation of a measured size, in centimetres. Subclass it to
    change one thing, such as what look() gives.
    """

    def __init__(self, problem: Problem, *, hands: int, noise: float, slip: float, seed: int) -> None:
        super().__init__(problem, hands=hands, noise=noise, slip=slip, seed=seed)
        self._misreads = noise
        self._slip = slip
        self._eye_luck = luck(seed, "eye")
        self._hand_luck = luck(seed, "hand")
        self._size_luck = luck(seed, "sizes")
        self._sizes = problem.sizes
        if problem._odd_sizes:
            self._size_error = noise
        self._blocks = sorted(problem.start)
        self._row = SizedRow(dict(sorted(spread_out(problem.start).items())), problem.sizes)
        homes = [Point(2 * hand - 1, 1) for hand in range(hands)]
        self._film.motions = [[Motion(0, 0, home, home)] for home in homes]
        self._held = held_in(problem.start)
        self._may_slip = set(self._held)  # Once for each block that is carried.

    def look(self) -> Layout:
        """Each block's footing at the end of the look, but for those that are held or behind a hand.

        The dict's attribute `sizes` has each block's measured size.
        """
        start = now()
        sleep(_LOOK_SECONDS + _LOOK_SECONDS_A_BLOCK * len(self._blocks))
        self._film.looks.append((start, now()))
        sizes = _MeasuredSizes(self._sizes, self._size_error, self._size_luck.getrandbits(64))
        seen = Sighting(self._row.layout, sizes)
        for block in self._behind_hands().union(self._held.values()):
            del seen[block]
        chance = self._misreads
        if chance:
            draw = self._eye_luck.random
            for block, footing in seen.items():
                if draw() < chance:
                    seen[block] = self._misread(block, footing)
        return seen

    def move(self, hand: int, to: Point | None, near: bool = False) -> Touch:
        """If the block slips, the hand stops short, and the block rolls to a free spot."""
        if to is not None:
            to = plain_point(to)
        here = self._touch(hand).point
        slips = False
        if to is None:
            top = self._row.top_of(self._top_at(here.x)) / STANDARD
            to = Point(here.x, max(here.height, top + _CLEARANCE))
        elif near:
            to = Point(to.x + math.copysign(1, here.x - to.x), to.height + 1)
            slips = hand in self._may_slip and self._hand_luck.random() < self._slip
            if slips:
                to = Motion(0, 1, here, to).point_at(self._hand_luck.uniform(0.2, 0.8))
            self._may_slip.discard(hand)
        seconds = math.dist(here, to) / _SPEED
        self._film.motions[hand].append(Motion(now(), now() + seconds, here, to))
        sleep(seconds)
        if slips:
            self._change(self._held.pop(hand), self._row.free_spot(to.x), hand)
        return self._touch(hand)

    def grip(self, hand: int, block: str) -> Touch:
        """The fingers can tell which block they meet, and close only on the right one."""
        if self._feel(hand) == block:
            self._held[hand] = block
            self._may_slip.add(hand)
            self._change(block, HAND, hand)
        return self._touch(hand)

    def release(self, hand: int, footing: Footing) -> Touch:
        """They open only if the block meets that footing."""
        footing = plain_number(footing)
        if self._feel(hand) == footing:
            self._change(self._held.pop(hand), footing, hand)
        return self._touch(hand)

    def scene(self) -> dict[str, str | Item]:
        """Each block's true support."""
        return {block: place_of(footing) for block, footing in self._row.layout.items()}

    def meddle(self, chance: random.Random) -> None:
        """Put a top block on another, or on the table."""
        tops = self._row.tops()
        hidden = self._behind_hands()
        choices = [top for top in tops if top not in hidden] or tops
        if choices:
            block = chance.choice(choices)
            spot = self._row.free_spot(self._row.point_of(block).x)
            footings: list[Footing] = [spot, *(top for top in choices if top != block)]
            footing = chance.choice(footings)
            self._change(block, footing, None)
            self._film.tell(f"moves {block}, and leaves it {at(place_of(footing))}", is_trouble=True)

    def _touch(self, hand: int) -> Touch:
        return Touch(self._film.motions[hand][-1].destination, hand in self._held)

    def _feel(self, hand: int) -> Footing:
        sleep(_GRIP_SECONDS)
        return self._top_at(self._touch(hand).point.x)

    def _top_at(self, x: float) -> Footing:
        tower = self._row.tower_at(x)
        if tower:
            return tower[-1]
        return round(x)

    def _change(self, block: str, footing: Footing, hand: int | None) -> None:
        self._row.stand(block, footing)
        self._film.truth.append(Placement(now(), block, footing, hand))

    def _behind_hands(self) -> set[str]:
        """Each hand hangs from above, in front of the towers."""
        hidden: set[str] = set()
        for motions in self._film.motions:
            hand = motions[-1].point_at(now())
            tower = self._row.tower_at(hand.x)
            lowest_hidden = bisect_left(
                tower, hand.height - _CLEARANCE, key=lambda block: self._row.point_of(block).height
            )
            hidden.update(tower[lowest_hidden:])
        return hidden

    def _misread(self, block: str, footing: Footing) -> Footing:
        """Any other block, or the table; a block that is on the table may seem to be a spot further on."""
        other = footing
        while other == footing:
            other = self._eye_luck.choice(self._blocks)
        if other != block:
            return other
        spot = int(self._row.point_of(block).x)
        if isinstance(footing, int):
            return spot + 1
        return spot
