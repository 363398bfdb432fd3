"""Processor: cores that are shared out in virtual time.

A process that calls work() waits, while its Work moves between the queue and the cores.

The obvious way is to choose who runs whenever something arrives or ends. But several things often happen at
one instant, and the result would depend on their order. So calls only change who is in the queue, and set the
`_choice` alarm. That is a late one, which rings when nothing else can happen at the instant. _choose() then
ranks all the work, gives the best the cores, and sets the `_progress` alarm for the next end of a work or a
turn.

Progress is counted only when something changes. So work that runs alone costs one alarm, however many turns
it lasts. Of many cores, only those that are in play are looked at (`cores.py`).
"""

from __future__ import annotations

from bisect import bisect_left, insort
from collections.abc import Callable
from itertools import count
from math import inf
from operator import attrgetter
from typing import Any
from weakref import WeakKeyDictionary

from events.resources.cores import Cores
from events.resources.inheritance import Inheritance
from events.resources.rounds import Rounds
from events.resources.servers import Servers
from events.resources.station import place_of
from events.resources.work import Core, Work
from events.statistics.tally import Tally
from events.streams import Streams
from leap.language.arguments import as_count, as_finite_seconds, as_number
from leap.language.functions import as_function
from leap.support.operations import OBJECT, operation, operations, writes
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


