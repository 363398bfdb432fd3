"""The tables of an opened store, and its log. All the SQL that SQLite and PostgreSQL share is here.

`leap_lines` holds the store as it is. `leap_log` has a row for each recent transaction, whose *entry* lists
the lines that it removed and added.

A *position* in the log counts its characters since the store was made. So an entry's length tells where it
began, a reader sees at once if entries are missing, and trimming by position bounds the log's size however
large the transactions are. Only the holder of the lock adds to it, so positions appear in order.
"""

from __future__ import annotations

import enum
import os
import threading
from collections.abc import Hashable, Iterable, Sequence
from contextlib import AbstractContextManager, suppress
from typing import Any, NamedTuple, TypeAlias
from weakref import WeakSet
from zlib import crc32

from leap.errors import FileError
from leap.files.job_folder import Job

PATIENCE = 30.0  # Seconds to wait for another job's transaction.
_ROW_SIZE = 50  # What a row of the log counts for, besides its entry.
# The log keeps this much, or more for a large store, so that comparing all of that is worth it.
_LEAST_LOG = 2_000_000
_LOG_FOR_EACH_LINE = 10
_LONGEST_ENTRY = 50_000_000  # A longer one is left out, and readers compare everything.

LINES_TABLE = "CREATE TABLE leap_lines (id {counter}, hash BIGINT NOT NULL, line TEXT NOT NULL)"
LINES_INDEX = "CREATE INDEX leap_lines_by_hash ON leap_lines (hash)"
LOG_TABLE = (
    "CREATE TABLE leap_log (ends_at {key}, job BIGINT NOT NULL, line_count BIGINT NOT NULL, "
    "hash BIGINT NOT NULL, entry TEXT NOT NULL)"
)
READ_LINES = "SELECT line FROM leap_lines ORDER BY id"
SUM_HASHES = "SELECT coalesce(sum(hash), 0) FROM leap_lines"
READ_END = "SELECT ends_at, line_count FROM leap_log ORDER BY ends_at DESC LIMIT 1"
# With the row at the reader's own position, but not its entry. That shows that the log has not gone back.
READ_LOG = (
    "SELECT ends_at, job, line_count, hash, CASE WHEN ends_at > ? THEN entry END FROM leap_log "
    "WHERE ends_at >= ? ORDER BY ends_at"
)
REMOVE_LINE = "DELETE FROM leap_lines WHERE hash = ? AND line = ?"
ADD_LINE = "INSERT INTO leap_lines (hash, line) VALUES (?, ?)"
ADD_ENTRY = "INSERT INTO leap_log VALUES (?, ?, ?, ?, ?)"
TRIM_LOG = "DELETE FROM leap_log WHERE ends_at < ?"
STATEMENTS = (READ_LINES, SUM_HASHES, READ_END, READ_LOG, REMOVE_LINE, ADD_LINE, ADD_ENTRY, TRIM_LOG)

Row: TypeAlias = tuple[Any, ...]
Batch: TypeAlias = list[tuple[str, Sequence[Row]]]  # Statements, each with the values for each run of it.


class Purpose(enum.Enum):
    READ = enum.auto()  # For one look, which no other job learns of.
    JOIN = enum.auto()  # As one of its jobs, if it is there.
    CREATE = enum.auto()  # The same, after creating or upgrading it if need be.


class Unreachable(FileError):
    """The server cannot be reached just now."""


class LogEnd(NamedTuple):
    position: int
    line_count: int


class Entry(NamedTuple):
    end: LogEnd
    removed: list[str]
    added: list[str]


def hashes_of(lines: Iterable[str]) -> Iterable[int]:
    """A line's hash finds it in the index, however long it is, and shows if it has been damaged."""
    return map(crc32, map(str.encode, lines))


def _with_hashes(lines: list[str]) -> list[Row]:
    return list(zip(hashes_of(lines), lines, strict=True))


def first_batch(lines: list[str]) -> Batch:
    """What fills the tables of a new store."""
    return [(ADD_LINE, _with_hashes(lines)), (ADD_ENTRY, [(_ROW_SIZE, 0, len(lines), crc32(b""), "")])]


