"""The world and its eye as a job of their own, which serves message procedures to the robot's job.

Arguments and results are plain data: a Point, a Pose or a Touch travels as a tuple.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from typing import Any, NoReturn, TypeVar
from uuid import uuid4

from sail_leap import (
    FileError,
    Interrupt,
    Process,
    SailError,
    Scheduler,
    Store,
    cause,
    current_store,
    interrupt,
    join,
    sprout,
    suspend,
    this_process,
    wait_for,
)
from sail_leap.handeye._model.facts import Facts
from sail_leap.handeye._model.layout import Footing, Point
from sail_leap.handeye._model.poses import Pose
from sail_leap.handeye._model.problem import Problem
from sail_leap.handeye._model.readings import Readings, places_and_sizes
from sail_leap.handeye._model.scene import Scene, held_in
from sail_leap.handeye._model.world import Touch, checked_touch
from sail_leap.handeye._planning.plans import fewest_actions
from sail_leap.handeye._robot.briefing import Briefing
from sail_leap.handeye._robot.seats import WORLD, is_vacant, seat_of
from sail_leap.handeye._robot.settings import WorldSettings
from sail_leap.handeye._worlds.meddler import block_touched
from sail_leap.jobs import serve

_SECONDS_FOR_THE_SEAT = 6  # The seat of a job that has just died is vacant within five.

T = TypeVar("T")
PlainTouch = tuple[tuple[float, ...], bool]


@contextmanager
def serving(
    where: str | os.PathLike[str], speed: float
) -> Iterator[Callable[[Problem, WorldSettings], NoReturn]]:
    """Takes the world's seat in the store, and gives a function that sets up the world and serves it.

    That ends only by an exception: Ctrl-C, or one from the world, its eye or the store.
    """

    def serve_world(problem: Problem, settings: WorldSettings) -> NoReturn:
        with Store():
            job = WorldJob(problem, settings, speed)
        with serve(
            job.world_attach,
            job.world_look,
            job.world_move,
            job.world_grip,
            job.world_release,
            job.world_scene,
        ):
            raise job.wait_for_an_error()

    with closing(Store.open(where)) as lab, lab, Scheduler(real_time=True, speed=speed), ExitStack() as held:
        try:
            held.enter_context(seat_of(WORLD, timeout=_SECONDS_FOR_THE_SEAT * speed))
        except TimeoutError:
            raise SailError(
                "another job serves a world in that store. Stop it, or use another store."
            ) from None
        yield serve_world


class WorldJob:
    """The world, and the message procedures by which a robot uses it.

    Their names have a prefix, as the store's other jobs may serve a look() of their own. A robot first calls
    world_attach(), and passes the session that it gets to each of the others.
    """

    def __init__(self, problem: Problem, settings: WorldSettings, speed: float) -> None:
        self._problem = problem
        self._settings = settings
        self._speed = speed
        self._store = current_store()  # What the world makes as it acts stays in this job.
        self._world = settings.make_world(problem)
        self._eye = settings.eye or self._world.eye
        self._readings = Readings(sorted(problem.start))
        self._held = held_in(problem.start)
        self._session: str | None = None
        self._under_way: list[Process] = []
        self._main = this_process()
        actions = 2  # One move. Only the robot has the facts to work out how many a search takes.
        if settings.meddle and isinstance(problem._goal, Facts) and not problem._goal.contradiction():
            actions = fewest_actions(problem.start, problem._goal)
        settings.start_meddler(self._world, actions)

    def wait_for_an_error(self) -> Exception:
        """One that the world has raised, or the loss of this job's seat."""
        try:
            wait_for(is_vacant(WORLD, True))
        except Interrupt as failure:
            error: Exception = failure.reason
            return error
        return FileError("the connection was lost, so the other jobs take this one for dead. Start it again.")

    def world_attach(self) -> dict[str, Any]:
        """Waits until what the last robot began is done, and tells the new one what it needs."""
        session = uuid4().hex
        self._session = session
        join(self._under_way)
        briefing = Briefing(
            session=session,
            speed=self._speed,
            hands=self._settings.hands,
            hand_names=self._settings.hand_names(self._problem),
            held=self._held,
            noise=self._settings.noise,
            misreads=self._world._misreads,
            size_error=self._world._size_error,
            is_meddled_with=self._settings.meddle > 0,
            start=self._problem.start,
            sizes=self._problem.sizes,
            scene=self.world_scene(session),
        )
        return briefing._asdict()

    def world_look(self, session: str) -> tuple[dict[str, Any], dict[str, float]]:
        """The places and the sizes that the eye reports."""
        return self._to_the_end(session, self._look)

    def world_move(self, session: str, hand: int, to: tuple[float, ...] | None, near: bool) -> PlainTouch:
        point = None
        if to is not None:
            point = Point(*to)
        return self._act(session, hand, None, lambda: self._world.move(hand, point, near))

    def world_grip(self, session: str, hand: int, block: str) -> PlainTouch:
        return self._act(session, hand, block, lambda: self._world.grip(hand, block))

    def world_release(self, session: str, hand: int, footing: Footing) -> PlainTouch:
        return self._act(session, hand, None, lambda: self._world.release(hand, footing))

    def world_scene(self, session: str) -> Scene:
        return dict(self._to_the_end(session, self._world.scene))

    def _look(self) -> tuple[dict[str, Any], dict[str, float]]:
        places, sizes = places_and_sizes(self._eye(self._world.look()))
        self._world._film.frames.clear()  # Nobody will replay them, and this job may run for days.
        self._readings.news_in(places)
        plain = dict(self._readings.latest)
        for block, place in self._readings.latest.items():
            if isinstance(place, Pose):
                plain[block] = tuple(place)
        return plain, self._readings.sizes_in(sizes)

    def _act(self, session: str, hand: int, reached_for: str | None, act: Callable[[], Touch]) -> PlainTouch:
        """Also keeps track of what the hand holds, for the robot that follows one that is killed."""

        def act_and_feel() -> PlainTouch:
            point, is_holding = checked_touch(act())
            if is_holding and reached_for is not None:
                self._held[hand] = reached_for
                cause(block_touched, reached_for, dont_save=True)
            elif not is_holding and hand in self._held:
                cause(block_touched, self._held.pop(hand), dont_save=True)
            return tuple(point), is_holding

        return self._to_the_end(session, act_and_feel)

    def _to_the_end(self, session: str, work: Callable[[], T]) -> T:
        """Does the work to its end, whatever becomes of the caller.

        The process of a call is terminated if its caller dies. Doing the work in it would stop an arm half
        way, with nobody knowing whether its fingers had closed. So the work gets a process of its own.
        """
        if session != self._session:
            raise SailError("The robot is not attached to this world.")
        with self._store:
            process = sprout(self._work_or_stop, work, name="world", run_me=True)
        self._under_way = [each for each in [*self._under_way, process] if each.status != "terminated"]
        join(process)
        result: T = process.result
        return result

    def _work_or_stop(self, work: Callable[[], Any]) -> Any:
        """After an exception the world's state is unknown, so the job ends with it."""
        try:
            return work()
        except Exception as error:
            interrupt(self._main, error)
            return suspend()
