"""The line of an error that pyoxigraph reports without one.

The parser reads its input as it goes. So if it is fed the document again, a small piece at a time, the piece
that it last took is where it met the error.
"""

from collections.abc import Iterable
from typing import IO, cast

import pyoxigraph as ox

Piece = tuple[int, bytes]  # The line that it is on, and its text.


def line_of(error: SyntaxError, pieces: Iterable[Piece], syntax: ox.RdfFormat, base: str) -> int | None:
    """None if the error does not come again."""
    feed = _PieceReader(pieces)
    quads = ox.parse(cast(IO[bytes], feed), syntax, base_iri=base)
    while True:
        try:
            for _ in quads:
                pass
        except SyntaxError as again:
            if again.msg == error.msg:
                return feed.line
            if "must be the first key" in again.msg:  # Only streaming JSON-LD asks that, and it reads on.
                continue
        return None


class _PieceReader:
    """A binary file that gives at most one piece at each read."""

    def __init__(self, pieces: Iterable[Piece]) -> None:
        self.line = 1
        self._pieces = iter(pieces)
        self._unread = memoryview(b"")

    def read(self, size: int) -> bytes:
        while not self._unread:
            piece = next(self._pieces, None)
            if piece is None:
                return b""
            self.line, text = piece
            self._unread = memoryview(text)
        taken = self._unread[:size]
        self._unread = self._unread[size:]
        return bytes(taken)
