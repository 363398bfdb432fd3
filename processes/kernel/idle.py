"""What the dispatcher does when nobody is ready. It runs under the guard of the switch that called it."""

from __future__ import annotations

from math import inf
from typing import TYPE_CHECKING

from leap.language.items import NIC
from leap.support.operations import LETS_TIME_PASS, has_effects
from leap.support.repair import is_torn
from processes.kernel.clock import Alarm
from processes.kernel.deadlocks import deadlock_of
from processes.kernel.process import Process
from processes.kernel.waits import may_time_out

if TYPE_CHECKING:
    from processes.kernel.dispatcher import Dispatcher


@has_effects(lambda: [LETS_TIME_PASS])
def pass_time(dispatcher: Dispatcher) -> None:
    """Take something from outside, wake sleepers, end a run(), or report a deadlock."""
    clock = dispatcher.clock
    inbox = dispatcher.inbox
    next_timer = clock.next_due()
    end_of_run = clock.next_horizon()
    moment = min(next_timer, end_of_run)
    has_timers = next_timer < inf
    # In real time a post may come at any moment. Only a run() with nothing more to do gives up on that.
    awaits_posts = inbox.zero is not None and (moment < inf or not clock.resting)
    if (inbox.offloads or dispatcher._posts or awaits_posts) and _take_from_outside(dispatcher, moment):
        return
    if has_timers and next_timer <= end_of_run:
        _wake_what_is_due(dispatcher)
    elif clock.resting:  # Those are in run(). With no timer left, all their runs end.
        if has_timers or awaits_posts:
            clock.now = end_of_run
        for process, horizon in list(clock.resting.items()):
            if not has_timers or horizon <= end_of_run:
                dispatcher.wake(process, NIC, True)
    else:  # Nothing can ever happen.
        advice = [part.advice_on_deadlock() for part in dispatcher._parts.values()]
        deadlock = deadlock_of(dispatcher.living, advice="".join(advice))
        dispatcher.tell("deadlock", dispatcher.main, None, deadlock)
        dispatcher.raise_in(dispatcher.main, deadlock)


def _wake_what_is_due(dispatcher: Dispatcher) -> None:
    """Move the clock to its next timer.

    The processes that are due wake first, and then the alarms ring.
    """
    clock = dispatcher.clock
    due = clock.advance()
    policy_on_ties = dispatcher.policy if len(due) > 1 else None
    alarms = []
    for each in due:
        if policy_on_ties and _is_a_timeout(each) and policy_on_ties.lets_timeout_lose(dispatcher):
            clock.postpone(each)
        elif isinstance(each, Alarm):
            alarms.append((each, each._timer))
        else:
            dispatcher.wake(each, NIC, True)
    dispatcher._is_idle = True
    for alarm, timer in alarms:
        if alarm._timer is timer:  # An earlier one may have cancelled it, or set it anew.
            clock.ring(alarm)
    if dispatcher.unsettled:  # Whoever gave up may have held up a queue.
        dispatcher.settle()
    dispatcher._is_idle = False


def _take_from_outside(dispatcher: Dispatcher, moment: float) -> bool:
    """False if the wall clock reaches `moment` before anything comes, or it is the clock's turn."""
    clock = dispatcher.clock
    inbox = dispatcher.inbox
    if moment <= inbox.elapsed() and inbox.holds_back(len(dispatcher.living)):
        return False
    inbox.is_catching_up = False
    try:
        if not inbox.block(moment):
            return False
    except BaseException as error:  # From a signal handler: Ctrl-C, as a rule.
        if is_torn(dispatcher):  # It struck in the sensor. The repair expects the running process to go on.
            raise
        dispatcher.raise_in(dispatcher.main, error)
        return True
    # The sensor may have set an alarm meanwhile, and the clock must not pass that either.
    clock.now = max(clock.now, min(inbox.elapsed(), moment, clock.next_due()))
    dispatcher._take_posts()
    # In virtual time a result waits for the posts, so that the order does not depend on when it came.
    may_take_result = inbox.zero is not None or dispatcher.closing or not any(dispatcher.levels)
    finished = inbox.first_finished()
    if may_take_result and finished is not None:
        dispatcher.wake(finished, NIC, True)
    return True


def _is_a_timeout(due: Process | Alarm) -> bool:
    if isinstance(due, Alarm):
        return due.is_a_timeout
    return due._wait is not None and may_time_out(due._wait)
