"""Long tables that cost little memory, and keep only their latest rows."""

import sys
from collections import deque
from collections.abc import Callable, Container, Iterable, Iterator
from functools import partial
from itertools import compress, islice
from typing import Any, Generic, NamedTuple, TypeVar

Row = TypeVar("Row", bound=tuple[Any, ...])


def in_groups_of(size: int, cells: Iterable[Any]) -> Iterator[Any]:
    """As tuples. zip() takes each tuple's cells in turn from the one iterator."""
    return zip(*[iter(cells)] * size, strict=True)


class Rows(Generic[Row]):
    """Named tuples, stored end to end. An object for each would keep the garbage collector busy."""

    def __init__(self, kind: type[Row], limit: int | None) -> None:
        self._fields: tuple[str, ...] = kind._fields  # type: ignore[attr-defined]
        self._build: Callable[[Any], Row] = partial(tuple.__new__, kind)
        most_cells = None if limit is None else min(limit * len(self._fields), sys.maxsize)
        self._cells: deque[Any] = deque(maxlen=most_cells)
        self.add: Callable[[tuple[Any, ...]], None] = self._cells.extend

    def __len__(self) -> int:
        return len(self._cells) // len(self._fields)

    def __iter__(self) -> Iterator[Row]:
        return map(self._build, self.tuples())

    def tuples(self) -> Iterator[Any]:
        """Plain ones, which are faster to make and to unpack."""
        return in_groups_of(len(self._fields), self._cells)

    def column(self, name: str) -> Iterator[Any]:
        return islice(self._cells, self._fields.index(name), None, len(self._fields))

    def columns(self, *names: str) -> Iterator[tuple[Any, ...]]:
        """Only these cells of each row, which is faster than building the rows."""
        return zip(*map(self.column, names), strict=True)

    def where(self, name: str, wanted: Container[Any]) -> Iterator[Row]:
        """The rows that have a wanted cell in that column. The others are not built."""
        is_wanted = map(wanted.__contains__, self.column(name))
        return map(self._build, compress(self.tuples(), is_wanted))

    def is_full(self) -> bool:
        """Whether the next row will push out the oldest."""
        return len(self._cells) == self._cells.maxlen

    def oldest(self) -> Row:
        return self._build(islice(self._cells, len(self._fields)))


class Measurement(NamedTuple):
    """A gauge's value, or the length of a notice queue. It holds until the next of its source."""

    step: int
    time: float
    source: Any  # A gauge's name, or an event type.
    value: float | None  # None once the source is gone.
    head: tuple[Any, ...]  # A queue's first notices.


class MeasurementLog:
    def __init__(self, limit: int | None, absent: float | None) -> None:
        """`absent` is the value of a source that has no reading."""
        self._rows = Rows(Measurement, limit)
        self._absent = absent
        self._earlier: dict[object, Measurement] = {}  # Dropped by the limit, but still in force then.
        self.whole_from = 0

    def add(self, *reading: Any) -> None:
        if self._rows.is_full():
            oldest = self._rows.oldest()
            self.whole_from = oldest.step
            self._earlier.pop(oldest.source, None)
            if oldest.value != self._absent:
                self._earlier[oldest.source] = oldest
        self._rows.add(reading)

    def __iter__(self) -> Iterator[Measurement]:
        yield from self._earlier.values()
        yield from self._rows
