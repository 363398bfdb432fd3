"""One run of the whole robot on a problem."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import count
from math import inf
from typing import Any

from leap.language.arguments import as_integer, as_share
from leap.language.foreign_values import plain_number
from sail_leap import Scheduler, Store, Trace, Triple, current_store, join, now, sprout
from sail_leap.handeye._model.actions import actions_of, scene_after
from sail_leap.handeye._model.problem import Problem
from sail_leap.handeye._model.scene import HAND
from sail_leap.handeye._model.world import World, luck
from sail_leap.handeye._outcome import Outcome
from sail_leap.handeye._planning.plans import Strategy, fewest_actions
from sail_leap.handeye._robot.belief import Belief
from sail_leap.handeye._robot.hand import Hand
from sail_leap.handeye._robot.monitor import monitor
from sail_leap.handeye._robot.planner import Planner
from sail_leap.handeye._robot.sight import Sight
from sail_leap.handeye._worlds.abstract import AbstractWorld
from sail_leap.handeye._worlds.meddler import meddler

MOST_MEDDLING = 10_000
_TIMELINE_RECORDS = 100_000


def solve(
    problem: Problem,
    strategy: Callable[[], object] | None = None,
    *,
    hands: int = 1,
    noise: float = 0,
    slip: float = 0,
    meddle: int = 0,
    seed: int = 0,
    world: Callable[..., World] | None = None,
    eye: Callable[[Any], Any] | None = None,
    facts: Iterable[Triple] = (),
) -> Outcome:
    """Have the robot work on a problem, in virtual time, with stores and a scheduler of its own.

    `strategy()` plans by calling move(), in a branch of what the robot believes. It is called again whenever
    the hands have stopped and the goal does not hold. The default looks for a shortest plan.

    `noise` is the chance that a look misreads a block's support, and `slip` that a hand drops a block it
    carries. `meddle` blocks are moved behind the robot's back. The same `seed` gives the same run.

    `world` is a subclass of World. `eye(picture)` turns what its camera gives into a dict with a place for
    each block that it sees. `facts` are triples that the strategy can search.

    Returns an Outcome, also if the robot fails. Raises TypeError or ValueError for a wrong argument.
    """
    _check(problem, strategy, world, eye)
    options = {
        "hands": _as_setting(hands, "hands is a whole number, at least 1", least=1),
        "noise": as_share(noise, "noise"),
        "slip": as_share(slip, "slip"),
        "meddle": _as_setting(
            meddle, f"meddle is a whole number from 0 to {MOST_MEDDLING:,}", 0, MOST_MEDDLING
        ),
        "seed": _as_setting(seed, "seed is a whole number"),
    }
    with Store(), Scheduler():
        return operate_with_timeline(problem, strategy, **options, world=world, eye=eye, facts=facts)


def operate_with_timeline(problem: Problem, strategy: Strategy | None, **options: Any) -> Outcome:
    with Trace(limit=_TIMELINE_RECORDS) as timeline:
        outcome = operate(problem, strategy, **options)
    return replace(outcome, _timeline=timeline)


def operate(
    problem: Problem,
    strategy: Strategy | None,
    *,
    hands: int,
    noise: float,
    slip: float,
    meddle: int,
    seed: int,
    world: Callable[..., World] | None = None,
    eye: Callable[[Any], Any] | None = None,
    facts: Iterable[Triple] = (),
) -> Outcome:
    """As solve(), in the current scheduler and store, which must be fresh. The store becomes the belief."""
    current_store().update(facts)
    start = problem.start
    goal = problem._goal
    contradiction = goal.contradiction()
    if contradiction:
        return Outcome(
            f"the goal is impossible: {contradiction}", dict(start), [], None, False, 0, _problem=problem
        )
    bound = fewest_actions(start, goal)
    useful = min(hands, max(len(start), 1))  # Further hands would never have a block to hold.
    if hands == 1:
        names = ["hand"]
    else:
        names = [f"hand {number + 1}" for number in range(useful)]
    stage = (world or AbstractWorld)(problem, hands=useful, noise=noise, slip=slip, seed=seed)
    if not (isinstance(stage, World) and hasattr(stage, "_film")):
        raise TypeError(
            f"A world is a subclass of World whose __init__ calls that of World, but got {stage!r}."
        )
    film = stage._film
    tickets = count(1)
    belief = Belief(film)
    sight = Sight(stage.look, eye or stage.eye, sorted(start), stage._misreads, film)
    crew = [Hand(number, name, stage, belief, sight, tickets) for number, name in enumerate(names)]
    crew[0].holding = next((block for block, support in start.items() if support is HAND), None)

    planner = Planner(goal, strategy, crew, sight, belief, tickets)
    planning = sprout(planner.work, name="planner", run_me=True)
    sprout(monitor, sight, belief, name="monitor", run_me=True)
    if meddle:
        # It is done well before the robot can be, and at any one time it goes first.
        sprout(meddler, stage, meddle, bound * 3 // 4, luck(seed, "meddler"), name="meddler", priority=0)
    join(planning)
    return _judged(problem, stage, planner, planning.result, bound, was_meddled_with=meddle > 0)


def _judged(
    problem: Problem, stage: World, planner: Planner, excuse: str | None, bound: int, was_meddled_with: bool
) -> Outcome:
    """The outcome, by the true scene. `excuse` is why the planner gave up, if it did."""
    film = stage._film
    final = stage.scene()
    failure = None
    if not problem._goal.hold_in(final):
        failure = excuse or "the robot wrongly believes that the goal holds"
    done = [planner.done[number] for number in sorted(planner.done)]
    moves = [move for move, _ in done]
    film.action_times = [time for _, times in done for time in times]
    plan = list(actions_of(moves, problem._spelling))
    is_whole_story = scene_after(problem.start, moves) == final
    optimal = failure is None and not was_meddled_with and is_whole_story and len(plan) == bound
    return Outcome(failure, final, plan, bound, optimal, now(), film, is_whole_story, problem)


def _check(problem: object, strategy: object, world: object, eye: object) -> None:
    if not isinstance(problem, Problem):
        raise TypeError(f"solve() needs a Problem, but got {problem!r}. Write solve(read_problem(path)).")
    parts = {"A strategy is a function": strategy, "A world is a class": world, "An eye is a function": eye}
    for rule, given in parts.items():
        if given is not None and not callable(given):
            raise TypeError(f"{rule}, but got {given!r}.")


def _as_setting(given: object, rule: str, least: float = -inf, most: float = inf) -> int:
    """True counts as 1, as in meddle=True."""
    number = plain_number(given)
    if isinstance(number, bool):
        number = int(number)
    return as_integer(number, rule, least, most)
