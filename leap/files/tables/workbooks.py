"""Tables in Excel's .xlsx files. Each cell becomes the text that it would have in a plain .csv file."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterator
from datetime import date, datetime, time
from itertools import islice, repeat
from typing import IO, Any

from leap.errors import FileError
from leap.files.common import BadLine, InputFile, LoadedRows
from leap.files.tables.cells import SPACES, Row
from leap.files.tables.headers import HEADER_WITHIN, Columns, folded
from leap.files.tables.keyed_rows import (
    header_with,
    key_not_found,
    likely_headings,
    read_things,
    with_advice_on_key,
)
from leap.files.tables.statements import Statements, contents_of
from leap.files.tables.triple_rows import check_layout, read_triples
from leap.language.spellings import CellValue
from leap.support.wording import brief

try:
    from openpyxl.reader.excel import ExcelReader
    from openpyxl.styles.numbers import is_datetime
    from openpyxl.utils.cell import range_boundaries
except ImportError:
    raise FileError(
        "Workbooks need openpyxl, the extra sail-leap[excel]. Run: pip install openpyxl"
    ) from None

LARGEST_UNPACKED = 1_000_000_000  # Bytes.
_MOST_ROWS = 1 << 20  # Excel's own limit.
_OLD_OR_LOCKED = b"\xd0\xcf\x11\xe0"
_FORMULA_OR_MERGE = re.compile(rb"""<(?:\w++:)?(?:f[\s/>]|mergeCell\s++ref=["']([A-Z\d:]++))""")
_CHUNK = 1 << 20


def read(source: InputFile) -> LoadedRows:
    sheet = _FirstSheet(source)
    rows = sheet.rows()
    try:
        if source.key is None:
            statements = _as_triples(rows, source)
        else:
            statements = _as_things(rows, source.key, source.notes)
    except FileError as error:
        if sheet.other_sheet is None:
            raise
        advice = (
            f" Only the first sheet is read. If the table is in {brief(sheet.other_sheet)}, move that first."
        )
        if isinstance(error, BadLine):
            raise BadLine(error.line, error.cause + advice) from None
        raise FileError(f"{error}{advice}") from None
    if sheet.other_sheet is not None:
        source.notes.append(f"only its first sheet was read, and not {brief(sheet.other_sheet)}.")
    return contents_of(statements, statements.cells(), source, sheet.numbers)


def _as_things(rows: list[Row], key: str, notes: list[str]) -> Statements:
    start = rows[:HEADER_WITHIN]
    header = header_with(key, start)
    if header is None:
        raise key_not_found(key, likely_headings([start]))
    return read_things(iter(rows), key, header, notes)


def _as_triples(rows: list[Row], source: InputFile) -> Statements:
    columns = Columns(source.columns)
    start = rows[:HEADER_WITHIN]
    try:
        layout = columns.layout(start)
        statements = read_triples(iter(rows), layout)
    except BadLine as fault:
        if source.columns is not None or columns.header_among(start):
            raise
        raise with_advice_on_key(fault, [start]) from None
    check_layout(statements, layout, lambda: rows, source)
    return statements


class _FirstSheet:
    def __init__(self, source: InputFile) -> None:
        self.numbers: dict[str, CellValue] = {}  # By their spelling.
        self.other_sheet: str | None = None  # The first other one that has cells.
        self._source = source
        self._data = source.read_bytes()

    def rows(self) -> list[Row]:
        if self._data.startswith(_OLD_OR_LOCKED):
            raise FileError("it is an old .xls file, or has a password. Save it as a plain .xlsx file.")
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # openpyxl warns of styles and features that it leaves out.
                return self._read_rows()
        except (FileError, MemoryError):
            raise
        except Exception as error:  # openpyxl lets through whatever a damaged part causes.
            raise FileError(f"it is not an .xlsx workbook, or it is damaged: {brief(str(error))}.") from None

    def _opened(self, with_formulas: bool) -> Any:
        reader = ExcelReader(
            io.BytesIO(self._data), read_only=True, data_only=not with_formulas, keep_links=False
        )
        if sum(member.file_size for member in reader.archive.infolist()) > LARGEST_UNPACKED:
            raise FileError(f"unpacked, it is larger than the limit of {LARGEST_UNPACKED:,} bytes.")
        reader.read()
        return reader

    def _read_rows(self) -> list[Row]:
        reader = self._opened(with_formulas=False)
        sheet, *others = reader.wb.worksheets
        self.other_sheet = next((other.title for other in others if _has_cells(other)), None)
        # In the mode that keeps memory low, openpyxl tells neither of merged cells nor of formulas.
        path = next(link.target for each, link in reader.parser.find_sheets() if each.name == sheet.title)
        with reader.archive.open(path) as xml:
            has_formulas, merged_ranges = _formulas_and_merges(xml)
        as_written: Iterator[Any] = repeat(None)
        if has_formulas:
            as_written = _cells_of(self._opened(with_formulas=True).wb.worksheets[0])
        rows: dict[int, list[str]] = {}
        for line, (cells, written) in enumerate(zip(_cells_of(sheet), as_written, strict=False), 1):
            if written is not None:
                _refuse_formulas_without_results(line, cells, written)
            texts = list(map(self._text_of, cells))
            while texts and not texts[-1]:
                texts.pop()
            if texts:
                rows[line] = texts
        for merged in merged_ranges:
            self._fill_down(rows, merged)
        return list(rows.items())

    def _text_of(self, cell: Any) -> str:
        value = cell.value
        if value is None:
            return ""
        if isinstance(value, str):
            return value.replace("_x000D_", "\r").strip(SPACES)  # That is how a workbook spells a return.
        if isinstance(value, bool):
            return str(value).upper()
        if isinstance(value, int | float):
            return self._text_of_number(value, cell.number_format)
        if (
            isinstance(value, datetime)
            and value.time() == time()
            and is_datetime(cell.number_format.lower()) == "date"
        ):
            value = value.date()
        return value.isoformat() if type(value) is date else str(value)

    def _text_of_number(self, number: float, number_format: str) -> str:
        if isinstance(number, float) and number.is_integer() and abs(number) < 1e15:
            number = int(number)
        text = repr(number)
        if isinstance(number, int) and set(number_format) == {"0"} and len(text) < len(number_format):
            return text.zfill(len(number_format))  # A code, such as 007.
        self.numbers[text] = number
        return text

    def _fill_down(self, rows: dict[int, list[str]], merged: str) -> None:
        """A cell that is merged over several rows belongs to each, but only the first has its text."""
        column, first, _, last = range_boundaries(merged)
        if column is None or first is None or last is None:
            return
        text = "".join(rows.get(first, [])[column - 1 : column])
        if not text or folded(text) == folded(self._source.key or ""):  # The header is no row of the table.
            return
        for line in filter(rows.__contains__, range(first + 1, min(last, _MOST_ROWS) + 1)):
            cells = rows[line]
            cells += [""] * (column - len(cells))
            cells[column - 1] = text


def _cells_of(sheet: Any) -> Iterator[Any]:
    """A tuple for each row."""
    sheet.reset_dimensions()  # Many programs write a wrong size, which would cut the table short.
    for line, cells in enumerate(sheet.iter_rows(), 1):
        if line > _MOST_ROWS:
            raise FileError(f"it has more than {_MOST_ROWS:,} rows, which no workbook can.")
        yield cells


def _has_cells(sheet: Any) -> bool:
    start = islice(_cells_of(sheet), HEADER_WITHIN)
    return any(cell.value is not None for cells in start for cell in cells)


def _formulas_and_merges(xml: IO[bytes]) -> tuple[bool, list[str]]:
    has_formulas = False
    merged_ranges = []
    unfinished = b""  # A tag may be cut in two by the end of a chunk.
    while chunk := xml.read(_CHUNK):
        text, bracket, rest = (unfinished + chunk).rpartition(b"<")
        unfinished = bracket + rest[:100]
        for merged in _FORMULA_OR_MERGE.findall(text):
            if merged:
                merged_ranges.append(merged.decode())
            else:
                has_formulas = True
    return has_formulas, merged_ranges


def _refuse_formulas_without_results(line: int, cells: Any, written: Any) -> None:
    """A spreadsheet program saves each formula's result. A script that writes a workbook may not."""
    for cell, formula in zip(cells, written, strict=True):
        is_empty_text = cell.data_type == "str"
        if formula.data_type == "f" and cell.value is None and not is_empty_text:
            raise BadLine(
                line,
                f"the formula in {formula.coordinate} has no result. Open the workbook in a spreadsheet "
                "program and save it.",
            )
