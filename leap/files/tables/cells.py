"""Between the lines of a text table and its cells.

The csv module does not say whether a cell was quoted, and only quoted cells keep their outer spaces.
"""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias

from leap.files.common import BadLine

LONGEST_ROW = 1_000_000
Row: TypeAlias = tuple[int, list[str]]  # Its first line's number, and its cells.

PLAIN_SPACES = " \t\r\n"
# No-break spaces, those of other widths, and those without any. Text from a web page is full of them.
ODD_SPACES = "\xa0\u202f\u205f\u2060\u3000\ufeff" + "".join(map(chr, range(0x2000, 0x200C)))
SPACES = PLAIN_SPACES + ODD_SPACES

_INSIDE_QUOTES = re.compile(r'(?:[^"]++|"")*+')
# Earlier apostrophes are matched too, so that a name which looks guarded gets a guard of its own.
_FORMULA = re.compile(r"'*+(?:[\t\r\n]|\s*+[-=+@\uff0d\uff1d\uff0b\uff20])")
_NEEDS_QUOTES = re.compile(rf'[",;\t\r\n]|^[{SPACES}]|[{SPACES}]$')
_RULE = re.compile(r"[|+:\s]*+[-=]{3}[-=|+:\s]*+")  # As under a header in Markdown.


class Dialect(NamedTuple):
    separator: str
    padding: str = SPACES  # What is dropped around a cell.


def rows_of(lines: Iterable[str], dialect: Dialect, notes: list[str] | None = None) -> Iterator[Row]:
    """The rows that are not empty, each without the empty cells at its end.

    The first quote that may be a stray one is told in `notes`.
    """
    separator, padding = dialect
    numbered = enumerate(_without_frame(lines) if separator == "|" else lines, 1)
    for number, line in numbered:
        if '"' in line:
            cells, last_line = _with_quotes(number, line, numbered, dialect)
            if notes is not None and _may_have_stray_quotes(cells, line, last_line, separator):
                notes.append(_stray_quote_note(number))
                notes = None
        else:
            cells = line.rstrip(PLAIN_SPACES).split(separator)
            if " " in line or not line.isascii() or (separator != "\t" and "\t" in line):
                cells = [cell.strip(padding) for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield number, cells


def _without_frame(lines: Iterable[str]) -> Iterator[str]:
    """A table with bars may be drawn with rules, and with a bar at each end of a row."""
    is_framed = None  # Until the first row shows it.
    for line in lines:
        text = line.strip(PLAIN_SPACES)
        if _RULE.fullmatch(text):
            yield "\n"
            continue
        if is_framed is None and "|" in text:
            is_framed = text.startswith("|") and text.endswith("|")
        if is_framed and text.startswith("|"):
            yield line.partition("|")[2]
        else:
            yield line


def _with_quotes(
    number: int, line: str, following: Iterator[tuple[int, str]], dialect: Dialect
) -> tuple[list[str], str]:
    """The cells of the row that starts with this line, and the line on which it ends."""
    separator, padding = dialect
    cells = []
    start = 0
    while start <= len(line):
        end = _cell_end(line, start, separator)
        cell = line[start:end].strip(padding)
        if cell.startswith('"'):
            inside, line, start = _up_to_closing_quote(number, line, line.index('"', start) + 1, following)
            end = _cell_end(line, start, separator)
            if not line[start:end].strip(padding):
                cell = inside.replace('""', '"')
            elif separator in inside or "\n" in inside or "\r" in inside:
                raise BadLine(number, 'text follows a closing quote. Inside quotes, write a quote as "".')
            # Otherwise the quotes are part of the name, as in: "Buzz" Aldrin
        cells.append(cell)
        start = end + 1
    return cells, line


def _may_have_stray_quotes(cells: list[str], first_line: str, last_line: str, separator: str) -> bool:
    """Two inch marks or ditto marks pair up as the quotes of one cell, which swallows all between them."""
    if last_line is first_line:
        return separator in cells and f'{separator}"{separator}"' in first_line
    # A real line break in a cell seldom leaves enough separators for a whole row on both sides of it.
    lines = [first_line, last_line]
    if not first_line.partition(separator)[2].startswith(" "):
        lines = [line.replace(separator + " ", "") for line in lines]  # Those are the commas of prose.
    return min(line.count(separator) for line in lines) >= len(cells) - 1 > 0


def _stray_quote_note(number: int) -> str:
    return (
        f"line {number}: a pair of quotes makes one cell of what looks like several cells or rows. If those "
        'are inch marks or ditto marks, write the cells out, with "" for a quote inside quotes.'
    )


def _cell_end(line: str, start: int, separator: str) -> int:
    end = line.find(separator, start)
    return len(line) if end < 0 else end


def _up_to_closing_quote(
    number: int, line: str, start: int, following: Iterator[tuple[int, str]]
) -> tuple[str, str, int]:
    """The text between the quotes, the line that has the closing one, and the offset after that."""
    pieces = []
    length = 0
    while line and length <= LONGEST_ROW:
        inside = _INSIDE_QUOTES.match(line, start)
        assert inside is not None
        pieces.append(inside[0])
        if inside.end() < len(line):
            return "".join(pieces), line, inside.end() + 1
        length += len(inside[0])
        _, line = next(following, (0, ""))
        start = 0
    limit = f" within {LONGEST_ROW:,} characters" if line else ""
    raise BadLine(number, f'a quote opens and is not closed{limit}. Inside quotes, write a quote as "".')


def cell_for(name: str) -> str:
    """The name as a cell that a spreadsheet shows as text."""
    if _FORMULA.match(name):
        name = "'" + name
    if _NEEDS_QUOTES.search(name):
        return '"' + name.replace('"', '""') + '"'
    return name


def name_in(cell: str) -> str:
    """The cell without the apostrophe that kept it from being a formula."""
    if cell[0] == "'" and _FORMULA.match(cell):
        return cell[1:]
    return cell
