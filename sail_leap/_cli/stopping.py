"""Stopping a command early: at Ctrl-C, with a report of who waited where, or at a time limit."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from time import monotonic
from types import FrameType
from typing import NoReturn

from leap.errors import ProcessError
from leap.support.wording import tidy
from processes.kernel.current import current
from processes.kernel.deadlocks import who_waits_where

_LONGEST_ALARM = 10**8  # Seconds. Some systems refuse more.


@contextmanager
def reporting_ctrl_c() -> Iterator[None]:
    """The signal handler takes the report, since the exception arrives after the processes have ended."""
    reports: list[str] = []

    def take_report(number: int, frame: FrameType | None) -> NoReturn:
        with suppress(ProcessError):  # Inside solutions(), the scheduler is out of reach.
            dispatcher = current().dispatcher
            if dispatcher.closing is None or not reports:
                reports[:] = [
                    f"Stopped at time {tidy(dispatcher.clock.now)}.\n{who_waits_where(dispatcher.living)}"
                ]
        raise KeyboardInterrupt

    is_usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not is_usual or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, take_report)
    try:
        yield
    except KeyboardInterrupt:
        for report in reports:
            print(report, file=sys.stderr)
        raise
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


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
