"""The robot as a job of its own, which joins the world's job through a store.

It may be killed at any moment, so it keeps no plan and no progress. Started again, it learns from the world's
job what its hands hold, and then looks and plans as it does after any mishap.
"""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, replace

from leap.files.addresses import shown
from leap.support.wording import brief
from sail_leap import (
    ANY,
    Group,
    SailError,
    Scheduler,
    Store,
    erase,
    foreach,
    item,
    join,
    make,
    sleep,
    sprout,
    terminate,
    value_of,
    wait_for,
)
from sail_leap.handeye._model.problem import Problem
from sail_leap.handeye._model.scene import Scene, on
from sail_leap.handeye._model.sizes import STANDARD, size
from sail_leap.handeye._outcome import Outcome
from sail_leap.handeye._robot.briefing import Briefing
from sail_leap.handeye._robot.caution import caution_for
from sail_leap.handeye._robot.remote_world import RemoteWorld
from sail_leap.handeye._robot.run import RobotRun, refusal_of
from sail_leap.handeye._robot.seats import ROBOT, WORLD, is_vacant, seat_of
from sail_leap.handeye._robot.settings import RobotSettings
from sail_leap.jobs import JobError, ask

is_block = item("handeye_block")  # So that the next robot knows which triples were this one's belief.
_SECONDS_IN_SILENCE = 2
_WORLD_HAS_ENDED = "the world's job has ended"

Tell = Callable[[str], object]


@dataclass
class WorldLink:
    """The robot's connection to a world's job."""

    lab: Store
    briefing: Briefing

    def scheduler(self) -> Scheduler:
        """One whose clock keeps pace with the world's."""
        return Scheduler(real_time=True, speed=self.briefing.speed)

    def disagreements(self, problem: Problem, hands: int | None, speed: float | None) -> Iterator[str]:
        """What this job was told, and the world's job overrules."""
        if hands not in (None, self.briefing.hands):
            yield f"The world's job sets the hands: {self.briefing.hands}, not {hands}."
        if speed not in (None, self.briefing.speed):
            yield f"The world's job sets the speed: {self.briefing.speed:g}, not {speed:g}."
        if (problem.start, problem.sizes) != (self.briefing.start, self.briefing.sizes):
            yield "The world's job has another start. The robot takes the blocks as it finds them."

    def operate(self, problem: Problem, robot: RobotSettings) -> Outcome:
        """In a fresh store and in self.scheduler(). The outcome covers what this job has done."""
        briefing = self.briefing
        odd_sizes = tuple((block, cm) for block, cm in briefing.sizes.items() if cm != STANDARD)
        problem = replace(problem, start=briefing.scene, _odd_sizes=odd_sizes)
        refusal = refusal_of(problem)
        if refusal is not None:
            return refusal
        world = RemoteWorld(problem, self.lab, briefing.session)
        caution = caution_for(robot.caution, briefing.noise, briefing.misreads, briefing.size_error)
        run = RobotRun(problem, robot, world, None, briefing.hand_names, briefing.held, caution, self.lab)
        run.sight.gauge.sizes.update(self._take_over_belief(problem))
        try:
            with Group() as processes:
                with self.lab:
                    sprout(_raise_when_the_world_ends, name="lookout", run_me=True)
                planning = run.start()
                join(planning)
                outcome = run.judged(planning.result, was_meddled_with=briefing.is_meddled_with)
                processes.cancel()
        except (JobError, ExceptionGroup) as error:
            _raise_unless_the_world_has_ended(error)
            outcome = run.outcome(_WORLD_HAS_ENDED, {}, was_meddled_with=briefing.is_meddled_with)
        return outcome

    def _take_over_belief(self, problem: Problem) -> dict[str, int]:
        """Clears the last robot's belief from the store, and returns the sizes of the blocks that are held.

        What it believed of those is kept, because the eye may not see a block that is in a hand.
        """
        held = self.briefing.held.values()
        with self.lab, self.lab.transaction():
            for block in list(foreach(lambda block: is_block(block, True))):
                if block not in held:
                    for attribute in (on, size, is_block):
                        erase(attribute(block, ANY))
            sizes = {block: value_of(size, block) for block in held if is_block(block, True)}
            for block in problem.start:
                make(is_block(block, True))
        return {block: cm for block, cm in sizes.items() if isinstance(cm, int)}


def _raise_unless_the_world_has_ended(error: Exception) -> None:
    """Every process that uses the store meets the same failure, so one of a group is enough to tell."""
    if isinstance(error, ExceptionGroup):
        for each in error.exceptions:
            _raise_unless_the_world_has_ended(each)
    elif not isinstance(error, JobError):
        raise error from None


def _raise_when_the_world_ends() -> None:
    """ask() raises if its server dies during the call, but between calls it would wait for another."""
    wait_for(is_vacant(WORLD, True))
    raise JobError(_WORLD_HAS_ENDED)


@contextmanager
def joining(problem: Problem, where: str | os.PathLike[str], tell: Tell) -> Iterator[WorldLink]:
    """Waits until no other job is the robot, and until there is a world. It tells what it waits for."""
    with closing(Store.open(where)) as lab, lab, Scheduler(real_time=True), ExitStack() as held:
        with _telling_if_slow(tell, f"Waiting for the job that is the robot now to end, in {shown(where)}."):
            held.enter_context(seat_of(ROBOT))
        with _telling_if_slow(tell, f"Waiting for a job to serve the world in {shown(where)}."):
            briefing = _attach()
        _check_blocks(problem, briefing.start)
        yield WorldLink(lab, briefing)


def _attach() -> Briefing:
    while True:
        with suppress(JobError):  # That job has ended, so wait for another.
            return Briefing(**ask("world_attach"))


@contextmanager
def _telling_if_slow(tell: Tell, text: str) -> Iterator[None]:
    def tell_later() -> None:
        sleep(_SECONDS_IN_SILENCE)
        tell(text)

    timer = sprout(tell_later)
    try:
        yield
    finally:
        terminate(timer)


def _check_blocks(problem: Problem, served: Scene) -> None:
    if problem.start.keys() != served.keys():
        raise SailError(
            f"the world has the blocks {brief(sorted(served))}, but the problem {problem.name} has "
            f"{brief(sorted(problem.start))}. Give both jobs the same problem."
        )
