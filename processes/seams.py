"""The two seams of a scheduler, as a program uses them: a wait of its own, and a subscription."""

from collections.abc import Callable
from typing import Any, TypeAlias

from leap.errors import ProcessError
from leap.language.arguments import as_seconds
from leap.language.functions import as_function
from leap.language.items import NIC
from leap.support.operations import operation, unknown_reach
from leap.support.subscriptions import Subscription
from leap.support.wording import brief
from processes.control import own_process
from processes.kernel.current import current
from processes.kernel.process import Process
from processes.kernel.waits import Wait

SchedulerListener: TypeAlias = Callable[[str, Process, Process | None, Any], object]


@operation(unknown_reach)
def park(wait: Wait, *, timeout: float | None = None) -> Any:
    """Stop the running process in `wait`, an instance of your subclass of Wait, until wake().

    Returns the value given to wake(), or NIC if `timeout` seconds pass first.
    """
    if not isinstance(wait, Wait):
        raise TypeError(f"park() needs an instance of a subclass of Wait, but got {brief(wait)}.")
    if timeout is not None:
        timeout = as_seconds(timeout, "A timeout")
    return current().dispatcher.wait(wait, timeout)


@operation(unknown_reach)
def wake(wait: Wait, process: Process, value: Any = True) -> None:
    """Make ready a process that is parked in this wait. Its park() will return `value`. The caller goes on.

    It is a ProcessError if the process is not in that wait, and a ValueError if `value` is NIC.
    """
    dispatcher = current().dispatcher
    if not isinstance(wait, Wait):
        raise TypeError(f"wake() needs the Wait first, but got {brief(wait)}. Write wake(wait, process).")
    if own_process(dispatcher, process, "wake()")._wait is not wait:
        raise ProcessError(f"The process {process} is not waiting for {wait.label()}.")
    if value is NIC:
        raise ValueError("A process cannot be woken with NIC: that is how park() says that it timed out.")
    dispatcher.wake(process, value)


class _Subscriber:
    __slots__ = ("note",)

    def __init__(self, listener: SchedulerListener) -> None:
        self.note: Any = listener


def subscribe_to_scheduler(listener: SchedulerListener) -> Subscription:
    """Call listener(kind, process, other, subject) for all that happens in the current scheduler.

    That includes the schedulers that are used within it. The kinds are those of a trace's records, and more
    may be added. The listener is called in the middle of a switch, so it must not wait or raise. It lasts
    until the Subscription that it returns is closed.
    """
    dispatcher = current().dispatcher
    subscriber = _Subscriber(as_function(listener, "subscribe_to_scheduler()"))

    def cancel() -> None:
        subscriber.note = lambda *_: None  # An inner scheduler keeps it until its block ends.
        dispatcher.unobserve(subscriber)

    dispatcher.observe(subscriber)
    return Subscription(cancel)
