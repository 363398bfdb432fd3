"""The answers of a query, for a terminal or for another program."""

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import islice
from typing import Any, TextIO

from leap.files.labels import spelling, text_of
from leap.files.tables.cells import cell_for
from leap.language.terms import Term
from leap.support.wording import counted, printable
from sail_leap._query.names import ABSENT, number_in

FORMATS = ("table", "tsv", "csv", "json")
_LONGEST_JSON_INT = 2000  # In bits.
_encode = json.JSONEncoder(ensure_ascii=False).encode
Rows = Iterable[tuple[Term, ...]]


def write_table(names: Sequence[str], rows: Rows, most: int, stream: TextIO) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name in names:
        table.add_column(Text(name), overflow="fold")
    rows = iter(rows)
    for row in islice(rows, most):
        table.add_row(*[Text("" if term is ABSENT else printable(text_of(term))) for term in row])
    summary = counted(table.row_count, "answer", grouped=True)
    if next(rows, None) is not None:
        summary = f"The first {summary}. For more, use --limit, --count or --format tsv."
    # On a closed pipe rich would end the program itself.
    console = Console(file=stream)
    with console.capture() as capture:
        console.print(table)
    stream.write(f"{capture.get()}{summary}\n")


def write_lines(form: str, names: Sequence[str], rows: Rows, stream: TextIO) -> None:
    if form == "json":
        lines = _json_lines(names, rows, is_for_terminal=stream.isatty())
    else:
        lines = _separated("," if form == "csv" else "\t", names, rows, is_for_terminal=stream.isatty())
    stream.writelines(lines)


def write_changes(form: str, names: Sequence[str], rows: Rows, have_come: bool, stream: TextIO) -> None:
    """A line for each answer, with + if it has come or - if it has gone."""
    sign = "+" if have_come else "-"
    separator = "," if form == "csv" else "\t"
    if form == "json":
        answers = [_json_object(names, row, stream.isatty()) for row in rows]
        lines = [f'{{"change": "{sign}", "answer": {answer}}}\n' for answer in answers]
    elif not names:
        lines = [f"{sign}{separator}true\n" for _ in rows]
    else:
        _, *cells = _separated(separator, names, rows, is_for_terminal=stream.isatty())
        lines = [sign + separator + line for line in cells]
    stream.writelines(lines)
    stream.flush()


def _separated(separator: str, names: Sequence[str], rows: Rows, *, is_for_terminal: bool) -> Iterator[str]:
    @lru_cache(maxsize=1 << 16)
    def cell(text: str) -> str:
        if number_in(text) is not None:  # -5 is no formula, and the next program wants it as it is.
            return text
        return cell_for(printable(text) if is_for_terminal else text) or '""'

    yield separator.join(names) + "\n"
    for row in rows:
        line = separator.join(["" if term is ABSENT else cell(text_of(term)) for term in row])
        yield (line or '""') + "\n"  # A line with nothing on it would not be read as a row.


def _json_lines(names: Sequence[str], rows: Rows, *, is_for_terminal: bool) -> Iterator[str]:
    before = "[\n"
    for row in rows:
        yield before + _json_object(names, row, is_for_terminal)
        before = ",\n"
    yield "[]\n" if before == "[\n" else "\n]\n"


def _json_object(names: Sequence[str], row: tuple[Term, ...], is_for_terminal: bool) -> str:
    answer = dict(zip(names, map(_as_json, row), strict=True))
    line = _encode(answer)
    if is_for_terminal and not line.isprintable():
        return json.dumps(answer)  # That escapes all but ASCII.
    return line


def _as_json(term: Term) -> Any:
    if term is ABSENT:
        return None
    if isinstance(term, tuple):
        return list(map(_as_json, term))
    if isinstance(term, int):
        if term.bit_length() <= _LONGEST_JSON_INT:
            return term
        return spelling(term)
    if term is None or (isinstance(term, float) and math.isfinite(term)):
        return term
    return text_of(term)
