"""Processor: cores that are shared out in virtual time.

Calls and alarms only change who is in the queue. Who runs is chosen once, when nothing else can happen at
that instant, so the order in which processes happen to act within it makes no difference. Progress is counted
only when something changes, so a job that runs alone costs one alarm however many turns it lasts.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable
from itertools import count
from math import inf
from operator import attrgetter
from typing import Any
from weakref import WeakKeyDictionary

from events.resources.jobs import Core, CoreName, Job
from events.resources.loans import Loans
from events.resources.queues import place_of
from events.resources.servers import Servers
from events.resources.statistics import Tally
from events.streams import Streams
from leap.language.arguments import as_count, as_finite_seconds, as_number
from leap.language.functions import as_function
from leap.support.wording import brief
from processes.kernel.clock import Alarm, Until
from processes.kernel.exceptions import Interrupt
from processes.kernel.process import Process, wait_of
from processes.refusal import refusing

_POLICIES = {
    "priority": attrgetter("process.priority"),
    "shortest": attrgetter("remaining"),
    "deadline": attrgetter("deadline"),
}
_NO_PROCESS_CALLS = "A processor's policy cannot wait, or act on processes and events."


class Processor(Servers):
    """Cores on which processes work() for so many seconds.

    The job for which `policy` is least runs: its "priority", its "shortest" work left, its "deadline", or a
    function of the job. With `tick`, equals take turns of `process.quantum` ticks. `switch_cost` passes
    whenever a core turns to another process. With `keep`, its statistics keep every value.
    """

    def __init__(
        self,
        cores: int = 1,
        *,
        tick: float | None = None,
        policy: str | Callable[[Any], Any] = "priority",
        preempt: bool = True,
        switch_cost: float = 0,
        name: str | None = None,
        keep: bool = False,
    ) -> None:
        cores = as_count(cores, "The number of cores", 1)
        if tick is not None and as_finite_seconds(tick, "tick") == 0:
            raise ValueError("tick must be above 0. For turns that never run out, leave it out.")
        if isinstance(policy, str) and policy not in _POLICIES:
            raise ValueError(
                f"A policy is a function or one of {', '.join(map(repr, _POLICIES))}, not {brief(policy)}."
            )
        self._tick = tick
        self._policy = policy
        self._key = (
            _POLICIES[policy] if isinstance(policy, str) else as_function(policy, "Processor()'s policy")
        )
        self._preempt = preempt
        self._switch_cost = as_finite_seconds(switch_cost, "switch_cost")
        self._cores: list[Core] = []
        super().__init__(cores, name, keep)
        self._cores = [
            Core(CoreName(self._name, number + 1 if cores > 1 else None)) for number in range(cores)
        ]
        self._things = tuple(core.name for core in self._cores)
        self._responses = Tally(name=f"{self._name} responses", keep=keep)
        self._statistics = {**self._statistics, "responses": self._responses}
        self._missed = 0  # Without the calls that are still under way.
        # The deadline that a process has missed with work left, which its next call may take up again.
        self._abandoned: WeakKeyDictionary[Process, float] | None = None
        self._loans = self._dispatcher.part(Loans)
        self._reads_deadlines = policy == "deadline" or not isinstance(policy, str)
        if self._reads_deadlines:
            self._loans.has_deadline_policy = True
        self._ages = count()
        self._just_finished: dict[object, Core] = {}  # By process, until the next choice.
        self._progress = Alarm(self._count_progress)
        self._choice = Alarm(self._choose, is_late=True)
        self._study.enrol(self)

    @property
    def responses(self) -> Tally:
        """The time from call to return, for each finished work()."""
        return self._responses

    @property
    def missed(self) -> int:
        """How many calls of work() have missed their deadline: finished, cut short or still under way.

        Reading it takes time in proportion to the queue.
        """
        return self._missed + sum(not job.is_counted for job in self._overdue())

    def work(self, seconds: float, *, deadline: float | None = None) -> None:
        """Return when the caller has had that much of a core. `deadline` is a time, as now() gives it."""
        self._check_scheduler()
        job, dispatcher = Job(), self._dispatcher
        job.seconds = job.remaining = as_finite_seconds(seconds, "work()'s argument")
        job.deadline = job.own_deadline = inf if deadline is None else as_number(deadline, "A deadline")
        job.facility, job.queue, job.core = self, self._waiting, None
        job.process, job.arrived = dispatcher.running, dispatcher.clock.now
        job.is_counted = job.is_told = False
        if self._reads_deadlines and self._loans.has_lenders:
            self._loans.note_work(job.process, job.own_deadline, should_check=self._policy == "deadline")
            job.deadline = min(job.own_deadline, self._loans.deadline_lent_to(job.process))
        if self._abandoned is not None and self._abandoned.pop(job.process, None) == job.own_deadline:
            job.is_counted = job.is_told = True
        if not seconds:
            self._record(job)
            self._judge(job)
            return
        try:
            dispatcher.wait(job)
        except Interrupt as interrupt:
            interrupt.remaining = job.remaining
            raise

    def __repr__(self) -> str:
        busy = f"{len(self._running())} of {len(self._cores)} cores busy"
        return f"<Processor {self._name!r}: {busy}, {len(self._waiting)} waiting>"

    def _running(self) -> list[Job]:
        return [core.job for core in self._cores if core.job is not None]

    # Deadlines

    def _inherit_deadline(self, job: Job) -> None:
        if self._reads_deadlines:
            job.deadline = min(job.own_deadline, self._loans.deadline_lent_to(job.process))
            self._reconsider(job)

    def _overdue(self) -> list[Job]:
        if self._study.stopped_at is not None:
            return []
        now = self._dispatcher.clock.now
        return [job for job in (*self._running(), *self._waiting) if job.is_overdue(now)]

    def _judge(self, job: Job) -> None:
        """Its call is ending. Work that is cut short at its very deadline has not met it."""
        now = self._dispatcher.clock.now
        if self._study.stopped_at is not None:
            return
        if job.remaining and now - job.own_deadline >= -job.sliver(now):
            if self._abandoned is None:
                self._abandoned = WeakKeyDictionary()
            self._abandoned[job.process] = job.own_deadline
            self._miss(job)
        elif job.is_overdue(now):
            self._miss(job)

    def _miss(self, job: Job) -> None:
        if not job.is_counted:
            job.is_counted = True
            self._missed += 1
        if not job.is_told:
            job.is_told = True
            self._dispatcher.tell("miss", job.process, None, job.miss(self._dispatcher.clock.now))

    # Who is in the queue

    def _arrive(self, job: Job) -> None:
        self._advance_all()
        core = self._just_finished.pop(job.process, None)
        if core is not None and core.latest is not None:
            job.age, job.turn = core.latest.age, core.latest.turn
            self._start(job, core)
            core.is_open = True
        else:
            job.age, job.turn = next(self._ages), self._full_turn(job)
            self._enqueue(job)
        self._serve_later()

    def _enqueue(self, job: Job) -> None:
        if isinstance(self._policy, str):
            job.priority = self._standard_key(job)
            self._waiting.add(job)
        else:
            self._waiting.append(job)  # Under a user's policy, the queue is in order only while choosing.

    def _depart(self, job: Job) -> None:
        if job.core is not None:
            self._advance_all()
        if job.own_deadline != inf and (job.remaining or job.own_deadline < self._dispatcher.clock.now):
            self._judge(job)
        if job.core is not None:
            self._stop(job.core, job)
        elif isinstance(self._policy, str):
            self._waiting.take_out(job)
        else:
            self._waiting.remove(job)
        self._serve_later()

    def _reconsider(self, job: Job) -> None:
        if job.core is None and self._policy in ("priority", "deadline"):
            self._waiting.take_out(job)
            self._enqueue(job)
        self._serve_later()

    def _serve_later(self) -> None:
        if not self._is_stale:
            self._dispatcher.set_alarm(self._choice, 0)
            self._is_stale = True

    def _start(self, job: Job, core: Core) -> None:
        is_a_switch = core.latest is not None and core.latest.process is not job.process
        now = self._dispatcher.clock.now
        # A switch that was cut short has to be made again.
        is_unfinished = core.since - now > job.sliver(now)
        core.since = now + self._switch_cost if is_a_switch or is_unfinished else now
        core.job, core.latest, job.core = job, job, core
        self._dispatcher.tell("acquire", job.process, None, (core.name, 1))

    def _stop(self, core: Core, job: Job) -> None:
        core.job = job.core = None
        self._dispatcher.tell("release", job.process, None, (core.name, 1))

    # Progress

    def _full_turn(self, job: Job) -> float:
        return inf if self._tick is None else job.process.quantum * self._tick

    def _advance_all(self) -> None:
        """Those whose turns have run out unnoticed go to the back, in the order in which that happened."""
        renewed = [core.job for core in self._cores if core.job and self._advance(core, core.job)]
        if tick := self._tick:
            for job in sorted(renewed, key=lambda job: round((job.turn - self._full_turn(job)) / tick, 6)):
                job.age = next(self._ages)

    def _advance(self, core: Core, job: Job) -> bool:
        """True if turns have ended and begun, with nobody to give way to."""
        now, is_renewed = self._dispatcher.clock.now, False
        if (had := now - core.since) > 0:
            core.since, job.remaining, job.turn = now, job.remaining - had, job.turn - had
            sliver = job.sliver(now)
            if job.remaining <= sliver:
                job.remaining = 0
            if is_renewed := job.turn < -sliver:
                job.turn %= (full := self._full_turn(job))
                job.turn *= job.turn < full - sliver
            job.turn = job.turn if job.turn > sliver else 0
        return is_renewed

    def _count_progress(self) -> bool:
        """True if a job has finished."""
        has_finished, now = False, self._dispatcher.clock.now
        self._advance_all()
        for core in self._cores:
            if (job := core.job) is not None and core.since <= now and now + job.remaining == now:
                job.remaining, has_finished = 0, True
                self._record(job)
                self._just_finished[job.process] = core
                self._dispatcher.wake(job.process, True)
        self._serve_later()
        return has_finished

    def _record(self, job: Job) -> None:
        now = self._dispatcher.clock.now
        response, sliver = now - job.arrived, job.sliver(now)
        self._responses._note(response)
        self._waits._note(response - job.seconds if response - job.seconds > sliver else 0)

    # Choosing

    def _choose(self) -> None:
        dispatcher = self._dispatcher
        now, due = dispatcher.clock.now, dispatcher.clock.next_due()
        if self._count_progress() or not self._rank():
            dispatcher.set_alarm(self._choice, 0)
            return
        if any(0 < due - now <= core.latest.sliver(now) for core in self._cores if core.latest):
            dispatcher.set_alarm(self._choice, Until(due))  # But for rounding, that is the same instant.
            return
        self._is_stale = False
        self._just_finished.clear()
        self._assign(self._winners())
        self._busy._note(len(self._running()))
        self._queue._note(len(self._waiting))
        dispatcher.set_alarm(self._progress, Until(min(map(self._next_change, self._cores))))

    def _rank(self) -> bool:
        """False if the user's policy has raised, in which case a job gets that error."""
        running = self._running()
        if isinstance(self._policy, str):
            for at, job in enumerate(running):
                job.priority = self._standard_key(job, *running[:at])
            return True
        jobs = [*running, *self._waiting]
        try:
            for job in jobs:
                job.priority = self._own_key(job)
            ranked = [each for each in sorted(jobs, key=place_of) if each.core is None]
        except Exception as error:
            error.add_note(f"In the policy of the processor {self._name!r}.")
            self._dispatcher.raise_in(job.process, error, release=False)
            return False
        self._waiting.clear()
        self._waiting += ranked
        return True

    def _standard_key(self, job: Job, *others: Job) -> Any:
        """Times that differ only by rounding get one key, so that their jobs are equals."""
        key, waiting = self._key(job), self._waiting
        if self._policy == "priority":
            return key
        sliver = job.sliver(self._dispatcher.clock.now)
        if (at := bisect_left(waiting, key - sliver, key=attrgetter("priority"))) < len(waiting):
            others = (waiting[at], *others)
        return next((other.priority for other in others if abs(other.priority - key) <= sliver), key)

    def _own_key(self, job: Job) -> Any:
        key = refusing(_NO_PROCESS_CALLS, self._key, job, but=(Streams,))
        if key is None or key != key:
            raise ValueError(f"A policy must return something that can be ordered, but it returned {key}.")
        return key

    def _winners(self) -> list[Job]:
        """They are taken out of the queue, and those who lose a core are put in."""
        waiting, winners = self._waiting, []
        for core in self._cores:
            if (job := core.job) is None:
                continue
            if job.turn:
                winners.append(job)
            else:
                job.age, job.turn = next(self._ages), self._full_turn(job)
                waiting.add(job)
        while waiting and len(winners) < len(self._cores):
            winners.append(waiting.popleft())
        while waiting:
            exposed = [job for job in winners if self._preempt or (job.core and job.core.is_open)]
            worst = max(exposed, key=place_of, default=None)
            if worst is None or not waiting[0].priority < worst.priority:
                break
            winners[winners.index(worst)] = waiting.popleft()
            waiting.add(worst)
        return winners

    def _assign(self, winners: list[Job]) -> None:
        staying = set(winners)
        for core in self._cores:
            core.is_open = False
            if core.job is not None and core.job not in staying:
                self._stop(core, core.job)
        idle = [core for core in self._cores if core.job is None]
        homes = {core.latest.process: core for core in idle if core.latest}
        newcomers = [job for job in winners if job.core is None]
        for job in sorted(newcomers, key=lambda job: (job.process not in homes, place_of(job))):
            idle.remove(core := homes.get(job.process) or idle[0])
            self._start(job, core)

    def _next_change(self, core: Core) -> float:
        if (job := core.job) is None:
            return inf
        has_rival = self._waiting and not (
            self._policy == "priority" and job.priority < self._waiting[0].priority
        )
        return core.since + (min(job.remaining, job.turn) if has_rival else job.remaining)

    def _restart(self) -> None:
        super()._restart()
        self._missed = 0
        for job in self._overdue():
            job.is_counted = True

    def _freeze(self) -> None:
        for job in self._overdue():
            self._miss(job)

    def _rows(self) -> list[tuple[object, ...]]:
        return [*super()._rows(), ("missed", self.missed, "", "", "", "")]

    def _mend(self) -> None:
        for core in self._cores:
            if core.job is not None and (
                core.job.core is not core or wait_of(core.job.process) is not core.job
            ):
                core.job = None
        running = self._running()
        self._waiting.clear()
        for job in map(wait_of, self._dispatcher.living):
            if isinstance(job, Job) and job.facility is self and job not in running:
                job.core = None
                self._enqueue(job)
        self._is_stale = False
        self._serve_later()
