"""The processes that wait for a match, and the order in which they get one.

Waiters with the same query stand in one line, best first, so one failed search answers for all of them.
Lines are tried in the order of their heads, and only while a change that stirred them still stands. So a
triple that is put back into a pool is searched for once, whether ten wait for it or ten thousand.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right, insort
from collections.abc import Hashable, Iterable, Sequence
from heapq import heappop, heappush
from itertools import count
from math import inf
from typing import TYPE_CHECKING, Any, NamedTuple

from events.facility import Facility, Lease, QueuedWait
from events.jobs.lookout import Lookout
from events.standing.lines import Line, Place
from events.standing.query import StandingQuery, rule_out_a_full_stack
from events.standing.triggers import Bucket, Stir, Triggers
from leap.errors import FileError
from leap.language.items import NIC
from leap.language.terms import Parts
from leap.storage.changes import ChangeSet
from leap.store import apply_change, tables_of
from leap.support.wording import and_more
from processes.kernel.clock import Until
from processes.kernel.dispatcher import Dispatcher, transaction_cannot_wait
from processes.kernel.process import Process, wait_of
from processes.kernel.waits import ExplainedWait

if TYPE_CHECKING:
    from events.jobs.shared_takes import SharedTake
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
            if found is not None and self.take(*found):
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
            if self.taking.erased:
                return True
            # A match from which nothing was taken may be gone by the time the process runs. So look again.

    def take(self, match: Any, triples: Sequence[Parts]) -> bool:
        """False if another job has come first."""
        self.match = match
        if not triples:
            return True
        try:
            self.facility.held[self] = None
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
            self.facility.held.pop(self, None)
            return False
        self.match = self.shared.match
        self.taking = self.shared.taking
        return True

    def keep(self) -> None:
        self.facility.held.pop(self, None)
        if self.shared is not None:
            self.shared.end(gives_back=False)
        self.taking = _NOTHING_TAKEN  # Last, so that it can still be undone if this is cut short.

    def undo_taking(self) -> None:
        if self.shared is not None:
            self.shared.end(gives_back=True)
        elif self.taking.erased:
            apply_change(self.query.store, self.taking.inverse())
        self.facility.held.pop(self, None)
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

    def take_place(self) -> Place:
        """Bring its rank up to date with its priority."""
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
        for grant in self._waiters.held:
            if grant.query.store is self.query.store and grant.holder is not None:
                holders.update(dict.fromkeys(grant.taking.erased, grant.holder))
        return holders


class _Turn(NamedTuple):
    """A line that is due to be tried. If it came up in a bucket, the next in that bucket follows it."""

    priority: float
    age: int
    tie: int
    line: Line
    bucket: Bucket | None
    stir: Stir | None


class Waiters(Facility):
    def __init__(self, dispatcher: Dispatcher, triggers: Triggers) -> None:
        self._dispatcher = dispatcher
        self._triggers = triggers
        self.ages = count()
        self.held: dict[Grant, None] = {}  # Those that have taken triples, which are yet to come back.
        self._lines: dict[Hashable, Line] = {}
        self._enrol()

    # Standing in line

    def add(self, waiter: Waiter) -> None:
        place = waiter.take_place()
        key = waiter.query.key()
        line = self._lines.get(key)
        if line is None:
            line = self._lines[key] = Line(key, waiter.query)
            line.waiters.append(place)
            line.place = (*waiter.rank, line)
            self._listen(line)
        else:
            insort(line.waiters, place)
            if line.waiters[0] is place:
                self._reposition(line)
        waiter.line = line

    def remove(self, waiter: Waiter) -> None:
        line = waiter.line
        if line is None:
            return
        waiter.line = None
        _, _, head = line.waiters[0]
        if head is waiter:
            del line.waiters[0]
            self._reposition(line)
        else:
            del line.waiters[bisect_left(line.waiters, waiter.rank)]

    def follow_priority_of(self, process: Process) -> None:
        """It moves within its line. Leaving and coming back could drop the line, and what has stirred it."""
        waiter = wait_of(process)
        if isinstance(waiter, Waiter) and waiter.line is not None:
            line = waiter.line
            del line.waiters[bisect_left(line.waiters, waiter.rank)]
            insort(line.waiters, waiter.take_place())
            self._reposition(line)

    def _listen(self, line: Line) -> None:
        """To just what its query last read. The bucket of a datum read earlier would keep that item."""
        store = line.query.store
        wanted = set()
        for pattern in line.changes():
            bucket = self._triggers.bucket(store, pattern)
            wanted.add(bucket)
            if bucket not in line.buckets:
                line.buckets[bucket] = None
                insort(bucket.lines, line.place)
        if len(wanted) < len(line.buckets):
            place: Any = line.place
            for bucket in [each for each in line.buckets if each not in wanted]:
                del bucket.lines[bisect_left(bucket.lines, place)]
                bucket.drop_if_empty()
                del line.buckets[bucket]

    def _reposition(self, line: Line) -> None:
        """Its head has changed, so it moves in each of its buckets. If it is empty now, it goes."""
        old_place: Any = line.place
        line.place = None
        if line.waiters:
            priority, age, _ = line.waiters[0]
            line.place = (priority, age, line)
        for bucket in line.buckets:
            del bucket.lines[bisect_left(bucket.lines, old_place)]
            if line.place is None:
                bucket.drop_if_empty()
            else:
                insort(bucket.lines, line.place)
        if line.place is None:
            del self._lines[line.key]
            if line.kept is not None:
                line.kept.close()

    # Serving

    def serve(self) -> None:
        """Grant whatever the changes of this turn have made possible."""
        stirred = self._triggers.stirred
        while len(stirred) == 1:  # As a rule it is one bucket with one line, which leaves nothing to order.
            (bucket,) = stirred
            if len(bucket.lines) != 1:
                break
            _, _, line = bucket.lines[0]
            was_served = _still_stands(stirred[bucket]) and self._serve_head(line)
            if not was_served or not bucket.lines:
                del stirred[bucket]
        if stirred:
            self._serve_in_order(stirred)

    def _serve_in_order(self, stirred: dict[Bucket, Stir]) -> None:
        """Go through the stirred buckets together, as a merge of their sorted lines.

        Sorting all their lines first would cost as much as there are waiters, though the first may take all
        that there is. So the heap holds only the next line of each bucket.
        """
        agenda: list[_Turn] = []
        ties = count()
        failed: set[Line] = set()

        def schedule(place: Place, bucket: Bucket | None, stir: Stir | None) -> None:
            priority, age, line = place
            heappush(agenda, _Turn(priority, age, next(ties), line, bucket, stir))

        while stirred or agenda:
            while stirred:  # At first, and when taking a triple has stirred a query with a ~.
                failed.clear()
                stirred_bucket, changes = stirred.popitem()
                if stirred_bucket.lines:
                    schedule(stirred_bucket.lines[0], stirred_bucket, changes)
            if not agenda:
                return
            priority, age, _, line, bucket, stir = heappop(agenda)
            if stir is not None and not _still_stands(stir):
                continue
            has_the_same_head = line.place is not None and line.place[1] == age
            if has_the_same_head and line not in failed:
                if not self._serve_head(line):
                    failed.add(line)
                elif line.place is not None and (agenda or bucket is None):
                    # Its next waiter may have a match through a bucket that has gone past this place.
                    schedule(line.place, None, None)
            if bucket is not None:
                following = bisect_right(bucket.lines, (priority, age + 1))
                if following < len(bucket.lines):
                    schedule(bucket.lines[following], bucket, stir)

    def _serve_head(self, line: Line) -> bool:
        """Search for a line's first waiter. True if that has left the line."""
        dispatcher = self._dispatcher
        _, _, waiter = line.waiters[0]
        try:
            found = None
            if line.kept is None or line.may_have_a_match():
                found = line.query.first()
            if found is None and line.query.source_changes:
                line.note_failure(self._triggers)
        except Exception as error:  # It is the waiter's query, so it is the waiter's error.
            rule_out_a_full_stack(error)
            dispatcher.raise_in(waiter.process, error, release=False)
            return True
        if found is None:
            if line.query.form.reads_datums:
                self._listen(line)
            return False
        try:
            if not dispatcher.on_behalf_of(waiter.process, waiter.grant.take, *found):
                return False
        except Exception as error:
            if line.query.replica is None:
                raise
            dispatcher.raise_in(waiter.process, error, release=False)  # It was the waiter's transaction.
            return True
        dispatcher.wake(waiter.process, True)
        return True

    # Repair

    def _empty_queues(self) -> None:
        for line in self._lines.values():
            for _, _, waiter in line.waiters:
                waiter.line = None
            for bucket in line.buckets:
                bucket.lines.clear()
                bucket.drop_if_empty()
            if line.kept is not None:
                line.kept.close()
        self._lines = {}

    def _serve_later(self) -> None:
        for line in self._lines.values():
            self._triggers.stir_regardless(line.buckets)


def _still_stands(stir: Stir) -> bool:
    """If every change has been undone, the lines have the same matches as before: none."""
    store, is_make, changes = stir
    if store is None:
        return True
    holds = tables_of(store).holds
    while changes and holds(*changes[-1]) != is_make:
        changes.pop()
    return bool(changes)
