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
from sail_leap._exploring.races import ChoicePoint, choices_in
from sail_leap._exploring.steps import Asleep, SteppedSchedule
from sail_leap._exploring.strategies import LoggedSchedule, RandomSchedule

Program = Callable[[], object]
Deviations = dict[int, int]


class Attempt(NamedTuple):
    """A schedule to follow, or a seed to make one up from."""

    schedule: Deviations | str
    switch_at: str
    usual_points: int
    most_steps: float
    asleep: Asleep | None = None  # If its races are wanted.


class RunOutcome(NamedTuple):
    failed: str | None  # The exception, in words: it may not survive pickling.
    returned: Hashable
    left_waiting: Counter[tuple[str, str]]
    taken: Deviations
    widths: list[int]  # How many alternatives there were at each point.
    points: int
    steps: int
    choices: list[ChoicePoint]
    is_cut_short: bool
    why_no_choice: str | None


def _schedule_for(attempt: Attempt) -> LoggedSchedule:
    given, switch_at, usual_points, most_steps, asleep = attempt
    if isinstance(given, str):
        return RandomSchedule(given, switch_at, usual_points, most_steps)
    if asleep is None:
        return LoggedSchedule(given, switch_at, most_steps)
    return SteppedSchedule(given, switch_at, most_steps, asleep)


def run_once(program: Program, attempt: Attempt) -> tuple[RunOutcome, BaseException | None]:
    schedule = _schedule_for(attempt)
    stepped = schedule if isinstance(schedule, SteppedSchedule) else None
    returned = failure = None
    outer = current().dispatcher
    observers = outer.observers
    outer.unobserve(*observers)  # A trace around explore() should not get every run.
    try:
        with Store(), Scheduler():
            dispatcher = current().dispatcher
            dispatcher.follow(schedule)
            dispatcher.observe(schedule)
            with SwitchPoints(schedule, None if stepped is None else stepped.called):
                try:
                    returned = program()
                finally:
                    shut_down(dispatcher)  # In here, so that a process which never waits can be stopped.
    except KeyboardInterrupt:
        raise
    except BaseException as error:
        is_a_quiet_exit = isinstance(error, SystemExit) and not error.code
        if not is_a_quiet_exit:
            failure = error
    finally:
        outer.observe(*observers)

    choices = []
    if stepped is not None:
        choices = choices_in(stepped.finished_log(), from_point=max(schedule.planned, default=0))
    outcome = RunOutcome(
        failed=None if failure is None else f"{type(failure).__name__}: {failure}",
        returned=_countable(returned),
        left_waiting=schedule.left_waiting,
        taken=schedule.taken,
        widths=schedule.widths,
        points=schedule.points,
        steps=schedule.steps,
        choices=choices,
        is_cut_short=stepped is not None and stepped.is_cut_short,
        why_no_choice=schedule.why_no_choice(),
    )
    return outcome, failure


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


def outcome_of(program: Program, attempt: Attempt) -> RunOutcome:
    return run_once(program, attempt)[0]


def has_failed(outcome: RunOutcome) -> bool:
    return outcome.failed is not None
