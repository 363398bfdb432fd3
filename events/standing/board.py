"""The standing queries of one scheduler.

They are looked at only when a turn ends, or a process asks for a match. So they never see a change half
made, and what was put back goes to those who were waiting before its owner can ask for it again.

A claim is granted like this:

1. `Grant.obtain` searches (`grants.py`). If there is a match, it erases the triples in take(), and is done.
2. Otherwise the process waits, as a `Waiter` in the `Line` of its query (`lines.py`). The line stands in a
   bucket for each pattern of change that could give it a match (`triggers.py`).
3. Another process changes the store. That *stirs* a bucket, and has `Board.settle` called when its turn ends.
4. `Waiters.serve` searches again for the best line in the stirred buckets. If that now has a match, it erases
   the triples for the line's first waiter, and wakes it.
5. When the block ends, that change is undone, which leads to step 3 for the next waiter.

On an opened store, another job's change comes in through `events.jobs.lookout`, and counts as step 3. Erasing
is then a transaction, which searches once more under the store's lock (`events.jobs.shared_takes`).
"""

from __future__ import annotations

from typing import Protocol

from processes.kernel.dispatcher import Dispatcher
from processes.kernel.observers import Part
from processes.kernel.process import Process


class Watcher(Protocol):
    def report(self) -> None:
        """Say which matches have come and gone."""

    def distrust(self) -> None:
        """It may have missed changes, so its next report must search afresh."""

    def close(self) -> None: ...


class Board(Part):
    has_things_to_hold = True

    def __init__(self, dispatcher: Dispatcher) -> None:
        # Only a program that waits for the store pays for loading these.
        from events.standing.recent_queries import RecentQueries
        from events.standing.triggers import Triggers
        from events.standing.waiters import Waiters

        super().__init__(dispatcher)
        self.triggers = Triggers(dispatcher, self.settle)
        self.waiters = Waiters(dispatcher, self.triggers)
        self.queries = RecentQueries()
        self.watchers: dict[Watcher, int] = {}  # With their ages.
        self.stale: dict[Watcher, None] = {}  # Those of them that a change has reached.

    def settle(self) -> None:
        """Watches go first, to see the store as the process left it. A grant has this called again."""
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
        for watcher in self.watchers:
            watcher.distrust()
            self.stale[watcher] = None

    def close(self) -> None:
        for watcher in list(self.watchers):
            watcher.close()
        self.triggers.close()
        self.queries.forget()
