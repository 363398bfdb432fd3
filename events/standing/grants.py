"""One process's request for a match, and its wait. `board.py` tells how it comes to be granted."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from math import inf
from typing import TYPE_CHECKING, Any

from events.facility import Lease, QueuedWait
from events.jobs.lookout import Lookout
from events.standing.lines import Line, Place
from events.standing.query import StandingQuery
from leap.errors import FileError
from leap.language.items import NIC
from leap.language.terms import Parts
from leap.storage.changes import ChangeSet
from leap.store import apply_change
from leap.support.wording import and_more
from processes.kernel.clock import Until
from processes.kernel.dispatcher import transaction_cannot_wait
from processes.kernel.process import Process
from processes.kernel.waits import ExplainedWait

if TYPE_CHECKING:
    from events.jobs.shared_takes import SharedTake
    from events.standing.waiters import Waiters
    from leap.durable.replica import Replica

_NOTHING_TAKEN = ChangeSet()
_MOST_LINES_OF_A_REASON = 30


class Grant(Lease):
    """A request for a match, then that match and the change that took its triples."""

    __slots__ = ("facility", "holder", "match", "own_priority", "query", "shared", "taking", "timeout")
    facility: Waiters
    is_a_claim = False

    def __init__(
        self, waiters: Waiters, query: StandingQuery, timeout: float | None, priority: float | None
    ) -> None:
        self.facility = waiters
        self.query = query
        self.timeout = timeout
        self.own_priority = priority  # None if it follows that of its process.
        self.holder: Process | None = None
        self.taking = _NOTHING_TAKEN
        self.shared: SharedTake | None = None  # If it has taken from an opened store.

    def obtain(self) -> bool:
        """Get a match, waiting for it if need be. False on timeout."""
        dispatcher = self.facility._dispatcher
        self.holder = dispatcher.running
        replica = self.query.replica
        if replica is not None:
            replica.catch_up()
        # Those who were waiting come first, but they must not see the middle of a transaction.
        if dispatcher.unsettled and (dispatcher.deferred is None or not dispatcher.is_in_a_transaction()):
            dispatcher.settle()
        if self.timeout is None:
            deadline = None
        elif replica is not None and self.timeout > 0:
            deadline = dispatcher.part(Lookout).after(self.timeout)
        else:
            deadline = Until(dispatcher.clock.now + self.timeout)
        waiter = None
        while True:
            found = self.query.first()
            if found is not None and self.accept(*found):
                return True
            if deadline is not None and dispatcher.clock.now >= deadline.time:
                return False
            if replica is not None and replica.is_writing:  # Perhaps outside this scheduler's block.
                raise transaction_cannot_wait(f"a match of {self.query}")
            if waiter is None:  # One that has to wait again keeps its age.
                waiter = Waiter(self, self.holder)
            if dispatcher.wait(waiter, deadline) is NIC:
                if replica is not None:
                    dispatcher.part(Lookout).note_timeout()
                return False
            if self.taking.erased:  # Whoever woke it has called accept().
                return True
            # A match from which nothing was taken may be gone by the time the process runs. So look again.

    def accept(self, match: Any, triples: Sequence[Parts]) -> bool:
        """Erase the triples in take(). False if another job has come first."""
        self.match = match
        if not triples:
            return True
        try:
            self.facility.outstanding[self] = None
            if self.query.replica is not None:
                return self._take_shared(self.query.replica)
            self.taking = ChangeSet(triples)  # First, so that it can be undone if this is cut short.
            self.taking = apply_change(self.query.store, self.taking)
        except BaseException:
            self.undo_taking()
            raise
        return True

    def _take_shared(self, replica: Replica) -> bool:
        from events.jobs.shared_takes import SharedTake  # Only opened stores pay for its imports.

        self.shared = SharedTake(replica, self.is_a_claim)
        if not self.shared.take(self.query.first):
            self.facility.outstanding.pop(self, None)
            return False
        self.match = self.shared.match
        self.taking = self.shared.taking
        return True

    def keep(self) -> None:
        self.facility.outstanding.pop(self, None)
        if self.shared is not None:
            self.shared.end(gives_back=False)
        self.taking = _NOTHING_TAKEN  # Last, so that it can still be undone if this is cut short.

    def undo_taking(self) -> None:
        if self.shared is not None:
            self.shared.end(gives_back=True)
        elif self.taking.erased:
            apply_change(self.query.store, self.taking.inverse())
        self.facility.outstanding.pop(self, None)
        self.taking = _NOTHING_TAKEN

    def give_back(self) -> None:
        self.undo_taking()


class Waiter(QueuedWait, ExplainedWait):
    """The wait of a process whose grant has found no match."""

    __slots__ = ("_age", "_waiters", "grant", "line", "process", "query", "rank")
    rank: tuple[float, int]  # Under which it stands in its line.

    def __init__(self, grant: Grant, process: Process) -> None:
        self._waiters = grant.facility
        self.query = grant.query
        self.grant = grant
        self.process = process
        self._age = next(grant.facility.ages)
        self.line: Line | None = None

    def renew_rank(self) -> Place:
        """Bring its rank up to date with its priority. Returns its place in a line."""
        priority = self.grant.own_priority
        if not self.query.form.takes:
            priority = inf  # It comes last, when it is known that its match will stay.
        elif priority is None:
            priority = self.process.priority
        self.rank = (priority, self._age)
        return priority, self._age, self

    def label(self) -> str:
        return f"a match of {self.query}"

    def subject(self) -> Hashable:
        return self.query.key()

    def explanation(self) -> list[str]:
        try:
            lines = str(self.query.reason()).splitlines()
        except Exception:  # This is only for a report.
            return []
        if len(lines) > _MOST_LINES_OF_A_REASON:
            left_out = len(lines) - _MOST_LINES_OF_A_REASON
            lines[_MOST_LINES_OF_A_REASON:] = [f" {and_more(left_out)} lines, which why() shows"]
        return lines

    def enter(self, process: Process) -> None:
        self._waiters.add(self)
        if self.query.replica is not None:
            self._waiters._dispatcher.part(Lookout).add(self, self.query.replica)

    def leave(self, process: Process) -> None:
        if self.query.replica is not None:
            self._waiters._dispatcher.part(Lookout).remove(self, self.query.replica)
        self._waiters.remove(self)

    def give_up(self, error: FileError) -> None:
        self._waiters._dispatcher.raise_in(self.process, error, release=False)

    def requeue(self) -> None:
        self.grant.undo_taking()  # It may have been granted, and not yet woken.
        self._waiters.add(self)

    def hand_back(self, value: Any) -> None:
        self.grant.undo_taking()

    def blockers(self, process: Process) -> Iterable[Process] | None:
        holders = self._holders()
        blockers = dict.fromkeys(holders[parts] for parts in self.query.wanted(holders) if parts in holders)
        return blockers or None

    def wanted(self) -> list[Parts]:
        return self.query.wanted(self._holders())

    def _holders(self) -> dict[Parts, Process]:
        """Who has each triple that is claimed from its store."""
        holders = {}
        for grant in self._waiters.outstanding:
            if grant.query.store is self.query.store and grant.holder is not None:
                holders.update(dict.fromkeys(grant.taking.erased, grant.holder))
        return holders
