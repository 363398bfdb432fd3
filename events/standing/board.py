"""The standing queries of one scheduler.

They are looked at only when a turn ends, or a process asks for a match. So they never see a change half
made, and what was put back goes to those who were waiting before its owner can ask for it again.
"""

from __future__ import annotations

from typing import Protocol

from events.standing.query import Query
from events.standing.triggers import Triggers
from events.standing.waiters import Waiters
from processes.kernel.dispatcher import Dispatcher
from processes.kernel.observers import Part
from processes.kernel.process import Process


class Watcher(Protocol):
    def report(self) -> None: ...

    def distrust(self) -> None: ...

    def close(self) -> None: ...


class Board(Part):
    has_things_to_hold = True

    def __init__(self, dispatcher: Dispatcher) -> None:
        super().__init__(dispatcher)
        self.triggers = Triggers(dispatcher, self.settle)
        self.waiters = Waiters(dispatcher, self.triggers)
        self.latest: Query | None = None
        self.watchers: dict[Watcher, int] = {}  # With their ages.
        self.stale: dict[Watcher, None] = {}

    def settle(self) -> None:
        """Watches see the store as the process left it, and again after what is taken from it."""
        while self.stale:
            for watcher in sorted(self.stale, key=self.watchers.__getitem__):
                self.stale.pop(watcher, None)
                watcher.report()
        if self.triggers.stirred:
            self.waiters.serve()

    def priority_changed(self, process: Process) -> None:
        self.waiters.follow_priority_of(process)

    def mend(self) -> None:
        self.dispatcher.settle_later(self.settle)
        self.waiters.mend()
        for watcher in self.watchers:
            watcher.distrust()
            self.stale[watcher] = None

    def close(self) -> None:
        for watcher in list(self.watchers):
            watcher.close()
        self.triggers.close()
        self.latest = None
