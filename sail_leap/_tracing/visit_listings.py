"""A trace's visits, one to a row: as a CSV file, or as a pandas DataFrame."""

from collections.abc import Iterator
from math import inf
from typing import Any, TextIO

from leap.files.tables.cells import cell_for
from leap.optional import optional_module
from sail_leap._tracing.display import as_plain
from sail_leap._tracing.history import History

_COLUMNS = ["run", "process", "function", "resource", "priority", "asked", "got", "left", "outcome"]
_TIMES = ["asked", "got", "left"]


def write(history: History, file: TextIO) -> None:
    file.write(",".join(_COLUMNS) + "\n")
    for row in _rows(history):
        file.write(",".join(map(_cell, row)) + "\n")


def frame_of(history: History) -> Any:
    pandas = optional_module("pandas", "visits()")
    frame = pandas.DataFrame(list(_rows(history)), columns=_COLUMNS)
    return frame.astype(dict.fromkeys(_TIMES, float))


def _rows(history: History) -> Iterator[tuple[str | float | None, ...]]:
    for _, lane, resource, priority, asked, got, left, outcome in history.visits:
        numbers = map(_number, (priority, asked, got, left))
        yield lane.run.name, lane.name, lane.function, resource, *numbers, outcome


def _number(number: float | None) -> float | None:
    if number is None or number in (inf, -inf):
        return number  # A priority may be infinite.
    return as_plain(number)


def _cell(value: str | float | None) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        return cell_for(value)
    return str(value)
