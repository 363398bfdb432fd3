"""The planner: a process that looks, plans and hands out the moves, until it sees the goal or gives up."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import count

from sail_leap import cause, current_store, interrogate, notices
from sail_leap.handeye._model.events import alarm, hand_idle, move_begun, work_begun
from sail_leap.handeye._model.facts import Facts
from sail_leap.handeye._model.film import Film, counted
from sail_leap.handeye._model.layout import Footing, Point, free_spot, point_of, stand
from sail_leap.handeye._model.moves import GivingUp, Move, actions_in
from sail_leap.handeye._model.scene import HAND, TABLE, current_scene, towers_of
from sail_leap.handeye._planning.plans import Strategy, disorder, plan
from sail_leap.handeye._planning.strategy import HASTY, THOROUGH, shortest
from sail_leap.handeye._robot.belief import believe_all
from sail_leap.handeye._robot.eye import survey
from sail_leap.handeye._robot.hand import Hand, Order, book_visit

_PATIENCE = 100  # Plans in a row that end no nearer to the goal than some earlier one.


@dataclass
class Planner:
    blocks: list[str]
    goal: Facts
    strategy: Strategy | None
    hands: list[Hand]
    margin: float
    film: Film
    plans: int = 0
    _numbers: Iterator[int] = field(default_factory=count)

    def work(self) -> str | None:
        """Returns why it gave up; None if it believes that the goal holds."""
        try:
            self._pursue_goal()
        except GivingUp as reason:
            self.film.tell(f"gives up: {reason}", is_trouble=True)
            return str(reason)
        self.film.tell("finds the goal met")
        return None

    def _pursue_goal(self) -> None:
        least, fruitless, trouble = math.inf, 0, None
        while not self._sees_goal():
            remaining = disorder(self.goal)
            least, fruitless = min(least, remaining), 0 if remaining < least else fruitless + 1
            if fruitless == _PATIENCE:
                last = f" (the last alarm: {trouble})" if trouble else ""
                raise GivingUp(f"{_PATIENCE} plans in a row brought the goal no nearer{last}")
            moves = plan(self.goal, self.strategy or partial(shortest, HASTY if self.plans else THOROUGH))
            if not moves:
                raise GivingUp("the strategy makes no move, though the goal does not hold")
            self.plans += 1
            self.film.tell(f"plans {counted(actions_in(moves), 'action')}")
            trouble = self._carry_out(moves)

    def _sees_goal(self) -> bool:
        for hand in self.hands:
            cause(hand.orders, None)
        self._await_hands(len(self.hands))
        held = [hand.gripper.holding for hand in self.hands if hand.gripper.holding is not None]
        layout, looks = survey(self.blocks, held, self.margin)
        believe_all(layout, self.film)
        found = f"{counted(len(layout), 'block')} and {counted(len(towers_of(layout)), 'tower')}"
        self.film.tell(f"sees {found}" + f", after {looks} looks" * (looks > 1))
        return self.goal.hold_in(current_scene())

    def _carry_out(self, moves: list[Move]) -> str | None:
        """Gives each move to the nearest idle hand, until an alarm. Returns the first alarm's notice."""
        cause(work_begun, self.plans)
        idle, expected = list(self.hands), current_store().branch()
        for move in moves:
            if not idle:
                idle.append(interrogate(hand_idle, wait=True))
            if notices(alarm):
                break
            with expected:
                origin, footing, destination = _route(move, idle)
            if origin is None:
                hand = next(hand for hand in idle if hand.gripper.holding == move.block)
            else:
                hand = min(idle, key=lambda hand: math.dist(hand.gripper.point, origin))
            idle.remove(hand)
            fetch, deliver = (point and book_visit(point) for point in (origin, destination))
            cause(hand.orders, Order(next(self._numbers), move.block, footing, fetch, deliver))
            cause(move_begun, move, dont_save=True)
        self._await_hands(len(self.hands) - len(idle))
        interrogate(work_begun)
        trouble: str | None = next(iter(notices(alarm)), None)
        notices(alarm).clear()
        return trouble

    def _await_hands(self, busy: int) -> None:
        for _ in range(busy):
            interrogate(hand_idle, wait=True)


def _route(move: Move, hands: list[Hand]) -> tuple[Point | None, Footing, Point | None]:
    """Makes the move in the current store. Returns where it starts, on what exactly it ends, and where."""
    origin = None if move.source is HAND else point_of(move.block)
    footing = free_spot((origin or hands[0].gripper.point).x) if move.target is TABLE else move.target
    stand(move.block, footing)
    return origin, footing, None if footing is HAND else point_of(move.block)
