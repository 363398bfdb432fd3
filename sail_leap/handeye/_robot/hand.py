"""A hand's move, as a process.

Hands take turns at each tower in the order of the plan, and so have its effect.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from typing import NamedTuple

from sail_leap import ANY, NIC, cause, erase, exists, item, make, value_of, wait_for
from sail_leap.handeye._model.layout import Footing, Point, place_of
from sail_leap.handeye._model.poses import best_yaw, point_at, pose_of, roomy_spot
from sail_leap.handeye._model.scene import HAND, TABLE, Place, at, on
from sail_leap.handeye._model.sizes import STANDARD, height_of
from sail_leap.handeye._model.world import Touch, World, checked_touch
from sail_leap.handeye._robot.belief import Belief, alarm, poses_but, spot_of
from sail_leap.handeye._robot.sight import Sight
from sail_leap.handeye._worlds.meddler import block_touched

queued_at = item("queued_at")  # queued_at(spot, ticket). The lowest ticket may reach in.


class Booking(NamedTuple):
    """A place in the queue for the tower at a point."""

    point: Point
    ticket: int


def book_turn(point: Point, tickets: Iterator[int]) -> Booking:
    ticket = next(tickets)
    make(queued_at(point.x, ticket))
    return Booking(point, ticket)


class Hand:
    def __init__(
        self, number: int, name: str, world: World, belief: Belief, sight: Sight, tickets: Iterator[int]
    ) -> None:
        self.number = number
        self.name = name
        self._world = world
        self._belief = belief
        self._sight = sight
        self._tickets = tickets
        self.point = Point(0, 0)
        self.holding: str | None = None

    def draw_back(self) -> None:
        self._go(None)

    def fetch(self, block: str, booking: Booking) -> Place:
        """Returns what the block was taken from; NIC if it was not taken."""
        self._go(booking.point, near=True)
        with self._turn_at(booking):
            if alarm(ANY, ANY):
                return NIC
            point = self._aim(booking.point, block)
            if point is None:
                return NIC
            self._go(point)
            if not self._feel(self._world.grip(self.number, block), block):
                self._belief.raise_alarm(f"reaches for {block}, but it is not there")
                return NIC
            source: Place = value_of(on, block)
            self._belief.set(block, HAND)
            return source

    def deliver(self, block: str, footing: Footing, booking: Booking) -> Place:
        """Returns where the block ended up, which is the table if anything went wrong."""
        spot = round(booking.point.x)
        self._go(booking.point, near=True)
        while self.holding and not self._put(block, footing, booking):
            self._belief.raise_alarm(f"finds no room for {block} {at(place_of(footing))}")
            # Always further on, since the belief may well be wrong about which spots are free.
            footing = spot = next(each for each in count(spot + 1) if not spot_of(ANY, each))
            if self._sight.sees_poses:
                footing = spot = roomy_spot(spot, poses_but(block))
            point = self._on_the_table(spot)
            self._go(point, near=True)
            booking = book_turn(point, self._tickets)
        if self._belief.layout[block] is HAND:
            self._belief.set(block, NIC)
            self._belief.raise_alarm(f"drops {block}")
            return TABLE
        self._belief.film.tell(f"puts {block} {at(place_of(footing))}")
        return place_of(footing)

    def _put(self, block: str, footing: Footing, booking: Booking) -> bool:
        with self._turn_at(booking):
            point = self._aim(booking.point, footing)
            if point is not None:
                self._go(point)
            if point is None or not self.holding:
                return False
            if self._feel(self._world.release(self.number, footing), block):
                return False
            self._belief.set(block, round(point.x) if isinstance(footing, int) else footing)
            return True

    def _aim(self, point: Point, target: Footing) -> Point | None:
        """Where exactly to reach, after a last look if blocks can stand askew.

        None if the plan no longer fits.
        """
        if not self._sight.sees_poses:
            return point
        seen = self._sight.look([self.holding] if self.holding else [])
        believed = self._belief.layout
        others = poses_but(target)
        is_free = target in seen and target not in seen.values()
        size_of = self._sight.gauge.size_of
        if isinstance(target, int):
            point = self._on_the_table(roomy_spot(target, others))
        elif is_free and not (self.holding and target in self._sight.strays):
            point = point_at(value_of(pose_of, target))
            if self.holding:
                between_centres = (size_of(str(target)) + size_of(self.holding)) / 2
                point = point._replace(height=point.height + between_centres / STANDARD)
        else:
            self._belief.raise_alarm(f"sees that {target} is no longer free")
            return None
        moved = [block for block in seen if place_of(seen[block]) != place_of(believed[block])]
        if moved and not alarm(ANY, ANY):
            self._belief.notice(moved[0], seen[moved[0]])
        return point._replace(yaw=best_yaw(point, others))

    def _on_the_table(self, spot: int) -> Point:
        """Where to let go of the block that is held."""
        assert self.holding is not None
        return Point(spot, height_of(self._sight.gauge.size_of(self.holding), base=0))

    def _go(self, point: Point | None, near: bool = False) -> None:
        self._feel(self._world.move(self.number, point, near), self.holding)

    def _feel(self, touch: Touch, block: str | None) -> bool:
        """Takes in what the world reports of the hand, and returns whether it now holds the block."""
        touch = checked_touch(touch)
        self.point = touch.point
        holding = block if touch.is_holding else None
        if holding != self.holding:
            self.holding = holding
            cause(block_touched, block, dont_save=True)
        return holding is not None

    @contextmanager
    def _turn_at(self, booking: Booking) -> Iterator[None]:
        """Waits beside the tower, and is out of it again before the next hand may reach in."""
        beside = self.point
        spot = booking.point.x
        ticket = booking.ticket
        wait_for(lambda: ~exists(lambda other: queued_at(spot, other) & (other < ticket)))
        yield
        self._go(beside)
        erase(queued_at(spot, ticket))
