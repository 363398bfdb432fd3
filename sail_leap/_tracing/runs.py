"""The schedulers that a trace has met, and how their times relate to the trace's.

A scheduler made inside the traced one starts its clock afresh, and the outer one's clock stands still
meanwhile. The trace's own time never goes back, so that all runs fit on one axis. It is the current run's
time plus an offset, which changes whenever another run becomes current.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from processes.kernel.dispatcher import Dispatcher
from sail_leap._tracing.display import Namesakes
from sail_leap._tracing.periods import Periods
from sail_leap._tracing.rows import Rows

_OUTERMOST = "main run"


@dataclass(slots=True, eq=False)
class TracedRun:
    """One scheduler. Its times are its own."""

    name: str
    start_time: float = 0
    now: float = 0
    step: int | None = None  # The last before it was first current.
    end_step: int | None = None  # The last while it was current; None if it still is.
    closing_step: int | None = None  # The last before it began to terminate what was left.
    namesakes: Namesakes = field(default_factory=Namesakes)  # Of its processes.


class Stint(NamedTuple):
    """A stretch in which one run is current. It has the steps after `step`, up to the next stint's."""

    run: TracedRun
    step: int
    own_time: float
    offset: float  # The trace's time, less the run's own.


class TracedRuns(dict[Dispatcher, TracedRun]):
    def __init__(self, limit: int | None) -> None:
        self.stints = Rows(Stint, None if limit is None else limit + 1)
        self.whole_from = 0  # Before this step, the limit may have taken stints.
        self._namesakes = Namesakes()
        self._unnamed = 0

    def __missing__(self, dispatcher: Dispatcher) -> TracedRun:
        name = dispatcher.name
        if name is None and not self:
            name = _OUTERMOST
        elif name is None:
            self._unnamed += 1
            name = f"run {self._unnamed}"
        run = self[dispatcher] = TracedRun(self._namesakes.unique(name))
        return run

    def begin(self, stint: Stint) -> None:
        run = stint.run
        if run.step is None:
            run.step = stint.step
            run.start_time = stint.own_time
        run.now = stint.own_time
        run.end_step = None
        was_full = self.stints.is_full()
        self.stints.add(stint)
        if was_full:
            self.whole_from = self.stints.oldest().step

    def periods(self, end_step: int) -> defaultdict[TracedRun, Periods]:
        """Those in which each run was current."""
        periods: defaultdict[TracedRun, Periods] = defaultdict(list)
        ends = [*self.stints.column("step"), end_step][1:]
        for stint, end in zip(self.stints, ends, strict=True):
            if stint.step < end:
                periods[stint.run].append((stint.step, end))
        return periods

    def stints_with_ends(self) -> Iterator[tuple[Stint, float]]:
        """Each with its run's own time at its end. That is where the run's next stint begins."""
        stints = list(self.stints)
        following = {stint.run: stint.run.now for stint in stints}
        ends = []
        for stint in reversed(stints):
            ends.append(following[stint.run])
            following[stint.run] = stint.own_time
        return zip(stints, reversed(ends), strict=True)
