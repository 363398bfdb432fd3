"""What all formats share: the file being read or written, what a reader returns, and the deepest nesting."""

import gzip
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import IO, NamedTuple, cast
from urllib.parse import quote

from leap.errors import FileError
from leap.files.labels import label
from leap.language.items import Item
from leap.language.terms import ATOMS, Parts, Term, parts_of, sort_terms
from leap.storage.triple_set import Tables
from leap.support.wording import and_more

DEEPEST = 100  # Hashing and sorting a term recurse, several Python frames to each level.


@dataclass
class InputFile:
    path: Path
    suffix: str  # That of the format, in lower case.
    is_gzipped: bool
    columns: Sequence[str] | None
    key: str | None
    encoding: str | None
    as_values: bool
    notes: list[str] = field(default_factory=list)  # These become warnings, if the file is accepted.

    def open(self) -> IO[bytes]:
        if self.is_gzipped:
            return cast(IO[bytes], gzip.open(self.path))
        return self.path.open("rb")

    def read_bytes(self) -> bytes:
        with self.open() as file:
            return file.read()


class OutputFile(NamedTuple):
    """An empty file to fill."""

    path: str
    suffix: str
    is_gzipped: bool
    prefixes: dict[str, str]
    loose_items: Sequence[Item] = ()  # Their datums are wanted too, though no triple may lead to them.

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        with open(self.path, "wb") as file:
            if self.is_gzipped:  # Without a name or a time, equal stores give equal files.
                with gzip.GzipFile("", "wb", compresslevel=6, fileobj=file, mtime=0) as packed:
                    yield cast(IO[bytes], packed)
            else:
                yield file


class LoadedRows(NamedTuple):
    """A file that has passed every check. No item is created or changed until `rows` is iterated."""

    size: int
    rows: Iterator[Parts]
    prefixes: dict[str, str]
    loose_names: Sequence[str] = ()  # Of the items that have a datum there, but that nothing mentions.


class BadLine(FileError):
    """A fault at a known line. As with every format's errors, the caller adds the file's name."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(line, cause)
        self.line = line
        self.cause = cause

    def __str__(self) -> str:
        return f"line {self.line}: {self.cause}"


def file_uri(path: Path) -> str:
    """For a Windows network path, the server is the URI's host, which may have no @ or : as it stands."""
    server, _, rest = path.as_uri().removeprefix("file://").partition("/")
    return f"file://{quote(server, safe='%')}/{rest}"


def terms_in(triples: Tables) -> set[Term]:
    """Every term that the store mentions, at any depth."""
    found = set(chain.from_iterable(triples.everything()))
    level: Iterable[Term] = found
    while level:
        level = {part for term in level if type(term) not in ATOMS for part in parts_of(term)} - found
        found.update(level)
    return found


def items_with_datums(triples: Tables) -> list[Item]:
    return sort_terms(term for term in terms_in(triples) if isinstance(term, Item) and term.datum is not None)


def lost_datums_note(holder: str, lost: list[Item]) -> str:
    others = and_more(len(lost) - 1)
    return (
        f"{holder} holds the triples, but not the datum of {label(lost[0], 70)}{others}. "
        "A .leap file keeps datums."
    )
