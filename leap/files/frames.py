"""To and from pandas."""

import warnings
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

from leap.files.source import Contents
from leap.language.items import Item, item
from leap.language.terms import Parts, Term, checked_term
from leap.support.optional import optional_module
from leap.support.reprs import brief

_USER_FRAME = 3
_EXACT_IN_A_FLOAT = 2**53


def to_pandas(names: Sequence[str], rows: Iterator[tuple[Any, ...]]) -> Any:
    pandas = optional_module("pandas", "to_pandas()")
    matches = list(rows)
    columns = [[match[at] for match in matches] for at in range(len(names))]
    series = [pandas.Series(column, dtype=_dtype_for(column)) for column in columns]
    return pandas.DataFrame(dict(enumerate(series)), index=range(len(matches))).set_axis(names, axis=1)


def _dtype_for(column: list[Any]) -> str | None:
    """None leaves it to pandas, which would make floats of integers that stand beside None or a float."""
    kinds = set(map(type, column))
    if int not in kinds or len(kinds) == 1:
        return None
    largest = max(abs(each) for each in column if type(each) is int)
    if kinds == {int, type(None)} and largest < 2**63:
        return "Int64"
    return "object" if largest > _EXACT_IN_A_FLOAT else None


def from_pandas(frame: Any, index: Hashable | None) -> Contents:
    pandas = optional_module("pandas", "from_pandas()")
    if not isinstance(frame, pandas.DataFrame):
        advice = " Write series.to_frame()." * isinstance(frame, pandas.Series)
        raise TypeError(f"from_pandas() needs a DataFrame, but got a {type(frame).__name__}.{advice}")
    if index is not None:
        if not isinstance(index, Hashable) or list(frame.columns).count(index) != 1:
            raise ValueError(
                f"index= needs the name of one column, but got {brief(index)}. The frame has "
                f"{brief(list(frame.columns))}. For several, write frame.set_index([…]) and leave index= out."
            )
        frame = frame.set_index(index)
    if frame.index.to_frame().isna().any(axis=None):
        raise ValueError("A row has no value in the index to name it by. Drop such rows, or fill them in.")
    keys = _terms(frame.index.tolist(), "the index")
    columns = []
    for heading, cells in frame.items():
        if not isinstance(heading, str | int | Item):
            raise TypeError(f"A column needs a name, but one has {brief(heading)}. Rename it.")
        present = cells.notna().to_numpy()
        rows = [keys[at] for at in present.nonzero()[0].tolist()]
        columns.append((heading, rows, _terms(cells[present].tolist(), f"the column {brief(heading)}")))
    if frame.index.has_duplicates:
        repeated = brief(keys[frame.index.duplicated().argmax()])
        warnings.warn(
            f"Several rows are named {repeated}, so they become one object.", stacklevel=_USER_FRAME
        )
    return Contents(sum(len(rows) for _, rows, _ in columns), _triples(columns), {})


def _terms(cells: list[Any], place: str) -> list[Term]:
    try:
        return list(map(checked_term, cells))
    except TypeError as error:
        raise TypeError(f"In {place}: {error}") from None


def _triples(columns: list[tuple[Any, list[Term], list[Term]]]) -> Iterator[Parts]:
    for heading, rows, values in columns:
        attribute = heading if isinstance(heading, Item) else item(str(heading))
        yield from ((attribute, row, value) for row, value in zip(rows, values, strict=True))
