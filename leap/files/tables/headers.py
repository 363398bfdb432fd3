"""Which columns of a table hold the subject, the relation and the object."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from itertools import product
from typing import NamedTuple

from leap.errors import FileError
from leap.files.common import BadLine
from leap.files.tables.cells import SPACES, Row
from leap.files.tables.statements import OBJECT, RELATION, SUBJECT, Statements
from leap.language.spellings import value_in
from leap.support.wording import brief

HEADER_WITHIN = 50  # Rows.
ROLES = ("subject", "relation", "object")
_USUAL = [
    ROLES,
    ("subject", "predicate", "object"),
    ("head", "relation", "tail"),
    ("source", "relation", "target"),
    ("object", "attribute", "value"),
]
_WORDS = {word for names in _USUAL for word in names}
_HEADER_WORDS = _WORDS | {"from", "to", "src", "dst", "origin", "destination", "weight"}
_MIXED = [names for names in product(*map(dict.fromkeys, zip(*_USUAL, strict=True))) if names[0] != names[2]]
_IGNORED = "_"

# What graph databases and query tools call the three. Some could be facts, so only a first row counts.
_EXPORTED = [
    *_USUAL,
    (":start_id", ":type", ":end_id"),
    ("_start", "_type", "_end"),
    ("~from", "~label", "~to"),
    ("node1", "label", "node2"),
    ("s", "p", "o"),
    ("sub", "pred", "obj"),
    ("subj", "pred", "obj"),
    ("entity", "attribute", "value"),
    *product(["subject"], ["property", "relationship"], ["object", "value"]),
    *product(["source"], ["relationship", "predicate"], ["target"]),
    *product(["from"], ["relation", "relationship"], ["to"]),
]
_DECORATED = re.compile(r"[?$](\w+)|[^:]*(:start_id|:end_id|:type)(?:\(.*\))?")  # ?s, or id:START_ID(Person)
_HEADING_OF_SUBJECTS = re.compile(r"(?:.*[ _])?(?:id|key|name)|subject|entity|node|source|from")
_HEADING_OF_RELATIONS = re.compile(r"(?:.*[ _])?(?:relation(?:ship)?|predicate|property|attribute|edge|verb)")
_TYPICAL_ROWS = 20


class Layout(NamedTuple):
    positions: tuple[int, ...]  # Of the subject, the relation and the object.
    width: int
    header_line: int = 0
    unused: Sequence[str] = ()  # The headings of columns that nobody asked to leave out.


class Columns:
    """What the caller said about the columns: nothing, the role of each, or three of the header's names."""

    def __init__(self, given: Sequence[str] | None) -> None:
        self._by_role: Layout | None = None
        self._by_name: tuple[str, ...] | None = None
        if given is None:
            return
        names = _folded(given)
        chosen = [name for name in names if name != _IGNORED]
        roles = _readings(names)
        if len(chosen) == 3 and roles:
            self._by_role = Layout(tuple(map(names.index, roles[0])), len(names))
        elif len(set(chosen)) == len(names) == 3:
            self._by_name = tuple(names)
        else:
            raise FileError(
                f"columns got {brief(list(given))}. Give each column's role, as in relation,subject,object, "
                f"with {_IGNORED} for one to leave out; or the header's names for those three, subject first."
            )

    def header_among(self, rows: list[Row]) -> Row | None:
        first = next((row for row in rows if len(row[1]) >= len(ROLES)), None)
        for row in rows:
            names = _folded(row[1])
            if self._by_name is not None:
                is_a_header = set(self._by_name) <= set(names)
            else:
                is_a_header = bool(_readings(names) or (row is first and _exported_readings(names)))
            if is_a_header:
                return row
        return None

    def layout(self, rows: list[Row]) -> Layout:
        """The layout of a table that starts with these rows."""
        header = self.header_among(rows)
        if header is None:
            return self._without_header(rows)
        line, cells = header
        layout = self._of_header(line, cells)
        for above, title in rows[: rows.index(header)]:
            has_room = max(layout.positions) < len(title) <= len(cells)
            if has_room and all(title[at] for at in layout.positions):
                if self._by_role is not None:
                    return self._by_role
                raise BadLine(
                    above,
                    f"this could be a triple, or a title for the header on line {line}. Delete a title; "
                    "if there is no header, give the columns, as in subject,relation,object.",
                )
        if self._by_role is not None and self._by_role.positions != layout.positions:
            raise BadLine(line, f"the header, {brief(cells)}, contradicts the columns that were given.")
        return layout

    def _of_header(self, line: int, cells: list[str]) -> Layout:
        names = _folded(cells)
        readings = _readings(names) if self._by_name is None else [self._by_name]
        if not readings:
            readings = _exported_readings(names)
            names = list(map(_undecorated, names))
        if self._by_role is not None:  # It settles which of several is meant.
            agreeing = [each for each in readings if tuple(map(names.index, each)) == self._by_role.positions]
            readings = (agreeing or readings)[:1]
        elif len(readings) > 1 or any(names.count(name) > 1 for name in readings[0]):
            raise BadLine(
                line,
                f"the header, {brief(cells)}, offers two columns for one role. "
                f"Give columns= or --columns, as in subject,relation,object,{_IGNORED}.",
            )
        positions = tuple(map(names.index, readings[0]))
        if self._by_role or self._by_name:
            return Layout(positions, len(cells), line)
        unused = [cell for at, cell in enumerate(cells) if at not in positions]
        return Layout(positions, len(cells), line, unused)

    def _without_header(self, rows: list[Row]) -> Layout:
        if self._by_name is not None:
            raise BadLine(
                rows[0][0] if rows else 1,
                f"no header has the columns {', '.join(self._by_name)}. "
                "If there is no header, give roles instead, as in relation,subject,object.",
            )
        if self._by_role is not None:
            return self._by_role
        for line, cells in rows[:1]:
            are_variables = len(cells) > 1 and all(re.fullmatch(r"\?\w+", cell) for cell in cells)
            if are_variables or len(_HEADER_WORDS.intersection(_folded(cells))) > 1:
                raise BadLine(
                    line,
                    f"{brief(cells)} looks like a header, but does not name a subject, a relation and an "
                    "object. Give columns= or --columns: the header's names for those, or their roles.",
                )
        return Layout((0, 1, 2), 3)


