"""What a scheduler may wait for outside itself: the wall clock, other threads' posts, and offloaded work."""

from __future__ import annotations

import queue
from collections import OrderedDict, deque
from collections.abc import Callable
from contextlib import suppress
from contextvars import Context
from math import inf
from time import monotonic
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from concurrent.futures import Future

    from processes.kernel.process import Process

_LONGEST_NAP = 0.2  # Seconds. On Windows, Ctrl-C is noticed only between two naps.


class Inbox:
    __slots__ = ("_bell", "closed", "context_for_posts", "jobs", "posts", "speed", "zero")

    def __init__(self, speed: float = 1) -> None:
        self.speed = speed  # In real time: virtual seconds for each real one.
        # A deque and a SimpleQueue take no lock that a signal handler could find held.
        self.posts: deque[tuple[Callable[..., Any], tuple[Any, ...]]] = deque()
        self._bell: queue.SimpleQueue[object] | None = None
        self.jobs: OrderedDict[Process, Future[Any]] = OrderedDict()
        self.zero: float | None = None  # In real time: the wall clock's reading at time 0.
        self.context_for_posts: Callable[[], Context] = Context
        self.closed = False  # Its scheduler has been shut down.

    def post(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self.posts.append((function, arguments))
        self.ring()

    def ring(self, *_: object) -> None:
        if self._bell is not None and self._bell.empty():
            self._bell.put(None)

    def first_finished(self) -> Process | None:
        """The process that asked first, if its result is in."""
        process = next(iter(self.jobs), None)
        return process if process is not None and self.jobs[process].done() else None

    def elapsed(self) -> float:
        return 0 if self.zero is None else (monotonic() - self.zero) * self.speed

    def block(self, until: float) -> bool:
        """Wait for a post or the next result (True), or in real time for that time (False)."""
        if self._bell is None:
            self._bell = queue.SimpleQueue()  # Only now, as gevent may have replaced the class since import.
        while not (self.posts or self.first_finished() is not None):
            remaining = inf if self.zero is None else (until - self.elapsed()) / self.speed
            if remaining <= 0:
                return False
            with suppress(queue.Empty):
                self._bell.get(timeout=min(remaining, _LONGEST_NAP))
        return True
