"""A queue that is kept in order, and is quick at any length.

A deque is quick only at its ends, and a heap cannot be read in order. sortedcontainers' list does both, but
costs several times what a deque does for the few entries that most queues have, and Ctrl-C can leave it
broken. This is its idea in small: a list of short sorted lists, the *chunks*. No change has a call between
its steps, so Ctrl-C finds it done or not begun.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from itertools import chain
from typing import Any, Generic, TypeVar

T = TypeVar("T")
_LONGEST_CHUNK = 256


class SortedQueue(Generic[T]):
    """Least `place_of(entry)` first. No two entries have one place, and none changes it while it is in."""

    __slots__ = ("_chunks", "_place_of", "first", "length")

    def __init__(self, place_of: Callable[[T], Any]) -> None:
        self._place_of = place_of
        self._chunks: list[list[T]] = []  # None of them is empty.
        self.first: T | None = None
        self.length = 0

    def __len__(self) -> int:
        return self.length

    def __iter__(self) -> Iterator[T]:
        """The entry that it has just given may be removed."""
        return chain.from_iterable(map(list.copy, self._chunks.copy()))

    def __reversed__(self) -> Iterator[T]:
        return chain.from_iterable(map(reversed, reversed(self._chunks)))

    def add(self, entry: T) -> None:
        chunks = self._chunks
        if not chunks:
            chunks += ([entry],)
            self.first = entry
            self.length = 1
            return
        place_of = self._place_of
        place = place_of(entry)
        number = len(chunks) - 1
        chunk = chunks[number]
        if place < place_of(chunk[-1]):
            if number:
                number = self._chunk_for(place)
            chunk = chunks[number]
            at = bisect_right(chunk, place, key=place_of)
            chunk[at:at] = (entry,)
            self.first = chunks[0][0]
        else:
            chunk += (entry,)
        self.length += 1
        if len(chunk) > _LONGEST_CHUNK:
            half = _LONGEST_CHUNK // 2
            chunks[number : number + 1] = (chunk[:half], chunk[half:])

    def remove(self, entry: T, position: int | None = None) -> None:
        """Nothing happens if it is not there. Given its position, no places are compared."""
        chunks = self._chunks
        number = 0
        if entry is self.first:
            at = 0
        elif position is not None:
            at = position
            while at >= len(chunks[number]):
                at -= len(chunks[number])
                number += 1
        elif chunks:
            place = self._place_of(entry)
            number = self._chunk_for(place)
            at = bisect_left(chunks[number], place, key=self._place_of)
            if at == len(chunks[number]) or chunks[number][at] is not entry:
                return
        else:
            return
        del chunks[number][at]
        self.length -= 1
        if not chunks[number]:
            del chunks[number]
        if chunks:
            self.first = chunks[0][0]
        else:
            self.first = None

    def pop_first(self) -> T:
        entry = self._chunks[0][0]
        self.remove(entry)
        return entry

    def first_from(self, place: Any) -> T | None:
        """The first entry that is at this place or behind it."""
        if not self._chunks:
            return None
        chunk = self._chunks[self._chunk_for(place)]
        at = bisect_left(chunk, place, key=self._place_of)
        if at == len(chunk):
            return None
        return chunk[at]

    def clear(self) -> None:
        self._chunks = []
        self.first = None
        self.length = 0

    def refill(self, in_order: list[T]) -> None:
        """For an empty queue."""
        if in_order:
            starts = range(0, len(in_order), _LONGEST_CHUNK)
            length = len(in_order)
            self._chunks = [in_order[start : start + _LONGEST_CHUNK] for start in starts]
            self.first = in_order[0]
            self.length = length

    def _chunk_for(self, place: Any) -> int:
        """The number of the first chunk that reaches that place, or else of the last."""
        last = len(self._chunks) - 1
        return bisect_left(self._chunks, place, 0, last, key=self._place_of_last)

    def _place_of_last(self, chunk: list[T]) -> Any:
        return self._place_of(chunk[-1])