def refuse_late_header(relations: set[str], rows: Iterable[Row]) -> None:
    """In a table taken to have no header. Its few `relations` tell whether the rows need a look."""
    if _HEADER_WORDS.isdisjoint(_folded(list(relations))):
        return
    for line, cells in rows:
        if len(_HEADER_WORDS.intersection(_folded(cells))) == len(ROLES):
            raise BadLine(
                line,
                f"{brief(cells)} looks like a header, but the rows above it could be triples. Delete "
                "titles; if there is no header, give the columns, as in subject,relation,object.",
            )


def is_probable_header(statements: Statements) -> bool:
    """Whether the first row, of a table that was taken to have no header, is unlike the rest."""
    numbers = statements.numbers
    if len(statements) < 2 or numbers[RELATION] in numbers[RELATION + 3 :: 3]:
        return False
    cells = statements.cells()
    first = [cells[number] for number in numbers[:3]]
    if not all(value_in(cell) is None for cell in first):
        return False
    if _HEADING_OF_SUBJECTS.fullmatch(folded(first[SUBJECT])) or _HEADING_OF_RELATIONS.fullmatch(
        folded(first[RELATION])
    ):
        return True
    below = numbers[3:]
    if all(value_in(cells[number]) is not None for number in below[RELATION : 3 * _TYPICAL_ROWS : 3]):
        return True
    if numbers[SUBJECT] in below or numbers[OBJECT] in below:
        return False
    # Nothing in it comes again. That is common only in a tiny table.
    return len(statements) > 3 or len(statements.distinct(RELATION)) < len(statements)


def folded(heading: str) -> str:
    return unicodedata.normalize("NFC", heading).strip().strip(SPACES).casefold()


def _folded(cells: Sequence[str]) -> list[str]:
    return list(map(folded, cells))


def _undecorated(name: str) -> str:
    decorated = _DECORATED.fullmatch(name)
    if decorated is None:
        return name
    return decorated[1] or decorated[2]


def _exported_readings(names: list[str]) -> list[tuple[str, ...]]:
    plain = set(map(_undecorated, names))
    return [each for each in _EXPORTED if plain.issuperset(each)]


def _readings(names: list[str]) -> list[tuple[str, ...]]:
    """Each way to find a subject, a relation and an object among these names."""
    known = _WORDS.intersection(names)
    if len(known) < 3:
        return []
    return [each for each in _USUAL if known >= set(each)] or [each for each in _MIXED if known >= set(each)]
