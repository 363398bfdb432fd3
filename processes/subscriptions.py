"""Hearing what happens in a scheduler."""

from collections.abc import Callable
from typing import Any, TypeAlias

from leap.language.functions import as_function
from leap.support.subscriptions import Subscription
from processes.kernel.current import current
from processes.kernel.process import Process

Listener: TypeAlias = Callable[[str, Process, Process | None, Any], object]


class _Subscriber:
    __slots__ = ("note",)

    def __init__(self, listener: Listener) -> None:
        self.note: Any = listener


def subscribe_to_scheduler(listener: Listener) -> Subscription:
    """Call listener(kind, process, other, subject) for all that happens in the current scheduler.

    That includes the schedulers that are used within it. The kinds are those of a trace's records, and more
    may be added. The listener is called in the middle of a switch, so it must not wait or raise.
    """
    dispatcher, subscriber = (
        current().dispatcher,
        _Subscriber(as_function(listener, "subscribe_to_scheduler()")),
    )

    def cancel() -> None:
        subscriber.note = lambda *_: None  # An inner scheduler keeps it until its block ends.
        dispatcher.unobserve(subscriber)

    dispatcher.observe(subscriber)
    return Subscription(cancel)
