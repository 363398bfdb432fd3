"""Which columns of a table hold the subject, the relation and the object."""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import NamedTuple

from leap.errors import FileError
from leap.files.cells import Row
from leap.files.source import BadLine
from leap.support.reprs import brief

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
        if len(chosen) == 3 and (roles := _readings(names)):
            self._by_role = Layout(tuple(map(names.index, roles[0])), len(names))
        elif len(set(chosen)) == len(names) == 3:
            self._by_name = tuple(names)
        else:
            raise FileError(
                f"columns got {brief(list(given))}. Give each column's role, as in relation,subject,object, "
                f"with {_IGNORED} for one to leave out; or the header's names for those three, subject first."
            )

    def header_among(self, rows: list[Row]) -> Row | None:
        return next((row for row in rows if self._readings(_folded(row[1]))), None)

    def layout(self, rows: list[Row]) -> Layout:
        """The layout of a table that starts with these rows."""
        header = self.header_among(rows)
        if header is None:
            return self._without_header(rows)
        line, cells = header
        layout = self._of_header(line, cells)
        for above, title in rows[: rows.index(header)]:
            if max(layout.positions) < len(title) <= len(cells) and all(title[at] for at in layout.positions):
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

    def _readings(self, names: list[str]) -> list[tuple[str, ...]]:
        if self._by_name is None:
            return _readings(names)
        return [self._by_name] if set(self._by_name) <= set(names) else []

    def _of_header(self, line: int, cells: list[str]) -> Layout:
        names = _folded(cells)
        readings = self._readings(names)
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
        unused = [cell for at, cell in enumerate(cells) if at not in positions]
        return Layout(positions, len(cells), line, () if self._by_role or self._by_name else unused)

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
            if len(_HEADER_WORDS.intersection(_folded(cells))) > 1:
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


def _folded(cells: Sequence[str]) -> list[str]:
    return [cell.strip().casefold() for cell in cells]


def _readings(names: list[str]) -> list[tuple[str, ...]]:
    """Each way to find a subject, a relation and an object among these names."""
    known = _WORDS.intersection(names)
    if len(known) < 3:
        return []
    return [each for each in _USUAL if known >= set(each)] or [each for each in _MIXED if known >= set(each)]
