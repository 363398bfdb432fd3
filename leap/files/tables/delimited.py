"""Tables in text files: .tsv, .csv and .txt."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import islice
from typing import NamedTuple

from leap.errors import FileError
from leap.files.common import BadLine, InputFile, LoadedRows, OutputFile, items_with_datums
from leap.files.labels import label
from leap.files.tables.cells import (
    LONGEST_ROW,
    PLAIN_SPACES,
    SPACES,
    Dialect,
    Row,
    cell_for,
    name_in,
    rows_of,
)
from leap.files.tables.headers import HEADER_WITHIN, ROLES, Columns, Layout
from leap.files.tables.keyed_rows import (
    header_with,
    key_not_found,
    likely_headings,
    read_things,
    with_advice_on_key,
)
from leap.files.tables.lines import Lines
from leap.files.tables.statements import Statements, contents_of
from leap.files.tables.triple_rows import check_layout, read_triples
from leap.language.terms import PLAIN_ITEMS, Term
from leap.language.triples import trusted_triple
from leap.storage.triple_set import Tables
from leap.support.wording import brief

_SEPARATORS = {"\t": "tabs", ",": "commas", ";": "semicolons", "|": "bars"}
_SEPARATOR_LINE = re.compile(r'"?sep=([\t,;|])"?[\t,;]*\s*', re.IGNORECASE)
_SAVED_HEADERS = [separator.join(ROLES) + "\n" for separator in ",\t"]
_NOT_TEXT = re.compile("[\0\ud800-\udfff]")

lost_datums = items_with_datums


def read(source: InputFile) -> LoadedRows:
    table = _TextTable(source)
    if source.key is None:
        separator, statements = table.as_triples()
    else:
        separator, statements = table.as_things(source.key)
    names = list(map(name_in, statements.cells()))
    return contents_of(statements, names, source, has_semicolons=separator == ";")


class _WayToRead(NamedTuple):
    separator: str
    layout: Layout
    statements: Statements
    notes: list[str]


class _TextTable:
    """The file does not say what separates its cells, so its first rows are split in each way."""

    def __init__(self, source: InputFile) -> None:
        self._source = source
        self._lines = Lines(source)
        first_line = next(iter(self._lines), "")
        # Earlier releases saved a name without quotes even if it ended in a no-break space.
        self._padding = PLAIN_SPACES if first_line in _SAVED_HEADERS else SPACES
        separators = list(_SEPARATORS)
        declared = _SEPARATOR_LINE.fullmatch(first_line)
        if declared:
            self._lines.skips_first = True
            separators = [declared[1]]
        self._starts = {separator: self._first_rows(separator) for separator in separators}

    def _rows(self, separator: str, notes: list[str] | None = None) -> Iterator[Row]:
        return rows_of(self._lines, Dialect(separator, self._padding), notes)

    def _first_rows(self, separator: str) -> list[Row]:
        rows: list[Row] = []
        with suppress(BadLine):  # If this is the right separator, the full reading reports it.
            rows += islice(self._rows(separator), HEADER_WITHIN)
        return rows

    def as_things(self, key: str) -> tuple[str, Statements]:
        found = {separator: header_with(key, rows) for separator, rows in self._starts.items()}
        headers = {separator: header for separator, header in found.items() if header}
        if not headers:
            raise key_not_found(key, likely_headings(self._starts.values()))

        def earliest_and_widest(separator: str) -> tuple[int, int]:
            line, cells = headers[separator]
            return line, -len(cells)

        separator = min(headers, key=earliest_and_widest)
        notes = self._source.notes
        return separator, read_things(self._rows(separator, notes), key, headers[separator], notes)

    def as_triples(self) -> tuple[str, Statements]:
        columns = Columns(self._source.columns)
        headed = [separator for separator, rows in self._starts.items() if columns.header_among(rows)]
        try:
            reading = self._only_reading(columns, headed[:1] or self._likely_separators())
        except BadLine as fault:
            if headed or self._source.columns is not None:
                raise
            raise with_advice_on_key(fault, self._starts.values()) from None
        self._source.notes += reading.notes
        check_layout(reading.statements, reading.layout, lambda: self._rows(reading.separator), self._source)
        return reading.separator, reading.statements

    def _likely_separators(self) -> list[str]:
        if len(self._starts) == 1:
            return list(self._starts)
        widths = {separator: len(rows[0][1]) if rows else 0 for separator, rows in self._starts.items()}
        if self._source.suffix != ".csv" and widths["\t"] > 1:
            return ["\t"]
        # The commonest goes first, since its error is the one to show if no reading gets further.
        opening = "".join(islice(self._lines, HEADER_WITHIN))
        ranked = sorted(_SEPARATORS, key=lambda separator: -opening.count(separator))
        return [separator for separator in ranked if widths[separator] >= 3] or ranked[:1]

    def _only_reading(self, columns: Columns, separators: list[str]) -> _WayToRead:
        readings = []
        faults = []
        for separator in separators:
            notes: list[str] = []
            try:
                layout = columns.layout(self._starts[separator])
                statements = read_triples(self._rows(separator, notes), layout)
            except BadLine as fault:
                faults.append(fault)
            else:
                readings.append(_WayToRead(separator, layout, statements, notes))
        if not readings:
            raise max(faults, key=lambda fault: fault.line)
        if len(readings) == 1:
            return readings[0]
        ways = " or by ".join(_SEPARATORS[each.separator] for each in readings)
        doubt = f"the cells could be separated by {ways}."
        remedy = "Add a header, such as subject;relation;object, with the right one."
        # Bars often stand inside cells, as in a list of tags, so they give way to any other separator.
        reading, *others = [each for each in readings if each.separator != "|"]
        if others:
            first_line, _ = self._starts[reading.separator][0]
            raise BadLine(first_line, f"{doubt} {remedy}")
        reading.notes.append(f"{doubt} It was read by {_SEPARATORS[reading.separator]}. {remedy}")
        return reading


def write(triples: Tables, target: OutputFile) -> None:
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
