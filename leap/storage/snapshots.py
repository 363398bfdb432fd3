"""An immutable sorted mapping whose next version shares nearly all of its memory.

A search walks a snapshot, so the loop's body may change the store: the walk never fails, skips or repeats.
A paused search and a branch keep their old version at no cost, which a mutable sorted list cannot offer.

The keys are in chunks of about the square root of their number. The next version copies the changed chunks
and the list of chunks, and shares the rest.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain
from math import isqrt
from typing import Any

from leap.language.terms import Term, position

GONE: Any = object()
_SMALLEST_CHUNK = 64


class Snapshot:
    """Keys in canonical order, with their values, in chunks. Iterating gives the values."""

    __slots__ = ("_bounds", "_keys", "_values")

    def __init__(
        self, keys: list[tuple[Term, ...]], values: list[tuple[Any, ...]], bounds: list[Term]
    ) -> None:
        self._keys = keys
        self._values = values
        self._bounds = bounds  # No key of chunk i is above bounds[i]; the last chunk has no bound.

    @staticmethod
    def of(keys: list[Term], values: list[Any]) -> Snapshot:
        size = max(_SMALLEST_CHUNK, isqrt(len(keys)) // 2)  # An update copies one chunk and the list of them.
        starts = range(0, len(keys) or 1, size)
        return Snapshot(
            [tuple(keys[at : at + size]) for at in starts],
            [tuple(values[at : at + size]) for at in starts],
            keys[size - 1 : -1 : size],
        )

    def keys(self) -> Iterator[Term]:
        return chain.from_iterable(self._keys)

    def __iter__(self) -> Iterator[Any]:
        return chain.from_iterable(self._values)

    def items(self) -> Iterator[tuple[Term, Any]]:
        return zip(self.keys(), self, strict=True)

    def updated(self, changes: Iterable[tuple[Term, Any]]) -> Snapshot:
        """The next version: each key set to its value, or removed if that is GONE."""
        keys = self._keys.copy()
        values = self._values.copy()
        bounds = self._bounds
        for key, value in changes:
            chunk = position(bounds, key)
            old_keys = keys[chunk]
            old_values = values[chunk]
            start = end = position(old_keys, key)
            if end < len(old_keys) and old_keys[end] == key:
                end += 1
            if value is GONE:
                new_keys = old_keys[:start] + old_keys[end:]
                new_values = old_values[:start] + old_values[end:]
            else:
                new_keys = old_keys[:start] + (key,) + old_keys[end:]  # noqa: RUF005 - quicker than unpacking
                new_values = old_values[:start] + (value,) + old_values[end:]  # noqa: RUF005
            keys[chunk] = new_keys
            values[chunk] = new_values
            half = len(new_keys) // 2
            is_too_long = half > _SMALLEST_CHUNK and 4 * half > len(keys)
            if is_too_long:
                keys[chunk : chunk + 1] = new_keys[:half], new_keys[half:]
                values[chunk : chunk + 1] = new_values[:half], new_values[half:]
                bounds = [*bounds[:chunk], new_keys[half - 1], *bounds[chunk:]]
            elif not new_keys and bounds:  # It is empty, and not the only one.
                del keys[chunk]
                del values[chunk]
                bounds = bounds.copy()
                del bounds[min(chunk, len(bounds) - 1)]
        return Snapshot(keys, values, bounds)
