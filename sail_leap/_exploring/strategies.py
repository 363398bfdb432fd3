"""The policies under which a program is tried."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping
from itertools import islice
from random import Random
from typing import Any

from leap.errors import ProcessError
from processes.kernel.current import current
from processes.kernel.deadlocks import who_waits_where
from processes.kernel.dispatcher import Dispatcher
from processes.kernel.process import Process, Status, has_timer, wait_of
from processes.kernel.waits import may_time_out
from processes.policies import Schedule
from processes.scheduler import is_left_unrun
from sail_leap._exploring.report import NO_EQUALS, NO_SWITCH, NOT_RUN

MOST_POINTS = 20_000  # Later points are left to round robin.
_NUMBERED = re.compile(r"<item \d+>")  # A nameless item has another number in each run.


class LoggedSchedule(Schedule):
    """Follows a schedule, notes the alternatives that it passes, and stops a run that does not end."""

    def __init__(self, deviations: Mapping[int, int], switch_at: str, most_steps: float) -> None:
        super().__init__(deviations, switch_at)
        self.left_waiting: Counter[tuple[str, str]] = Counter()  # By name and label.
        self.widths: list[int] = []
        self.steps = 0
        self._most_steps = most_steps
        self._has_seen_equals = False  # Two of one priority that could run at once.
        self._is_left_unrun = False

    def note(self, kind: str, process: Process, other: Process | None, subject: Any) -> None:
        if not self._has_seen_equals and kind in ("switch", "wake", "resume"):
            self._has_seen_equals = _are_equals_ready(current().dispatcher)
        # Two processes can resume each other for ever, and never let the scheduler decide.
        if kind == "resume" and other is not None and self._is_overdue():
            dispatcher = current().dispatcher
            dispatcher.raise_in(other, self._overrun(dispatcher))

    def why_no_choice(self) -> str | None:
        """None if the run did have a choice."""
        if self.points:
            return None
        if self._is_left_unrun:
            return NOT_RUN
        if self._has_seen_equals:
            return NO_SWITCH
        return NO_EQUALS

    def _is_overdue(self) -> bool:
        self.steps += 1
        return self.steps > self._most_steps

    def _overrun(self, dispatcher: Dispatcher) -> ProcessError:
        self._most_steps *= 2  # Its clean-up gets as long again.
        guess = ", far more than under round robin: a livelock?"
        if not self.taken:
            guess = " under the ordinary schedule. To be explored, a program must end."
        return ProcessError(
            f"The program is still running after {self.steps - 1:,} switches and polls{guess}\n"
            + who_waits_where(dispatcher.living)
        )

    def at_close(self, dispatcher: Dispatcher) -> BaseException | None:
        self._is_left_unrun = is_left_unrun(dispatcher)
        for process in dispatcher.living:
            wait = wait_of(process)
            if wait is not None and may_time_out(wait) and not has_timer(process):
                self.left_waiting[str(process), _NUMBERED.sub("<item>", wait.label())] += 1
        return super().at_close(dispatcher)

    def decide(self, dispatcher: Dispatcher, alternatives: list[Any]) -> Any:
        if isinstance(alternatives[0], Process) and self._is_overdue():
            dispatcher.raise_in(dispatcher.main, self._overrun(dispatcher))
            return dispatcher.main
        if len(alternatives) > 1 and self.points < MOST_POINTS:
            self.widths.append(len(alternatives))
        return super().decide(dispatcher, alternatives)


def _are_equals_ready(dispatcher: Dispatcher) -> bool:
    """The running process counts as ready."""
    if dispatcher.closing is not None:
        return False
    ready = {process for queue in dispatcher.levels for process in islice(queue, 2)}
    me = dispatcher.running
    if wait_of(me) is None and me.status is not Status.TERMINATED:
        ready.add(me)
    return len({process.priority for process in ready}) < len(ready)


class RandomSchedule(LoggedSchedule):
    """Either PCT or a random walk, by the seed.

    PCT ranks the processes at random, runs the best, and demotes the running one at a few random points. It
    finds faults that need one process to get far ahead. A walk finds those that need many preemptions.
    """

    def __init__(self, seed: str, switch_at: str, usual_points: int, most_steps: float) -> None:
        super().__init__({}, switch_at, most_steps)
        self._random = random = Random(seed)
        self._ranks: dict[Process, float] = {}
        # Neither way is fair, and a loop that polls for another process must end: round robin takes over.
        self._horizon = min(4 * usual_points + 50, MOST_POINTS)
        self._demotions = {random.randint(1, usual_points + 1) for _ in range(random.randint(0, 3))}
        # For a walk, the chance that it switches at a point. With None, it is PCT.
        self._restlessness = random.choice([None, None, None, 0.1, 0.5, 0.9, 1.0])

    def choose(self, dispatcher: Dispatcher, alternatives: list[Any]) -> int:
        random = self._random
        me = dispatcher.running
        if self.points > self._horizon:
            return 0
        if not isinstance(alternatives[0], Process):
            return random.randrange(len(alternatives))
        if self._restlessness is not None:
            if me in alternatives and random.random() >= self._restlessness:
                return alternatives.index(me)
            others = [at for at, process in enumerate(alternatives) if process is not me]
            if random.random() < 0.3:
                return others[0]
            return random.choice(others)
        for process in alternatives:
            if process not in self._ranks:
                self._ranks[process] = random.random()
        if self.points in self._demotions:
            self._ranks[me] = -self.points
        return alternatives.index(max(alternatives, key=self._ranks.__getitem__))
