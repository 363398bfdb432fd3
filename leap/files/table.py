"""Tables of names: .tsv, .csv and .txt."""

from __future__ import annotations

import io
import re
import unicodedata
from array import array
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, partial
from itertools import count, islice
from operator import itemgetter
from typing import NamedTuple

from leap.errors import FileError
from leap.files.cells import LONGEST_ROW, Row, cell_for, name_in, rows_of
from leap.files.codepages import evident_code_page
from leap.files.headers import ROLES, Columns, Layout, refuse_late_header
from leap.files.labels import label
from leap.files.lines import Lines
from leap.files.source import BadLine, Contents, Source, Target, items_with_datums
from leap.files.values import CellValue, values_among
from leap.language.items import item
from leap.language.terms import PLAIN_ITEMS, Parts, Term
from leap.language.triples import trusted_triple
from leap.storage.triple_set import Tables
from leap.support.reprs import brief

_SEPARATORS = {"\t": "tabs", ",": "commas", ";": "semicolons"}
_SEPARATOR_LINE = re.compile(r'"?sep=([\t,;|])"?[\t,;]*\s*', re.IGNORECASE)
_HEADER_WITHIN = 50  # Rows.
_NOT_TEXT = re.compile("[\0\ud800-\udfff]")
_ENCODING_REMEDY = 'save it as UTF-8, or give its encoding, as in encoding="cp1250" or --encoding cp1250'

lost_datums = items_with_datums


class _Cells(NamedTuple):
    """Each distinct cell is kept once, so that a row costs only three numbers."""

    texts: list[str]
    numbers: array[int]  # Subject, relation, object, subject, …

    def column(self, role: str) -> list[str]:
        """Its distinct cells."""
        return [self.texts[number] for number in dict.fromkeys(self.numbers[ROLES.index(role) :: 3])]


