"""Virtual time and the timers that move it.

The timers are in a heap, and most timeouts are cancelled long before they run out. Taking one out of the
middle of a heap is slow. So it is left there, and counts only while it is still its owner's `_timer`. The
heap is rebuilt when half of it is dead.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from heapq import heapify, heappop, heappush
from math import inf
from typing import TYPE_CHECKING, Any, TypeAlias

from processes.kernel.waits import SLEEP

if TYPE_CHECKING:
    from processes.kernel.process import Process

# When it runs out, a stamp that orders it among those of that time, and the process or alarm that owns it.
Timer: TypeAlias = tuple[float, int, Any]
_LATE = 1 << 62  # Added to a stamp, it puts a timer after all the ordinary ones of its time.


class Until:
    """A timeout that ends at exactly this time. In floats, now + (time - now) may be another."""

    __slots__ = ("time",)

    def __init__(self, time: float) -> None:
        self.time = time

    def __radd__(self, now: float) -> float:
        return max(self.time, now)


class Alarm:
    """Something to do at a time, by no process. It rings after those who are due have become ready.

    One that `is_late` rings only when nothing else can happen at that time.
    """

    __slots__ = ("_timer", "is_a_timeout", "is_late", "ring")
    _wait = None  # As a process has, so that the clock need not tell the two apart.

    def __init__(
        self, ring: Callable[[], object], *, is_late: bool = False, is_a_timeout: bool = False
    ) -> None:
        self.is_a_timeout = is_a_timeout
        self.ring = ring
        self.is_late = is_late
        self._timer: Timer | None = None


class Clock:
    __slots__ = ("_alarms", "_cancelled", "_horizon", "_timers", "now", "resting", "stopped_at")

    def __init__(self, start: float) -> None:
        self.now = start
        self._alarms: dict[Alarm, None] = {}
        self._timers: list[Timer] = []
        self._cancelled = 0  # How many of those are dead.
        self.resting: dict[Process, float] = {}  # Who is in run(), and until when.
        self._horizon = inf  # None of those ends before this time.
        self.stopped_at: float | None = None  # The `until` of the latest run(); inf if it had none.

    def rest(self, process: Process, until: float) -> None:
        self._horizon = min(self._horizon, until)
        self.resting[process] = until

    def next_horizon(self) -> float:
        self._horizon = min(self.resting.values(), default=inf)
        return self._horizon

    def set(self, seconds: float | Until, process: Process) -> None:
        time = self.now + seconds
        if time != inf:
            process._timer = timer = (time, process._since, process)
            heappush(self._timers, timer)

    def time_left(self, process: Process) -> float:
        if process._timer is None:
            return inf
        time, _, _ = process._timer
        return time - self.now

    def set_alarm(self, alarm: Alarm, seconds: float | Until, stamp: int) -> None:
        self.cancel_alarm(alarm)
        time = self.now + seconds
        if time == inf:
            return
        if alarm.is_late:
            stamp += _LATE
        self._alarms[alarm] = None
        alarm._timer = (time, stamp, alarm)
        heappush(self._timers, alarm._timer)

    def postpone(self, due: Process | Alarm) -> None:
        """It comes due again when nothing else can happen at this time."""
        assert due._timer is not None
        _, stamp, _ = due._timer
        due._timer = (self.now, stamp + _LATE, due)
        heappush(self._timers, due._timer)

    def cancel_alarm(self, alarm: Alarm) -> None:
        if alarm._timer is not None:
            self.cancel(alarm)
        self._alarms.pop(alarm, None)

    def ring(self, alarm: Alarm) -> None:
        """It stays set until it has rung, in case that is cut short. It may set itself again."""
        timer = alarm._timer
        alarm.ring()
        if alarm._timer is timer:
            alarm._timer = None
            self._alarms.pop(alarm, None)

    def cancel(self, process: Process | Alarm) -> None:
        process._timer = None
        self._cancelled += 1
        if self._cancelled > 64 + len(self._timers) // 2:
            live = [timer for timer in self._timers if timer[2]._timer is timer]
            heapify(live)
            self._timers = live
            self._cancelled = 0

    def reset(self, processes: Iterable[Process]) -> None:
        """Keep only the timers for which these processes are waiting, and the alarms."""
        timers = [alarm._timer for alarm in self._alarms if alarm._timer is not None]
        for process in processes:
            if process._wait is None:
                process._timer = None
            elif process._timer is not None:
                timers.append(process._timer)
        heapify(timers)
        self._timers = timers
        self._cancelled = 0

    def next_due(self) -> float:
        """When the next timer runs out; infinity if there is none."""
        timers = self._timers
        while timers:
            time, _, owner = timer = timers[0]
            if owner._timer is timer:
                return time
            heappop(timers)
            self._cancelled -= 1
        return inf

    def advance(self) -> list[Process | Alarm]:
        """Move to next_due(). Returns what is due then, in the order in which it was set.

        A late timer comes by itself, in a further call.
        """
        timers = self._timers
        due: list[Process | Alarm] = []
        self.now = timers[0][0]
        while timers:
            time, stamp, owner = timer = timers[0]
            if time != self.now or (due and stamp >= _LATE):
                break
            heappop(timers)
            if owner._timer is timer:
                due.append(owner)
            else:
                self._cancelled -= 1
        return due

    def wake_lone_sleeper(self) -> Process | None:
        """If all that happens next is that one sleep ends, end it. That process need not queue to run."""
        timers = self._timers
        if not timers:
            return None
        time, _, process = timer = timers[0]
        if process._timer is not timer or process._wait is not SLEEP or process._held or time > self._horizon:
            return None
        heappop(timers)
        if timers and timers[0][0] <= time:  # It is not alone after all.
            heappush(timers, timer)
            return None
        self.now = time
        process._wait = process._timer = None
        return process  # type: ignore[no-any-return]
