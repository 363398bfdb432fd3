"""A dict of ordered sets, in which a key lasts only while it has values."""

from __future__ import annotations

from collections import OrderedDict
from typing import TypeVar

K = TypeVar("K")
V = TypeVar("V")


# A plain dict would keep the order too, but it steps over every deleted entry to find its first or last.
class Multimap(dict[K, OrderedDict[V, None]]):
    __slots__ = ()

    def add(self, key: K, value: V) -> None:
        if key not in self:
            self[key] = OrderedDict()
        self[key][value] = None

    def discard(self, key: K, value: V) -> None:
        values = self.get(key)
        if values is not None:
            values.pop(value, None)
            if not values:
                del self[key]
