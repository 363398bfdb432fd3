"""Which datums an opened store keeps, and how they reach the items of a job."""

from __future__ import annotations

import os
import threading
from collections import Counter, deque
from collections.abc import Container, Hashable, Iterable
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary, WeakValueDictionary

from leap.durable.cells import items_in
from leap.durable.lines import DatumLine, datum_line
from leap.errors import FileError
from leap.files.labels import label
from leap.language.items import Item, receive_datum
from leap.trail import never_undo_datums

_FEWEST_TO_SWEEP = 1000


class DatumsToWrite(NamedTuple):
    assigned: dict[Item, Any]
    # The items whose datum this job has had from the store, or given to it. Other jobs may still have that,
    # so at a first mention even None is news.
    known_to_others: Container[Item]


class KeptDatums:
    """The lines of the datums in a database, and how often it mentions each item.

    A datum goes with its item's last mention, or else the file would grow with every item that ever passed
    through. Mentions in datums count too. Those can form a cycle, so now and then a sweep looks for that.
    """

    def __init__(self) -> None:
        self.mentions: dict[Item, int] = {}
        self._lines: dict[Item, tuple[str, list[Item]]] = {}  # Each with the items that it mentions.
        self._size_after_sweep = 0

    def unmentioned(self) -> list[Item]:
        return [holder for holder in self._lines if holder not in self.mentions]

    def line_for(self, holder: Item) -> str | None:
        line, _ = self._lines.get(holder, (None, []))
        return line

    def follow(self, gone: list[DatumLine], come: list[DatumLine]) -> None:
        """Take in another job's change."""
        for holder, _, _ in gone:
            _, inner = self._lines.pop(holder, ("", []))
            self.unmention(inner)
        for holder, datum, line in come:
            inner = items_in([datum])
            self._lines[holder] = (line, inner)
            self.mention(inner)

    def mention(self, items: Iterable[Item]) -> list[Item]:
        """Returns those for which this is the first."""
        mentions = self.mentions
        first = []
        for it in items:
            times = mentions.get(it, 0)
            mentions[it] = times + 1
            if not times:
                first.append(it)
        return first

    def unmention(self, items: Iterable[Item]) -> list[Item]:
        """Returns those for which this was the last."""
        mentions = self.mentions
        last = []
        for it in items:
            times = mentions.get(it, 0)
            if times > 1:
                mentions[it] = times - 1
            else:
                mentions.pop(it, None)
                last.append(it)
        return last

    def change(self, wanted: DatumsToWrite, first: list[Item], last: list[Item]) -> DatumChange:
        """The lines to write. `first` and `last` have just had their first and their last mention."""
        change = DatumChange()
        if not (wanted.assigned or first or last):
            return change
        # A datum that is written may mention an item for the first time, and one that goes, for the last.
        to_write = deque([*wanted.assigned, *self._not_yet_kept(first, wanted)])
        to_drop = deque(last)
        while to_write:
            holder = to_write.popleft()
            if holder not in self.mentions and holder.name is None:
                continue  # No job could find it.
            datum = wanted.assigned.get(holder, holder._datum)
            try:
                line = datum_line(holder, datum)
            except FileError as error:
                change.notes[holder] = f"The datum of {label(holder, 70)} stays in this job, since it {error}"
                continue
            inner = items_in([datum])
            to_write += self._not_yet_kept(self.mention(inner), wanted)
            to_drop += self._drop(holder, change)
            self._lines[holder] = (line, inner)
            change.added[holder] = line
        while to_drop:
            holder = to_drop.popleft()
            if holder not in self.mentions:
                to_drop += self._drop(holder, change)
        if len(self._lines) > 2 * self._size_after_sweep + _FEWEST_TO_SWEEP:
            self._sweep(change)
        return change

    def _not_yet_kept(self, items: list[Item], wanted: DatumsToWrite) -> list[Item]:
        worth_a_line = [it for it in items if it._datum is not None or it in wanted.known_to_others]
        return [it for it in worth_a_line if it not in self._lines]

    def _drop(self, holder: Item, change: DatumChange) -> list[Item]:
        """Returns the items that only its datum mentioned."""
        if holder not in self._lines:
            return []
        line, inner = self._lines.pop(holder)
        was_added_just_now = change.added.pop(holder, None) is not None
        if not was_added_just_now:
            change.removed.append(line)
        return self.unmention(inner)

    def _sweep(self, change: DatumChange) -> None:
        """Drop the datums of items that only mention one another."""
        in_datums = Counter(it for _, inner in self._lines.values() for it in inner)
        # A datum with no mention at all is a named item's, and was kept because it was assigned.
        pending = [it for it in self._lines if not in_datums[it] or self.mentions.get(it, 0) > in_datums[it]]
        reached = set(pending)
        for holder in pending:
            _, inner = self._lines[holder]
            for it in inner:
                if it in self._lines and it not in reached:
                    reached.add(it)
                    pending.append(it)
        for holder in [it for it in self._lines if it not in reached]:
            self._drop(holder, change)
        self._size_after_sweep = len(self._lines)


