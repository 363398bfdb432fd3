"""Long tables that cost little memory, and keep only their latest rows."""

import sys
from collections import deque
from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import Any, Generic, TypeVar

Row = TypeVar("Row", bound=tuple[Any, ...])


class Rows(Generic[Row]):
    """Named tuples, stored end to end. An object for each would keep the garbage collector busy."""

    def __init__(self, kind: type[Row], limit: int | None) -> None:
        self._fields: tuple[str, ...] = kind._fields  # type: ignore[attr-defined]
        self._build: Callable[[Any], Row] = partial(tuple.__new__, kind)
        self._cells: deque[Any] = deque(maxlen=limit and min(limit * len(self._fields), sys.maxsize))
        self.add: Callable[[tuple[Any, ...]], None] = self._cells.extend

    def __len__(self) -> int:
        return len(self._cells) // len(self._fields)

    def __iter__(self) -> Iterator[Row]:
        return map(self._build, zip(*[iter(self._cells)] * len(self._fields), strict=True))

    def column(self, name: str) -> Iterator[Any]:
        return islice(self._cells, self._fields.index(name), None, len(self._fields))

    def is_full(self) -> bool:
        """Whether the next row will push out the oldest."""
        return len(self._cells) == self._cells.maxlen

    def oldest(self) -> Row:
        return self._build(islice(self._cells, len(self._fields)))
