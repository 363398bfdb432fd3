"""Writing a file so that it is either the old one or the new one, whole."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from leap.errors import FileError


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
    temporary = os.path.join(os.path.dirname(target), f".{os.urandom(6).hex()}.part")
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            yield os.fspath(path)
            return
        with open(temporary, "xb"):
            pass
        with suppress(FileNotFoundError):
            os.chmod(temporary, stat.S_IMODE(os.stat(target).st_mode) | stat.S_IWUSR)
        yield temporary
        with open(temporary, "rb+") as file:
            os.fsync(file.fileno())
        os.replace(temporary, target)
    except OSError as error:
        raise FileError(f"Cannot write {os.fspath(path)}: {error.strerror or error}.") from error
    finally:
        with suppress(OSError):
            os.remove(temporary)
