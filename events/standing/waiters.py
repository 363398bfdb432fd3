"""The processes that wait for a match, and the order in which they get one.

Waiters with the same query stand in one line, best first, so one failed search answers for all of them.
Lines are tried in the order of their heads, and only while a change that stirred them still stands. So a
triple that is put back into a pool is searched for once, whether ten wait for it or ten thousand.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right, insort
from collections.abc import Hashable
from heapq import heappop, heappush
from itertools import count
from typing import Any, TypeAlias

from events.facility import Facility
from events.standing.grants import Waiter
from events.standing.lines import Line, Place
from events.standing.query import StandingQuery, rule_out_a_full_stack
from events.standing.triggers import Bucket, Stir, Triggers
from leap.store import tables_of
from leap.support.operations import has_effects
from processes.kernel.dispatcher import Dispatcher
from processes.kernel.process import Process, wait_of

_CROWD = 16  # Lines.


# A line that is due to be tried: its priority and age, a tie-breaker, and the line. If it came up in a
# bucket, that and its stir follow, and the next line in that bucket is due after it.
_DueLine: TypeAlias = tuple[float, int, int, Line, Bucket | None, Stir | None]


class Waiters(Facility):
    """The lines of one scheduler, and the serving of them."""

    def __init__(self, dispatcher: Dispatcher, triggers: Triggers) -> None:
        self._dispatcher = dispatcher
        self._triggers = triggers
        self.ages = count()
        self._lines: dict[Hashable, Line] = {}
        self._enrol()

    # Standing in line

    def add(self, waiter: Waiter) -> None:
        place = waiter.renew_rank()
        key = waiter.query.key
        line = self._lines.get(key)
        if line is None:
            line = self._lines[key] = Line(waiter.query)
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
            insort(line.waiters, waiter.renew_rank())
            self._reposition(line)

    @has_effects(lambda query: query.effects())
    def are_waiting_for(self, query: StandingQuery) -> bool:
        """Whether it is known to have no match, because others wait for the same and nothing has changed."""
        return query.has_only_terms and not self._dispatcher.unsettled and query.key in self._lines

    def look_again_for(self, waiter: Waiter) -> None:
        """It has gone back into its line without a search, so it may have a match."""
        if waiter.line is not None:
            self._triggers.stir_regardless(waiter.line.buckets)

    def _listen(self, line: Line) -> None:
        """To just what its query last read. The bucket of a datum read earlier would keep that item."""
        store = line.query.store
        wanted = set()
        for pattern, companions in line.changes():
            bucket = self._triggers.bucket(store, pattern)
            if not bucket.lines:
                bucket.companions = companions
            elif bucket.companions != companions:
                bucket.companions = None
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
            del self._lines[line.query.key]
            if line.kept is not None:
                line.kept.close()

    # Serving

    def serve(self) -> None:
        """Grant whatever the changes of this turn have made possible."""
        stirred = self._triggers.stirred
        if len(stirred) == 1:  # As a rule. Its lines are in order already.
            self._serve_one_bucket(stirred)
        if stirred:
            self._serve_in_order(stirred)

    def _serve_one_bucket(self, stirred: dict[Bucket, Stir]) -> None:
        """If taking a triple stirs a bucket, as it does for a ~, the rest is left to _serve_in_order()."""
        bucket, stir = stirred.popitem()
        lines = bucket.lines
        position = 0
        while position < len(lines) and _still_stands(stir):
            priority, age, line = lines[position]
            self._serve_head(line)
            if stirred:
                self._triggers.stir_regardless([bucket])
                return
            position = bisect_right(lines, (priority, age + 1))  # The line itself may have moved or gone.

    def _serve_in_order(self, stirred: dict[Bucket, Stir]) -> None:
        """Go through the stirred buckets together, as a merge of their sorted lines.

        Sorting all their lines first would cost as much as there are waiters, though the first may take all
        that there is. So the heap holds only the next line of each bucket.
        """
        agenda: list[_DueLine] = []
        ties = count()
        failed: set[Line] = set()

        def schedule(place: Place, bucket: Bucket | None, stir: Stir | None) -> None:
            priority, age, line = place
            heappush(agenda, (priority, age, next(ties), line, bucket, stir))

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
            # An entry is out of date once its head has left the line. An age tells which waiter that was.
            has_the_same_head = line.place is not None and line.place[1] == age
            if has_the_same_head and line not in failed:
                if not self._serve_head(line):
                    failed.add(line)
                elif line.place is not None and (agenda or bucket is None):
                    # Its next waiter may have a match through a bucket that has gone past this place. If
                    # only this bucket is left, that reaches the line's new place by itself.
                    schedule(line.place, None, None)
            if bucket is not None:
                # By place, since the line itself may have moved or gone.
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
                found = line.query.first(waiter.grant.best)
            if found is None:
                self._note_failure(line)
                return False
        except Exception as error:  # It is the waiter's query, so it is the waiter's error.
            rule_out_a_full_stack(error)
            dispatcher.raise_in(waiter.process, error, release=False)
            return True
        try:
            if not dispatcher.on_behalf_of(waiter.process, waiter.grant.accept, *found):
                return False
        except Exception as error:
            if line.query.replica is None:
                raise
            dispatcher.raise_in(waiter.process, error, release=False)  # It was the waiter's transaction.
            return True
        line.note_success()
        dispatcher.wake(waiter.process, True)
        return True

    def _note_failure(self, line: Line) -> None:
        was_narrowed = line.look_ups is not None
        line.note_failure(self._triggers, is_in_a_crowd=len(self._lines) > _CROWD)
        if was_narrowed or line.look_ups is not None or line.query.form.reads_datums:
            self._listen(line)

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
    """Whether any of its changes has not been undone. Otherwise the lines still have no match.

    Those that it finds undone are dropped, so that they are not tested again.
    """
    store, is_make, changes = stir
    if store is None:
        return True
    holds = tables_of(store).holds
    while changes and holds(*changes[-1]) != is_make:
        changes.pop()
    return bool(changes)
