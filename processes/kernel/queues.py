"""Queues of processes. Each is a deque in order of `_since`, so one can be taken from the middle quickly."""

from __future__ import annotations

from bisect import bisect_left, insort
from collections import deque
from operator import attrgetter
from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    from processes.kernel.process import Process

Queue: TypeAlias = "deque[Process]"
since = attrgetter("_since")


def take_out(queue: Queue, process: Process) -> bool:
    """False if it was not there."""
    if queue and queue[-1] is process:
        queue.pop()
        return True
    at = bisect_left(queue, process._since, key=since)
    found = at < len(queue) and queue[at] is process
    if found:
        del queue[at]
    return found


def put_back(queue: Queue, process: Process) -> None:
    insort(queue, process, key=since)