def read(source: Source) -> Contents:
    columns = Columns(source.columns)
    lines = Lines(source, partial(evident_code_page, notes=source.notes, remedy=_ENCODING_REMEDY))
    if declared := _SEPARATOR_LINE.fullmatch(next(iter(lines), "")):
        lines.skips_first, separators = True, [declared[1]]
    else:
        separators = _likely_separators(lines, columns, source.suffix)
    separator, (layout, cells) = _only_reading(lines, columns, separators)
    if source.columns is None and not layout.header_line:
        refuse_late_header(set(cells.column("relation")), rows_of(lines, separator))
    if layout.unused:
        source.notes.append(
            f"a triple has three parts, so the columns {brief(layout.unused)} were left out. "
            "To say that this is meant, give the columns."
        )
    if not all(map(str.isascii, cells.texts)):
        _note_lookalikes(cells.texts, source.notes)
    values = _values_in(cells, separator, source.notes) if source.as_values else {}
    return Contents(len(cells.numbers) // 3, _triples(cells, values), {})


def _first_rows(lines: Lines, separator: str) -> list[Row]:
    rows: list[Row] = []
    with suppress(BadLine):  # If this is the right separator, the full reading reports it.
        rows += islice(rows_of(lines, separator), _HEADER_WITHIN)
    return rows


def _likely_separators(lines: Lines, columns: Columns, suffix: str) -> list[str]:
    starts = {separator: _first_rows(lines, separator) for separator in _SEPARATORS}
    if headed := [separator for separator, rows in starts.items() if columns.header_among(rows)]:
        return headed[:1]
    widths = {separator: len(rows[0][1]) if rows else 0 for separator, rows in starts.items()}
    if suffix != ".csv" and widths["\t"] > 1:
        return ["\t"]
    # The commonest goes first, since its error is the one to show if no reading gets further.
    opening = "".join(islice(lines, _HEADER_WITHIN))
    ranked = sorted(_SEPARATORS, key=lambda separator: -opening.count(separator))
    return [separator for separator in ranked if widths[separator] >= 3] or ranked[:1]


def _only_reading(lines: Lines, columns: Columns, separators: list[str]) -> tuple[str, tuple[Layout, _Cells]]:
    readings, faults = {}, []
    for separator in separators:
        try:
            layout = columns.layout(_first_rows(lines, separator))
            readings[separator] = layout, _cells(rows_of(lines, separator), layout)
        except BadLine as fault:
            faults.append(fault)
    if not readings:
        raise max(faults, key=lambda fault: fault.line)
    if len(readings) > 1:
        raise BadLine(
            next(rows_of(lines, separators[0]))[0],
            f"the cells could be separated by {' or by '.join(map(_SEPARATORS.__getitem__, readings))}. "
            "Add a header, such as subject;relation;object, with the right one.",
        )
    return readings.popitem()


def _cells(rows: Iterator[Row], layout: Layout) -> _Cells:
    known: defaultdict[str, int] = defaultdict(count().__next__)
    numbers, number_of = array("I"), known.__getitem__
    pick, needed, width = itemgetter(*layout.positions), max(layout.positions) + 1, layout.width
    if layout.header_line:
        next(line for line, _ in rows if line == layout.header_line)
    for line, cells in rows:
        if not needed <= len(cells) <= width or "" in (picked := pick(cells)):
            raise BadLine(line, _fault_of(cells, layout, is_first=not numbers))
        numbers.extend(map(number_of, picked))
    return _Cells(list(known), numbers)


def _fault_of(cells: list[str], layout: Layout, is_first: bool) -> str:
    if len(cells) > layout.width:
        return (
            f"the row has {len(cells)} cells, not {layout.width}: {brief(cells)}. Put quotes around a name "
            "that holds the separator. To leave one out, give the columns, as in subject,relation,object,_."
        )
    if len(cells) > max(layout.positions):
        role = next(role for role, at in zip(ROLES, layout.positions, strict=True) if not cells[at])
        return f"the {role} is empty: {brief(cells)}."
    advice = ""
    if is_first and not layout.header_line:
        advice = (
            " Separate cells with tabs, commas or semicolons. "
            f"A title needs a header below it, within the first {_HEADER_WITHIN} rows."
        )
    return f"the row is short, with {len(cells)} of {layout.width} cells: {brief(cells)}.{advice}"


def _note_lookalikes(names: list[str], notes: list[str]) -> None:
    composed = [unicodedata.normalize("NFC", n) for n in names if not unicodedata.is_normalized("NFC", n)]
    if composed and (twice := set(composed).intersection(names)):
        notes.append(
            f"{brief(min(twice))} is spelled with both composed and separate accents, which gives two items."
        )


def _values_in(cells: _Cells, separator: str, notes: list[str]) -> dict[str, CellValue]:
    values = values_among(map(name_in, cells.column("object")), separator, notes)
    if both := next(filter(values.__contains__, map(name_in, cells.column("subject"))), None):
        notes.append(
            f"{brief(both)} is a value as an object, but a name as a subject, so a search cannot go from one "
            "to the other. If the objects name subjects, load the literals exactly."
        )
    return values


def _triples(cells: _Cells, values: dict[str, CellValue]) -> Iterator[Parts]:
    names = list(map(name_in, cells.texts))
    still_names = {*cells.numbers[0::3], *cells.numbers[1::3]} if values else ()
    items = [
        None if name in values and at not in still_names else item(name) for at, name in enumerate(names)
    ]
    objects = list(map(values.get, names, items)) if values else items
    numbers = iter(cells.numbers)
    for o, a, v in zip(numbers, numbers, numbers, strict=True):
        yield items[a], items[o], objects[v]


def write(triples: Tables, target: Target) -> None:
    separator = "," if target.suffix == ".csv" else "\t"
    cell_of = cache(_cell_of)
    with target.open() as binary, io.TextIOWrapper(binary, "utf-8", newline="") as file:
        file.write(separator.join(ROLES) + "\n")
        for triple in map(trusted_triple, triples.everything()):
            a, o, v = triple
            try:
                line = separator.join((cell_of(o), cell_of(a), cell_of(v))) + "\n"
                if len(line) > LONGEST_ROW:
                    raise FileError(f"a row may have {LONGEST_ROW:,} characters")
            except FileError as error:
                raise FileError(
                    f"{label(triple, 120)} does not fit a table, since {error}. Save it as .leap or .ttl."
                ) from None
            file.write(line)


def _cell_of(term: Term) -> str:
    if type(term) not in PLAIN_ITEMS or term.name is None:
        raise FileError(f"each cell is an item's name, and {label(term, 70)} is no named item")
    if not term.name or _NOT_TEXT.search(term.name):
        raise FileError(f"no cell can hold the name {brief(term.name)}")
    return cell_for(term.name)
