"""What each run's own clock read at each step."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator

from sail_leap._tracing.display import as_float
from sail_leap._tracing.history import History
from sail_leap._tracing.runs import TracedRun


class OwnClock:
    """The steps at which a run's time had moved on, and those times."""

    def __init__(self, first_steps: dict[float, int]) -> None:
        self.steps: list[int] = []
        self.times: list[float] = []
        for time in sorted(first_steps):
            self.steps.append(first_steps[time])
            self.times.append(time)

    def time_of(self, step: int) -> float:
        return self.times[max(bisect_right(self.steps, step) - 1, 0)]


def own_clocks(history: History) -> dict[TracedRun, OwnClock]:
    first_steps: defaultdict[TracedRun, dict[float, int]] = defaultdict(dict)
    for run, step, time in _moments(history):
        steps = first_steps[run]
        time = as_float(time)
        if steps.setdefault(time, step) > step:
            steps[time] = step
    return {run: OwnClock(steps) for run, steps in first_steps.items()}


def _moments(history: History) -> Iterator[tuple[TracedRun, int, float]]:
    """Time moves only where something begins or ends. Records would not do, since they may be filtered."""
    for stint in history.runs.stints:
        yield stint.run, stint.step, stint.own_time
    for span in history.spans():
        yield span.lane.run, span.step, span.own_time
        yield span.lane.run, span.end_step, span.own_end
    for held in history.holdings():
        yield held.lane.run, held.step, held.own_time
        yield held.lane.run, held.end_step, held.own_end
    for miss in history.misses:
        yield miss.lane.run, miss.step, miss.own_time
