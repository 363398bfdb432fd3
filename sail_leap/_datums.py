"""Starting each of many runs from the same datums, here or in another job."""

from __future__ import annotations

import gc
import pickle
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from leap.contexts.context import Contents
from leap.language.items import Item, named_items, restore_datum, subscribe_to_datums
from processes.luggage import this_job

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


def packed_datums() -> list[bytes]:
    """The named items' datums, for a job that has not seen them assigned."""
    packed = []
    for it in named_items():
        try:
            packed.append(pickle.dumps((it, it.datum)))
        except Exception:  # Such as a lambda. The job has its own, if its modules assign one.
            packed.append(pickle.dumps((it,)))
    return packed


@contextmanager
def datums_from(packed: list[bytes], home: bytes) -> Iterator[Callable[[], None]]:
    """rewinding_datums(), for a job or thread that has been sent them by the job `home`."""
    with one_at_a_time, rewinding_datums():
        if home != this_job():
            for it, *datum in map(pickle.loads, packed):
                if datum:
                    it.datum = datum[0]
        with rewinding_datums() as rewind:
            yield rewind
