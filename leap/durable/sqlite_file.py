"""An opened store in a .leap file of version 3: an SQLite database in WAL mode.

Readers never wait. A writer's lock is SQLite's own, taken with BEGIN IMMEDIATE. A commit is in the WAL when
it returns, so it survives the job; it is synced only at checkpoints, so a power cut may lose the last few.

Waiting. SQLite's own way to wait for its lock is deaf to Ctrl-C, and a job that writes in a tight loop can
starve the others, since it is back before they wake. So we poll, and first pass a *turnstile*: a lock on a
file in the job folder, which a writer holds while it waits. The busy job then queues behind it. The turnstile
is only for fairness, so one that a stopped job holds is soon ignored.

News. Each commit also leaves a fresh mark in the turnstile's file. Reading that is far cheaper than a query,
so it is what a waiting job keeps doing.

Creating and upgrading write a whole new file and rename it into place. So a file of version 3 has been in WAL
mode from the start, and a WAL that lies beside any other version is a dead job's leftover.
"""

from __future__ import annotations

import os
import sqlite3
import struct
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from time import monotonic, sleep
from typing import IO

from leap.durable import database
from leap.durable.database import (
    LINES_INDEX,
    LINES_TABLE,
    LOG_TABLE,
    Batch,
    Database,
    Purpose,
    Row,
    first_batch,
)
from leap.errors import FileError
from leap.files.atomic_write import replacing
from leap.files.job_folder import Job, JobFolder, clear_up_after_replacing, named, remove_leftovers
from leap.files.native import APPLICATION_ID, OPENED_VERSION, distrust, sqlite_uri, version_in, version_of

_SCHEMA = [
    LINES_TABLE.format(counter="INTEGER PRIMARY KEY"),
    LINES_INDEX,
    LOG_TABLE.format(key="INTEGER PRIMARY KEY"),
]
# A write changes three pages where a plain insert changes two, so this is twice SQLite's usual. It is 8 MB.
_PAGES_BETWEEN_CHECKPOINTS = 2000
# Bytes. SQLite starts it again at a checkpoint, unless some job is always using it.
_LARGEST_WAL = 10_000_000
# In seconds:
_SHORTEST_NAP = 0.0001
_LONGEST_NAP = 0.005
_TURNSTILE_PATIENCE = 0.25
_TURNSTILE_IGNORED = 2
_CHECKPOINT_PATIENCE = 0.1
_UPGRADE_PATIENCE = 600
# SQLite's shared lock on a database is on these bytes.
_SHARED_FIRST = 0x40000002
_SHARED_SIZE = 510
_REPLACED = "it was deleted, moved or replaced while it was open"


def keep_trying(attempt: Callable[[], bool], patience: float) -> bool:
    """False if so many seconds pass first. The naps grow with the wait."""
    if attempt():
        return True
    start = monotonic()
    while monotonic() - start < patience:
        sleep(min(_SHORTEST_NAP + (monotonic() - start) / 10, _LONGEST_NAP))
        if attempt():
            return True
    return False


def is_of_opened_version(path: str | os.PathLike[str]) -> bool:
    """Raises OSError or FileError if it is no .leap file."""
    # Closing any descriptor of a file drops this job's POSIX locks on it, which SQLite may be relying on.
    is_open = os.stat(path).st_ino in JobFolder(path).jobs().values()
    return is_open or version_of(Path(path)) == OPENED_VERSION


def _age_of(file: IO[bytes]) -> tuple[int, int]:
    """Its header's schema cookie and page count. SQLite never lowers this, but copying a backup in may."""
    file.seek(0)
    header = file.read(44)
    return int.from_bytes(header[40:44]), int.from_bytes(header[28:32])


def _is_busy(error: sqlite3.Error) -> bool:
    return getattr(error, "sqlite_errorname", "").startswith(("SQLITE_BUSY", "SQLITE_PROTOCOL"))


