"""Running a program under given schedules, here or in another job, each time from the same state."""

from __future__ import annotations

import gc
import pickle
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import copy_context
from typing import Any, NamedTuple

from leap.contexts.context import Contents
from leap.language.items import Item, named_items, restore_datum, subscribe_to_datums
from leap.store import Store
from processes.kernel.current import current
from processes.luggage import this_job
from processes.scheduler import Scheduler
from sail_leap._exploring.strategies import RandomTrial, Trial

Program = Callable[[], object]
Deviations = dict[int, int]

# Datums are shared by all threads, so the threads of one job take turns.
one_at_a_time = threading.RLock()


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


@contextmanager
def rewinding_datums() -> Iterator[Callable[[], None]]:
    """Yields a function that gives every item back the datum it has now, contents included."""
    former: dict[Item, Any] = {}

    def rewind() -> None:
        for it, datum in list(former.items()):
            restore_datum(it, datum)
        former.clear()
        contents.put_back()

    contents = Contents(it.datum for it in _every_item())
    try:
        with subscribe_to_datums(lambda it, _: former.setdefault(it, it.datum)):
            yield rewind
    finally:
        rewind()


def _every_item() -> list[Item]:
    """Each refers to its class. gc.get_objects() would hold on to tuples that other threads are building."""
    classes = [Item]
    for each in classes:
        classes += each.__subclasses__()
    return [found for found in gc.get_referrers(*classes) if issubclass(type(found), Item)]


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


def packed_datums() -> list[bytes]:
    """The named items' datums, for a job that has not seen them assigned."""
    packed = []
    for it in named_items():
        try:
            packed.append(pickle.dumps((it, it.datum)))
        except Exception:  # Such as a lambda. The job has its own, if its modules assign one.
            packed.append(pickle.dumps((it,)))
    return packed


def run_many(
    program: Program, attempts: Sequence[Attempt], datums: list[bytes], home: bytes
) -> list[Outcome]:
    """What another job or thread is asked to do. It stops at the first failure."""
    outcomes = []
    with one_at_a_time, rewinding_datums():
        if home != this_job():
            for it, *datum in map(pickle.loads, datums):
                if datum:
                    it.datum = datum[0]
        with rewinding_datums() as rewind:
            for attempt in attempts:
                outcomes.append(run_once(program, attempt)[0])
                rewind()
                if outcomes[-1].failed:
                    break
    return outcomes
