"""Giving every item back the datum that it had, so that each of many runs starts from the same."""

from __future__ import annotations

import gc
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from leap.contexts.context import Contents
from leap.language.items import Item, restore_datum, subscribe_to_datums

# Datums are shared by all threads, so the threads of one job take turns.
one_at_a_time = threading.RLock()


@contextmanager
def rewinding_datums() -> Iterator[Callable[[], None]]:
    """Yields a function that gives every item back the datum it has now, contents included."""
    former: dict[Item, Any] = {}

    def rewind() -> None:
        for it, datum in list(former.items()):
            restore_datum(it, datum)
        former.clear()
        contents.put_back()

    contents = Contents(it.datum for it in _every_item())
    try:
        with subscribe_to_datums(lambda it, _: former.setdefault(it, it.datum)):
            yield rewind
    finally:
        rewind()


def _every_item() -> list[Item]:
    """Each refers to its class. gc.get_objects() would hold on to tuples that other threads are building."""
    classes = [Item]
    for each in classes:
        classes += each.__subclasses__()
    return [found for found in gc.get_referrers(*classes) if issubclass(type(found), Item)]
