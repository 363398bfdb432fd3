"""A call of a rule, and its table of answers."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import islice
from operator import gt, lt
from typing import Any, TypeAlias

Row: TypeAlias = tuple[Any, ...]


class Goal(dict[Row, None]):
    """Its keys are its answers so far, in the order they were found. The compiled clauses add them."""

    __slots__ = ("consumers", "passed_to", "sent")
    __hash__ = object.__hash__  # type: ignore[assignment]

    def __init__(self) -> None:
        self.sent = 0  # Its consumers have had this many answers.
        self.consumers: list[tuple[Any, Row]] = []
        # If set, its tail calls get no tables: they add their answers straight to this one. Otherwise right
        # recursion down a chain of n links would fill n tables with n answers each.
        self.passed_to: set[tuple[object, Row]] | None = None

    def answers(self) -> Iterable[Row]:
        return self

    def old_answers(self) -> list[Row]:
        return list(islice(self, self.sent))

    def take_news(self) -> list[Row]:
        """What its consumers have yet to be sent."""
        count, self.sent = len(self) - self.sent, len(self)
        return list(islice(reversed(self), count))[::-1] if self.consumers else []


class BestGoal(Goal):
    """It keeps one value of a column for each row of the others. Its keys are only the latest candidates."""

    __slots__ = ("_best", "_column", "_is_better")

    def __init__(self, column: int, is_least: bool) -> None:
        super().__init__()
        self._column = column
        self._is_better = lt if is_least else gt
        self._best: dict[Row, Row] = {}

    def answers(self) -> Iterable[Row]:
        return self._best.values()

    def old_answers(self) -> list[Row]:
        return list(self._best.values())

    def count(self) -> int:
        return len(self._best)

    def take_news(self) -> list[Row]:
        best, at, is_better, news = self._best, self._column, self._is_better, {}
        for row in self:
            old = best.get(others := row[:at] + row[at + 1 :])
            if old is None or is_better(row[at], old[at]):
                best[others] = news[others] = row
        self.clear()
        return list(news.values())
