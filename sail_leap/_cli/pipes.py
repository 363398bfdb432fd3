"""Output into a pipe: its encoding, and a reader that has gone, as with `| head`."""

import errno
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO


def encode_any_text() -> None:
    """Standard output becomes UTF-8, unless it is a terminal: that gets escapes for what it cannot show."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        encoding = sys.stdout.encoding if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")


def is_closed_pipe(error: BaseException) -> bool:
    if isinstance(error, BrokenPipeError):
        return True
    # Windows reports it as EINVAL, which for a bad path would come with the path.
    is_invalid = isinstance(error, OSError) and error.errno == errno.EINVAL and error.filename is None
    return is_invalid and sys.platform == "win32"


def discard(stream: TextIO) -> None:
    """Otherwise Python would complain when it flushes at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


@contextmanager
def reader_optional(stream: TextIO) -> Iterator[None]:
    """If nobody reads what the block writes to the stream, the command goes on without it."""
    try:
        yield
        stream.flush()
    except OSError as error:
        if not is_closed_pipe(error):
            raise
        discard(stream)
