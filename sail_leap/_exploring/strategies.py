"""The policies under which a program is tried."""

from __future__ import annotations

from collections.abc import Mapping
from random import Random
from typing import Any

from leap.errors import ProcessError
from processes.kernel.current import current
from processes.kernel.deadlocks import who_waits_where
from processes.kernel.dispatcher import Dispatcher
from processes.kernel.process import Process
from processes.policies import Schedule

MOST_POINTS = 20_000  # Later points are left to round robin.


class Trial(Schedule):
    """Follows a schedule, notes the alternatives that it passes, and stops a run that does not end."""

    def __init__(self, deviations: Mapping[int, int], most_steps: float) -> None:
        super().__init__(deviations)
        self.widths: list[int] = []
        self.steps = 0
        self._most_steps = most_steps

    def note(self, kind: str, process: Process, other: Process | None, subject: Any) -> None:
        """Two processes can resume each other for ever, and never let the scheduler decide."""
        if kind == "resume" and other is not None and self._is_overdue():
            dispatcher = current().dispatcher
            dispatcher.raise_in(other, self._overrun(dispatcher))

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

    def decide(self, dispatcher: Dispatcher, alternatives: list[Process]) -> Process:
        if self._is_overdue():
            dispatcher.raise_in(dispatcher.main, self._overrun(dispatcher))
            return dispatcher.main
        if len(alternatives) > 1 and self.points < MOST_POINTS:
            self.widths.append(len(alternatives))
        return super().decide(dispatcher, alternatives)


class RandomTrial(Trial):
    """Either PCT or a random walk, by the seed.

    PCT ranks the processes at random, runs the best, and demotes the running one at a few random points. It
    finds faults that need one process to get far ahead. A walk finds those that need many preemptions.
    """

    def __init__(self, seed: str, usual_points: int, most_steps: float) -> None:
        super().__init__({}, most_steps)
        self._random = random = Random(seed)
        self._ranks: dict[Process, float] = {}
        # Neither way is fair, and a loop that polls for another process must end: round robin takes over.
        self._horizon = min(4 * usual_points + 50, MOST_POINTS)
        self._demotions = {random.randint(1, usual_points + 1) for _ in range(random.randint(0, 3))}
        self._restlessness = random.choice([None, None, None, 0.1, 0.5, 0.9, 1.0])

    def choose(self, dispatcher: Dispatcher, alternatives: list[Process]) -> int:
        random, me = self._random, dispatcher.running
        if self.points > self._horizon:
            return 0
        if self._restlessness is not None:
            if me in alternatives and random.random() >= self._restlessness:
                return alternatives.index(me)
            others = [at for at, process in enumerate(alternatives) if process is not me]
            return others[0] if random.random() < 0.3 else random.choice(others)
        for process in alternatives:
            if process not in self._ranks:
                self._ranks[process] = random.random()
        if self.points in self._demotions:
            self._ranks[me] = -self.points
        return alternatives.index(max(alternatives, key=self._ranks.__getitem__))
