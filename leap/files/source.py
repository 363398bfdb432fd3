"""What every file format shares: the file being read, what a reader returns, and the limit on nesting."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from leap.errors import FileError
from leap.language.items import Item
from leap.language.terms import ATOMS, Parts, Term, parts_of, sort_terms
from leap.storage.triple_set import Tables

DEEPEST = 100  # Hashing and sorting a term recurse, several Python frames to each level.


@dataclass
class Source:
    path: Path
    columns: Sequence[str] | None
    encoding: str | None
    notes: list[str] = field(default_factory=list)  # These become warnings, if the file is accepted.


class Contents(NamedTuple):
    """A file that has passed every check. No item is created or changed until `rows` is iterated."""

    size: int
    rows: Iterator[Parts]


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
    while level := {part for term in level if type(term) not in ATOMS for part in parts_of(term)} - found:
        found.update(level)
    return found


def items_with_datums(triples: Tables) -> list[Item]:
    return sort_terms(term for term in terms_in(triples) if isinstance(term, Item) and term.datum is not None)
