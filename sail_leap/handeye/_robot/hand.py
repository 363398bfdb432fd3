"""A hand: a process that makes the moves it is given, and takes turns with the others at each tower."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from typing import NamedTuple

from sail_leap import ANY, NIC, cause, erase, interrogate, item, make, notices, value_of, values_of
from sail_leap.handeye._model.events import alarm, hand_idle, tower_left
from sail_leap.handeye._model.film import Film
from sail_leap.handeye._model.layout import Footing, Point, place_of, spot_of
from sail_leap.handeye._model.moves import Move
from sail_leap.handeye._model.scene import HAND, TABLE, Place, at, on
from sail_leap.handeye._robot.belief import believe, raise_alarm
from sail_leap.handeye._worlds.abstract import Gripper

queued_at = item("queued_at")  # queued_at(spot, ticket). The lowest ticket may reach in.


class Visit(NamedTuple):
    """One reach into a tower. Visits that keep their order at each tower have the effect of the plan."""

    point: Point
    ticket: int


class Order(NamedTuple):
    number: int
    block: str
    footing: Footing
    fetch: Visit | None
    """None if the block is held already."""
    deliver: Visit | None
    """None if it is to stay in the hand."""

    def __repr__(self) -> str:
        return f"{self.block} {at(place_of(self.footing))}"


def book_visit(point: Point) -> Visit:
    """Join the end of that tower's queue."""
    ticket = max(values_of(queued_at, point.x), default=0) + 1
    make(queued_at(point.x, ticket))
    return Visit(point, ticket)


class Hand:
    def __init__(self, name: str, gripper: Gripper, film: Film) -> None:
        self.name, self.gripper = name, gripper
        self.orders = item(f"order for {name}")
        """An event type. A notice is an Order, or None to get out of the eye's way."""
        self.done: dict[int, Move] = {}
        """What became of each order, by its number."""
        self._film = film

    def __repr__(self) -> str:
        return self.name

    def work(self) -> None:
        while True:
            order: Order | None = interrogate(self.orders, wait=True)
            if order is None:
                self.gripper.draw_back()
            else:
                self._obey(order)
            cause(hand_idle, self)

    def _obey(self, order: Order) -> None:
        block, footing, deliver = order.block, order.footing, order.deliver
        source = HAND if order.fetch is None else self._fetch(block, order.fetch)
        if source is NIC:
            if deliver is not None:
                _give_up_turn(deliver)
        elif deliver is None:
            self._film.tell(f"picks up {block}")
            self.done[order.number] = Move(block, source, HAND)
        else:
            self.done[order.number] = Move(block, source, self._deliver(block, footing, deliver))

    def _fetch(self, block: str, visit: Visit) -> Place:
        """Returns what the block was taken from; NIC if it was not taken."""
        self.gripper.go(self._beside(visit.point))
        with self._turn_at(visit):
            if notices(alarm):
                return NIC
            self.gripper.go(visit.point)
            if not self.gripper.take(block):
                raise_alarm(f"reaches for {block}, but it is not there", self._film)
                return NIC
            source: Place = value_of(on, block)
            believe(block, HAND, self._film)
            return source

    def _deliver(self, block: str, footing: Footing, visit: Visit) -> Place:
        """Returns where the block ended up, which is the table if anything went wrong."""
        self.gripper.carry(self._beside(visit.point))
        if self.gripper.holding is None:
            believe(block, NIC, self._film)
            raise_alarm(f"drops {block}", self._film)
            _give_up_turn(visit)
            return TABLE
        spot = round(visit.point.x)
        while not self._put(block, footing, visit):
            raise_alarm(f"finds no room for {block} {at(place_of(footing))}", self._film)
            # Always further on, since the belief may well be wrong about which spots are free.
            footing = spot = next(each for each in count(spot + 1) if not spot_of(ANY, each))
            self.gripper.go(self._beside(Point(spot, 0)))
            visit = book_visit(Point(spot, 0))
        self._film.tell(f"puts {block} {at(place_of(footing))}")
        return place_of(footing)

    def _put(self, block: str, footing: Footing, visit: Visit) -> bool:
        with self._turn_at(visit):
            self.gripper.go(visit.point)
            if placed := self.gripper.put(footing):
                believe(block, footing, self._film)
            return placed

    @contextmanager
    def _turn_at(self, visit: Visit) -> Iterator[None]:
        """Waits beside the tower, and is out of it again before the next hand may reach in."""
        beside = self.gripper.point
        while value_of(queued_at, visit.point.x) != visit.ticket:
            interrogate(tower_left, wait=True)
        yield
        self.gripper.go(beside)
        _give_up_turn(visit)

    def _beside(self, point: Point) -> Point:
        return Point(point.x + math.copysign(1, self.gripper.point.x - point.x), point.y + 1)


def _give_up_turn(visit: Visit) -> None:
    erase(queued_at(visit.point.x, visit.ticket))
    cause(tower_left, visit.point.x, tell_everyone=True, dont_save=True)