@operations
class Processor(Servers):
    """`cores` on which processes work() for so many seconds of virtual time.

    `policy` says which work runs: that of the best "priority", the "shortest" left, or the earliest
    "deadline". It may also be a function, and then the least policy(work) runs. That may read `work.process`,
    `.arrived`, `.remaining` and `.deadline`, but cannot wait. Without `preempt`, work keeps its core to the
    end of its turn.

    With `tick`, equals take turns of `process.quantum` ticks. `switch_cost` passes whenever a core turns to
    another process. `waits`, `responses`, `missed` and `utilization` measure it, and printing it shows them.
    With `keep`, those keep every value. `name` is for reports and traces. It belongs to the scheduler in
    which it is made.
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
        self._is_standard = isinstance(policy, str)
        self._key: Callable[[Work], Any]
        if isinstance(policy, str):
            self._key = _POLICIES[policy]
        else:
            self._key = as_function(policy, "Processor()'s policy")
        self._preempt = preempt
        self._switch_cost = as_finite_seconds(switch_cost, "switch_cost")
        super().__init__(cores, name, keep)
        self._cores = Cores(self._name, cores, policy if isinstance(policy, str) else None, preempt)
        self._things = tuple(core.name for core in self._cores.all)
        # Under a user's policy, all waiting work is here from when any comes or goes until it is ranked.
        self._unranked: dict[Work, None] = {}
        self._counted_until: float | None = None  # When progress was last counted.
        self._responses = Tally(name=f"{self._name} responses", keep=keep)
        self._statistics["responses"] = self._responses
        self._missed = 0  # Without the calls that are still under way.
        # The deadline that a process has missed with work left, which its next call may take up again.
        self._abandoned: WeakKeyDictionary[Process, float] | None = None
        self._rounds = self._dispatcher.part(Rounds)
        self._inheritance = self._dispatcher.part(Inheritance)
        self._reads_deadlines = policy == "deadline" or not self._is_standard
        if self._reads_deadlines:
            self._inheritance.has_deadline_policy = True
        self._ages = count()
        self._just_finished: dict[object, Core] = {}  # By process, until the next choice.
        self._progress = Alarm(self._count_progress)
        self._choice = Alarm(self._choose, is_late=True)
        self._enrol()

    @property
    def responses(self) -> Tally:
        """The time from call to return, for each finished work()."""
        return self._responses

    @property
    def missed(self) -> int:
        """How many calls of work() have missed their deadline: finished, cut short or still under way.

        Reading it takes time in proportion to the queue.
        """
        return self._missed + sum(not work.is_counted for work in self._overdue())

    @operation(lambda self: [writes(OBJECT, self)])
    def work(self, seconds: float, *, deadline: float | None = None) -> None:
        """Return when the caller has had that much of a core.

        `deadline` is a time, as now() gives it; in a Periodic, it is by default the round's. Work that is
        late goes on, and counts in `missed`. If an Interrupt cuts it short, its `remaining` is what was left.
        """
        self._check_scheduler()
        work = self._new_work(seconds, deadline)
        work.reach("asked")
        if not seconds:
            work.reach("got")
            self._record(work)
            self._judge(work)
            return
        try:
            self._dispatcher.wait(work)
        except BaseException as error:
            if isinstance(error, Interrupt):
                error.remaining = work.remaining
            if work.stage != "served":
                work.reach("stopped")
            raise

    def _new_work(self, seconds: float, deadline: float | None) -> Work:
        work = Work()
        work.seconds = work.remaining = as_finite_seconds(seconds, "work()'s argument")
        work.deadline = work.own_deadline = inf if deadline is None else as_number(deadline, "A deadline")
        work.facility = self
        work.queue = self._waiting
        work.core = work.own_priority = None
        work.process = process = self._dispatcher.running
        work.arrived = self._dispatcher.clock.now
        work.is_counted = work.is_told = False
        if deadline is None and self._rounds.under_way:
            self._rounds.give_deadline_to(work)
        if self._reads_deadlines and self._inheritance.has_resources:
            self._inheritance.note_work(process, work.own_deadline, should_check=self._policy == "deadline")
            work.deadline = min(work.own_deadline, self._inheritance.deadline_inherited_by(process))
        if self._abandoned is not None and self._abandoned.pop(process, None) == work.own_deadline:
            work.is_counted = work.is_told = True  # It takes up work whose miss is known already.
        return work

    def __repr__(self) -> str:
        busy = f"{self._busy_cores()} of {len(self._cores.all)} cores busy"
        return f"<Processor {self._name!r}: {busy}, {len(self._waiting) + len(self._unranked)} waiting>"

    def _busy_cores(self) -> int:
        return len(self._cores.all) - self._cores.idle.length

    # Deadlines

    def _inherit_deadline(self, work: Work) -> None:
        if self._reads_deadlines:
            work.deadline = min(work.own_deadline, self._inheritance.deadline_inherited_by(work.process))
            self._reconsider(work)

    def _overdue(self) -> list[Work]:
        if self._study.stopped_at is not None:
            return []
        now = self._dispatcher.clock.now
        everything = [*_work_on(self._cores.all), *self._waiting, *self._unranked]
        return [work for work in everything if work.is_overdue(now)]

    def _judge(self, work: Work) -> None:
        """Its call is ending. Work that is cut short at its very deadline has not met it."""
        now = self._dispatcher.clock.now
        if self._study.stopped_at is not None:
            return
        if work.remaining and now - work.own_deadline >= -work.sliver(now):
            if self._abandoned is None:
                self._abandoned = WeakKeyDictionary()
            self._abandoned[work.process] = work.own_deadline
            self._miss(work)
        elif work.is_overdue(now):
            self._miss(work)

    def _miss(self, work: Work) -> None:
        if not work.is_counted:
            work.is_counted = True
            self._missed += 1
        if not work.is_told:
            work.is_told = True
            self._dispatcher.tell("miss", work.process, None, work.miss(self._dispatcher.clock.now))

    # Who is in the queue

    def _arrive(self, work: Work) -> None:
        """A process that goes straight on to more work keeps its core, its age and the rest of its turn."""
        self._advance_all()
        self._cores.longest_work = max(self._cores.longest_work, work.seconds)
        core = self._just_finished.pop(work.process, None)
        if core is not None and core.latest is not None:
            work.age = core.latest.age
            work.turn = core.latest.turn
            self._start(work, core)
            core.is_open = True
        else:
            work.age = next(self._ages)
            work.turn = self._full_turn(work)
            self._enqueue(work)
        self._serve_later()

    def _enqueue(self, work: Work) -> None:
        if self._is_standard:
            work.priority = self._standard_key(work, [])
            self._waiting.add(work)
        else:
            self._forget_ranks()
            self._unranked[work] = None

    def _forget_ranks(self) -> None:
        if self._waiting.length:
            self._unranked.update(dict.fromkeys(self._waiting))
            self._waiting.clear()

    def _depart(self, work: Work) -> None:
        if work.core is not None:
            self._advance_all()
            self._cores.bring_into_play(work.core)
            self._advance(work.core, work)
        if work.own_deadline != inf and (work.remaining or work.own_deadline < self._dispatcher.clock.now):
            self._judge(work)
        if work.core is not None:
            self._stop(work.core, work)
        elif self._is_standard:
            self._waiting.remove(work)
        else:
            self._forget_ranks()
            del self._unranked[work]
        self._serve_later()

    def _reconsider(self, work: Work) -> None:
        if work.core is not None:
            self._cores.bring_into_play(work.core)
        elif self._policy in ("priority", "deadline"):
            self._waiting.remove(work)
            self._enqueue(work)
        self._serve_later()

    def _serve_later(self) -> None:
        if not self._is_stale:
            self._dispatcher.set_alarm(self._choice, 0)
            self._is_stale = True

    def _start(self, work: Work, core: Core) -> None:
        is_a_switch = core.latest is not None and core.latest.process is not work.process
        now = self._dispatcher.clock.now
        # A switch that was cut short has to be made again.
        is_unfinished = core.since - now > work.sliver(now)
        core.since = now
        if is_a_switch or is_unfinished:
            core.since += self._switch_cost
        self._cores.occupy(core, work)
        if self._dispatcher.observers:
            self._dispatcher.tell("acquire", work.process, None, (core.name, 1))

    def _stop(self, core: Core, work: Work) -> None:
        self._cores.vacate(core, work)
        if self._dispatcher.observers:
            self._dispatcher.tell("release", work.process, None, (core.name, 1))

    # Progress

    def _full_turn(self, work: Work) -> float:
        if self._tick is None:
            return inf
        return work.process.quantum * self._tick

    def _go_to_the_back(self, work: Work) -> None:
        """Its turn has run out. An equal might need what it holds, so at a ceiling it keeps its place."""
        if self._policy != "priority" or not self._inheritance.is_at_a_ceiling(work.process):
            work.age = next(self._ages)

    def _advance_all(self) -> None:
        """Count the progress since it was last counted."""
        now = self._dispatcher.clock.now
        if now == self._counted_until:
            return
        self._cores.bring_what_is_due(now)
        in_a_new_turn = []
        for core in self._cores.in_play:
            if core.work is not None and self._advance(core, core.work):
                in_a_new_turn.append(core.work)
        if len(in_a_new_turn) > 1:
            in_a_new_turn.sort(key=self._ticks_into_turn, reverse=True)
        # Their turns ran out unnoticed. They go to the back, in the order in which that happened.
        for work in in_a_new_turn:
            self._go_to_the_back(work)
        self._counted_until = now

    def _ticks_into_turn(self, work: Work) -> float:
        assert self._tick is not None
        return round((self._full_turn(work) - work.turn) / self._tick, 6)

    def _advance(self, core: Core, work: Work) -> bool:
        """True if turns have ended and begun meanwhile, with nobody to give way to."""
        now = self._dispatcher.clock.now
        time_had = now - core.since
        if time_had <= 0:
            return False
        core.since = now
        work.remaining -= time_had
        work.turn -= time_had
        sliver = work.sliver(now)
        if work.remaining <= sliver:
            work.remaining = 0
        is_in_a_new_turn = work.turn < -sliver
        if is_in_a_new_turn:
            full_turn = self._full_turn(work)
            work.turn %= full_turn
            if work.turn >= full_turn - sliver:  # But for rounding, a turn ends just now.
                work.turn = 0
        if work.turn <= sliver:
            work.turn = 0
        return is_in_a_new_turn

    def _count_progress(self) -> bool:
        """Wake the processes whose work is done. True if there are any."""
        now = self._dispatcher.clock.now
        self._counted_until = None  # Cores may have come into play since.
        self._advance_all()
        has_finished = False
        for core in self._cores.in_play:
            work = core.work
            # What is too little to move the clock counts as done.
            if work is not None and core.since <= now and now + work.remaining == now:
                work.remaining = 0
                has_finished = True
                self._record(work)
                self._just_finished[work.process] = core
                self._dispatcher.wake(work.process, True)
        self._serve_later()
        return has_finished

    def _record(self, work: Work) -> None:
        now = self._dispatcher.clock.now
        response = now - work.arrived
        waited = response - work.seconds
        self._responses._note(response)
        self._note_wait(waited if waited > work.sliver(now) else 0)
        work.reach("served")

    # Choosing

    def _choose(self) -> None:
        dispatcher = self._dispatcher
        now = dispatcher.clock.now
        due = dispatcher.clock.next_due()
        cores = self._cores
        if cores.set_aside:
            cores.bring_what_is_outranked(self._waiting, now)
        if self._count_progress() or not self._rank():
            dispatcher.set_alarm(self._choice, 0)  # A process has been woken, and may yet call work() again.
            return
        if 0 < due - now <= cores.margin(now) and self._is_a_sliver(due - now):
            dispatcher.set_alarm(self._choice, Until(due))  # But for rounding, that is the same instant.
            return
        self._is_stale = False
        self._just_finished.clear()
        self._assign(self._winners())
        self._note_use(self._busy_cores())
        self._note_queue(self._waiting.length)
        if cores.are_many:
            cores.set_all_aside(now)
        dispatcher.set_alarm(self._progress, Until(cores.next_change(self._waiting.first)))

    def _is_a_sliver(self, seconds: float) -> bool:
        now = self._dispatcher.clock.now
        return any(seconds <= core.latest.sliver(now) for core in self._cores.all if core.latest)

    def _rank(self) -> bool:
        """Bring each work's `priority` up to date. False if the user's policy has raised."""
        running = _work_on(self._cores.in_play)
        if self._is_standard:  # The queue is in order already.
            keys: list[float] = []
            for work in running:
                work.priority = self._standard_key(work, keys)
                insort(keys, work.priority)
            return True
        self._forget_ranks()
        everything = [*running, *self._unranked]
        try:
            for work in everything:
                work.priority = self._own_key(work)
            everything.sort(key=place_of)
        except Exception as error:
            error.add_note(f"In the policy of the processor {self._name!r}.")
            self._dispatcher.raise_in(work.process, error, release=False)
            return False
        self._unranked.clear()
        self._waiting.refill([each for each in everything if each.core is None])
        return True

    def _standard_key(self, work: Work, sorted_keys: list[float]) -> Any:
        """Times that differ only by rounding get one key: that of waiting work, or one of those given."""
        key = self._key(work)
        if self._policy == "priority":
            return key
        sliver = work.sliver(self._dispatcher.clock.now)
        nearest = self._waiting.first_from((key - sliver,))
        if nearest is not None and abs(nearest.priority - key) <= sliver:
            return nearest.priority
        at = bisect_left(sorted_keys, key - sliver)
        if at < len(sorted_keys) and abs(sorted_keys[at] - key) <= sliver:
            return sorted_keys[at]
        return key

    def _own_key(self, work: Work) -> Any:
        key = refusing(_NO_PROCESS_CALLS, self._key, work, but=(Streams,))
        if key is None or key != key:
            raise ValueError(f"A policy must return something that can be ordered, but it returned {key}.")
        return key

    def _winners(self) -> list[Work]:
        """The work that is to run on the cores in play, and on idle ones.

        It is taken out of the queue, and what loses a core is put in.
        """
        waiting = self._waiting
        free_cores = self._cores.idle.length
        winners = []
        for work in _work_on(self._cores.in_play):
            if work.turn:
                winners.append(work)
            else:
                self._go_to_the_back(work)
                work.turn = self._full_turn(work)
                waiting.add(work)
                free_cores += 1
        for _ in range(min(free_cores, waiting.length)):
            winners.append(waiting.pop_first())
        if not waiting.length:
            return winners
        winners.sort(key=place_of)
        for at in reversed(range(len(winners))):
            worst = winners[at]
            if self._preempt or (worst.core is not None and worst.core.is_open):
                best: Any = waiting.first
                if not best.priority < worst.priority:
                    break
                winners[at] = waiting.pop_first()
                waiting.add(worst)
        return winners

    def _assign(self, winners: list[Work]) -> None:
        """Give them cores. A process goes back to the one that it had, if it can, to spare a switch."""
        cores = self._cores
        staying = set(winners)
        for core in cores.in_play:
            core.is_open = False
            if core.work is not None and core.work not in staying:
                self._stop(core, core.work)
        newcomers = [work for work in winners if work.core is None]
        newcomers.sort(key=lambda work: (work.process not in cores.homes, place_of(work)))
        for work in newcomers:
            self._start(work, cores.best_for(work.process))
        for work in winners:
            if work.stage == "asked":  # Only now, since work that has just kept a core may lose it at once.
                work.reach("got")

    # Statistics

    def _restart(self) -> None:
        super()._restart()
        self._missed = 0
        for work in self._overdue():
            work.is_counted = True

    def _freeze(self) -> None:
        for work in self._overdue():
            self._miss(work)

    def _rows(self) -> list[tuple[object, ...]]:
        return [*super()._rows(), ("missed", self.missed, "", "", "", "")]

    # Repair

    def _recount(self) -> None:
        for core in self._cores.all:
            work = core.work
            if work is not None and (work.core is not core or wait_of(work.process) is not work):
                core.work = None
        self._cores.recount()
        self._unranked.clear()
        self._counted_until = None
        self._is_stale = False  # The alarm for the next choice may not have been set.

    def _requeue(self, work: Work) -> None:
        is_running = work.core is not None and work.core.work is work
        if not is_running:
            work.core = None
            self._enqueue(work)


def _work_on(cores: list[Core]) -> list[Work]:
    return [core.work for core in cores if core.work is not None]
