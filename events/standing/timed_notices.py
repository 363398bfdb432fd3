"""The order of a watch's notices, across its two queues.

A list of all that were caused would grow for good in a program that only interrogates. So each queue keeps
the times of its own notices. They are counted from its end, since notices leave at the front.
"""

from collections import deque
from itertools import count
from typing import Any

_clock = count()
_BEFORE_ALL = -1


class TimedNotices(deque[Any]):
    """A notice queue that can tell when its first notice came."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._times: deque[int] = deque()

    def append(self, notice: Any) -> None:
        times = self._times
        while len(times) > len(self):
            times.popleft()
        times.append(next(_clock))
        deque.append(self, notice)  # super() would add a third to this.

    def time_of_first(self) -> int:
        if len(self) > len(self._times):  # It was there from the start, or has been handed back.
            return _BEFORE_ALL
        return self._times[-len(self)]

    def __repr__(self) -> str:
        return repr(deque(self))  # A program gets it from notices(), as a deque.
