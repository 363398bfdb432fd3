"""What has come from other jobs, and has yet to be passed on to items and listeners.

Passing it on runs the program's own listeners, which may read and change the store. So it cannot be done in
the middle of catching up. Instead memory changes first, whole, and the news waits here until it has.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

from leap.language.terms import Parts
from leap.storage.changes import ChangeSet
from leap.storage.listeners import ERASE, MAKE, Listeners


class Arrivals:
    def __init__(self) -> None:
        self.deliveries: deque[Callable[[], None]] = deque()  # Each hands some datums to their items.
        self.untold: deque[tuple[str, Parts]] = deque()
        self._is_telling = False

    def add_triples(self, change: ChangeSet) -> None:
        self.untold += [(ERASE, parts) for parts in change.erased]
        self.untold += [(MAKE, parts) for parts in change.made]

    def deliver_datums(self) -> None:
        while self.deliveries:
            deliver = self.deliveries.popleft()
            deliver()

    def tell(self, listeners: Listeners) -> None:
        """If a listener catches up, and so brings in more, the outer call tells of that too, in order."""
        if self._is_telling:
            return
        try:
            self._is_telling = True
            while self.untold:
                listeners.tell_of_another_job(*self.untold[0])
                self.untold.popleft()  # Only now, so that after Ctrl-C it is told once more.
        except Exception:  # As with this job's own changes, one listener's error keeps no other from hearing.
            forgiving = listeners.with_errors_ignored()
            while self.untold:
                forgiving.tell_of_another_job(*self.untold.popleft())
            raise
        finally:
            self._is_telling = False
