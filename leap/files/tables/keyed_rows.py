"""Tables with a row for each thing, and a column for each attribute."""

from collections import Counter
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from itertools import zip_longest

from leap.errors import FileError
from leap.files.common import BadLine
from leap.files.tables.cells import Row
from leap.files.tables.headers import HEADER_WITHIN, ROLES, folded
from leap.files.tables.statements import Statements
from leap.support.wording import brief, first_few

_MOST_NAMES_SHOWN = 20
_TOTALS = frozenset({"total", "totals", "total:", "grand total", "subtotal", "sum"})
_FOR_TRIPLES = "If each row has a triple, give the columns, as in subject,relation,object,_."
_USUAL_KEYS = ("id", "key", "name")


class Things:
    """Gathers the statements about each thing, and remembers what deserves a warning."""

    def __init__(self, notes: list[str]) -> None:
        self.statements = Statements()
        self._notes = notes
        self._first_lines: dict[str, int] = {}  # By key.
        self._kinds_noted: set[str] = set()

    def add(self, line: int, key: str, cells: Iterable[tuple[str, str]]) -> None:
        """Each cell comes after its heading."""
        if key in self._first_lines:
            lines = f"lines {self._first_lines[key]} and {line}"
            self.note_once("same key", f"{lines} have the same key, {brief(key)}, so they are one thing.")
        else:
            self._first_lines[key] = line
        if key.lower() in _TOTALS:
            message = f"line {line}: {brief(key)} was read as one more thing, so a sum would count it too."
            self.note_once("total", message)
        number_of = self.statements.number_of
        numbers = self.statements.numbers
        for heading, cell in cells:
            if cell and heading:
                numbers.extend((number_of(key), number_of(heading), number_of(cell)))
            elif cell:
                message = f"line {line}: {brief(cell)} is in a column without a heading, which was left out."
                self.note_once("no heading", message)

    def note_once(self, kind: str, message: str) -> None:
        if kind not in self._kinds_noted:
            self._kinds_noted.add(kind)
            self._notes.append(message)


def header_with(key: str, first_rows: Iterable[Row]) -> Row | None:
    wanted = folded(key)
    return next((row for row in first_rows if wanted in map(folded, row[1])), None)


def key_position(key: str, header: Row) -> int:
    """Letter case counts only if that tells two columns apart."""
    line, headings = header
    positions = [at for at, heading in enumerate(headings) if folded(heading) == folded(key)]
    if len(positions) > 1:
        positions = [at for at in positions if headings[at] == key]
    if len(positions) != 1:
        raise BadLine(line, f"several columns are headed {brief(key)}. Give the key's a name of its own.")
    return positions[0]


def read_things(rows: Iterator[Row], key: str, header: Row, notes: list[str]) -> Statements:
    header_line, headings = header
    position = key_position(key, header)
    attributes = headings[:position] + headings[position + 1 :]
    things = Things(notes)
    _note_odd_headings(attributes, notes)
    next(line for line, _ in rows if line == header_line)
    for line, cells in rows:
        if len(cells) > len(headings):
            raise BadLine(
                line,
                f"the row has {len(cells)} cells, but the header on line {header_line} has {len(headings)}: "
                f"{brief(cells)}. Give each column a heading, and put quotes around a cell that holds the "
                "separator.",
            )
        if len(cells) <= position or not cells[position]:
            raise no_key(line, headings[position], cells)
        if cells == headings:  # As where two files were joined.
            things.note_once("header", f"line {line} repeats the header, and was left out.")
            continue
        others = cells[:position] + cells[position + 1 :]
        things.add(line, cells[position], zip(attributes, others, strict=False))
    return things.statements


def _note_odd_headings(attributes: list[str], notes: list[str]) -> None:
    if not attributes:
        notes.append("it has no column but the key, so it gives no triples.")
    repeated = [heading for heading, times in Counter(attributes).items() if heading and times > 1]
    if repeated:
        notes.append(f"several columns are headed {brief(repeated[0])}, so they are one attribute.")


def no_key(line: int, key: str, row: object) -> BadLine:
    return BadLine(line, f"the row has no {brief(key)}, which is its key: {brief(row)}.")


def key_not_found(key: str, headings: list[str]) -> FileError:
    message = f"none of its first {HEADER_WITHIN} rows has the key {brief(key)}."
    if headings:
        message = f"it has no column {brief(key)}. Its header has {_listed(headings)}."
    for near in get_close_matches(key, headings, 1):
        message += f" Did you mean {brief(near)}?"
    return FileError(message)


def likely_header(readings: Iterable[list[Row]]) -> list[Row]:
    """The header and the rows below it, or nothing. Each reading is the start, split in one way."""
    rows = max(readings, key=lambda rows: sum(len(cells) > 1 for _, cells in rows))
    # A title is narrower than the table. A row that is wider than its header is the fault to report.
    widths = Counter(len(cells) for _, cells in rows)
    usual_width = max(widths, key=lambda width: (widths[width], width), default=0)
    for at, (_, cells) in enumerate(rows):
        if len(cells) >= max(usual_width, 2):
            if at + 1 < len(rows) and len(rows[at + 1][1]) > len(cells):
                continue
            return rows[at:]
    return []


def likely_headings(readings: Iterable[list[Row]]) -> list[str]:
    rows = likely_header(readings)
    return rows[0][1] if rows else []


def with_advice_on_key(fault: BadLine, readings: Iterable[list[Row]]) -> BadLine:
    """For a table that could not be read as triples, and may have a row for each thing."""
    rows = likely_header(readings)
    if not rows:
        return fault
    table = [cells for _, cells in rows]
    header_line, headings = rows[0]
    advice = advice_with(headings, likely_key(table))
    if len(headings) != len(ROLES) and fault.line <= header_line:
        cells = f"{len(headings)} cells, not a subject, a relation and an object"
        return BadLine(header_line, f"the rows have {cells}.{advice} {_FOR_TRIPLES}")
    if any(column[0] in column[1:] for column in zip_longest(*table)):
        return fault  # A heading would not come again below, so they are triples with a slip in one.
    return BadLine(fault.line, fault.cause + advice)


def likely_key(table: list[list[str]]) -> str:
    """The heading of a column that has a different cell in each row. The first row is the header."""
    columns = zip_longest(*table, fillvalue="")
    keys = [column[0] for column in columns if all(column) and len(set(column)) == len(column)]
    usual = [key for key in keys if folded(key) in _USUAL_KEYS]
    return next(filter(None, usual + keys + table[0]), "")


def advice_with(headings: list[str], key: str) -> str:
    return (
        f" If it has a row for each thing and the header {_listed(headings)}, name the column that tells "
        f"the things apart: try key={brief(key)}, or --key."
    )


def _listed(headings: list[str]) -> str:
    return first_few(headings, _MOST_NAMES_SHOWN, brief)
