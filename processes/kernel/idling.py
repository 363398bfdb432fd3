"""What happens when no process is ready."""

from __future__ import annotations

from math import inf
from typing import TYPE_CHECKING

from leap.items import NIC
from processes.kernel.tracebacks import deadlock_of

if TYPE_CHECKING:
    from processes.kernel.dispatcher import Dispatcher


def pass_time(dispatcher: Dispatcher) -> None:
    """Take something from outside, wake sleepers, end a run(), or report a deadlock."""
    clock, outside, resting = dispatcher.clock, dispatcher.outside, dispatcher.resting
    due = clock.next_due()
    until = dispatcher.until = min([rest.until for rest in resting.values()]) if resting else inf
    moment = min(due, until)
    awaits_posts = outside.zero is not None and (moment < inf or not resting)
    if (outside.jobs or awaits_posts) and _take_from_outside(dispatcher, moment):
        return
    if due <= until and due < inf:
        for process in clock.advance():
            dispatcher.wake(process, NIC, True)
    elif resting:
        if due < inf or awaits_posts:
            clock.now = until
        for process in [p for p, rest in resting.items() if due == inf or rest.until <= until]:
            dispatcher.wake(process, NIC, True)
    else:
        deadlock = deadlock_of(dispatcher.living)
        dispatcher.tell("deadlock", dispatcher.main, None, deadlock)
        dispatcher.interrupt(dispatcher.main, deadlock)


def _take_from_outside(dispatcher: Dispatcher, moment: float) -> bool:
    """False if the wall clock reaches `moment` before anything comes."""
    clock, outside = dispatcher.clock, dispatcher.outside
    try:
        if not outside.block(moment):
            return False
    except BaseException as error:  # From a signal handler: Ctrl-C, as a rule.
        dispatcher.interrupt(dispatcher.main, error)
        return True
    clock.now = max(clock.now, min(outside.elapsed(), moment))
    dispatcher.take_posts()
    if not any(dispatcher.levels) and (process := outside.first_finished()) is not None:
        dispatcher.wake(process, NIC, True)
    return True
