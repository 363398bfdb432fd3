"""The calls with which a process lets others run, and time pass."""

from __future__ import annotations

from math import inf

from leap.language.arguments import as_rank, as_seconds
from leap.language.items import Item
from leap.support.wording import brief
from processes.kernel.clock import Until
from processes.kernel.current import current
from processes.kernel.deadlocks import warn_of_ring
from processes.kernel.process import Process
from processes.kernel.waits import SLEEP, Rest


def run(until: float | None = None) -> None:
    """Wait until no other process can do anything more, or until the time `until`, whichever comes first.

    What is due exactly at `until` still happens, and a time in the past is a ValueError. Processes left
    waiting are no deadlock. An exception that ends a process which the caller sprouted is raised here.
    """
    dispatcher = current().dispatcher
    if until is not None:
        if isinstance(until, Item) and not isinstance(until, Process):
            raise TypeError(
                f"run() takes a time, but got {brief(until)}. To run until an event, write "
                "interrogate(event, wait=True, retain=True)."
            )
        if callable(until):
            raise TypeError(
                f"run() takes a time, but got {brief(until)}. Write join(process), or join(sprout(fn))."
            )
        until = as_seconds(until, "run()'s `until`")
        if until < dispatcher.clock.now:
            raise ValueError(f"run(until={until}) is in the past: the time is {dispatcher.clock.now}.")
    dispatcher.wait(Rest(dispatcher, inf if until is None else until))
    dispatcher.clock.stopped_at = inf if until is None else until
    is_left_to_policy = dispatcher.policy is not None and dispatcher.policy.reports_rings
    if dispatcher.clock.next_due() == inf and dispatcher.has_things_to_hold() and not is_left_to_policy:
        warn_of_ring(dispatcher.living)


def reschedule() -> None:
    """Go to the back of the ready queue of one's priority, and let the scheduler pick who runs."""
    dispatcher = current().dispatcher
    if dispatcher.deferred is None:
        dispatcher.wait(None, None, None, "rescheduled")
    else:
        dispatcher.defer(reschedule, stops_caller=True)


def poll() -> None:
    """A polling point: one tick. It reschedules if the quantum is used up or a higher priority is ready.

    A pending Interrupt is raised here. @preemptible puts one in each of a function's loops.
    """
    dispatcher = current().dispatcher
    if dispatcher.deferred is None:
        dispatcher.poll()


def sleep(seconds: float) -> None:
    """Wait for so many seconds of the scheduler's time, while other processes run.

    Unless the scheduler is in real time, that takes no real time. A negative number is a ValueError.
    """
    # That spares a call. Python compares two numbers much faster if they are of one type.
    if not ((type(seconds) is float and seconds >= 0.0) or (type(seconds) is int and seconds >= 0)):
        seconds = as_seconds(seconds, "sleep()'s argument")
    current().dispatcher.wait(SLEEP, seconds)


def sleep_until(time: float) -> None:
    """Wait until now() is exactly this time. For a time that has passed, it is sleep(0)."""
    is_plain = type(time) is int or (type(time) is float and time == time)
    if not is_plain:
        time = as_rank(time, "sleep_until() needs a time as now() gives it")
    current().dispatcher.wait(SLEEP, Until(time))


def now() -> float:
    """The scheduler's time in seconds.

    It starts at 0, and jumps to the next wake-up when nothing is ready.
    """
    return current().dispatcher.clock.now
