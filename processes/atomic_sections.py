"""Keeping other processes from running during a transaction, as during an atomic event procedure."""

from __future__ import annotations

from leap.transactions import AtomicSection
from processes.kernel.current import current
from processes.kernel.dispatcher import Dispatcher, Requests, TransactionRequests


class SchedulersSection(AtomicSection):
    """What is put off in it is done afterwards, unless it fails: nobody is told of what did not happen."""

    __slots__ = ("_dispatcher", "_outer", "_requests")
    _dispatcher: Dispatcher
    _outer: Requests | None

    def __init__(self) -> None:
        self._requests: Requests | None = None

    def begin(self) -> None:
        dispatcher = current().dispatcher
        if isinstance(dispatcher, Dispatcher):  # Otherwise calls on processes are being refused anyway.
            self._dispatcher = dispatcher
            self._outer = dispatcher.deferred
            self._requests = dispatcher.deferred = TransactionRequests()

    def end(self, has_succeeded: bool) -> None:
        requests = self._requests
        if requests is None:
            return
        self._requests = None
        if self._dispatcher.deferred is requests:
            self._dispatcher.deferred = self._outer
        if not has_succeeded:
            for request in requests:
                if request.cancel is not None:
                    request.cancel()
        elif self._outer is not None:
            self._outer += requests
        elif requests:
            self._dispatcher.carry_out(requests)
