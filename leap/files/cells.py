"""Between the lines of a table and its cells.

The csv module does not say whether a cell was quoted, and only quoted cells keep their outer spaces.
"""

import re
from collections.abc import Iterable, Iterator
from typing import TypeAlias

from leap.files.source import BadLine

LONGEST_ROW = 1_000_000
Row: TypeAlias = tuple[int, list[str]]  # Its first line's number, and its cells.

_PADDING = " \t\r\n"
_INSIDE_QUOTES = re.compile(r'(?:[^"]++|"")*+')
# Earlier apostrophes are matched too, so that a name which looks guarded gets a guard of its own.
_FORMULA = re.compile(r"'*+(?:[\t\r\n]|\s*+[-=+@\uff0d\uff1d\uff0b\uff20])")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^ | $')


def rows_of(lines: Iterable[str], separator: str) -> Iterator[Row]:
    """The rows that are not empty, each without the empty cells at its end."""
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        if '"' in line:
            cells = _with_quotes(number, line, numbered, separator)
        else:
            cells = line.rstrip(_PADDING).split(separator)
            if " " in line or (separator != "\t" and "\t" in line):
                cells = [cell.strip(_PADDING) for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield number, cells


def _with_quotes(number: int, line: str, following: Iterator[tuple[int, str]], separator: str) -> list[str]:
    cells = []
    start = 0
    while start <= len(line):
        end = _cell_end(line, start, separator)
        cell = line[start:end].strip(_PADDING)
        if cell.startswith('"'):
            inside, line, start = _up_to_closing_quote(number, line, line.index('"', start) + 1, following)
            end = _cell_end(line, start, separator)
            if not line[start:end].strip(_PADDING):
                cell = inside.replace('""', '"')
            elif separator in inside or "\n" in inside or "\r" in inside:
                raise BadLine(number, 'text follows a closing quote. Inside quotes, write a quote as "".')
            # Otherwise the quotes are part of the name, as in: "Buzz" Aldrin
        cells.append(cell)
        start = end + 1
    return cells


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
        (_, line), start = next(following, (0, "")), 0
    limit = f" within {LONGEST_ROW:,} characters" if line else ""
    raise BadLine(number, f'a quote opens and is not closed{limit}. Inside quotes, write a quote as "".')


def cell_for(name: str) -> str:
    """The name as a cell that a spreadsheet shows as text."""
    if _FORMULA.match(name):
        name = "'" + name
    return '"' + name.replace('"', '""') + '"' if _NEEDS_QUOTES.search(name) else name


def name_in(cell: str) -> str:
    """The cell without the apostrophe that kept it from being a formula."""
    return cell[1:] if cell[0] == "'" and _FORMULA.match(cell) else cell
