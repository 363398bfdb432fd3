"""What each run's own clock read at each step."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from sail_leap._tracing.display import as_float
from sail_leap._tracing.history import History
from sail_leap._tracing.runs import TracedRun


class StepClock(NamedTuple):
    """The steps at which time had moved on, and those times."""

    steps: list[int]
    times: list[float]

    def time_of(self, step: int) -> float:
        return self.times[max(bisect_right(self.steps, step) - 1, 0)]


def own_clocks(history: History) -> dict[TracedRun, StepClock]:
    first_steps: defaultdict[TracedRun, dict[float, int]] = defaultdict(dict)
    for run, step, time in _moments(history):
        steps = first_steps[run]
        time = as_float(time)
        if steps.setdefault(time, step) > step:
            steps[time] = step
    return {run: _clock_of(steps) for run, steps in first_steps.items()}


def _clock_of(first_steps: dict[float, int]) -> StepClock:
    times = sorted(first_steps)
    return StepClock([first_steps[time] for time in times], times)


def _moments(history: History) -> Iterator[tuple[TracedRun, int, float]]:
    """Time moves only where something begins or ends. Records would not do, since they may be filtered."""
    for stint in history.runs.stints:
        yield stint.run, stint.step, stint.own_time
    spans = history.span_columns("lane", "step", "own_time", "end_step", "own_end")
    for lane, step, own_time, end_step, own_end in spans:
        yield lane.run, step, own_time
        yield lane.run, end_step, own_end
    for held in history.holdings():
        yield held.lane.run, held.step, held.own_time
        yield held.lane.run, held.end_step, held.own_end
    for miss in history.misses:
        yield miss.lane.run, miss.step, miss.own_time
