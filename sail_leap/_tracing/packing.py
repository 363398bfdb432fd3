"""A page's data, made small without loss. assets/unpack.js undoes this.

The data is a list of named parts, written as JSON, compressed by zlib, and spelled in lines of base64. A part
is `[name, value]`, or `[name, headings, blocks]` for a table. A block is a list of columns, for some rows.

Written row by row, a trace shrinks only to a quarter, since each row has new steps in it. The cells of one
column resemble one another, and the differences between its steps repeat, so tables go by column.
"""

import json
import zlib
from base64 import b64encode
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from operator import sub
from typing import Any, NamedTuple

_ROWS_IN_A_BLOCK = 2000  # Few enough that zlib, which looks back 32 kB, finds a column that repeats another.
_LEVEL = 4  # Higher levels take several times as long, to save a twentieth.

Parts = Iterable[tuple[str, Any]]


class PackedTable(NamedTuple):
    """The page's script gets it as an object with an array for each heading.

    A heading such as "+step" marks a column that is written as the differences between its cells. Those
    must be counts: a script could not add up floats, or integers beyond 2**53, exactly.
    """

    headings: str
    rows: Iterable[Sequence[Any]]


def packed(parts: Parts) -> Iterator[str]:
    """Lines of base64. A value is a table, an iterator (which becomes an array) or anything that JSON holds.

    Tables and iterators are never in memory whole, and each is used up before the next part is asked for.
    """
    compressor = zlib.compressobj(_LEVEL)
    for text in _array(_part(name, value) for name, value in parts):
        if compressed := compressor.compress(text.encode("ascii")):
            yield _line(compressed)
    yield _line(compressor.flush())


def _line(compressed: bytes) -> str:
    return b64encode(compressed).decode("ascii") + "\n"


def _json(value: object) -> str:
    """In ASCII, whose escapes can spell a lone surrogate, as UTF-8 cannot."""
    return json.dumps(value, separators=(",", ":"), allow_nan=False)


def _array(elements: Iterable[Iterable[str]]) -> Iterator[str]:
    """Each element is given as pieces of JSON."""
    yield "["
    for number, pieces in enumerate(elements):
        if number:
            yield ","
        yield from pieces
    yield "]"


def _part(name: str, value: Any) -> Iterator[str]:
    if isinstance(value, PackedTable):
        headings = value.headings.split()
        # Cells end to end: a batch of tuples would keep the garbage collector busy.
        batches = _batches(chain.from_iterable(value.rows), _ROWS_IN_A_BLOCK * len(headings))
        blocks = ([_json(_columns(headings, cells))] for cells in batches)
        return _array([[_json(name)], [_json(headings)], _array(blocks)])
    if isinstance(value, Iterator):
        stretches = ([_json(batch)[1:-1]] for batch in _batches(value, _ROWS_IN_A_BLOCK))
        return _array([[_json(name)], _array(stretches)])
    return iter([_json([name, value])])


def _batches(values: Iterable[Any], size: int) -> Iterator[list[Any]]:
    remaining = iter(values)
    while batch := list(islice(remaining, size)):
        yield batch


def _columns(headings: list[str], cells: list[Any]) -> list[list[Any]]:
    columns = []
    for number, heading in enumerate(headings):
        column = cells[number :: len(headings)]
        if heading.startswith("+"):
            column = list(map(sub, column, [0, *column]))
        columns.append(column)
    return columns
