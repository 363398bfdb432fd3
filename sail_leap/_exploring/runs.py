"""Running a program under given schedules, here or in another job, each time from the same state."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextvars import copy_context
from typing import NamedTuple

from leap.store import Store
from processes.kernel.current import current
from processes.scheduler import Scheduler
from sail_leap._datums import datums_from
from sail_leap._exploring.strategies import RandomTrial, Trial

Program = Callable[[], object]
Deviations = dict[int, int]


class Attempt(NamedTuple):
    """A schedule to follow, or a seed to make one up from."""

    schedule: Deviations | str
    usual_points: int
    most_steps: float


class Outcome(NamedTuple):
    failed: str | None  # The exception, in words: it may not survive pickling.
    taken: Deviations
    widths: list[int]
    points: int
    steps: int


def run_once(program: Program, attempt: Attempt) -> tuple[Outcome, BaseException | None]:
    schedule, usual_points, most_steps = attempt
    if isinstance(schedule, str):
        trial: Trial = RandomTrial(schedule, usual_points, most_steps)
    else:
        trial = Trial(schedule, most_steps)

    def in_a_fresh_world() -> None:
        with Store(), Scheduler():
            current().dispatcher.follow(trial)
            current().dispatcher.observe(trial)
            program()

    failure = None
    outer = current().dispatcher
    observers = outer.observers
    outer.unobserve(*observers)  # A trace around explore() should not get every run.
    try:
        copy_context().run(in_a_fresh_world)
    except KeyboardInterrupt:
        raise
    except BaseException as error:
        if not (isinstance(error, SystemExit) and not error.code):
            failure = error
    finally:
        outer.observe(*observers)
    failed = None if failure is None else f"{type(failure).__name__}: {failure}"
    return Outcome(failed, trial.taken, trial.widths, trial.points, trial.steps), failure


def run_many(
    program: Program, attempts: Sequence[Attempt], datums: list[bytes], home: bytes
) -> list[Outcome]:
    """What another job or thread is asked to do. It stops at the first failure."""
    outcomes = []
    with datums_from(datums, home) as rewind:
        for attempt in attempts:
            outcomes.append(run_once(program, attempt)[0])
            rewind()
            if outcomes[-1].failed:
                break
    return outcomes
