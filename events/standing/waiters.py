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
from typing import Any, TypeAlias

from events.standing.query import Query, rule_out_a_full_stack
from events.standing.triggers import Bucket, Stir, Triggers
from leap.language.items import NIC
from leap.language.terms import Parts
from leap.store import apply_changes, tables_of
from processes.kernel.clock import Until
from processes.kernel.dispatcher import Dispatcher
from processes.kernel.process import Process, wait_of
from processes.kernel.waits import Wait

Place: TypeAlias = tuple[float, int, Any]  # A priority, an age, and the waiter or line that has them.


class Grant:
    """A request for a match, then that match and the triples that were taken for it."""

    __slots__ = ("holder", "is_owed", "match", "own_priority", "query", "taken", "timeout", "waiters")

    def __init__(self, waiters: Waiters, query: Query, timeout: float | None, priority: float | None) -> None:
        self.waiters = waiters
        self.query = query
        self.timeout = timeout
        self.own_priority = priority  # None if it follows that of its process.
        self.holder: Process | None = None
        self.taken: Sequence[Parts] = ()
        self.is_owed = False  # Giving back has begun.

    def obtain(self) -> bool:
        """False on timeout."""
        waiters, query, waiter = self.waiters, self.query, None
        dispatcher = waiters.dispatcher
        self.holder = me = dispatcher.running
        if dispatcher.unsettled:
            dispatcher.settle()
        deadline = None if self.timeout is None else Until(dispatcher.clock.now + self.timeout)
        # A match from which nothing was taken may be gone by the time the process runs, so it looks again.
        while (found := query.first()) is None:
            if deadline is not None and dispatcher.clock.now >= deadline.time:
                return False
            waiter = waiter or Waiter(self, me)
            if dispatcher.wait(waiter, deadline) is NIC:
                return False
            if self.taken:
                return True
        self.take(*found)
        return True

    def take(self, match: Any, triples: Sequence[Parts]) -> None:
        self.match = match
        try:
            self.taken = triples
            if triples:
                self.waiters.held[self] = None
                self.taken = apply_changes(self.query.store, "erase", triples)  # As they were spelled.
        except BaseException:
            self.give_back()
            raise

    def keep(self) -> None:
        self.waiters.held.pop(self, None)
        self.taken = ()  # Last, so that they can still be given back if this is cut short.

    def give_back(self) -> None:
        self.is_owed = True
        try:
            apply_changes(self.query.store, "make", self.taken)
        except RecursionError:  # Making needs more stack than taking did.
            self.waiters.dispatcher.settle_later(self.give_back)
            raise
        self.waiters.held.pop(self, None)
        self.taken, self.is_owed = (), False


class Waiter(Wait):
    __slots__ = ("_age", "_waiters", "grant", "line", "process", "query", "rank")
    rank: tuple[float, int]  # Under which it stands in its line.

    def __init__(self, grant: Grant, process: Process) -> None:
        self._waiters = grant.waiters
        self.query = grant.query
        self.grant = grant
        self.process = process
        self._age = next(grant.waiters.ages)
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

    def enter(self, process: Process) -> None:
        self._waiters.add(self)

    def leave(self, process: Process) -> None:
        self._waiters.remove(self)

    def hand_back(self, value: Any) -> None:
        self.grant.give_back()

    def blockers(self, process: Process) -> Iterable[Process] | None:
        holders = self._holders()
        return (
            dict.fromkeys(holders[parts] for parts in self.query.wanted(holders) if parts in holders) or None
        )

    def wanted(self) -> list[Parts]:
        return self.query.wanted(self._holders())

    def _holders(self) -> dict[Parts, Process]:
        store = self.query.store
        return {
            parts: g.holder
            for g in self._waiters.held
            if g.query.store is store and g.holder
            for parts in g.taken
        }


class Line:
    __slots__ = ("buckets", "key", "place", "query", "waiters")

    def __init__(self, key: Hashable, query: Query) -> None:
        self.key = key
        self.query = query
        self.waiters: list[Place] = []
        self.buckets: dict[Bucket, None] = {}
        self.place: Place | None = None  # That of its head, under which it stands in its buckets.


