"""What a table states, and how its cells become terms."""

from __future__ import annotations

import unicodedata
from array import array
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import count

from leap.files.common import InputFile, LoadedRows
from leap.files.tables.cells import ODD_SPACES
from leap.files.tables.values import values_among
from leap.language.items import item
from leap.language.spellings import CellValue
from leap.language.terms import Parts
from leap.support.wording import brief

SUBJECT, RELATION, OBJECT = range(3)
_AS_PLAIN_SPACES = str.maketrans(dict.fromkeys(ODD_SPACES, " "))


class Statements:
    """Each distinct cell is kept once, so that a statement costs only three numbers."""

    def __init__(self) -> None:
        self._known: defaultdict[str, int] = defaultdict(count().__next__)
        self.number_of = self._known.__getitem__
        self.numbers = array("I")  # Subject, relation, object, subject, …

    def __len__(self) -> int:
        return len(self.numbers) // 3

    def cells(self) -> list[str]:
        """By number."""
        return list(self._known)

    def distinct(self, role: int) -> list[int]:
        return list(dict.fromkeys(self.numbers[role::3]))


def contents_of(
    statements: Statements,
    names: list[str],
    source: InputFile,
    certain: Mapping[str, CellValue] | None = None,
    has_semicolons: bool = False,
) -> LoadedRows:
    """`names` has the name for each cell's number. `certain` has those that the file itself calls numbers."""
    if not all(map(str.isascii, names)):
        _note_lookalikes(names, source.notes)
    values: dict[str, CellValue] = {}
    if source.as_values:
        objects = [names[number] for number in statements.distinct(OBJECT)]
        values = values_among(objects, certain or {}, has_semicolons, source.notes)
        _note_broken_link(statements, names, values, source)
    return LoadedRows(len(statements), _triples(statements, names, values), {})


def _note_lookalikes(names: list[str], notes: list[str]) -> None:
    unusual = [name for name in names if not name.isascii()]
    composed = [unicodedata.normalize("NFC", n) for n in unusual if not unicodedata.is_normalized("NFC", n)]
    twice = set(composed).intersection(names)
    if twice:
        notes.append(
            f"{brief(min(twice))} is spelled with both composed and separate accents, which gives two items."
        )
    respaced = {plain: name for name in unusual if (plain := name.translate(_AS_PLAIN_SPACES)) != name}
    doubtful = [name for name in respaced.values() if name != name.strip(ODD_SPACES)]
    if respaced:
        doubtful += [respaced[name] for name in names if name in respaced]
    if doubtful:
        notes.append(
            f"{brief(doubtful[0])} has a no-break or other special space, so it is not the item that it "
            "looks like."
        )


def _note_broken_link(
    statements: Statements, names: list[str], values: dict[str, CellValue], source: InputFile
) -> None:
    links = [number for number in statements.distinct(SUBJECT) if names[number] in values]
    if links and source.key is not None:
        # With numbers for keys, some amount is bound to equal one. A column of nothing else is a link.
        links = _column_of_keys(statements, set(links))
    if links:
        source.notes.append(
            f"{brief(names[links[0]])} is a value as an object, but a name as a subject, so a search cannot "
            "go from one to the other. If the objects name subjects, load the literals exactly."
        )


def _column_of_keys(statements: Statements, keys: set[int]) -> list[int]:
    columns: defaultdict[int, list[int]] = defaultdict(list)
    for relation, cell in zip(statements.numbers[RELATION::3], statements.numbers[OBJECT::3], strict=True):
        columns[relation].append(cell)
    return next(filter(keys.issuperset, columns.values()), [])


def _triples(statements: Statements, names: list[str], values: dict[str, CellValue]) -> Iterator[Parts]:
    only_values: set[int] = set()  # These need no item.
    if values:
        only_values = {number for number, name in enumerate(names) if name in values}
        only_values.difference_update(statements.numbers[SUBJECT::3], statements.numbers[RELATION::3])
    items = [None if number in only_values else item(name) for number, name in enumerate(names)]
    objects = list(map(values.get, names, items)) if values else items
    numbers = iter(statements.numbers)
    for o, a, v in zip(numbers, numbers, numbers, strict=True):
        yield items[a], items[o], objects[v]
