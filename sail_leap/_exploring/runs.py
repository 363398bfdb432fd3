"""Running a program under one schedule. `Runs` gives each run its own context, and rewinds the datums."""

from __future__ import annotations

import pickle
from collections import Counter, deque
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

from leap.language.sets import Set
from leap.store import Store
from processes.kernel.current import current
from processes.kernel.shutdown import shut_down
from processes.scheduler import Scheduler
from processes.switch_points import SwitchPoints
from sail_leap._exploring.races import Choice, choices_in
from sail_leap._exploring.steps import Asleep, SteppedTrial
from sail_leap._exploring.strategies import RandomTrial, Trial

Program = Callable[[], object]
Deviations = dict[int, int]


class Attempt(NamedTuple):
    """A schedule to follow, or a seed to make one up from."""

    schedule: Deviations | str
    switch_at: str
    usual_points: int
    most_steps: float
    asleep: Asleep | None = None  # If its races are wanted.


class Outcome(NamedTuple):
    failed: str | None  # The exception, in words: it may not survive pickling.
    returned: Hashable
    left_waiting: Counter[tuple[str, str]]
    taken: Deviations
    widths: list[int]
    points: int
    steps: int
    choices: list[Choice]
    is_cut_short: bool


def _trial_for(attempt: Attempt) -> Trial:
    schedule, switch_at, usual_points, most_steps, asleep = attempt
    if isinstance(schedule, str):
        return RandomTrial(schedule, switch_at, usual_points, most_steps)
    if asleep is None:
        return Trial(schedule, switch_at, most_steps)
    return SteppedTrial(schedule, switch_at, most_steps, asleep)


def run_once(program: Program, attempt: Attempt) -> tuple[Outcome, BaseException | None]:
    trial, returned = _trial_for(attempt), []
    stepped = trial if isinstance(trial, SteppedTrial) else None

    def in_a_fresh_world() -> None:
        with Store(), Scheduler():
            dispatcher = current().dispatcher
            dispatcher.follow(trial)
            dispatcher.observe(trial)
            with SwitchPoints(trial, None if stepped is None else stepped.called):
                try:
                    returned.append(program())
                finally:
                    shut_down(dispatcher)  # In here, so that a process which never waits can be stopped.

    failure = None
    outer = current().dispatcher
    observers = outer.observers
    outer.unobserve(*observers)  # A trace around explore() should not get every run.
    try:
        in_a_fresh_world()
    except KeyboardInterrupt:
        raise
    except BaseException as error:
        if not (isinstance(error, SystemExit) and not error.code):
            failure = error
    finally:
        outer.observe(*observers)
    return Outcome(
        None if failure is None else f"{type(failure).__name__}: {failure}",
        _countable(returned[0]) if returned else None,
        trial.left_waiting,
        trial.taken,
        trial.widths,
        trial.points,
        trial.steps,
        choices_in(stepped.finished_log(), max(trial.planned, default=0)) if stepped else [],
        stepped is not None and stepped.is_cut_short,
    ), failure


def _countable(value: Any) -> Hashable:
    """Something that a Counter can hold and another job can send, and that later runs will not change."""
    if isinstance(value, set | Set):
        return frozenset(map(_countable, value))
    if isinstance(value, dict):
        return _countable(list(value.items()))
    if type(value) is tuple or isinstance(value, list | deque):
        return tuple(map(_countable, value))
    try:
        is_sound = pickle.loads(pickle.dumps(value)) in {value}
    except Exception:
        is_sound = False
    return value if is_sound else repr(value)


def outcome_of(program: Program, attempt: Attempt) -> Outcome:
    return run_once(program, attempt)[0]


def has_failed(outcome: Outcome) -> bool:
    return outcome.failed is not None