class Database:
    """One connection. Every fault is raised as a FileError that names the store."""

    name: str  # For messages, and so without a password.
    identity: Hashable  # Equal for two connections to one store.
    job = 0  # The number under which other jobs know it. Connecting again changes it.

    def __init__(self, name: str) -> None:
        self.name = name
        self.why_closed: str | None = None
        self.mutex = threading.RLock()  # Held while the driver is busy, so that no fork comes in between.
        self._has_trimmed = False
        _connected.add(self)

    # What each kind of database supplies

    def _query(self, statement: str, *values: int) -> list[Row]:
        raise NotImplementedError

    def _reading_together(self) -> AbstractContextManager[None]:
        """The queries in the block see the same moment."""
        raise NotImplementedError

    def _lock_and_query(self, patience: float, statement: str, *values: int) -> list[Row]:
        """Begin a transaction that holds the store's lock."""
        raise NotImplementedError

    def _write_and_commit(self, batch: Batch) -> None:
        raise NotImplementedError

    def rollback(self) -> None:
        """Let go of the lock, if it is held. It raises no FileError."""
        raise NotImplementedError

    def _reclaim_space(self) -> None:
        raise NotImplementedError

    def listen(self) -> None:
        """From now on, may_have_news() is about the commits that come after this call."""
        raise NotImplementedError

    def may_have_news(self) -> bool:
        """A hint for a job that waits, which is far cheaper than a query. It raises no FileError."""
        raise NotImplementedError

    def jobs(self) -> list[Job]:
        """Those that have the store open, and are alive."""
        raise NotImplementedError

    def _disconnect(self, *, is_inherited: bool) -> None:
        """A connection that came through a fork must be dropped so that the parent's is not harmed."""
        raise NotImplementedError

    # Reading

    def everything(self) -> tuple[LogEnd, list[str]]:
        with self._reading_together():
            ends = self._query(READ_END)
            ((total,),) = self._query(SUM_HASHES)
            lines = [line for (line,) in self._query(READ_LINES)]
        try:
            ((position, line_count),) = ends
            is_whole = line_count == len(lines) and sum(hashes_of(lines)) == total
        except (TypeError, ValueError):
            is_whole = False
        if not is_whole:
            raise self.damaged("its lines do not match their checksums and their count")
        return LogEnd(position, line_count), lines

    def entries_after(self, position: int) -> list[Entry] | None:
        """None if the log no longer has them all."""
        return self._entries_in(self._query(READ_LOG, position, position), position)

    def _entries_in(self, rows: list[Row], position: int) -> list[Entry] | None:
        if not rows:  # The database has been restored from a backup.
            return None
        entries = []
        for ends_at, _, line_count, hash, text in rows:
            if ends_at == position:
                continue
            if type(text) is not str or type(line_count) is not int or crc32(text.encode()) != hash:
                raise self.damaged("its log does not match its checksums")
            if ends_at != position + len(text) + _ROW_SIZE:
                return None
            signed = text.split("\n")
            removed = [line[1:] for line in signed if line.startswith("-")]
            added = [line[1:] for line in signed if line.startswith("+")]
            entries.append(Entry(LogEnd(ends_at, line_count), removed, added))
            position = ends_at
        return entries

    # Writing

    def lock(self, position: int, patience: float | None) -> list[Entry] | None:
        """Wait for the lock, and return what entries_after() would."""
        rows = self._lock_and_query(PATIENCE if patience is None else patience, READ_LOG, position, position)
        return self._entries_in(rows, position)

    def commit(self, start: LogEnd, removed: list[str], added: list[str]) -> LogEnd:
        text = "\n".join(["-" + line for line in removed] + ["+" + line for line in added])
        end = LogEnd(start.position + len(text) + _ROW_SIZE, start.line_count - len(removed) + len(added))
        if len(text) > _LONGEST_ENTRY:
            text = ""
        batch: Batch = []
        if removed:
            batch.append((REMOVE_LINE, _with_hashes(removed)))
        if added:
            batch.append((ADD_LINE, _with_hashes(added)))
        batch.append((ADD_ENTRY, [(end.position, self.job, end.line_count, crc32(text.encode()), text)]))
        self._has_trimmed = _is_time_to_trim(start, end)
        if self._has_trimmed:
            batch.append((TRIM_LOG, [(end.position - _log_size(end),)]))
        self._write_and_commit(batch)
        return end

    def tidy(self) -> None:
        """For after a commit."""
        if self._has_trimmed:
            self._has_trimmed = False
            with suppress(FileError):  # It can wait until the next time.
                self._reclaim_space()

    def has_committed_after(self, position: int) -> bool:
        """For a commit that Ctrl-C has cut short. False if there is no telling."""
        job = self.job
        self.rollback()
        if self.why_closed is not None:
            return False
        try:
            rows = self._query(READ_LOG, position, position)
        except FileError:
            return False
        return any(writer == job and ends_at > position for ends_at, writer, *_ in rows)

    def close(self, why: str = "it has been closed", *, is_inherited: bool = False) -> None:
        with self.mutex:
            if self.why_closed is None:
                self.why_closed = why
                self._disconnect(is_inherited=is_inherited)

    # Errors

    def cannot(self, verb: str, cause: object, kind: type[FileError] = FileError) -> FileError:
        return kind(f"Cannot {verb} {self.name}: {str(cause).rstrip('.')}.")

    def damaged(self, cause: str) -> FileError:
        return self.cannot("read", f"it is damaged: {cause}")

    def kept_waiting(self, patience: float, holder: Job | None) -> FileError:
        who = "another program" if holder is None else holder
        return self.cannot("write", f"{who} has kept it locked for {patience:g} s, in a transaction")


def _log_size(end: LogEnd) -> int:
    return max(_LEAST_LOG, _LOG_FOR_EACH_LINE * end.line_count)


def _is_time_to_trim(start: LogEnd, end: LogEnd) -> bool:
    """Each time the log has grown by about a quarter. That follows from the positions, so all jobs agree."""
    step = 1 << ((_log_size(end) // 4).bit_length() - 1)  # A power of two, so that it seldom changes.
    return start.position // step != end.position // step


# Forks

_connected: WeakSet[Database] = WeakSet()
_held_for_fork: list[Database] = []


def _before_fork() -> None:
    for database in sorted(_connected, key=id):
        database.mutex.acquire()
        _held_for_fork.append(database)


def _after_fork_in_parent() -> None:
    while _held_for_fork:
        _held_for_fork.pop().mutex.release()


def _after_fork_in_child() -> None:
    """The child would otherwise keep its parent's locks, and so its claims, alive after it."""
    while _held_for_fork:
        database = _held_for_fork.pop()
        database.close(
            "it was opened before this job was forked. Call Store.open() again here", is_inherited=True
        )
        database.mutex.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before_fork, after_in_parent=_after_fork_in_parent, after_in_child=_after_fork_in_child
    )
