"""Writing a file so that it is either the old one or the new one, whole."""

import os
import stat
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from typing import IO

from leap.errors import FileError
from leap.files.locks import is_still_at, remove_if_abandoned, try_lock

_WRITERS_AT_ONCE = 16  # Of one file. More can write it, but if those are killed their files may stay.


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raises FileError for the faults that can be seen without writing."""
    folder = os.path.dirname(path) or "."
    if not os.path.isdir(folder):
        cause = f"there is no folder {folder}"
    elif os.path.isdir(path):
        cause = "it is a folder"
    elif os.path.exists(path) and not os.access(path, os.W_OK):  # A rename would not ask.
        cause = "it is read-only"
    else:
        return
    raise FileError(f"Cannot write {os.fspath(path)}: {cause}.")


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[str]:
    """Yields the name of a new empty file, which takes the place of `path` if the block succeeds.

    A pipe or a device, such as /dev/stdout, must not be replaced, so its own name is yielded.
    """
    check_writable(path)
    target = os.path.realpath(path)
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            yield os.fspath(path)
            return
        with _part_file(target) as part:
            with suppress(FileNotFoundError):
                os.chmod(part.name, stat.S_IMODE(os.stat(target).st_mode) | stat.S_IWUSR)
            yield part.name
            os.fsync(part.fileno())
            if sys.platform == "win32":  # It renames no open file.
                part.close()
            os.replace(part.name, target)
    except OSError as error:
        raise FileError(f"Cannot write {os.fspath(path)}: {error.strerror or error}.") from error


@contextmanager
def _part_file(target: str) -> Iterator[IO[bytes]]:
    """A new file beside the target, locked so that a later writer can tell it from a killed one's."""
    for name in _part_names(target):
        remove_if_abandoned(name)
        try:
            part = open(name, "xb")  # noqa: SIM115
        except FileExistsError:
            continue
        try:
            if _claim(part):
                yield part
                return
        finally:
            is_left_over = not part.closed and is_still_at(name, part.fileno())
            if sys.platform == "win32":
                part.close()
            if is_left_over:
                with suppress(OSError):
                    os.remove(name)
            part.close()


def _claim(part: IO[bytes]) -> bool:
    """False if another writer has just taken it for a killed one's."""
    try:
        return try_lock(part.fileno()) and is_still_at(part.name, part.fileno())
    except OSError:  # The disk has no locks, and so nobody will remove it.
        return True


def _part_names(target: str) -> Iterator[str]:
    """They follow from the target's name, so that those of killed writers are found without a listing."""
    folder, name = os.path.split(target)
    stem = os.path.join(folder, f".{zlib.crc32(os.fsencode(name)):08x}")
    for number in range(_WRITERS_AT_ONCE):
        remove_if_abandoned(f"{stem}-{number}.part")
    for number in count():
        yield f"{stem}-{number}.part"
