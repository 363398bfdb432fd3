"""The lines of a table, read afresh for each pass so that the file need not fit in memory."""

import codecs
import io
from collections.abc import Callable, Iterator
from functools import partial
from typing import IO

from leap.files.codepages import evident_code_page
from leap.files.common import BadLine, InputFile
from leap.files.tables.cells import LONGEST_ROW
from leap.files.text_decoder import decode, marked_encoding

_CHUNK = 1 << 20
_ENCODING_REMEDY = 'save it as UTF-8, or give its encoding, as in encoding="cp1250" or --encoding cp1250'


def text_of(source: InputFile) -> str:
    """The whole file, in whatever encoding it turns out to be."""
    code_page_of = partial(evident_code_page, notes=source.notes, remedy=_ENCODING_REMEDY)
    return decode(source.read_bytes(), source.encoding or code_page_of)


class Lines:
    def __init__(self, source: InputFile) -> None:
        self.skips_first = False
        self._open: Callable[[], IO[bytes]] = source.open
        with source.open() as file:
            self._encoding = marked_encoding(file.read(4)) or source.encoding or "utf-8"
        if not self._is_text():  # It takes the whole file to tell its encoding, or what is wrong with it.
            text = text_of(source)
            self._open = partial(io.BytesIO, text.encode(errors="surrogatepass"))
            self._encoding = "utf-8"

    def _is_text(self) -> bool:
        decoder = codecs.getincrementaldecoder(self._encoding)()
        try:
            with self._open() as file:
                while chunk := file.read(_CHUNK):
                    if "\0" in decoder.decode(chunk):
                        return False
            decoder.decode(b"", final=True)
        except UnicodeError:
            return False
        return True

    def __iter__(self) -> Iterator[str]:
        with (
            self._open() as file,
            io.TextIOWrapper(file, self._encoding, "surrogatepass", newline="") as text,
        ):
            for number, line in enumerate(iter(partial(text.readline, LONGEST_ROW + 1), ""), 1):
                if len(line) > LONGEST_ROW:
                    raise BadLine(number, f"it is longer than the limit of {LONGEST_ROW:,} characters.")
                yield "\n" if number == 1 and self.skips_first else line
