"""Saying where each process was when the user pressed Ctrl-C."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType
from typing import NoReturn

from leap.errors import ProcessError
from processes.kernel.current import current
from processes.kernel.deadlocks import who_waits_where


@contextmanager
def reporting_ctrl_c() -> Iterator[None]:
    """The signal handler takes the report, since the exception arrives after the processes have ended."""
    reports: list[str] = []

    def take_report(number: int, frame: FrameType | None) -> NoReturn:
        with suppress(ProcessError):  # Inside solutions(), the scheduler is out of reach.
            dispatcher = current().dispatcher
            if dispatcher.closing is None or not reports:
                reports[:] = [
                    f"Stopped at time {dispatcher.clock.now}.\n{who_waits_where(dispatcher.living)}"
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
