"""One process's request for a match, and its wait. `board.py` tells how it comes to be granted."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from functools import partial
from math import inf
from typing import TYPE_CHECKING, Any

from events.facility import Lease, QueuedWait
from events.slips import warn_once
from events.standing import Best, Given
from leap.errors import FileError
from leap.language.arguments import as_seconds
from leap.language.functions import as_function
from leap.language.items import NIC
from leap.language.terms import Parts
from leap.storage.changes import ChangeSet
from leap.store import apply_change
from leap.support.wording import and_more
from processes.kernel.clock import Until
from processes.kernel.dispatcher import Dispatcher, transaction_cannot_wait
from processes.kernel.process import Process, wait_of
from processes.kernel.waits import ExplainedWait

if TYPE_CHECKING:
    from events.jobs.lookout import Lookout
    from events.jobs.shared_takes import SharedTake
    from events.standing.board import Board
    from events.standing.lines import Line, Place
    from events.standing.waiters import Waiters
    from leap.durable.replica import Replica

_NOTHING_TAKEN = ChangeSet()
_MOST_LINES_OF_A_REASON = 30
_FOR_TIMES = "For a time, call sleep_until() first, or have a process make a triple such as on_duty(x, True)."
_CANNOT_END = (
    "This wait can never be met, since a part of its query is a plain False. Python works out a test such as "
    f"now() >= 8 just once, before the wait. {_FOR_TIMES}"
)


class Grant(Lease):
    """A request for a match, then that match and the change that took its triples."""

    __slots__ = (
        "best",
        "facility",
        "holder",
        "match",
        "own_priority",
        "query",
        "shared",
        "taking",
        "timeout",
    )
    facility: Waiters
    is_a_claim = False

    def __init__(
        self, board: Board, given: Given, user: str, timeout: float | None, best: Best | None
    ) -> None:
        """The arguments after `board` are as the program gave them to `user`."""
        if timeout is not None:
            timeout = as_seconds(timeout, "A timeout")
        if best is not None:
            best = as_function(
                best, "best=", "Write best=lambda match: …, which gives less for a better one."
            )
        self.facility = board.waiters
        self.query = board.queries.query_for(given, user, self.is_a_claim)
        self.timeout = timeout
        self.best = best
        self.own_priority: float | None = None  # None if it follows that of its process.
        self.holder: Process | None = None
        self.taking = _NOTHING_TAKEN
        self.shared: SharedTake | None = None  # If it has taken from an opened store.

    def label(self) -> str:
        return f"a match of {self.query}"

    def obtain(self) -> bool:
        """Get a match, waiting for it if need be. False on timeout."""
        dispatcher = self.facility._dispatcher
        self.holder = dispatcher.running
        query = self.query
        if query.replica is not None:
            query.replica.catch_up()
        # Those who were waiting come first, but they must not see the middle of a transaction.
        if dispatcher.unsettled and (dispatcher.deferred is None or not dispatcher.is_in_a_transaction()):
            dispatcher.settle()
        if not self.facility.are_waiting_for(query) and self._try():
            return True
        if self.take_from_another():
            return True
        return self._wait_for_a_match(self.holder)

    def _try(self) -> bool:
        found = self.query.first(self.best)
        return found is not None and self.accept(*found)

    def take_from_another(self) -> bool:
        """It has found no match. True if it has one now, because another has had to give way."""
        return False

    def new_waiter(self, process: Process) -> Waiter:
        return Waiter(self, process)

    def _wait_for_a_match(self, process: Process) -> bool:
        dispatcher = self.facility._dispatcher
        replica = self.query.replica
        if self.timeout is None:
            deadline = None
            if self.query.form.cannot_match:
                warn_once(_CANNOT_END, dispatcher)
        elif replica is not None and self.timeout > 0:
            deadline = _lookout_of(dispatcher).after(self.timeout)
        else:
            deadline = Until(dispatcher.clock.now + self.timeout)
        waiter = self.new_waiter(process)  # If it has to wait again, it keeps its age.
        while deadline is None or dispatcher.clock.now < deadline.time:
            if replica is not None and replica.is_writing:  # Perhaps outside this scheduler's block.
                raise transaction_cannot_wait(self.label())
            if dispatcher.wait(waiter, deadline) is NIC:
                if replica is not None:
                    _lookout_of(dispatcher).note_timeout()
                return False
            # Whoever woke it has called accept(). But a match from which nothing was taken may be gone.
            if self.taking.erased or self._try():
                return True
        return False

    def accept(self, match: Any, triples: Sequence[Parts]) -> bool:
        """Erase the triples in take(). False if another job has come first."""
        self.match = match
        if not triples:
            return True
        try:
            if self.query.replica is None:
                self.taking = ChangeSet(triples)  # First, so that it can be undone if this is cut short.
                self.taking = apply_change(self.query.store, self.taking)
            elif not self._take_shared(self.query.replica):
                return False
            self.note_taken()
        except BaseException:
            self.undo_taking()
            raise
        return True

    def note_taken(self) -> None:
        """It has its triples now."""

    def note_ended(self) -> None:
        """They have gone back, or are kept for good. This may come twice, or without note_taken()."""

    def _take_shared(self, replica: Replica) -> bool:
        from events.jobs.shared_takes import SharedTake  # Only opened stores pay for its imports.

        self.shared = SharedTake(replica, self.is_a_claim)
        if not self.shared.take(partial(self.query.first, self.best)):
            return False
        self.match = self.shared.match
        self.taking = self.shared.taking
        return True

    def keep(self) -> None:
        if self.shared is not None:
            self.shared.end(gives_back=False)
        self.note_ended()
        self.taking = _NOTHING_TAKEN  # Last, so that it can still be undone if this is cut short.

    def undo_taking(self) -> None:
        if self.shared is not None:
            self.shared.end(gives_back=True)
        elif self.taking.erased:
            apply_change(self.query.store, ChangeSet((), self.taking.erased))
        self.note_ended()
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
        return self.grant.label()

    def is_over(self) -> bool:
        """Whether it is sure not to stand in line again."""
        return wait_of(self.process) is not self

    def subject(self) -> Hashable:
        return self.query.key

    def explanation(self) -> list[str]:
        try:
            lines = str(self.query.reason()).splitlines()
        except Exception:  # This is only for a report.
            return []
        if len(lines) > _MOST_LINES_OF_A_REASON:
            left_out = len(lines) - _MOST_LINES_OF_A_REASON
            lines[_MOST_LINES_OF_A_REASON:] = [f" {and_more(left_out)} lines, which why() shows"]
        if self.query.calls_now():
            lines.append(f"Its query calls now(), but is not tried again when time passes. {_FOR_TIMES}")
        return lines

    def enter(self, process: Process) -> None:
        self._waiters.add(self)
        if self.query.replica is not None:
            _lookout_of(self._waiters._dispatcher).add(self, self.query.replica)

    def leave(self, process: Process) -> None:
        if self.query.replica is not None:
            _lookout_of(self._waiters._dispatcher).remove(self, self.query.replica)
        self._waiters.remove(self)

    def give_up(self, error: FileError) -> None:
        self._waiters._dispatcher.raise_in(self.process, error, release=False)

    def requeue(self) -> None:
        self.grant.undo_taking()  # It may have been granted, and not yet woken.
        self._waiters.add(self)

    def hand_back(self, value: Any) -> None:
        self.grant.undo_taking()

    def blockers(self, process: Process) -> Iterable[Process] | None:
        return self.query.claimed.blockers_of(self.query) or None


def _lookout_of(dispatcher: Dispatcher) -> Lookout:
    from events.jobs.lookout import Lookout  # Only opened stores pay for its import.

    return dispatcher.part(Lookout)
