"""Real threads, also where gevent has made `threading` mean greenlets.

A process is a greenlet, so after `monkey.patch_all()` each would otherwise pass for a thread of its own.
"""

import sys
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING

from leap.support.subscriptions import Subscription

if TYPE_CHECKING or "gevent.monkey" not in sys.modules:
    from _thread import _local as ThreadLocal
    from _thread import get_ident as thread_id
else:
    ThreadLocal, thread_id = sys.modules["gevent.monkey"].get_original("_thread", ["_local", "get_ident"])

__all__ = ["THREADS_ARE_GREENLETS", "ThreadLocal", "at_thread_end", "thread_id"]
THREADS_ARE_GREENLETS = threading.local is not ThreadLocal


class _CleanUps:
    """Python has no hook for the end of a thread. But a thread frees its own local data as its last act."""

    def __init__(self) -> None:
        self._thread = thread_id()
        self.functions: dict[object, Callable[[], object]] = {}

    def __del__(self, is_finalizing: Callable[[], bool] = sys.is_finalizing) -> None:
        # At the end of the program, and in a forked job, one thread frees the data of all.
        if not is_finalizing() and self._thread == thread_id():
            for clean_up in list(self.functions.values()):
                clean_up()


class _ThreadsCleanUps(ThreadLocal):
    def __init__(self) -> None:
        self.clean_ups = _CleanUps()


_this_thread = _ThreadsCleanUps()


def at_thread_end(clean_up: Callable[[], object]) -> Subscription:
    """Have this thread call it when it ends. It must neither run users' code nor use thread-local data."""
    functions = _this_thread.clean_ups.functions
    key = object()
    functions[key] = clean_up
    return Subscription(lambda: functions.pop(key, None))
