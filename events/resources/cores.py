"""A processor's cores: which are idle, and which of the busy ones need to be looked at.

A processor chooses by going through its cores. With a thousand, that would make each event cost a thousand
steps, though it concerns one or two. So it goes only through those that are *in play*. If it has more than a
few, all are *set aside* after each choice: each busy one is filed under the times at which its work and its
turn end, and under its work's rank. It comes back into play when such a time is due, when waiting work
outranks it, or when its work is stopped or changed. Meanwhile its progress is not counted.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from math import inf
from operator import attrgetter
from typing import NamedTuple

from events.resources.sorted_queue import SortedQueue
from events.resources.work import Core, CoreName, Work
from processes.kernel.process import Process

_A_FEW = 8  # Up to this many, going through them all is quicker than filing them.
_number_of = attrgetter("number")


class _Filing(NamedTuple):
    value: float
    tie_breaker: int
    core: Core
    filed_in: SortedQueue[_Filing]


_place_of = attrgetter("value", "tie_breaker")


class Cores:
    def __init__(self, processor: str, count: int, policy: str | None, preempt: bool) -> None:
        """`policy` is None for a user's own. That is asked about all work, so nothing can be set aside."""
        self._policy = policy
        self._preempt = preempt
        self.are_many = count > _A_FEW and policy is not None
        self.all = [Core(CoreName(processor, number, count), number) for number in range(1, count + 1)]
        self.in_play = self.all.copy()
        self.idle: SortedQueue[Core] = SortedQueue(_number_of)
        self.homes: dict[Process, Core] = {}  # For each process that was the latest on a core.
        self.longest_work: float = 0  # That there has been. It bounds the errors of rounding.
        self.set_aside: dict[Core, list[_Filing]] = {}  # With where each is filed.
        self._ends: SortedQueue[_Filing] = SortedQueue(_place_of)
        self._turn_ends: dict[float, SortedQueue[_Filing]] = {}  # By priority, if the policy is that.
        self._ranks: SortedQueue[_Filing] = SortedQueue(_place_of)
        # Under "shortest", work that progresses is ranked by its end, which stays as it is while time passes.
        # Work is ranked by what is left of it only during a switch.
        self._ranks_by_end: SortedQueue[_Filing] = SortedQueue(_place_of)
        self._switch_ends: SortedQueue[_Filing] = SortedQueue(_place_of)
        self.recount()

    def recount(self) -> None:
        """Work out all else from what each core runs. That brings every one into play."""
        self.in_play = self.all.copy()
        self.set_aside.clear()
        self._turn_ends.clear()
        for index in (self.idle, self._ends, self._ranks, self._ranks_by_end, self._switch_ends):
            index.clear()
        self.homes.clear()
        for core in self.all:
            if core.work is None:
                self.idle.add(core)
            if core.latest is not None:
                self.homes[core.latest.process] = core

    def best_for(self, process: Process) -> Core:
        """For one that has no core, when some are idle."""
        core = self.homes.get(process) or self.idle.first
        assert core is not None
        return core

    def occupy(self, core: Core, work: Work) -> None:
        self.bring_into_play(core)
        self.idle.remove(core)
        if core.latest is not None:
            self.homes.pop(core.latest.process, None)
        self.homes[work.process] = core
        core.work = core.latest = work
        work.core = core

    def vacate(self, core: Core, work: Work) -> None:
        """It is in play."""
        core.work = work.core = None
        self.idle.add(core)

    def margin(self, now: float) -> float:
        """More than any work's sliver."""
        return 2e-12 * now + 2e-9 * self.longest_work

    # Bringing into play

    def bring_into_play(self, core: Core) -> None:
        if core in self.set_aside:
            for filing in self.set_aside.pop(core):
                filing.filed_in.remove(filing)
            self.in_play.append(core)

    def bring_what_is_due(self, now: float) -> None:
        """Those whose work, turn or switch has ended. It also puts all that are in play in order."""
        if self.set_aside:
            horizon = now + self.margin(now)
            for index in (self._ends, self._switch_ends, *self._turn_ends.values()):
                while index.first is not None and index.first.value <= horizon:
                    self.bring_into_play(index.first.core)
        self.in_play.sort(key=_number_of)

    def bring_what_is_outranked(self, waiting: Iterable[Work], now: float) -> None:
        outranked = list(_outranked(self._ranks, 0, waiting, now))
        outranked += _outranked(self._ranks_by_end, now, waiting, now)
        for core in outranked:
            self.bring_into_play(core)

    # Setting aside

    def set_all_aside(self, now: float) -> None:
        """The choice has just been made."""
        for core in self.in_play:
            self.set_aside[core] = []
            if core.work is not None:
                self._file_times(core, core.work)
                if self._preempt:
                    self._file_rank(core, core.work, now)
        self.in_play = []

    def _file_times(self, core: Core, work: Work) -> None:
        self._file(core, self._ends, core.since + work.remaining, core.number)
        if work.turn < work.remaining:
            level = work.priority if self._policy == "priority" else inf
            if level not in self._turn_ends:
                self._turn_ends[level] = SortedQueue(_place_of)
            self._file(core, self._turn_ends[level], core.since + work.turn, core.number)

    def _file_rank(self, core: Core, work: Work, now: float) -> None:
        index = self._ranks
        rank = work.priority
        if self._policy == "shortest" and core.since > now:
            self._file(core, self._switch_ends, core.since, core.number)
        elif self._policy == "shortest":
            index = self._ranks_by_end
            rank = now + work.remaining
        if self._policy != "priority":  # Times that differ only by rounding get one rank.
            sliver = work.sliver(now)
            nearest = index.first_from((rank - sliver,))
            if nearest is not None and nearest.value - rank <= sliver:
                rank = nearest.value
        self._file(core, index, rank, work.age)

    def _file(self, core: Core, index: SortedQueue[_Filing], value: float, tie_breaker: int) -> None:
        filing = _Filing(value, tie_breaker, core, index)
        index.add(filing)
        self.set_aside[core].append(filing)

    def next_change(self, first_waiting: Work | None) -> float:
        """When the next work ends. Or a turn does, if that could let other work in."""
        least_level = -inf  # Of the priority of work whose turn matters.
        if first_waiting is not None and self._policy == "priority":
            least_level = first_waiting.priority
        soonest = inf
        for core in self.in_play:
            work = core.work
            if work is None:
                continue
            if first_waiting is None or (self._policy == "priority" and work.priority < least_level):
                soonest = min(soonest, core.since + work.remaining)
            else:
                soonest = min(soonest, core.since + min(work.remaining, work.turn))
        if self._ends.first is not None:
            soonest = min(soonest, self._ends.first.value)
        if first_waiting is not None:
            for level, index in self._turn_ends.items():
                if level >= least_level and index.first is not None:
                    soonest = min(soonest, index.first.value)
        return soonest


def _outranked(
    index: SortedQueue[_Filing], offset: float, waiting: Iterable[Work], now: float
) -> Iterator[Core]:
    """The best of the waiting may displace the worst of these, the next best the next worst, and so on."""
    for filing, rival in zip(reversed(index), waiting, strict=False):
        assert filing.core.work is not None
        if not rival.priority < filing.value - offset - filing.core.work.sliver(now) / 2:
            return
        yield filing.core
