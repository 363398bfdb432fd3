"""What a scheduler may wait for outside itself: the wall clock, other threads' posts, and offloaded work.

The clock moves only when no process is ready. If whatever came from outside were let in at once, a steady
stream of it would always keep some process ready, and in real time no timer would ever run out. So after
something has been let in, the next is held back until the scheduler has caught up: until no process is ready
and no timer is overdue. A busy program may never catch up, so that patience has an end.
"""

from __future__ import annotations

from collections import OrderedDict, deque
from collections.abc import Callable
from contextvars import Context
from math import inf
from time import monotonic
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import queue
    from concurrent.futures import Future

    from processes.kernel.process import Process

_LONGEST_NAP = 0.2  # Seconds. On Windows, Ctrl-C is noticed only between two naps.
# Patience ends when both have run out: these real seconds, and enough turns for each process to have a few.
_PATIENT_SECONDS = 0.1
_PATIENT_TURNS = 16
_PATIENT_TURNS_EACH = 4


class Inbox:
    def __init__(self, speed: float = 1) -> None:
        self.speed = speed  # In real time: virtual seconds for each real one.
        # A deque and a SimpleQueue take no lock that a signal handler could find held.
        self.posts: deque[tuple[Callable[..., Any], tuple[Any, ...]]] = deque()
        self._bell: queue.SimpleQueue[object] | None = None
        self.offloads: OrderedDict[Process, Future[Any]] = OrderedDict()
        # In real time: looks for news that cannot ring the bell. It returns 0 if there is some, and otherwise
        # how many seconds may pass before it looks again.
        self.sensor: Callable[[], float] | None = None
        self.zero: float | None = None  # In real time: the wall clock's reading at time 0.
        self.context_for_posts: Callable[[], Context] = Context
        self.closed = False  # Its scheduler has been shut down.
        self.is_catching_up = False  # Something has been let in, and the clock has not had its turn since.
        self._turns_left: int | None = None  # None until something is held back.
        self._patient_until = 0.0

    def post(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self.posts.append((function, arguments))
        self.ring()

    def ring(self, *_: object) -> None:
        if self._bell is not None and self._bell.empty():
            self._bell.put(None)

    def first_finished(self) -> Process | None:
        """The process that asked first, if its result is in."""
        process = next(iter(self.offloads), None)
        if process is not None and self.offloads[process].done():
            return process
        return None

    def elapsed(self) -> float:
        if self.zero is None:
            return 0
        return (monotonic() - self.zero) * self.speed

    def note_admission(self) -> None:
        self.is_catching_up = True
        self._turns_left = None

    def holds_back(self, processes: int) -> bool:
        """Whether what has come must wait for one more turn, in a scheduler with so many processes."""
        if self.zero is None or not self.is_catching_up:
            return False
        if self._turns_left is None:
            self._patient_until = monotonic() + _PATIENT_SECONDS
            self._turns_left = _PATIENT_TURNS + _PATIENT_TURNS_EACH * processes
        self._turns_left -= 1
        return self._turns_left > 0 or monotonic() < self._patient_until

    def block(self, until: float) -> bool:
        """Wait for a post, the next result or the sensor (True), or in real time for that time (False)."""
        import queue

        if self._bell is None:
            self._bell = queue.SimpleQueue()  # Only now, as gevent may have replaced the class since import.
        while not (self.posts or self.first_finished() is not None):
            nap = _LONGEST_NAP if self.sensor is None else min(self.sensor(), _LONGEST_NAP)
            if nap == 0:
                return True
            if self.zero is None:
                remaining = inf
            else:
                remaining = (until - self.elapsed()) / self.speed
            if remaining <= 0:
                return False
            try:  # noqa: SIM105 - suppress() would add a fifth to what an idle job costs
                self._bell.get(timeout=min(remaining, nap))
            except queue.Empty:
                pass
        return True
