"""Periodic: a process that calls a function once in each period.

The obvious way to count releases and misses is an alarm for each. But those would ring for ever, and so hide
the deadlock of a round that can never end. So a round's times follow from its number, and the counts are
worked out from the clock whenever they are needed. Only `abort` has an alarm.
"""

from __future__ import annotations

from collections.abc import Callable
from math import ceil, floor
from typing import NoReturn

from events.resources.hold import Hold
from events.resources.inheritance import Inheritance
from events.resources.rounds import Round, Rounds
from events.resources.work import Work, sliver_of
from events.statistics.statistic import HEADINGS
from events.statistics.study import Component, table
from events.statistics.tally import Tally
from leap.language.arguments import as_finite_seconds
from leap.language.functions import as_function, refuse_generator
from leap.support.operations import operation, operations, runs_users_code, touches_nothing, unknown_reach
from processes.control import sprout
from processes.kernel.clock import Alarm, Until
from processes.kernel.exceptions import Cancelled
from processes.kernel.process import DEFAULT_PRIORITY, Process, Status, due_at_end, wait_of, withdraw
from processes.timing import sleep_until

_OUTSIDE_WORK = "its round"  # What observers are told in place of a processor.


@operations
class Periodic(Component):
    """A process that calls fn() at `offset` seconds from now, and each `period` after. Each call is a round.

    A round is due `relative_deadline` after its release, by default one period. Each work() that it calls has
    that deadline, unless it is given another. A late round delays the next, whose release and deadline stand.
    With `abort` it is ended at its deadline instead: it leaves its `finally` and `with` blocks as usual,
    and gives back the units that it has acquired.

    `released`, `missed` and `responses` measure it, and printing it shows them. `priority` and `name` are its
    process's. It goes on until that is terminated or `fn` raises, so end a model with run(until=…).
    """

    @operation(unknown_reach)
    def __init__(
        self,
        fn: Callable[[], object],
        period: float,
        *_refused: NoReturn,
        relative_deadline: float | None = None,
        offset: float = 0,
        abort: bool = False,
        priority: int = DEFAULT_PRIORITY,
        name: str | None = None,
        **_refused_options: NoReturn,
    ) -> None:
        if _refused or _refused_options:
            got = (
                " and ".join(f"{option}=" for option in _refused_options) or f"{2 + len(_refused)} arguments"
            )
            raise TypeError(
                f"Periodic() takes a function and a period, but got {got}. Its options are "
                "relative_deadline= (from each round's release), offset=, abort=, priority= and name=."
            )
        self._function = as_function(
            fn, "Periodic()", "Write Periodic(lambda: cpu.work(2), 10), not Periodic(cpu.work(2), 10)."
        )
        refuse_generator(self._function, "Periodic()", "It is called afresh for each round.")
        self._period = _as_length(period, "A period")
        self._relative_deadline = self._period
        if relative_deadline is not None:
            self._relative_deadline = _as_length(relative_deadline, "relative_deadline")
        offset = as_finite_seconds(offset, "offset")
        if name is None:
            name = _name_of(self._function)
        super().__init__(name)
        self._first_release = self._dispatcher.clock.now + offset
        self._abort = abort
        self._alarm = Alarm(self._end_at_deadline, is_late=True)
        self._rounds = self._dispatcher.part(Rounds).under_way
        self._inheritance = self._dispatcher.part(Inheritance)
        self._responses = Tally(name=f"{self._name} responses")
        self._released = 0
        self._released_in_warm_up = 0
        self._judged = 0  # So many of the first rounds have ended, or have missed their deadline.
        self._missed = 0
        # With a lambda, traces go by the process's name and not by that of the method.
        self._process = sprout(lambda: self._repeat(), name=self._name, priority=priority, run_me=True)
        self._study.enrol(self)

    @property
    @touches_nothing
    def process(self) -> Process:
        """The process that runs the rounds. Terminate it to stop them, and their counts."""
        return self._process

    @property
    def released(self) -> int:
        """How many rounds have been released so far, even if they have not begun."""
        self._catch_up()
        return self._released - self._released_in_warm_up

    @property
    def missed(self) -> int:
        """How many rounds were unfinished at their deadline. One that ends at its deadline has met it."""
        self._catch_up()
        return self._missed

    @property
    def responses(self) -> Tally:
        """The time from release to end, for each round that has finished, on time or late."""
        return self._responses

    def __repr__(self) -> str:
        return f"<Periodic {self._name!r}: {self.released} released, {self.missed} missed>"

    def __str__(self) -> str:
        blanks = [""] * (len(HEADINGS) - 1)
        rows = [
            (self._name, *HEADINGS),
            ("responses", *self._responses._row()),
            ("released", self.released, *blanks),
            ("missed", self.missed, *blanks),
        ]
        return table(rows)

    # Rounds

    @runs_users_code
    def _repeat(self) -> None:
        number = 0
        try:
            while True:
                release = self._first_release + number * self._period  # A running sum would drift.
                sleep_until(release)
                self._do(Round(number, release, release + self._relative_deadline))
                number += 1
        finally:
            self._catch_up()

    @runs_users_code
    def _do(self, current: Round) -> None:
        if self._abort and self._is_past(current.deadline):  # It was suspended, or a clean-up took long.
            self._tell_miss(current)
            return
        held_before: set[object] = set()
        if self._abort:
            held_before.update(due_at_end(self._process))
        try:
            self._begin(current)
            self._function()
            if current.abortion is None:
                self._responses._note(self._dispatcher.clock.now - current.release)
        except Cancelled as signal:
            if signal is not current.abortion:
                raise
            self._release_all_but(held_before)
        finally:
            self._end(current)

    def _release_all_but(self, kept: set[object]) -> None:
        """An aborted round never gets to its release(), and the next would wait for its own units."""
        for due in reversed(list(due_at_end(self._process))):
            if isinstance(due, Hold) and due not in kept:
                due.__exit__()

    def _begin(self, current: Round) -> None:
        self._rounds[self._process] = current
        self._dispatcher.tell("round", self._process, None, (current.release, current.deadline))
        # It may wait for a resource before its first work().
        self._inheritance.note_work(self._process, current.deadline, should_check=False)
        if self._abort:
            self._dispatcher.set_alarm(self._alarm, Until(current.deadline))

    def _end(self, current: Round) -> None:
        self._dispatcher.clock.cancel_alarm(self._alarm)
        self._rounds.pop(self._process, None)
        if current.abortion is not None:
            withdraw(self._process, current.abortion)
        self._catch_up()
        self._judged = max(self._judged, current.number + 1)
        if current.abortion is None and self._is_past(current.deadline):
            self._tell_miss(current)
        self._dispatcher.tell("round", self._process)

    def _end_at_deadline(self) -> None:
        """The alarm is a late one, so a round that could end at this instant has done so."""
        end_of_wait = min(map(self._end_of_wait, _with_those_awaited(self._process)))
        if end_of_wait - self._dispatcher.clock.now <= self._sliver():
            # But for rounding, it may yet go on at this instant.
            self._dispatcher.set_alarm(self._alarm, Until(end_of_wait))
            return
        current = self._rounds[self._process]
        self._miss_rounds_before(current.number + 1)
        current.abortion = Cancelled()  # No `except Exception` in the round can catch that.
        self._dispatcher.raise_in(self._process, current.abortion, release=False)
        self._tell_miss(current)

    def _end_of_wait(self, process: Process) -> float:
        """When its sleep or running work is over; infinity if that is not known."""
        clock = self._dispatcher.clock
        wait = wait_of(process)
        if isinstance(wait, Work) and wait.core is not None:
            return max(wait.core.since + wait.remaining, clock.next_due())
        return clock.now + clock.time_left(process)

    def _tell_miss(self, current: Round) -> None:
        """Unless a processor has done so for the round's work."""
        is_told = current.latest_work is not None and current.latest_work.is_told
        if not is_told and self._study.stopped_at is None:
            lateness = max(self._dispatcher.clock.now - current.deadline, 0)
            self._dispatcher.tell("miss", self._process, None, (_OUTSIDE_WORK, current.deadline, lateness))

    # Counts

    def _catch_up(self) -> None:
        if self._study.stopped_at is not None or self._process.status is Status.TERMINATED:
            return
        elapsed = self._dispatcher.clock.now - self._first_release
        sliver = self._sliver()
        self._released = max(floor((elapsed + sliver) / self._period) + 1, 0)
        since_first_deadline = elapsed - self._relative_deadline
        if self._is_instant_over():
            self._miss_rounds_before(floor((since_first_deadline + sliver) / self._period) + 1)
        else:
            self._miss_rounds_before(ceil((since_first_deadline - sliver) / self._period))

    def _miss_rounds_before(self, number: int) -> None:
        if number > self._judged:
            self._missed += number - self._judged
            self._judged = number

    def _is_instant_over(self) -> bool:
        """Until then, a round that is due now may yet end in time."""
        clock = self._dispatcher.clock
        has_run_until_now = clock.stopped_at == clock.now and self._dispatcher.running is not self._process
        return has_run_until_now and clock.next_due() - clock.now > self._sliver()

    def _is_past(self, deadline: float) -> bool:
        return self._dispatcher.clock.now - deadline > self._sliver()

    def _sliver(self) -> float:
        now = self._dispatcher.clock.now
        if not isinstance(now + self._first_release + self._period + self._relative_deadline, float):
            return 0
        return sliver_of(min(self._period, self._relative_deadline), now)

    def _restart(self) -> None:
        self._catch_up()
        self._released_in_warm_up = self._released
        self._missed = 0
        self._responses._restart()

    def _freeze(self) -> None:
        self._catch_up()
        self._dispatcher.clock.cancel_alarm(self._alarm)
        current = self._rounds.get(self._process)
        if current is None or current.abortion is not None:
            return
        is_left_to_processor = isinstance(wait_of(self._process), Work)
        if self._is_past(current.deadline) and not is_left_to_processor:
            self._tell_miss(current)


def _with_those_awaited(process: Process) -> set[Process]:
    """The process, those whose end or units it waits for, and so on."""
    found = {process}
    pending = [process]
    while pending:
        waiter = pending.pop()
        wait = wait_of(waiter)
        if wait is not None:
            awaited = set(wait.blockers(waiter) or ()) - found
            found |= awaited
            pending += awaited
    return found


def _as_length(given: float, what: str) -> float:
    seconds = as_finite_seconds(given, what)
    if seconds == 0:
        raise ValueError(f"{what} must be above 0.")
    return seconds


def _name_of(function: Callable[[], object]) -> str | None:
    """None for a lambda, which has no name worth showing."""
    name = getattr(getattr(function, "func", function), "__name__", "")
    if name.isidentifier():
        return name
    return None
