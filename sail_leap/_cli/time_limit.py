"""Giving up on work after some seconds."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic
from typing import NoReturn

_LONGEST_ALARM = 10**8  # Seconds. Some systems refuse more.


class OutOfTime(BaseException):
    """Like KeyboardInterrupt, it may be raised anywhere, and is no error of the code there."""


def _ring(*_: object) -> NoReturn:
    raise OutOfTime


class TimeLimit:
    def __init__(self, seconds: float) -> None:
        self._began = monotonic()
        self._seconds = seconds

    def elapsed(self) -> float:
        return monotonic() - self._began

    def check(self) -> None:
        if self.elapsed() >= self._seconds:
            raise OutOfTime

    @contextmanager
    def enforced(self) -> Iterator[None]:
        """Where the system has alarms, the block is stopped even if it does not call check()."""
        is_main = threading.current_thread() is threading.main_thread()
        if sys.platform == "win32" or not is_main or self._seconds > _LONGEST_ALARM:
            yield
            return
        previous = signal.signal(signal.SIGALRM, _ring)
        try:
            signal.setitimer(signal.ITIMER_REAL, max(self._seconds - self.elapsed(), 1e-6))
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, previous)
