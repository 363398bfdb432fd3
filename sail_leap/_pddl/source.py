"""The text of a PDDL file, and errors that point into it."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from os import PathLike, fspath
from typing import TypeAlias

from leap.errors import FileError
from leap.files.codepages import evident_code_page
from leap.files.text_decoder import decode
from leap.support.wording import brief, printable
from sail_leap._excerpt import excerpt

FilePath: TypeAlias = str | PathLike[str]
MOST_BYTES = 10_000_000
_COMMENT = re.compile(rb";[^\r\n]*")


class Fault(FileError):
    """Something is wrong at an offset of the text. PddlFile.blamed() adds the file and the line."""

    def __init__(self, at: int, message: str) -> None:
        super().__init__(message)
        self.at = at


class PddlFile:
    def __init__(self, path: FilePath) -> None:
        if not isinstance(path, str | PathLike):
            raise TypeError(f"A PDDL file is given by its path, but got {brief(path)}.")
        self.path = fspath(path)
        self.notes: list[str] = []  # Doubts for the user to hear of.
        try:
            with open(path, "rb") as file:
                data = file.read(MOST_BYTES + 1)
        except OSError as error:
            if "(define" in self.path.lower():
                raise FileError("Give the path of a PDDL file, not its text.") from None
            raise FileError(f"Cannot read {self.path}: {error.strerror}.") from None
        with self.blamed():
            if len(data) > MOST_BYTES:
                raise FileError(f"it is larger than {MOST_BYTES // 10**6} MB, the limit for a PDDL file.")
            text = decode(data, self._code_page_of)
        # DOS ends a file with Ctrl-Z, and joining files leaves byte-order marks inside.
        text = text.rstrip("\x1a").replace("\ufeff", "").replace("\t", " ")
        self.text = re.sub(r"\r\r?\n|\r", "\n", text)

    def _code_page_of(self, data: bytes) -> str:
        code = _COMMENT.sub(b"", data)  # Comments are dropped, so any code page will do for them.
        notes: list[str] = []
        if code.isascii():
            page = "latin-1"
        else:
            page = evident_code_page(code, notes, "save it as UTF-8")
        self.notes += [f"{self.path}: {note}" for note in notes]
        return page

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """A FileError in the block is about this file."""
        try:
            yield
        except Fault as fault:
            line = self.text.count("\n", 0, fault.at) + 1
            error = FileError(printable(f"Cannot use {self.path}: line {line}: {fault}"))
            for shown in excerpt(self.text, fault.at):
                error.add_note(shown)
            raise error from None
        except FileError as error:
            error.args = (printable(f"Cannot use {self.path}: {error}"),)
            raise


def guess(word: str, known: Iterable[str]) -> str:
    """A sentence to add to a message, if the word is nearly a known one."""
    from difflib import get_close_matches

    return "".join(f" Did you mean {near}?" for near in get_close_matches(word, sorted(known), 1, 0.7))
