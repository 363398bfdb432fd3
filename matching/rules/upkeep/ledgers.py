"""Tables that count the derivations of their rows, so that rows can be taken back."""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import cmp_to_key
from heapq import heapify, heappop, heappush
from typing import Any

from matching.rules.goals import BestGoal, Goal, Row

_SMALL_GROUP = 8
UNSENT = 0  # The rank of a row that no consumer has.


class TooMuchToCorrect(Exception):
    """The tables must be filled afresh."""


class Support:
    """What holds a row up. The *depth* of a derivation is the highest rank among the rows that it joins."""

    __slots__ = ("deepest", "derivations", "from_below", "rank")

    def __init__(self, depth: int) -> None:
        self.derivations = 1
        self.from_below = 0  # Those whose depth is less than its rank.
        self.deepest = depth  # No derivation is deeper.
        self.rank = UNSENT


class Consumers(dict[tuple[Any, Row], None]):
    """In place of a goal's list, since these must also leave."""

    __slots__ = ()
    append = dict.setdefault


class Ledger(Goal):
    """Its keys are the rows that wait to be sent. Consumers get each with its rank as a further column."""

    __slots__ = ("follower", "supports")
    keys_are_pending = True

    def __init__(self) -> None:
        self.sent = 0
        self.consumers = Consumers()  # type: ignore[assignment]
        self.inlined_calls = None
        self.supports: dict[Row, Support] = {}
        # Told of each row that may have come or gone. It belongs to the stratum above.
        self.follower: Callable[[Row], object] | None = None

    def answers(self) -> Collection[Row]:
        """This and holds() are right only while no row waits."""
        return self.supports

    def holds(self, row: Row) -> bool:
        return row in self.supports

    def count(self) -> int:
        return len(self.supports)

    def old_answers(self) -> list[Row]:
        return [(*row, support.rank) for row, support in self.supports.items() if support.rank != UNSENT]

    def take_news(self) -> list[Row]:
        news = self._ranked(self)
        self.clear()
        return news

    def _ranked(self, rows: Collection[Row]) -> list[Row]:
        """Each gets a rank above all its derivations."""
        ranked = []
        for row in rows:
            support = self.supports[row]
            support.rank = support.deepest + 1
            support.from_below = support.derivations
            ranked.append(row + (support.rank,))  # noqa: RUF005 - unpacking goes by way of a list
        if self.follower is not None:
            for row in rows:
                self.follower(row)
        return ranked

    def withdraw(self, row: Row) -> Row:
        """Returns the row as its consumers have it. If a derivation is left, it waits to be sent again."""
        support = self.supports[row]
        as_sent = (*row, support.rank)
        support.rank = UNSENT
        if support.derivations:
            self[row] = None
        else:
            self.drop(row)
        if self.follower is not None:
            self.follower(row)
        return as_sent

    def drop(self, row: Row) -> None:
        """For one that is unsent, and has no derivation."""
        del self.supports[row]
        self.pop(row, None)


class BestLedger(Ledger):
    """For min= and max=. It sends only a row that is the best of its group, and keeps the others in reserve.

    A row that has been bettered stays with the consumers, as in any evaluation. It still follows from the
    store, and the better one may have been derived from it.
    """

    __slots__ = ("_bests", "_groups", "_heaps", "_ranking")
    keeps_the_best = True

    def __init__(self, new_best_goal: Callable[[], Goal]) -> None:
        super().__init__()
        bests = new_best_goal()
        assert isinstance(bests, BestGoal)
        self._bests = bests
        self._groups: dict[Row, dict[Row, None]] = {}
        # For a large group that has lost its best before. A heap may still have rows that were dropped.
        self._heaps: dict[Row, list[Any]] = {}
        self._ranking = cmp_to_key(bests.compare)

    def answers(self) -> Collection[Row]:
        return self._bests.answers()

    def holds(self, row: Row) -> bool:
        return self._bests.best_in(self._bests.group_of(row)) == row

    def count(self) -> int:
        return self._bests.count()

    def take_news(self) -> list[Row]:
        bests = self._bests
        groups = self._groups
        for row in self:
            group = bests.group_of(row)
            if group not in groups:
                groups[group] = {row: None}
            elif row not in groups[group]:
                groups[group][row] = None
                if group in self._heaps:
                    heappush(self._heaps[group], self._ranking(row))
            if self.follower is not None:
                self.follower(bests.best_in(group) or row)
        bests.update(self)
        self.clear()
        better = bests.take_news()
        if self.follower is not None:
            for row in better:
                self.follower(row)
        return self._ranked([row for row in better if self.supports[row].rank == UNSENT])

    def withdraw(self, row: Row) -> Row:
        group = self._bests.group_of(row)
        if self._bests.best_in(group) == row:
            self._bests.forget(group)
            self._nominate(group)
        return super().withdraw(row)

    def drop(self, row: Row) -> None:
        super().drop(row)
        group = self._bests.group_of(row)
        rows = self._groups[group]
        del rows[row]
        if len(self._heaps.get(group, ())) > 2 * len(rows):
            del self._heaps[group]
        if not rows:
            del self._groups[group]
        elif self._bests.best_in(group) is None:
            self._nominate(group)

    def _nominate(self, group: Row) -> None:
        """It has lost its best, so the next best must wait to be sent."""
        rows = self._groups[group]
        if len(rows) <= _SMALL_GROUP:
            self.update(rows)
            return
        if group not in self._heaps:
            self._heaps[group] = list(map(self._ranking, rows))
            heapify(self._heaps[group])
        heap = self._heaps[group]
        while heap[0].obj not in rows:
            heappop(heap)
        self[heap[0].obj] = None