class Waiters:
    def __init__(self, dispatcher: Dispatcher, triggers: Triggers) -> None:
        self.dispatcher = dispatcher
        self._triggers = triggers
        self.ages = count()
        self.held: dict[Grant, None] = {}
        self._everyone: dict[Waiter, None] = {}  # The truth, from which the lines can be made afresh.
        self._lines: dict[Hashable, Line] = {}

    def add(self, waiter: Waiter) -> None:
        self._everyone[waiter] = None
        query = waiter.query
        place = waiter.take_place()
        if (line := self._lines.get(key := query.key())) is None:
            line = self._lines[key] = Line(key, query)
            line.waiters.append(place)
            line.place = (*waiter.rank, line)
            self._listen(line)
        else:
            insort(line.waiters, place)
            if line.waiters[0] is place:
                self._reposition(line)
        waiter.line = line

    def remove(self, waiter: Waiter) -> None:
        del self._everyone[waiter]
        if (line := waiter.line) is not None:
            waiter.line = None
            if line.waiters[0][2] is waiter:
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
        for pattern in line.query.changes():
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
        old: Any = line.place
        new = line.place = (*line.waiters[0][:2], line) if line.waiters else None
        for bucket in line.buckets:
            del bucket.lines[bisect_left(bucket.lines, old)]
            if new is None:
                bucket.drop_if_empty()
            else:
                insort(bucket.lines, new)
        if new is None:
            del self._lines[line.key]

    def serve(self) -> None:
        """Go through the stirred buckets together, in the order of their lines."""
        stirred = self._triggers.stirred
        while len(stirred) == 1 and len((only := next(iter(stirred))).lines) == 1:  # As it mostly is.
            if not (_still_stands(stirred[only]) and self._serve_head(only.lines[0][2])) or not only.lines:
                del stirred[only]
        if stirred:
            self._serve_in_order(stirred)

    def _serve_in_order(self, stirred: dict[Bucket, Stir]) -> None:
        tie = count()
        ahead: list[tuple[float, int, int, Line, Bucket | None, Stir | None]] = []
        failed: set[Line] = set()
        while stirred or ahead:
            while stirred:  # At first, and when taking a triple has stirred a query with a ~.
                failed.clear()
                each, changes = stirred.popitem()
                if each.lines:
                    priority, age, line = each.lines[0]
                    heappush(ahead, (priority, age, next(tie), line, each, changes))
            if not ahead:
                return
            priority, age, _, line, bucket, stir = heappop(ahead)
            if stir is not None and not _still_stands(stir):
                continue
            if line.place is not None and line.place[1] == age and line not in failed:
                if not self._serve_head(line):
                    failed.add(line)
                elif line.place is not None and (ahead or bucket is None):
                    # Its next waiter may have a match through a bucket that has gone past this place.
                    heappush(ahead, (*line.place[:2], next(tie), line, None, None))
            if bucket and (at := bisect_right(bucket.lines, (priority, age + 1))) < len(bucket.lines):
                priority, age, line = bucket.lines[at]
                heappush(ahead, (priority, age, next(tie), line, bucket, stir))

    def _serve_head(self, line: Line) -> bool:
        dispatcher, query = self.dispatcher, line.query
        waiter: Waiter = line.waiters[0][2]
        process = waiter.process
        try:
            found = query.first()
        except Exception as error:  # It is the waiter's query, so it is the waiter's error.
            rule_out_a_full_stack(error)
            dispatcher.raise_in(process, error, release=False)
            return True
        if found is None:
            if query.form.reads_datums:
                self._listen(line)
            return False
        dispatcher.on_behalf_of(process, waiter.grant.take, *found)
        dispatcher.wake(process, True)
        return True

    def mend(self) -> None:
        for line in self._lines.values():
            for bucket in line.buckets:
                bucket.lines.clear()
                bucket.drop_if_empty()
        self._lines = {}
        for grant in [each for each in self.held if each.is_owed]:
            grant.give_back()
        for waiter in list(self._everyone):
            waiter.line = None
            if wait_of(waiter.process) is not waiter:
                del self._everyone[waiter]
                continue
            waiter.grant.give_back()
            self.add(waiter)
        for line in self._lines.values():
            self._triggers.stirred.update(dict.fromkeys(line.buckets, Stir(None, True, [])))


def _still_stands(stir: Stir) -> bool:
    """If every change has been undone, the lines have the same matches as before: none."""
    store, is_make, changes = stir
    if store is None:
        return True
    holds = tables_of(store).holds
    while changes and holds(*changes[-1]) != is_make:
        changes.pop()
    return bool(changes)
