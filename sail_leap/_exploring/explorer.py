"""Which schedules are tried, and in what order.

First come the schedules that deviate from round robin least: none, then each single preemption or other
pick, then each pair. After half the runs, the rest are random, unless the systematic search can still
finish. Runs go in waves whose make-up depends only on earlier waves, so an executor changes no result.
"""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import Executor
from functools import partial
from itertools import islice

from leap.errors import ProcessError
from processes.jobs.runs import Runs
from processes.policies import schedule_text
from sail_leap._exploring.reduction import Reduction
from sail_leap._exploring.report import Report, Straggler
from sail_leap._exploring.runs import (
    Attempt,
    Deviations,
    Program,
    RunOutcome,
    has_failed,
    outcome_of,
    run_once,
)
from sail_leap._exploring.steps import Asleep
from sail_leap._exploring.strategies import MOST_POINTS

_WAVE = 256
_BATCH = 16
_MOST_SHRINKING_RUNS = 300
_MOST_ORDINARY_STEPS = 1_000_000


class _Frontier:
    """The schedules that have one more deviation than one that was tried, after its last."""

    def __init__(self) -> None:
        self._families: deque[Iterator[Deviations]] = deque([iter([{}])])
        self.size = 1
        self.is_complete = True

    def is_exhausted(self) -> bool:
        return self.size == 0 and self.is_complete

    def add_children_of(self, outcome: RunOutcome, room: int) -> None:
        taken = outcome.taken
        last = max(taken, default=0)
        widths = outcome.widths[last:]
        if self.size > room or outcome.points > MOST_POINTS:
            self.is_complete = False
        if self.size <= room:  # Otherwise they would never get a turn.
            self.size += sum(widths) - len(widths)
            points = enumerate(widths, last + 1)
            self._families.append({**taken, at: choice} for at, width in points for choice in range(1, width))

    def take(self, most: int) -> list[Deviations]:
        taken: list[Deviations] = []
        while self._families and len(taken) < most:
            taken += islice(self._families[0], most - len(taken))
            if len(taken) < most:
                self._families.popleft()
        self.size -= len(taken)
        return taken


class Explorer:
    def __init__(
        self, program: Program, switch_at: str, executor: Executor | None, progress: Callable[[], None]
    ) -> None:
        self._program = program
        self._switch_at = switch_at
        self._runs = Runs(partial(outcome_of, program), executor, "explore()", is_last=has_failed)
        self._progress = progress
        self._usual_points = 0
        self._most_steps = _MOST_ORDINARY_STEPS
        self._done = 0
        self._why_no_choice: str | None = None
        self._failed: RunOutcome | None = None
        self._returned: Counter[Hashable] = Counter()
        # By name and wait: how many were left waiting in every run, and the most in one, with its schedule.
        self._always_left: Counter[tuple[str, str]] | None = None
        self._most_left: dict[tuple[str, str], tuple[int, Deviations]] = {}

    def explore(self, runs: int, seed: int, reduce: bool) -> Report:
        with self._runs:
            is_exhausted = self._try_races(runs) if reduce else self._try_all(runs, seed)
        if self._failed is None:
            report = Report(self._done, None, None, is_exhausted)
        else:
            report = self._shrunk(self._failed)
        stragglers = [
            Straggler(*who, schedule_text(schedule, self._switch_at))
            for who, (most, schedule) in self._most_left.items()
            if self._always_left is not None and most > self._always_left[who]
        ]
        return report._with(self._returned, self._switch_at, reduce, stragglers, self._why_no_choice)

    def _try_all(self, runs: int, seed: int) -> bool:
        """True if that was every schedule."""
        frontier = _Frontier()
        while self._done < runs and not self._failed and not frontier.is_exhausted():
            left = runs - self._done
            systematic_runs = left if frontier.size <= left else runs // 2 - self._done
            if frontier.size and systematic_runs > 0:
                schedules = frontier.take(min(_WAVE, systematic_runs))
                for outcome in self._run([self._attempt(each) for each in schedules]):
                    frontier.add_children_of(outcome, left)
            else:
                numbers = range(self._done, self._done + min(_WAVE, left))
                self._run([self._attempt(f"{seed}/{number}") for number in numbers])
        return frontier.is_exhausted()

    def _try_races(self, runs: int) -> bool:
        reduction = Reduction()
        while self._done < runs and reduction.pending and not self._failed:
            branches = reduction.take(min(_WAVE, runs - self._done))
            outcomes = self._run([self._attempt(each.deviations, each.asleep()) for each in branches])
            for branch, outcome in zip(branches, outcomes, strict=False):
                reduction.add_races_of(branch, outcome)
        return not reduction.pending and reduction.is_complete

    def _attempt(self, schedule: Deviations | str, asleep: Asleep | None = None) -> Attempt:
        return Attempt(schedule, self._switch_at, self._usual_points, self._most_steps, asleep)

    def _count(self, outcome: RunOutcome) -> None:
        self._done += 1
        if outcome.failed:
            self._failed = outcome
            return
        if self._always_left is None:
            # The first run is round robin's, and shows how long the program usually is.
            self._usual_points = outcome.points
            self._why_no_choice = outcome.why_no_choice
            self._most_steps = 100_000 + 100 * outcome.steps
            self._always_left = outcome.left_waiting
        self._always_left = self._always_left & outcome.left_waiting
        self._returned[outcome.returned] += 1
        for who, count in outcome.left_waiting.items():
            most, _ = self._most_left.get(who, (0, None))
            if count > most:
                self._most_left[who] = count, outcome.taken

    def _run(self, attempts: list[Attempt]) -> list[RunOutcome]:
        """The outcomes in order, up to the first failure."""
        outcomes: list[RunOutcome] = []
        for outcome in self._runs.map(attempts, _BATCH):
            outcomes.append(outcome)
            self._count(outcome)
            self._progress()
        return outcomes

    def _shrunk(self, found: RunOutcome) -> Report:
        """Runs the failure again here, for its traceback, and drops what deviations it can do without."""
        with Runs(partial(run_once, self._program), None, "explore()") as runs:

            def replay(schedule: Deviations) -> tuple[Deviations, BaseException | None]:
                [(outcome, failure)] = runs.map([self._attempt(schedule)])
                return outcome.taken, failure

            best, failure = replay(found.taken)
            if failure is None:
                failure = ProcessError(
                    f"The program failed with {found.failed}, but not again under the same schedule. It "
                    "depends on something else too: unseeded random numbers, or state kept between runs."
                )
                return Report(self._done, failure, schedule_text(found.taken, self._switch_at), False)
            candidates = _simpler(best)
            for _ in range(_MOST_SHRINKING_RUNS):
                candidate = next(candidates, None)
                if candidate is None:
                    break
                taken, other = replay(candidate)
                if other is not None and type(other) is type(failure) and len(taken) < len(best):
                    best = taken
                    failure = other
                    candidates = _simpler(best)
        return Report(self._done, failure, schedule_text(best, self._switch_at), False)


def _simpler(schedule: Deviations) -> Iterator[Deviations]:
    """The schedule with a run of deviations left out: long runs first, and late ones first."""
    deviations = sorted(schedule.items())
    length = len(deviations) // 2
    while length:
        for end in range(len(deviations), length - 1, -length):
            yield dict(deviations[: end - length] + deviations[end:])
        length //= 2
