"""The planner: a process that looks, plans and hands out the moves, until it sees the goal or gives up."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

from leap.support.wording import counted
from sail_leap import (
    ANY,
    NIC,
    Group,
    Interrupt,
    erase,
    first,
    foreach,
    item,
    make,
    now,
    sprout,
    take,
    this_process,
    wait_for,
)
from sail_leap.handeye._model.facts import Facts
from sail_leap.handeye._model.layout import Footing, Point, Row
from sail_leap.handeye._model.moves import GivingUp, Move, actions_in, headline
from sail_leap.handeye._model.scene import HAND, TABLE, current_scene, towers_of
from sail_leap.handeye._model.sized_row import SizedRow
from sail_leap.handeye._planning.goals import RobotGoal
from sail_leap.handeye._planning.plans import Strategy, disorder, plan
from sail_leap.handeye._planning.strategy import Shortest
from sail_leap.handeye._robot.belief import Belief, alarm, handing_out
from sail_leap.handeye._robot.hand import Booking, Hand, book_turn, queued_at
from sail_leap.handeye._robot.monitor import is_working, under_way
from sail_leap.handeye._robot.sight import Sight

idle_since = item("idle_since")  # idle_since(ticket, hand), with 0 for one that has had no move of this plan.
_PATIENCE = 100  # Plans in a row that end no nearer to the goal than some earlier one.
_PATIENCE_WITH_POSES = 15  # Each of those takes a second to simulate.


@dataclass
class Planner:
    goal: RobotGoal
    strategy: Strategy | None
    hands: list[Hand]
    sight: Sight
    belief: Belief
    tickets: Iterator[int]
    done: dict[int, tuple[Move, list[float]]] = field(default_factory=dict)
    """Each move and the times of its actions, by the order in which they were handed out."""
    plans: int = 0
    _shortest: Shortest = field(default_factory=Shortest)

    def work(self) -> str | None:
        """Returns why it gave up; None if it believes that the goal holds."""
        try:
            self._pursue_goal()
        except GivingUp as reason:
            self.belief.film.tell(f"gives up: {headline(str(reason))}", is_trouble=True)
            return str(reason)
        self.belief.film.tell("finds the goal met")
        return None

    def _pursue_goal(self) -> None:
        least = math.inf
        fruitless = 0
        trouble = NIC
        while not self._sees_goal():
            aim = self._aim()
            remaining = disorder(aim) + len(self.sight.strays)
            if remaining < least:
                least = remaining
                fruitless = 0
            else:
                fruitless += 1
            patience = _PATIENCE_WITH_POSES if self.sight.sees_poses else _PATIENCE
            if fruitless == patience:
                last = f" (the last alarm: {trouble})" if trouble else ""
                raise GivingUp(f"{fruitless} plans in a row brought the goal no nearer{last}")
            moves = self._plan(aim)
            make(is_working("hands", True))
            with Group():
                sprout(self._hand_out, moves, name="foreman")
            trouble = first(lambda text: alarm(ANY, text))
            for attribute in (is_working, alarm, idle_since):
                erase(attribute(ANY, ANY))

    def _sees_goal(self) -> bool:
        with Group():
            for hand in self.hands:
                sprout(hand.draw_back, name=hand.name, run_me=True)
        layout, looks = self.sight.survey([hand.holding for hand in self.hands if hand.holding])
        self.belief.set_all(layout)
        self.belief.set_sizes(self.sight.gauge.sizes)
        found = f"{counted(len(layout), 'block')} and {counted(len(towers_of(layout)), 'tower')}"
        if looks > 1:
            found += f", after {looks} looks"
        self.belief.film.tell(f"sees {found}")
        return self.goal.holds(current_scene(), self.belief.sizes)

    def _aim(self) -> Facts:
        """Where the next plan is to put the blocks."""
        aim = self.goal.aim(current_scene(), self.belief.sizes)
        if aim is None and self.strategy is None:
            raise self._giving_up("no arrangement that meets the goal was found, though not all were tried")
        if aim is None:
            return Facts(hand_empty=True)  # The user's strategy may know better.
        if self.goal.is_search:
            self.belief.film.aims.append((now(), dict(sorted(aim.places))))
        return aim

    def _giving_up(self, reason: str) -> GivingUp:
        return GivingUp(self.goal.explained(reason, current_scene(), self.belief.sizes))

    def _plan(self, aim: Facts) -> list[Move]:
        if self.sight.strays and not any(hand.holding for hand in self.hands):
            self.belief.film.tell(f"clears away {self.sight.strays[0]}, which is out of line")
            return [Move(self.sight.strays[0], NIC, TABLE)]
        moves = plan(aim, self.strategy or self._shortest)
        if not moves:
            raise self._giving_up("the strategy makes no move, though the goal does not hold")
        self.plans += 1
        self.belief.film.tell(f"plans {counted(actions_in(moves), 'action')}")
        return moves

    def _hand_out(self, moves: list[Move]) -> None:
        """The foreman: starts each move as a process, as soon as a hand is idle. An alarm interrupts it."""
        # As it will be once the moves that have been handed out are made.
        expected = SizedRow(self.belief.layout, self.sight.gauge.sizes)
        make(handing_out("moves", this_process()))
        for hand in self.hands:
            make(idle_since(0, hand.number))
        with suppress(Interrupt):
            for move in moves:
                self._start(move, expected)
        erase(handing_out(ANY, ANY))

    def _start(self, move: Move, expected: Row) -> None:
        block, source, target = move
        origin = None if source is HAND else expected.point_of(block)
        hand = self._idle_hand(block, origin)
        footing: Footing = target
        if target is TABLE:
            footing = expected.free_spot((origin or hand.point).x)
        expected.stand(block, footing)
        fetch = deliver = None
        if origin is not None:
            fetch = book_turn(origin, self.tickets)
        if footing is not HAND:
            deliver = book_turn(expected.point_of(block), self.tickets)
        number = next(self.tickets)
        make(under_way(number, block))
        sprout(self.make_move, number, hand, block, footing, fetch, deliver, name=hand.name, run_me=True)

    def _idle_hand(self, block: str, origin: Point | None) -> Hand:
        """Waits for the nearest hand that has had no move of this plan, or else for the first that is idle.

        `origin` is None if the block is held already.
        """

        def distance(hand: Hand) -> float:
            if origin is None:
                return 0 if hand.holding == block else 1
            return math.dist(hand.point, origin)

        unused = [self.hands[number] for number in foreach(lambda number: idle_since(0, number))]
        best = min(unused, key=distance, default=None)
        _, number = wait_for(lambda since, n: take(idle_since(since, n)) & (best is None or n == best.number))
        hand: Hand = self.hands[number]
        return hand

    def make_move(
        self,
        number: int,
        hand: Hand,
        block: str,
        footing: Footing,
        fetch: Booking | None,
        deliver: Booking | None,
    ) -> None:
        source = HAND if fetch is None else hand.fetch(block, fetch)
        times = [now()] if fetch else []
        if source is not NIC and deliver is None:
            self.belief.film.tell(f"picks up {block}")
            self.done[number] = Move(block, source, HAND), times
        elif source is not NIC and deliver is not None:
            target = hand.deliver(block, footing, deliver)
            self.done[number] = Move(block, source, target), [*times, now()]
        if deliver is not None:
            erase(queued_at(ANY, deliver.ticket))
        erase(under_way(number, ANY))
        make(idle_since(next(self.tickets), hand.number))
