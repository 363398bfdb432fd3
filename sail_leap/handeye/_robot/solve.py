"""One run of the whole robot on a problem."""

import random
from collections.abc import Callable

from sail_leap import Scheduler, Store, join, now, sprout
from sail_leap.handeye._model.actions import actions_of
from sail_leap.handeye._model.film import Film
from sail_leap.handeye._model.layout import Point, spread_out
from sail_leap.handeye._model.outcome import Outcome
from sail_leap.handeye._model.problem import Problem
from sail_leap.handeye._model.scene import HAND, current_scene
from sail_leap.handeye._planning.plans import Strategy, fewest_actions
from sail_leap.handeye._robot.eye import eye, margin_for
from sail_leap.handeye._robot.hand import Hand
from sail_leap.handeye._robot.monitor import monitor
from sail_leap.handeye._robot.planner import Planner
from sail_leap.handeye._worlds.abstract import Camera, Gripper, World
from sail_leap.handeye._worlds.meddler import meddler

MOST_MEDDLING = 10_000


def solve(
    problem: Problem,
    strategy: Callable[[], object] | None = None,
    *,
    hands: int = 1,
    noise: float = 0,
    slip: float = 0,
    meddle: int = 0,
    seed: int = 0,
) -> Outcome:
    """Have the robot work on a problem, in virtual time, with stores and a scheduler of its own.

    `strategy()` plans by calling move(), in a branch of what the robot believes. It is called again whenever
    the hands have stopped and the goal does not hold. The default looks for a shortest plan.

    `noise` is the chance that a look misreads a block's support, and `slip` that a hand drops a block it
    carries. `meddle` blocks are moved behind the robot's back. The same `seed` gives the same run.
    """
    _check(problem, strategy, hands, noise, slip, meddle, seed)
    with Store(), Scheduler():
        return operate(problem, strategy, hands=hands, noise=noise, slip=slip, meddle=meddle, seed=seed)


def operate(
    problem: Problem,
    strategy: Strategy | None,
    *,
    hands: int,
    noise: float,
    slip: float,
    meddle: int,
    seed: int,
) -> Outcome:
    """As solve(), in the current scheduler and store, which must be fresh. The store becomes the belief."""
    start, goal = problem.start, problem._goal
    if contradiction := goal.contradiction():
        return Outcome(f"the goal is impossible: {contradiction}", dict(start), [], None, False, 0)
    bound, film = fewest_actions(start, goal), Film()
    # Each source of faults has its own stream, so that turning one on leaves the others' luck as it was.
    eye_luck, hand_luck, meddler_luck = (
        random.Random(f"{seed} {name}") for name in ("eye", "hand", "meddler")
    )
    world = World(spread_out(start), film)
    held = next((block for block, support in start.items() if support is HAND), None)
    crew = []
    for number in range(min(hands, max(len(start), 1))):  # Further hands would never have a block to hold.
        gripper = Gripper(world, Point(2 * number - 1, 1), slip, hand_luck, None if number else held)
        crew.append(Hand("hand" if hands == 1 else f"hand {number + 1}", gripper, film))
    margin = margin_for(noise, len(start))

    planner = Planner(sorted(start), goal, strategy, crew, margin, film)
    planning = sprout(planner.work, name="planner", run_me=True)
    for hand in crew:
        sprout(hand.work, name=hand.name, run_me=True)
    sprout(eye, Camera(world, noise, eye_luck), name="eye", run_me=True)
    sprout(monitor, margin, film, name="monitor", run_me=True)
    if meddle:
        # It is done well before the robot can be, and at any one time it goes first.
        sprout(meddler, world, meddle, bound * 3 // 4, meddler_luck, name="meddler", priority=0)
    join(planning)

    with world.store:
        final = current_scene()
    failure = (
        None if goal.hold_in(final) else planning.result or "the robot wrongly believes that the goal holds"
    )
    done = sorted(entry for hand in crew for entry in hand.done.items())
    plan = list(actions_of((move for _, move in done), problem._spelling))
    optimal = failure is None and not meddle and len(plan) == bound
    return Outcome(failure, final, plan, bound, optimal, now(), film)


def _check(
    problem: object, strategy: object, hands: int, noise: float, slip: float, meddle: int, seed: int
) -> None:
    if not isinstance(problem, Problem):
        raise TypeError(f"solve() needs a Problem, but got {problem!r}. Write solve(read_problem(path)).")
    if strategy is not None and not callable(strategy):
        raise TypeError(f"A strategy is a function, but got {strategy!r}.")
    for name, whole in {"hands": hands, "meddle": meddle, "seed": seed}.items():
        if not isinstance(whole, int):
            raise TypeError(f"{name} is a whole number, but got {whole!r}.")
    for name, chance in {"noise": noise, "slip": slip}.items():
        if not isinstance(chance, int | float):
            raise TypeError(f"{name} is a number, but got {chance!r}.")
        if not 0 <= chance <= 1:
            raise ValueError(f"{name} is a chance from 0 to 1, but got {chance}.")
    if hands < 1:
        raise ValueError(f"hands is at least 1, but got {hands}.")
    if not 0 <= meddle <= MOST_MEDDLING:
        raise ValueError(f"meddle is from 0 to {MOST_MEDDLING:,}, but got {meddle}.")
