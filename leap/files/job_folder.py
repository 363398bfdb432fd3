"""Who has a .leap file open. Beside `lab.leap`, the folder `lab.leap-jobs` has a file for each such job.

A job keeps its own file locked. So it is alive exactly as long as that lock is held, whether it is busy,
stopped or asleep, and no clock or process id has to be trusted. The last job to close removes the folder.
"""

import json
import os
import re
import stat
import sys
from contextlib import suppress
from itertools import count
from typing import IO, NamedTuple

from leap.errors import FileError
from leap.files.locks import is_still_at, remove_if_abandoned, try_lock, unlock
from leap.support.wording import first_few

_JOB_FILE = re.compile("[0-9a-f]{16}")
_TURN_FILE = "turnstile"
_MOST_NAMED = 3


class Job(NamedTuple):
    """One opening of a store. A job that opens it twice is there twice, with two numbers."""

    number: int
    host: str
    pid: int
    script: str

    def __str__(self) -> str:
        return f"the job {self.pid} ({self.script} on {self.host})"


def this_job() -> Job:
    """With a new number. The script's arguments are left out, since one may hold a password."""
    import socket

    number = int.from_bytes(os.urandom(8)) >> 1  # So that a signed column can hold it.
    script = sys.argv[0] if sys.argv and sys.argv[0] else "python"
    printable_script = script.encode(errors="replace").decode()
    return Job(number, socket.gethostname(), os.getpid(), printable_script)


class Turnstile:
    """The file whose lock lets one job at a time ask for the database's.

    It also holds two hints of eight bytes each: who last began to write, and a mark that each commit changes.
    """

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._marks = count(int.from_bytes(os.urandom(7)))

    def try_to_pass(self) -> bool:
        return try_lock(self._file.fileno())

    def leave(self) -> None:
        unlock(self._file.fileno())

    def note_writer(self, job: int) -> None:
        self._write_at(0, job)

    def latest_writer(self) -> int:
        return int.from_bytes(self._read_at(0))

    def note_commit(self) -> None:
        self._write_at(8, next(self._marks))

    def latest_commit(self) -> bytes:
        return self._read_at(8)

    def _write_at(self, offset: int, number: int) -> None:
        try:
            self._file.seek(offset)
            self._file.write(number.to_bytes(8))
        except OSError:  # A hint is no reason for a write to fail.
            pass

    def _read_at(self, offset: int) -> bytes:
        try:
            self._file.seek(offset)
            return self._file.read(8)
        except OSError:
            return b""

    def close(self) -> None:
        self._file.close()


class JobFolder:
    def __init__(self, store_path: str | os.PathLike[str]) -> None:
        self._store_path = os.path.realpath(store_path)
        self._path = f"{self._store_path}-jobs"

    def enter(self) -> tuple[Job, IO[bytes]]:
        """A new job and its locked file. It counts as having the store open once it has called sign()."""
        while True:
            job = this_job()
            path = self._file_of(job.number)
            try:
                self._make_folder()
                file = open(path, "xb", buffering=0)  # noqa: SIM115
            except FileNotFoundError:  # The last job has just removed the folder.
                if not os.path.isdir(os.path.dirname(self._path)):
                    raise
                continue
            if try_lock(file.fileno()) and is_still_at(path, file.fileno()):
                self._share(path)
                return job, file
            file.close()  # Another job took it for a dead one's.

    def sign(self, job: Job, file: IO[bytes]) -> None:
        file.write(json.dumps([*job, os.stat(self._store_path).st_ino]).encode())

    def open_turnstile(self) -> Turnstile:
        """Only a job that has entered may, since that keeps the file from being removed."""
        path = os.path.join(self._path, _TURN_FILE)
        with open(path, "ab"):
            self._share(path)
        return Turnstile(open(path, "rb+", buffering=0))

    def jobs(self) -> dict[Job, int]:
        """Those that have the store open, each with the inode of the file that it opened."""
        found = {}
        for name in filter(_JOB_FILE.fullmatch, self._names()):
            path = os.path.join(self._path, name)
            if not remove_if_abandoned(path):
                # It may be closing, or not have signed yet.
                with suppress(FileNotFoundError, ValueError, TypeError), open(path, "rb") as file:
                    *job, inode = json.load(file)
                    found[Job(*job)] = inode
        return found

    def tidy(self) -> None:
        """Remove the files of jobs that have gone, and the folder if that was all of them."""
        with suppress(OSError):
            self.jobs()
            if self._names() == [_TURN_FILE]:
                os.remove(os.path.join(self._path, _TURN_FILE))
            os.rmdir(self._path)

    def is_empty(self) -> bool:
        return not any(map(_JOB_FILE.fullmatch, self._names()))

    def _names(self) -> list[str]:
        try:
            return os.listdir(self._path)
        except (FileNotFoundError, NotADirectoryError):
            return []

    def _file_of(self, number: int) -> str:
        return os.path.join(self._path, f"{number:016x}")

    def _make_folder(self) -> None:
        with suppress(FileExistsError):
            os.mkdir(self._path)
            self._share(self._path)

    def _share(self, path: str) -> None:
        """Whoever may write the store must be able to use the folder, whatever this job's umask is."""
        with suppress(OSError):
            mode = stat.S_IMODE(os.stat(self._store_path).st_mode)
            if os.path.isdir(path):
                mode |= (mode & 0o444) >> 2
            os.chmod(path, mode)


def named(jobs: list[Job]) -> str:
    return first_few(dict.fromkeys(map(str, jobs)), _MOST_NAMED, str)


def refuse_if_open(path: str | os.PathLike[str]) -> None:
    jobs = list(JobFolder(path).jobs())
    if jobs:
        raise FileError(
            f"Cannot write {os.fspath(path)}: it is open in {named(jobs)}. An opened store needs no save(). "
            "For a copy, give another name."
        )


def remove_leftovers(path: str | os.PathLike[str]) -> None:
    """For a file that has been replaced. SQLite would lay a dead job's last changes over the new one."""
    for suffix in ("-wal", "-shm"):
        with suppress(FileNotFoundError):
            os.remove(os.path.realpath(path) + suffix)


def clear_up_after_replacing(path: str | os.PathLike[str]) -> None:
    """A job that has begun to open the new file clears up for itself, and may have its own WAL by now."""
    folder = JobFolder(path)
    folder.tidy()
    if folder.is_empty():
        remove_leftovers(path)
