"""Tables in JSON: an array of objects (.json), or one object after another (.jsonl)."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator
from itertools import islice, product
from typing import Any, TypeAlias

from leap.errors import FileError
from leap.files.common import DEEPEST, BadLine, InputFile, LoadedRows
from leap.files.tables.cells import SPACES, Row
from leap.files.tables.headers import HEADER_WITHIN, Columns, Layout, folded
from leap.files.tables.keyed_rows import Things, advice_with, key_not_found, likely_key, no_key
from leap.files.tables.lines import text_of
from leap.files.tables.statements import Statements, contents_of
from leap.files.tables.triple_rows import note_unused_columns, read_triples
from leap.language.spellings import CellValue, value_in
from leap.support.wording import brief

Record: TypeAlias = tuple[int, dict[str, list[str]]]  # Its first line's number, and the cells by column.

_SPACE = re.compile(r"[ \t\r\n]*+")
_TOO_DEEP = f"it is nested deeper than the limit of {DEEPEST}."


def read(source: InputFile) -> LoadedRows:
    document = _Document(text_of(source), is_an_array=source.suffix == ".json")
    if source.key is None:
        statements = _as_triples(list(document.records()), source)
    else:
        statements = _as_things(document.records(), source.key, source.notes)
    return contents_of(statements, statements.cells(), source, document.numbers)


def _as_things(records: Iterator[Record], key: str, notes: list[str]) -> Statements:
    things = Things(notes)
    wanted = folded(key)
    is_first = True
    for line, record in records:
        if key in record:
            columns = [key]
        else:
            columns = [column for column in record if folded(column) == wanted]
        if not columns and is_first:
            headings = _headings_of([(line, record), *islice(records, HEADER_WITHIN)])
            if wanted not in map(folded, headings):
                raise key_not_found(key, headings)
        is_first = False
        names = [name for column in columns for name in record.pop(column)]
        if not names:
            raise no_key(line, key, list(record))
        if len(names) > 1:
            raise BadLine(line, f"the object has several values for its key, {brief(key)}: {brief(names)}.")
        things.add(line, names[0], [(column, cell) for column, cells in record.items() for cell in cells])
    return things.statements


def _as_triples(records: list[Record], source: InputFile) -> Statements:
    if not records:
        return Statements()
    columns = Columns(source.columns)
    headings = _headings_of(records)
    header = (records[0][0], headings)
    if source.columns is None and not columns.header_among([header]):
        rows = [
            [next(iter(record.get(each, ())), "") for each in headings]
            for _, record in records[:HEADER_WITHIN]
        ]
        raise FileError(
            "its objects do not name a subject, a relation and an object. For triples, give those names in "
            "columns= or --columns." + advice_with(headings, likely_key([headings, *rows]))
        )
    layout = columns.layout([header])
    if max(layout.positions) >= len(headings):
        raise FileError(
            f"its objects have fewer members than the columns that were given: {brief(headings)}."
        )
    note_unused_columns(layout, source.notes)
    chosen = [headings[position] for position in layout.positions]
    return read_triples(_triple_rows(records, chosen), Layout((0, 1, 2), 3))


def _triple_rows(records: list[Record], columns: list[str]) -> Iterator[Row]:
    for line, record in records:
        for column in columns:
            if not record.get(column):
                raise BadLine(line, f"the object has no {brief(column)}.")
        for cells in product(*[record[column] for column in columns]):
            yield line, list(cells)


def _headings_of(records: list[Record]) -> list[str]:
    return list(dict.fromkeys(column for _, record in records for column in record))


class _JsonObject(list[tuple[str, Any]]):
    """A JSON object. A dict would lose all but the last of the members that share a name."""


class _Document:
    """It is decoded one object at a time, since json.loads() would not say on which line each is."""

    def __init__(self, text: str, is_an_array: bool) -> None:
        self.numbers: dict[str, CellValue] = {}  # By their spelling.
        self._text = text
        self._is_an_array = is_an_array
        self._at = 0
        self._line = 1
        self._decoder = json.JSONDecoder(
            object_pairs_hook=_JsonObject,
            parse_int=self._spelled,
            parse_float=self._spelled,
            parse_constant=_constant,
        )

    def _spelled(self, text: str) -> str:
        """A number is a cell like any other, but no doubt can arise about its value."""
        value = value_in(text)
        if value is None and "e" in text.lower() and math.isfinite(float(text)):
            value = float(text)
        if value is not None:
            self.numbers[text] = value
        return text

    def records(self) -> Iterator[Record]:
        rows = self._elements() if self._is_an_array else self._values()
        for line, value in rows:
            if not isinstance(value, _JsonObject):
                if self._is_an_array:
                    advice = ""
                else:
                    advice = " If the file is one array, call it .json."
                raise BadLine(line, f'a row must be an object, as in {{"name": "ann"}}.{advice}')
            record: dict[str, list[str]] = {}
            for name, member in value:
                _flatten(member, name, record, line, 1)
            if any(record.values()):  # An empty row is skipped, as in any table.
                yield line, record

    def _values(self) -> Iterator[tuple[int, Any]]:
        while self._next_character():
            yield self._value()

    def _elements(self) -> Iterator[tuple[int, Any]]:
        if not self._take("["):
            raise BadLine(self._line, self._why_no_array())
        is_closed = self._take("]")
        while not is_closed:
            if self._next_character() == "]":
                raise BadLine(self._line, "it is not valid JSON: a comma follows the last object.")
            yield self._value()
            is_closed = self._take("]")
            if not (is_closed or self._take(",")):
                if self._next_character():
                    lack = "a comma or a ] is missing"
                else:
                    lack = "the file ends too soon"
                raise BadLine(self._line, f"it is not valid JSON: {lack}.")
        if self._next_character():
            raise BadLine(self._line, "it is not valid JSON: text follows the array.")

    def _why_no_array(self) -> str:
        complaint = "a table in JSON is an array of objects."
        if self._next_character() != "{":
            return f"{complaint} This starts with {brief(self._text[self._at : self._at + 20])}."
        _, members = self._value()
        names = [name for name, _ in members]
        if "@context" in names or "@graph" in names:
            return f"{complaint} This is JSON-LD, so call it .jsonld."
        if self._next_character() == "{":
            return f"{complaint} This has one object after another, so call it .jsonl."
        return (
            f"{complaint} This is one object, with the members {brief(names)}. Save the rows by themselves."
        )

    def _value(self) -> tuple[int, Any]:
        self._next_character()
        line = self._line
        try:
            value, end = self._decoder.raw_decode(self._text, self._at)
        except json.JSONDecodeError as error:
            cause = error.msg.removesuffix(" at").removesuffix(" starting")
            raise BadLine(error.lineno, f"at column {error.colno}, it is not valid JSON: {cause}.") from None
        except RecursionError:
            raise BadLine(line, _TOO_DEEP) from None
        self._move_to(end)
        return line, value

    def _take(self, character: str) -> bool:
        if self._next_character() != character:
            return False
        self._at += 1
        return True

    def _next_character(self) -> str:
        """After any spaces. It is empty at the end."""
        spaces = _SPACE.match(self._text, self._at)
        assert spaces is not None
        self._move_to(spaces.end())
        return self._text[self._at : self._at + 1]

    def _move_to(self, offset: int) -> None:
        self._line += self._text.count("\n", self._at, offset)
        self._at = offset


def _constant(text: str) -> str | None:
    """Python and pandas write NaN for a cell that is missing."""
    return None if text == "NaN" else text


def _flatten(value: Any, column: str, record: dict[str, list[str]], line: int, depth: int) -> None:
    if depth > DEEPEST:
        raise BadLine(line, _TOO_DEEP)
    if isinstance(value, _JsonObject):
        for name, member in value:
            _flatten(member, f"{column}.{name}", record, line, depth + 1)
    elif isinstance(value, list):
        for element in value:
            _flatten(element, column, record, line, depth + 1)
    else:
        cells = record.setdefault(column, [])
        if isinstance(value, bool):
            cells.append(json.dumps(value))
        elif value is not None and (text := value.strip(SPACES)):
            cells.append(text)