class SqliteFile(Database):
    def __init__(self, path: str, purpose: Purpose, lines_of_older: Callable[[], list[str]]) -> None:
        """lines_of_older() gives the lines for the file that is at the path, if that must be upgraded."""
        self._path = os.path.realpath(path)
        self._folder = JobFolder(path)
        self._purpose = purpose
        self._open_files = ExitStack()
        self._connection: sqlite3.Connection | None = None
        self._guard: IO[bytes] | None = None
        self._age = (0, 0)
        self._is_overwritten = False
        self._ignores_turnstile_until = 0.0
        self._mark: bytes | None = None
        super().__init__(path)
        try:
            if purpose is Purpose.READ:
                self._connect()
            else:
                self._join(lines_of_older)
        except OSError as error:
            self.close()
            raise self.cannot("open", error.strerror or error) from error
        except BaseException:
            self.close()
            raise

    # Opening

    def _join(self, lines_of_older: Callable[[], list[str]]) -> None:
        self._check_path()
        job, own_file = self._folder.enter()
        self._open_files.enter_context(own_file)
        self._turnstile = self._open_files.enter_context(closing(self._folder.open_turnstile()))
        self.job = job.number
        if self._purpose is Purpose.CREATE and self._needs_writing_afresh():
            # Two jobs may have come at once. The second waits, and then finds that it has been done.
            if not keep_trying(self._pass_turnstile_or_find_it_done, _UPGRADE_PATIENCE):
                raise self.cannot("open", "another job began to upgrade it, and has not finished")
            if self._needs_writing_afresh():
                self._write_afresh(lines_of_older)
            self._turnstile.leave()
        self._refuse_if_another_file_is_open()
        self._connect()
        # It is so already, unless this is a copy that some other tool has made.
        if self._query("PRAGMA journal_mode = WAL") != [("wal",)]:
            raise self.cannot("open", "SQLite cannot keep a WAL on its disk. Put it on a local one")
        if sys.platform == "linux":
            self._guard_against_lost_locks()
        self._folder.sign(job, own_file)

    def _check_path(self) -> None:
        folder = os.path.dirname(self._path)
        if not os.path.isdir(folder):
            raise self.cannot("open", f"there is no folder {os.path.dirname(self.name) or folder}")
        if os.path.exists(self._path) and not os.path.isfile(self._path):
            raise self.cannot("open", "it is not an ordinary file")
        if os.path.exists(self._path) and not os.access(self._path, os.W_OK):
            raise self.cannot("open", "it is read-only. To read it, use Store.load()")
        if not os.access(folder, os.W_OK):
            raise self.cannot("open", "its folder is read-only. To read it, use Store.load()")

    def _has_contents(self) -> bool:
        return os.path.exists(self._path) and os.path.getsize(self._path) > 0

    def _needs_writing_afresh(self) -> bool:
        try:
            return not (self._has_contents() and is_of_opened_version(self._path))
        except FileError as error:
            raise self.cannot("open", error) from None

    def _pass_turnstile_or_find_it_done(self) -> bool:
        return self._turnstile.try_to_pass() or not self._needs_writing_afresh()

    def _refuse_if_another_file_is_open(self) -> None:
        """Those jobs' WAL has this file's name, so SQLite would mix the two up."""
        inode = os.stat(self._path).st_ino if os.path.exists(self._path) else None
        others = [job for job, its_inode in self._folder.jobs().items() if its_inode != inode]
        if others:
            raise self.cannot("open", f"{_REPLACED} in {named(others)}, which must close it first")

    def _write_afresh(self, lines_of_older: Callable[[], list[str]]) -> None:
        self._refuse_if_another_file_is_open()
        lines = lines_of_older() if self._has_contents() else []
        remove_leftovers(self._path)
        try:
            with replacing(self.name) as temporary, closing(sqlite3.connect(temporary)) as new:
                new.executescript(
                    "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;"
                    f"PRAGMA user_version = {OPENED_VERSION};"
                    f"PRAGMA application_id = {APPLICATION_ID}; {';'.join(_SCHEMA)}"
                )
                for statement, rows in first_batch(lines):
                    new.executemany(statement, rows)
                new.commit()
                new.execute("PRAGMA journal_mode = WAL")
        except sqlite3.Error as error:
            raise self._fault("write", error) from None

    def _connect(self) -> None:
        status = os.stat(self._path)
        self.identity = (status.st_dev, status.st_ino)
        self._modified = status.st_mtime_ns
        if os.access(self._path, os.W_OK) and os.access(os.path.dirname(self._path), os.W_OK):
            mode = "rw"  # Even for a look, since only then does SQLite clear up after itself.
        elif os.path.exists(f"{self._path}-wal"):
            mode = "ro"
        else:
            mode = "ro&immutable=1"
        try:
            self._connection = connection = sqlite3.connect(
                f"{sqlite_uri(Path(self._path))}?mode={mode}",
                uri=True,
                timeout=0,
                isolation_level=None,
                check_same_thread=False,  # Any thread may close it.
            )
            distrust(connection)
        except sqlite3.Error as error:
            raise self._fault("open", error) from None
        self._query("PRAGMA synchronous = NORMAL")
        self._query(f"PRAGMA wal_autocheckpoint = {_PAGES_BETWEEN_CHECKPOINTS}")
        self._query(f"PRAGMA journal_size_limit = {_LARGEST_WAL}")
        self._check_schema()

    def _guard_against_lost_locks(self) -> None:
        """Hold SQLite's shared lock a second time, in a way that no other descriptor's closing undoes.

        A program that merely reads or copies its own store's file loses SQLite's lock. The next job to close
        would then take itself for the last, and delete the WAL that this one is still writing to.
        """
        import fcntl

        self._guard = guard = open(self._path, "rb", buffering=0)  # noqa: SIM115
        self._age = _age_of(guard)
        request = struct.pack("hhqqi4x", fcntl.F_RDLCK, os.SEEK_SET, _SHARED_FIRST, _SHARED_SIZE, 0)
        with suppress(OSError):  # Some disks have no such locks.
            fcntl.fcntl(guard, fcntl.F_OFD_SETLK, request)

    def _check_schema(self) -> None:
        """With exactly these statements there is no view, trigger or computed column to run."""
        listing = (
            "SELECT sql FROM sqlite_master WHERE name NOT LIKE 'sqlite_stat_' OR type != 'table' LIMIT 4"
        )
        if sorted(self._query(listing), key=str) != sorted((statement,) for statement in _SCHEMA):
            raise self.damaged("it must have the format's two tables and one index, and nothing else")
        # Pages that point to one another could otherwise yield rows without end.
        if self._query("PRAGMA quick_check(1)") != [("ok",)]:
            raise self.damaged("its pages are inconsistent")

    # Reading

    def _query(self, statement: str, *values: int) -> list[Row]:
        self._check_file()
        rows = self._try(statement, values)
        if rows is None:  # As when another job is recovering the WAL after a crash.
            rows = self._wait_to_run(statement, values)
        return rows

    def _wait_to_run(self, statement: str, values: tuple[int, ...]) -> list[Row]:
        results = []

        def attempt() -> bool:
            results.append(self._try(statement, values))
            return results[-1] is not None

        if not keep_trying(attempt, database.PATIENCE):
            raise self.kept_waiting(database.PATIENCE, None)
        return results[-1] or []

    def _try(self, statement: str, values: tuple[int, ...] = ()) -> list[Row] | None:
        """None if the database is locked."""
        assert self._connection is not None
        try:
            with self.mutex:
                return self._connection.execute(statement, values).fetchall()
        except sqlite3.Error as error:
            if _is_busy(error):
                return None
            raise self._fault("use", error) from None
        except UnicodeDecodeError:  # SQLite's message quotes bytes of the file.
            raise self.damaged("its schema cannot be read") from None

    @contextmanager
    def _reading_together(self) -> Iterator[None]:
        assert self._connection is not None
        if self._connection.in_transaction:
            yield
            return
        try:
            self._query("BEGIN")
            yield
        finally:
            self.rollback()  # An open reader would keep the WAL from being used again.

    def _check_file(self) -> None:
        """SQLite would go on writing to a file that no longer has a name, and nobody would see that again."""
        if not self._is_still_our_file():
            self.close(_REPLACED)
            raise self.cannot("use", _REPLACED)

    def _is_still_our_file(self) -> bool:
        try:
            status = os.stat(self._path)
        except OSError:
            return False
        if (status.st_dev, status.st_ino) != self.identity:
            return False
        if status.st_mtime_ns != self._modified:  # As a rule, by a checkpoint.
            self._modified = status.st_mtime_ns
            self._is_overwritten |= not self._still_has_our_header()
        return not self._is_overwritten

    def _still_has_our_header(self) -> bool:
        """Without the guard there is no safe way to look."""
        if self._guard is None:
            return True
        try:
            if version_in(self._guard) != OPENED_VERSION:
                return False
            age_before = self._age
            self._age = _age_of(self._guard)
        except FileError:
            return False
        except OSError:  # That proves nothing, and an overwritten file loses its WAL.
            return True
        return self._age >= age_before

    def listen(self) -> None:
        self._mark = self._turnstile.latest_commit()

    def may_have_news(self) -> bool:
        return self._turnstile.latest_commit() != self._mark

    def jobs(self) -> list[Job]:
        try:
            return list(self._folder.jobs())
        except OSError as error:
            raise self.cannot("see who has open", error.strerror or error) from error

    # Writing

    def _lock_and_query(self, patience: float, statement: str, *values: int) -> list[Row]:
        start = monotonic()
        try:
            has_turn = self._turnstile.try_to_pass()
            if not has_turn and start > self._ignores_turnstile_until:
                has_turn = keep_trying(self._turnstile.try_to_pass, min(patience, _TURNSTILE_PATIENCE))
                if not has_turn and self._try_to_begin():  # So its holder is not really waiting.
                    self._ignores_turnstile_until = monotonic() + _TURNSTILE_IGNORED
            if not keep_trying(self._try_to_begin, patience - (monotonic() - start)):
                raise self.kept_waiting(patience, self._latest_writer())
        finally:
            self._turnstile.leave()
        self._turnstile.note_writer(self.job)
        return self._try(statement, values) or []  # With the lock, nothing can be busy.

    def _try_to_begin(self) -> bool:
        assert self._connection is not None
        return self._connection.in_transaction or self._try("BEGIN IMMEDIATE") is not None

    def _latest_writer(self) -> Job | None:
        number = self._turnstile.latest_writer()
        return next((job for job in self.jobs() if job.number == number != self.job), None)

    def _write_and_commit(self, batch: Batch) -> None:
        assert self._connection is not None
        self._check_file()
        try:
            with self.mutex:
                for statement, rows in batch:
                    self._connection.executemany(statement, rows)
                self._connection.execute("COMMIT")
        except sqlite3.Error as error:
            raise self._fault("write", error) from None
        self._turnstile.note_commit()

    def rollback(self) -> None:
        if self._connection is not None and self._connection.in_transaction:
            with self.mutex, suppress(sqlite3.Error):
                self._connection.execute("ROLLBACK")

    def _reclaim_space(self) -> None:
        """While jobs write without a pause, the WAL never empties by itself. The turnstile gives it one."""
        try:
            if os.path.getsize(f"{self._path}-wal") > _LARGEST_WAL:
                keep_trying(self._turnstile.try_to_pass, _CHECKPOINT_PATIENCE)
                keep_trying(self._try_to_empty_wal, _CHECKPOINT_PATIENCE)
        except OSError:
            pass
        finally:
            self._turnstile.leave()

    def _try_to_empty_wal(self) -> bool:
        rows = self._try("PRAGMA wal_checkpoint(TRUNCATE)")
        if rows is None:
            return False
        ((was_blocked, _, _),) = rows
        return not was_blocked

    # Closing

    def _disconnect(self, *, is_inherited: bool) -> None:
        self.rollback()
        if self._guard is not None and not is_inherited:  # A child's seek would move its parent's too.
            self._is_still_our_file()  # It may have been overwritten since the last call.
        if self._connection is not None and self.why_closed == _REPLACED and not self._is_overwritten:
            # The last changes belong in the old file, wherever it is now, and must not be laid over a new
            # one.
            with suppress(FileError):
                keep_trying(self._try_to_empty_wal, _CHECKPOINT_PATIENCE)
        if self._guard is not None:
            # While it is held, SQLite does not copy the WAL into the file on closing.
            if self._is_overwritten:
                self._open_files.enter_context(self._guard)
            else:
                self._guard.close()
        if self._connection is not None:
            self._connection.close()
            self._connection = None
        self._open_files.close()
        if self._purpose is Purpose.READ or is_inherited:
            return
        if self._is_overwritten:
            with suppress(OSError):
                clear_up_after_replacing(self._path)
        else:
            self._folder.tidy()

    def _fault(self, verb: str, error: sqlite3.Error) -> FileError:
        name = getattr(error, "sqlite_errorname", "")
        if name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB", "SQLITE_ERROR")) or not name:
            return self.damaged(str(error)[:100])
        if name == "SQLITE_FULL":
            return self.cannot("write", "the disk is full")
        if name.startswith("SQLITE_IOERR"):
            return self.cannot(verb, f"{error}. The disk may be full, or the file over its quota")
        if name.startswith("SQLITE_CANTOPEN"):
            return self.cannot("open", f"{error}. SQLite needs a path of under 500 bytes, on a local disk")
        return self.cannot(verb, error)
