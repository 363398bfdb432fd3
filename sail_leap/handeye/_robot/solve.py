"""solve(), and a run with the world and the robot in one job."""

import os
import sys
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial, wraps
from math import inf
from typing import Any, NoReturn, ParamSpec

from events.streams import seed_streams
from leap.language.arguments import as_integer, as_number, as_share
from leap.language.foreign_values import plain_number
from leap.support.user_warnings import warn_user
from sail_leap import Scheduler, Store, Trace, Triple
from sail_leap import join as join_processes
from sail_leap.handeye._model.problem import Problem
from sail_leap.handeye._model.scene import held_in
from sail_leap.handeye._model.world import World
from sail_leap.handeye._outcome import Outcome
from sail_leap.handeye._robot.caution import caution_for
from sail_leap.handeye._robot.run import RobotRun, refusal_of
from sail_leap.handeye._robot.settings import RobotSettings, WorldSettings

MOST_MEDDLING = 10_000
_TIMELINE_RECORDS = 100_000
_IN_PLACE_OF_OPTIONS = {
    "physics": "Write world=PhysicsWorld, after `from sail_leap.handeye.physics import PhysicsWorld`.",
    "trials": "Write [solve(problem, seed=seed) for seed in range(10)].",
    "html": 'Write solve(problem).save("replay.html").',
}

P = ParamSpec("P")


def _advising_on_options(function: Callable[P, Outcome]) -> Callable[P, Outcome]:
    """For options that only `sail blocks` has. A ** in the signature would hide them from a type checker."""

    @wraps(function)
    def advising(*args: P.args, **options: P.kwargs) -> Outcome:
        for name in options:
            if name in _IN_PLACE_OF_OPTIONS:
                raise TypeError(f"solve() has no {name}=. {_IN_PLACE_OF_OPTIONS[name]}")
        return function(*args, **options)

    return advising


@_advising_on_options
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
    caution: float | None = None,
    serve: str | os.PathLike[str] | None = None,
    join: str | os.PathLike[str] | None = None,
    speed: float | None = None,
) -> Outcome:
    """Have the robot work on a problem, in virtual time, with stores and a scheduler of its own.

    `strategy()` plans by calling move(), in a branch of what the robot believes. It is called again whenever
    the hands have stopped and the goal does not hold. The default looks for a shortest plan.

    `noise` is the chance that a look misreads a block's support, and `slip` that a hand drops a block it
    carries. `meddle` blocks are moved behind the robot's back. The same `seed` gives the same run,
    and stream() follows it, for an eye or a strategy that draws random numbers.
    `caution` is the chance of a wrong belief that the robot accepts before it acts; by default 0.00001. It
    has no effect on an eye that gives poses.

    `world` is a subclass of World. `eye(picture)` turns what its camera gives into a dict with a place for
    each block that it sees, or into a pair of that and a dict of sizes. `facts` are triples that the strategy
    and the goal can search.

    The robot can be two jobs, which share a store as Store.open() takes it. With `serve`, this one is the
    world and its eye, at `speed` times real time, and never returns: Ctrl-C ends it. With `join`, it is the
    rest of the robot, which takes `strategy`, `facts` and `caution`, and keeps its belief in that store.

    Returns an Outcome, also if the robot fails. Raises TypeError or ValueError for a wrong argument.
    """
    _check(problem, strategy, world, eye)
    world_settings = WorldSettings(
        hands=_as_setting(hands, "hands is a whole number, at least 1", least=1),
        noise=as_share(noise, "noise"),
        slip=as_share(slip, "slip"),
        meddle=_as_setting(meddle, f"meddle is a whole number from 0 to {MOST_MEDDLING:,}", 0, MOST_MEDDLING),
        seed=_as_setting(seed, "seed is a whole number"),
        world=world,
        eye=eye,
    )
    robot_settings = RobotSettings(strategy, _as_caution(caution), list(facts))
    speed = _as_speed(speed)
    if serve is not None and join is not None:
        raise ValueError("A job is the world or the robot. Give one job serve=, and another join=.")
    if serve is not None:
        _refuse("the robot", "join", strategy=strategy, facts=robot_settings.facts, caution=caution)
        _serve(problem, world_settings, serve, speed or 1)
    if join is not None:
        _refuse("the world", "serve", noise=noise, slip=slip, meddle=meddle, world=world, eye=eye)
        return _join(problem, robot_settings, join, world_settings, speed)
    if speed is not None:
        raise ValueError("speed= needs serve= or join=. One job runs in virtual time, as fast as it can.")
    with Store(), Scheduler():
        return with_timeline(partial(operate, problem, world_settings, robot_settings))


def _serve(
    problem: Problem, settings: WorldSettings, where: str | os.PathLike[str], speed: float
) -> NoReturn:
    from sail_leap.handeye._robot.world_job import serving

    with serving(where, speed) as serve_world:
        serve_world(problem, settings)


def _join(
    problem: Problem,
    robot: RobotSettings,
    where: str | os.PathLike[str],
    settings: WorldSettings,
    speed: float | None,
) -> Outcome:
    from sail_leap.handeye._robot.robot_job import joining

    hands_asked_for = None  # 1 is the default, so it may not have been asked for.
    if settings.hands > 1:
        hands_asked_for = settings.hands
    with joining(problem, where, tell=partial(print, file=sys.stderr)) as link:
        for disagreement in link.disagreements(problem, hands_asked_for, speed):
            warn_user(disagreement)
        with Store(), link.scheduler():
            seed_streams(settings.seed)
            return with_timeline(partial(link.operate, problem, robot))


def with_timeline(run: Callable[[], Outcome]) -> Outcome:
    with Trace(limit=_TIMELINE_RECORDS) as timeline:
        outcome = run()
    return replace(outcome, _timeline=timeline)


def operate(problem: Problem, settings: WorldSettings, robot: RobotSettings) -> Outcome:
    """As solve(), in the current scheduler and store, which must be fresh. The store becomes the belief."""
    refusal = refusal_of(problem)
    if refusal is not None:
        return refusal
    world = settings.make_world(problem)
    caution = caution_for(robot.caution, settings.noise, world._misreads, world._size_error)
    run = RobotRun(
        problem, robot, world, settings.eye, settings.hand_names(problem), held_in(problem.start), caution
    )
    planning = run.start()
    settings.start_meddler(world, run.lower_bound or 0)
    join_processes(planning)
    return run.judged(planning.result, was_meddled_with=settings.meddle > 0)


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


def _refuse(owner: str, other_job: str, **arguments: object) -> None:
    for name, given in arguments.items():
        if given:
            raise ValueError(f"{name}= belongs to {owner}. Give it to the job with {other_job}=.")


def _as_speed(given: object) -> float | None:
    if given is None:
        return None
    speed = as_number(given, "speed")
    if not 0 < speed < inf:
        raise ValueError(f"speed must be finite and above 0, such as 10, but got {speed}.")
    return float(speed)


def _as_caution(given: object) -> float | None:
    if given is None:
        return None
    caution = as_number(given, "caution")
    if not 0 < caution <= 1:
        raise ValueError(f"caution is a chance above 0 and up to 1, such as 0.01, but got {caution}.")
    return caution
