"""Repairing a scheduler after Ctrl-C or a RecursionError struck in the middle of one of its calls.

Each process knows whether it waits, is held or has ended, and every change writes that first. The queues
only repeat it, so they can be made afresh.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from processes.kernel.endings import retire
from processes.kernel.queues import since

if TYPE_CHECKING:
    from processes.kernel.dispatcher import Dispatcher


def mend(dispatcher: Dispatcher) -> None:
    """The running process, whose call failed, goes on. What that call had begun for others is completed."""
    me, living = dispatcher.running, dispatcher.living
    dispatcher.extract(me)
    for process in list(living):
        if process._ended and process is not dispatcher.main:
            dispatcher.extract(process)
        elif process._interrupts and process._wait is not None:
            dispatcher.wake(process, process._value)
    _drop_those_not_waiting(dispatcher)
    for process in list(living):
        if process._ended and process is not dispatcher.main:
            retire(dispatcher, process)
    for queue in dispatcher.levels:
        queue.clear()
    for process in sorted(living, key=since):
        if process._wait is None and not process._held and process is not me:
            dispatcher.make_ready(process)


def _drop_those_not_waiting(dispatcher: Dispatcher) -> None:
    for table in (dispatcher.resting, dispatcher.outside.jobs, *[p._joiners for p in dispatcher.living]):
        if table:
            for process in [p for p in table if p._wait is None]:
                del table[process]
    for channel in list(dispatcher.channels.values()):
        channel.drop_those_not_waiting()
    dispatcher.clock.reset(dispatcher.living)
