"""Giving every item back its datum after a run, at a cost that follows what the run has used.

Assignments are heard, but a list that is changed in place tells nobody. The obvious way is to copy what all
datums hold, and to put it all back after each run. Then each run pays for every datum of the program.

Most datums are *private*: nothing refers to their containers but their items, as the reference counts show.
A run can change such a one only after reading `it.datum`, which can be heard. So it is copied then, and only
those that were read are put back. A datum that a variable also leads to is still put back after every run.
"""

from __future__ import annotations

import gc
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from leap.contexts.contents import Contents
from leap.language.foreign_values import is_array
from leap.language.items import Item, traceable_datums
from leap.language.sets import Set
from leap.trail import Trail

_CONTAINERS = (dict, list, set, Set, bytearray)
# Hearing a read costs about as much as putting back this many elements.
_ELEMENTS_A_READ = 4
_FEW_ELEMENTS = 1000


@contextmanager
def rewinding_datums(also_held: Iterable[int] = ()) -> Iterator[Callable[[], None]]:
    """Yields a function that gives every item back the datum it has now, contents included.

    `also_held` has the id of a datum for each reference to it that the caller keeps, and no run can reach.
    """
    assignments = Trail(store=None)
    contents = _DatumContents(also_held)

    def rewind() -> None:
        assignments.undo()
        contents.put_back()

    try:
        with contents.hearing_reads(), assignments:
            yield rewind
    finally:
        rewind()


def every_item() -> list[Item]:
    """Each refers to its class. gc.get_objects() would hold on to tuples that other threads are building."""
    classes = [Item]
    for each in classes:  # The list grows.
        classes += each.__subclasses__()
    return [found for found in gc.get_referrers(*classes) if issubclass(type(found), Item)]


class _DatumContents:
    """What the containers in all datums held at first. Each datum goes by its id."""

    def __init__(self, also_held: Iterable[int]) -> None:
        # An item has no datum yet if Ctrl-C cut its making short, or another thread is in the middle of that.
        holders = [it for it in every_item() if _can_change(getattr(it, "datum", None))]
        # Each is kept in a list of its own, which is how references are counted.
        self._boxes = {id(it.datum): [it.datum] for it in holders}
        self._keys = {it: id(it.datum) for it in holders}
        self._known_references = Counter([*self._keys.values(), *also_held])
        sizes = {key: self._size_if_private(key) for key in self._boxes}
        self._unread = {key for key, size in sizes.items() if size}
        self._size = sum(sizes.values())
        self._shared = [self._contents_of(sizes.keys() - self._unread)]
        self._read: dict[int, Contents] = {}
        self._reads = 0  # In this run.
        self._hearing = ExitStack()

    def hearing_reads(self) -> ExitStack:
        if self._size <= _FEW_ELEMENTS:
            self._stop_hearing()
        else:
            self._hearing.enter_context(traceable_datums(self._hear_read))
        return self._hearing

    def put_back(self) -> None:
        for contents in self._shared:
            contents.put_back()
        for key in list(self._read):
            self._read[key].put_back()
            del self._read[key]
            if self._size_if_private(key):
                self._unread.add(key)
            else:  # The run has left it in some variable.
                self._read[key] = self._contents_of([key])
        self._reads = 0

    def _hear_read(self, it: Item) -> None:
        key = self._keys.get(it)
        if key in self._unread:
            self._read[key] = self._contents_of([key])
            self._unread.discard(key)
        self._reads += 1
        if self._reads * _ELEMENTS_A_READ > self._size:
            self._stop_hearing()

    def _stop_hearing(self) -> None:
        """It is cheaper to put everything back after each run."""
        self._shared += [self._contents_of(self._unread), *self._read.values()]
        self._unread = set()
        self._read = {}
        self._hearing.close()

    def _contents_of(self, keys: Iterable[int]) -> Contents:
        return Contents([self._boxes[key][0] for key in keys])

    def _size_if_private(self, key: int) -> int:
        """How many containers and elements the datum has. It is 0 if anything else leads to one of those."""
        box = self._boxes[key]
        if not _have_references(box, self._known_references[key]):
            return 0
        size = 0
        pending = box.copy()
        while pending:
            container = pending.pop()
            if is_array(container):
                if container.base is not None or container.dtype == object:
                    return 0
                size += 1 + container.size // 100  # Its elements are copied in C.
                continue
            inner = list(filter(_can_change, _parts_of(container)))
            if not _have_references(inner, 1):
                return 0
            size += 1 + len(container)
            pending += inner
        return size


def _can_change(value: object) -> bool:
    if isinstance(value, tuple):
        return any(isinstance(part, tuple) or _can_change(part) for part in value)
    return isinstance(value, _CONTAINERS) or is_array(value)


def _parts_of(container: Any) -> Iterable[Any]:
    if isinstance(container, dict):
        return container.values()
    if isinstance(container, list | tuple):
        return container
    return ()


def _reference_counts(things: list[Any]) -> set[int]:
    return set(map(sys.getrefcount, things))


# The list and the counting add references of their own, and how many depends on the version of Python.
(_ADDED_REFERENCES,) = _reference_counts([[]])


def _have_references(things: list[Any], count: int) -> bool:
    """Whether each has just so many, besides that of the list."""
    return _reference_counts(things) <= {count + _ADDED_REFERENCES}
