"""Finding out which triples a user's code reads.

A plan shows what its own elements read, but not what a function in it does. A test in each look-up would slow
down every program. So for the time of the watch, the store's tables are put behind a stand-in that notes
each read and passes it on. Other threads and processes may go on using the store: their reads are not noted.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any, Self, cast

from leap.language.terms import Parts, Term
from leap.storage.index import Lookup
from leap.storage.shapes import KNOWN, Filing, Shape, by_shape
from leap.storage.triple_set import Tables
from leap.store import Store

_EVERYTHING = by_shape(("triple", None, None, None))
_BY_ATTRIBUTE = by_shape(("triple", KNOWN, None, None))
_BY_OBJECT = by_shape(("triple", KNOWN, KNOWN, None))
_BY_VALUE = by_shape(("triple", KNOWN, None, KNOWN))
_BY_TRIPLE = by_shape(("triple", KNOWN, KNOWN, KNOWN))


class Reads:
    """The look-ups that have been made. Each is kept as a key of the index that could answer it."""

    def __init__(self) -> None:
        self.reader = ""  # Whose the next ones are. The watcher sets it.
        self._readers: dict[Filing, dict[Term, str]] = {}

    def __bool__(self) -> bool:
        return bool(self._readers)

    def note(self, filing: Filing, key: Term) -> None:
        self._readers.setdefault(filing, {}).setdefault(key, self.reader)

    def reader_of(self, parts: Parts) -> str | None:
        """Who made a look-up that finds this triple whenever it is there; None if nobody did."""
        for filing, readers in self._readers.items():
            for key, _ in filing(parts):
                if key in readers:
                    return readers[key]
        return None


_active: ContextVar[tuple[Reads, ...]] = ContextVar("sail_leap watched reads", default=())
_swapping = threading.Lock()


@contextmanager
def watched(store: Store, reads: Reads) -> Iterator[None]:
    """Notes what the block reads of the store's triples.

    The current store in the block is a branch of it, for which no rule has answers kept from earlier.
    """
    view = store.branch()
    view.__class__ = _CountedStore
    token = _active.set((*_active.get(), reads))
    try:
        with _behind_stand_in(store), _behind_stand_in(view), view:
            yield
    finally:
        _active.reset(token)


def unwatched_branch(store: Store) -> Store:
    """A branch for the watcher's own searches, whose reads are not noted.

    A search makes its store current for each function that it calls. This one declines, so that those
    functions read the watched store instead.
    """
    branch = store.branch()
    branch.__class__ = _NeverCurrent
    branch._tables = _plain(branch._tables)
    return branch


class _NeverCurrent(Store):
    __slots__ = ()

    def __enter__(self) -> Self:
        return self


class _CountedStore(Store):
    """The size of the tables is read for estimates too, so the stand-in cannot note it."""

    __slots__ = ()

    def __len__(self) -> int:
        _note(_EVERYTHING, ())
        return super().__len__()


def _note(filing: Filing, key: Term) -> None:
    for reads in _active.get():
        reads.note(filing, key)


def _plain(tables: Any) -> Tables:
    if isinstance(tables, _WatchedTables):
        tables = tables.plain
    return cast(Tables, tables)


@contextmanager
def _behind_stand_in(store: Store) -> Iterator[None]:
    """Watches of one store may overlap in any order, so they share a stand-in, and the last removes it."""
    with _swapping:
        tables: Any = store._tables
        if not isinstance(tables, _WatchedTables):
            tables = _WatchedTables(tables)
        tables.watchers += 1
        store._tables = tables
    try:
        yield
    finally:
        with _swapping:
            tables.watchers -= 1
            if not tables.watchers:
                store._tables = tables.plain


class _Forwarder:
    def __init__(self, plain: Any) -> None:
        self.plain = plain

    def __getattr__(self, name: str) -> Any:
        return getattr(self.plain, name)


class _WatchedTables(_Forwarder):
    watchers = 0

    @property
    def relations(self) -> _WatchedRelations:
        return _WatchedRelations(self.plain.relations)

    def fork(self) -> Any:
        """What a function reads inside `with suppose():` counts too."""
        forked = self.plain.fork()
        return _WatchedTables(forked) if _active.get() else forked

    def holds(self, *parts: Term) -> Any:
        _note(_BY_TRIPLE, parts)
        return self.plain.holds(*parts)

    def stored(self, *parts: Term) -> Any:
        _note(_BY_TRIPLE, parts)
        return self.plain.stored(*parts)

    def forward(self, a: Term) -> Lookup:
        return partial(_look_up, _BY_OBJECT, a, self.plain.forward(a))

    def backward(self, a: Term) -> Lookup:
        return partial(_look_up, _BY_VALUE, a, self.plain.backward(a))

    def pairs(self, a: Term) -> Any:
        return _read_attribute(self.plain.pairs, a)

    def objects(self, a: Term) -> Any:
        return _read_attribute(self.plain.objects, a)

    def values(self, a: Term) -> Any:
        return _read_attribute(self.plain.values, a)

    def state_of(self, a: Term) -> Any:
        """A rule asks this, and may then use the answers that it has kept, without any look-up."""
        return _read_attribute(self.plain.state_of, a)

    def matching(self, *pattern: Term) -> Any:
        """It is made of the other reads, so it runs on the stand-in."""
        return Tables.matching(cast(Tables, self), *pattern)

    def everything(self) -> Any:
        _note(_EVERYTHING, ())
        return self.plain.everything()

    def matches(self, shape: Shape, known: tuple[Term, ...]) -> Any:
        _note(by_shape(shape), known)
        return self.plain.matches(shape, known)

    def filed(self, filing: Filing) -> _WatchedIndex:
        return _WatchedIndex(self.plain.filed(filing), filing)


def _look_up(filing: Filing, a: Term, get: Lookup, key: Term, *default: Any) -> Any:
    _note(filing, (a, key))
    return get(key, *default)


def _read_attribute(read: Callable[[Term], Any], a: Term) -> Any:
    _note(_BY_ATTRIBUTE, (a,))
    return read(a)


class _WatchedIndex(_Forwarder):
    def __init__(self, plain: Any, filing: Filing) -> None:
        super().__init__(plain)
        self._filing = filing

    def get(self, key: Term, *default: Any) -> Any:
        _note(self._filing, key)
        return self.plain.get(key, *default)


class _WatchedRelations(_Forwarder):
    """Its length and its get() serve only estimates, which change no answer."""

    def __len__(self) -> int:
        return len(self.plain)

    def snapshot(self) -> Any:
        _note(_EVERYTHING, ())
        return self.plain.snapshot()
