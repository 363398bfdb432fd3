"""One run of the robot in a world that is set up: its processes are started, and the end is judged."""

from collections.abc import Callable, Mapping
from itertools import count
from typing import Any

from leap.support.user_warnings import warn_user
from sail_leap import Process, Store, current_store, now, sprout
from sail_leap.handeye._model.actions import actions_of, scene_after
from sail_leap.handeye._model.facts import Facts
from sail_leap.handeye._model.problem import Problem
from sail_leap.handeye._model.scene import Scene
from sail_leap.handeye._model.sizes import nearest_centimetres
from sail_leap.handeye._model.world import World
from sail_leap.handeye._outcome import Outcome
from sail_leap.handeye._planning.goals import goal_of
from sail_leap.handeye._robot.belief import Belief
from sail_leap.handeye._robot.caution import CAUTION_IS_UNUSED, Caution
from sail_leap.handeye._robot.hand import Hand
from sail_leap.handeye._robot.monitor import monitor
from sail_leap.handeye._robot.planner import Planner
from sail_leap.handeye._robot.settings import RobotSettings
from sail_leap.handeye._robot.sight import Sight


class RobotRun:
    """It uses the current scheduler and store, which must be fresh. The store becomes the belief."""

    def __init__(
        self,
        problem: Problem,
        robot: RobotSettings,
        world: World,
        eye: Callable[[Any], Any] | None,
        hand_names: list[str],
        held: Mapping[int, str],
        caution: Caution,
        shared: Store | None = None,
    ) -> None:
        """`held` has the block in each hand that is not empty. Other jobs see the belief in `shared`."""
        current_store().update(robot.facts)
        self._problem = problem
        self._world = world
        self._is_caution_given = robot.caution is not None
        self._film = world._film
        self._goal = goal_of(problem, robot.facts)
        self._true_sizes = nearest_centimetres(problem.sizes)
        self.lower_bound = self._goal.fewest_actions(problem.start, self._true_sizes)
        tickets = count(1)
        belief = Belief(self._film, shared)
        self.sight = Sight(world.look, eye or world.eye, sorted(problem.start), caution, self._film)
        hands = []
        for number, name in enumerate(hand_names):
            hand = Hand(number, name, world, belief, self.sight, tickets)
            hand.holding = held.get(number)
            hands.append(hand)
        self._planner = Planner(self._goal, robot.strategy, hands, self.sight, belief, tickets)

    def start(self) -> Process:
        """Returns the planner, whose result is why it gave up, or None."""
        planning = sprout(self._planner.work, name="planner", run_me=True)
        sprout(monitor, self.sight, self._planner.belief, name="monitor", run_me=True)
        return planning

    def judged(self, excuse: str | None, *, was_meddled_with: bool) -> Outcome:
        """The outcome, by the true scene. `excuse` is why the planner gave up, if it did."""
        if self._is_caution_given and self.sight.sees_poses:
            warn_user(CAUTION_IS_UNUSED)
        final = self._world.scene()
        failure = excuse
        if self._goal.holds(final, self._true_sizes):
            failure = None
        elif excuse is None:
            failure = self._goal.explained(
                "the robot wrongly believes that the goal holds", final, self._true_sizes
            )
        return self.outcome(failure, final, was_meddled_with=was_meddled_with)

    def outcome(self, failure: str | None, final: Scene, *, was_meddled_with: bool) -> Outcome:
        done = [self._planner.done[number] for number in sorted(self._planner.done)]
        moves = [move for move, _ in done]
        self._film.action_times = [time for _, times in done for time in times]
        plan = list(actions_of(moves, self._problem._spelling))
        is_whole_story = scene_after(self._problem.start, moves) == final
        is_valid = failure is None and is_whole_story and not was_meddled_with
        return Outcome(
            failure,
            final,
            plan,
            self.lower_bound,
            optimal=is_valid and len(plan) == self.lower_bound,
            seconds=now(),
            looks=self.sight.looks,
            replans=max(self._planner.plans - 1, 0),
            _film=self._film,
            _plan_explains_final=is_whole_story,
            _problem=self._problem,
            _was_meddled_with=was_meddled_with,
        )


def refusal_of(problem: Problem) -> Outcome | None:
    """If the goal contradicts itself, there is no run."""
    if not isinstance(problem._goal, Facts):
        return None
    contradiction = problem._goal.contradiction()
    if contradiction is None:
        return None
    failure = f"the goal is impossible: {contradiction}"
    return Outcome(failure, dict(problem.start), [], None, False, 0, _problem=problem)