class DatumChange:
    __slots__ = ("added", "notes", "removed")

    def __init__(self) -> None:
        self.removed: list[str] = []
        self.added: dict[Item, str] = {}
        self.notes: dict[Item, str] = {}  # Of the datums that no file can hold.


class JobDatums:
    """How far the datums of this job's items have followed one database.

    Datums belong to items, so two replicas of one store in a job share them, and so does a load of it.
    Whichever lags must not put back an old datum. So datums are taken only from a position in the log that is
    not behind the last. And none is taken while a replica here is in a transaction, which may have assigned
    newer ones still.
    """

    def __init__(self) -> None:
        self.writer: int | None = None  # The thread whose transaction is open.
        self._position = 0
        self._lines: WeakKeyDictionary[Item, str] = WeakKeyDictionary()  # What each last got or gave.
        self._lock = threading.RLock()

    @property
    def items(self) -> Container[Item]:
        """Those that have got a datum from the database, or given it one."""
        return self._lines

    def receive_entry(self, position: int, datums: list[DatumLine]) -> None:
        with self._lock:
            if position > self._position:
                self._receive(position, datums)

    def receive_all(self, position: int, datums: list[DatumLine], *, only_news: bool) -> None:
        """With `only_news`, an item whose line is the same keeps whatever this job has done to it since."""
        with self._lock:
            if position >= self._position and self.writer is None:
                if only_news:
                    datums = [each for each in datums if self._lines.get(each.holder) != each.line]
                self._receive(position, datums)

    def _receive(self, position: int, datums: list[DatumLine]) -> None:
        """A listener's error comes at the end, so that it keeps no datum from arriving."""
        self._position = position
        errors = []
        for holder, datum, line in datums:
            try:
                receive_datum(holder, datum)
            except Exception as error:
                errors.append(error)
            self._lines[holder] = line
        never_undo_datums([each.holder for each in datums], unless_in=None)
        if errors:
            raise errors[0]

    def note_written(self, position: int, lines: dict[Item, str]) -> None:
        with self._lock:
            if position >= self._position:
                self._position = position
                self._lines.update(lines)

    def begin_writing(self, thread: int) -> None:
        with self._lock:
            self.writer = thread

    def rewind(self) -> None:
        """The database has gone back in time, as when it is restored from a backup."""
        self._position = 0


_for_database: WeakValueDictionary[Hashable, JobDatums] = WeakValueDictionary()
_finding = [threading.Lock()]


def job_datums_for(database_identity: Hashable) -> JobDatums:
    with _finding[0]:
        return _for_database.setdefault(database_identity, JobDatums())


def _start_afresh() -> None:
    """A forked job has none of its parent's threads or replicas."""
    _for_database.clear()
    _finding[0] = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_start_afresh)
