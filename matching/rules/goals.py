"""A call of a rule, and its table of answers."""

from __future__ import annotations

from collections.abc import Collection
from itertools import islice
from operator import gt, lt
from typing import Any, ClassVar, TypeAlias

from leap.language.cell_order import Extreme, is_cell

Row: TypeAlias = tuple[Any, ...]
_NUMBERS = (int, float)


class Goal(dict[Row, None]):
    """Its keys are its answers so far, in the order they were found. The compiled clauses add them.

    In a BestGoal, and in upkeep's Ledger, the keys are only the rows that have yet to be sent, and `sent`
    stays 0. So in each of them `len(goal) - goal.sent` says how many rows are waiting.
    """

    __slots__ = ("consumers", "inlined_calls", "sent")
    __hash__ = object.__hash__  # type: ignore[assignment]
    keys_are_pending: ClassVar[bool] = False  # Its keys are only what has come since the last take_news().
    keeps_the_best: ClassVar[bool] = False

    def __init__(self) -> None:
        self.sent = 0  # Its consumers have had this many answers.
        self.consumers: list[tuple[Any, Row]] = []  # Each a stage, and the row that its clause has kept.
        # If set, it inlines its tail calls: they get no goals, and add their answers straight to this one.
        # Otherwise right recursion down a chain of n links would fill n tables with n answers each. This
        # has the table and key of each such call, and its own.
        self.inlined_calls: set[tuple[object, Row]] | None = None

    def answers(self) -> Collection[Row]:
        return self

    def count(self) -> int:
        return len(self)

    def old_answers(self) -> list[Row]:
        return list(islice(self, self.sent))

    def take_news(self) -> list[Row]:
        """What its consumers have yet to be sent."""
        count = len(self) - self.sent
        self.sent = len(self)
        if not self.consumers:
            return []
        newest_first = list(islice(reversed(self), count))  # From the front, it would pass all the old ones.
        return newest_first[::-1]


class BestGoal(Goal):
    """It keeps one value of a column for each row of the others. Its keys are only the latest candidates."""

    __slots__ = ("_best", "_column", "_extreme", "_has_cells", "_is_better")
    keys_are_pending = keeps_the_best = True

    def __init__(self, column: int, is_least: bool, extreme: Extreme) -> None:
        super().__init__()
        self._extreme = extreme
        self._has_cells = False  # Until it keeps a table's cell, Python's own comparison is right or raises.
        self._column = column
        self._is_better = lt if is_least else gt
        self._best: dict[Row, Row] = {}  # By the other columns.

    def answers(self) -> Collection[Row]:
        return self._best.values()

    def old_answers(self) -> list[Row]:
        return list(self._best.values())

    def count(self) -> int:
        return len(self._best)

    def group_of(self, row: Row) -> Row:
        """The row without its best column."""
        return row[: self._column] + row[self._column + 1 :]

    def best_in(self, group: Row) -> Row | None:
        return self._best.get(group)

    def compare(self, one: Row, other: Row) -> int:
        """For sorting the rows of a group, best first."""
        return -1 if self._is_better_cell(one[self._column], other[self._column]) else 1

    def forget(self, group: Row) -> None:
        del self._best[group]

    def take_news(self) -> list[Row]:
        """The candidates that are better than what it had. They are now its best."""
        best = self._best
        at = self._column
        news = {}
        is_better = self._is_better_cell if self._has_cells else self._is_better
        for row in self:
            others = row[:at] + row[at + 1 :]
            old = best.get(others)
            if old is not None:
                try:
                    if not is_better(row[at], old[at]):
                        continue
                except TypeError:
                    if not self._is_better_cell(row[at], old[at]):
                        continue
            best[others] = news[others] = row
            if type(row[at]) not in _NUMBERS and is_cell(row[at]):
                self._has_cells = True
                is_better = self._is_better_cell
        self.clear()
        return list(news.values())

    def _is_better_cell(self, candidate: Any, best: Any) -> bool:
        return self._extreme((best, candidate)) is not best  # In a tie, the first wins.
