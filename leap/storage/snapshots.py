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
        keys, values, bounds = self._keys.copy(), self._values.copy(), self._bounds
        for key, value in changes:
            chunk = position(bounds, key)
            old_keys, old_values = keys[chunk], values[chunk]
            at = position(old_keys, key)
            after = at + (at < len(old_keys) and old_keys[at] == key)
            new_key, new_value = ((), ()) if value is GONE else ((key,), (value,))
            new_keys = keys[chunk] = old_keys[:at] + new_key + old_keys[after:]
            new_values = values[chunk] = old_values[:at] + new_value + old_values[after:]
            if (size := len(new_keys) // 2) > _SMALLEST_CHUNK and 4 * size > len(keys):
                keys[chunk : chunk + 1] = new_keys[:size], new_keys[size:]
                values[chunk : chunk + 1] = new_values[:size], new_values[size:]
                bounds = [*bounds[:chunk], new_keys[size - 1], *bounds[chunk:]]
            elif not new_keys and bounds:
                del keys[chunk], values[chunk]
                bounds = bounds.copy()
                del bounds[min(chunk, len(bounds) - 1)]
        return Snapshot(keys, values, bounds)
