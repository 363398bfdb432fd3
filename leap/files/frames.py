"""To and from pandas."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from leap.files.common import LoadedRows
from leap.language.foreign_values import plain_number
from leap.language.items import Item, item
from leap.language.terms import PLAIN_ITEMS, Parts, Term, checked_term
from leap.optional import optional_module
from leap.support.user_warnings import warn_user
from leap.support.wording import brief

_EXACT_IN_A_FLOAT = 2**53


def to_pandas(names: Sequence[str], rows: Iterable[tuple[Any, ...]]) -> Any:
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


class _FrameColumn(NamedTuple):
    """The cells of a column that are not missing, and the names of their rows."""

    attribute: str | Item
    rows: list[Term]
    values: list[Term]


def from_pandas(frame: Any, index: Hashable | None) -> LoadedRows:
    pandas = optional_module("pandas", "from_pandas()")
    if not isinstance(frame, pandas.DataFrame):
        problem = f"from_pandas() needs a DataFrame, but got a {type(frame).__name__}."
        if isinstance(frame, pandas.Series):
            problem += " Write series.to_frame()."
        raise TypeError(problem)
    # Columns are taken by position. Given an item as a label, pandas would call it.
    headings = list(frame.columns)
    key_position = None
    labels = frame.index
    if index is not None:
        key_position = _position_of(index, headings)
        labels = pandas.Index(frame.iloc[:, key_position])
    keys = _row_names(labels)
    columns = [
        _column(heading, frame.iloc[:, position], keys)
        for position, heading in enumerate(headings)
        if position != key_position
    ]
    _warn_of_repeats(keys, "rows", "object")
    _warn_of_repeats([column.attribute for column in columns], "columns", "attribute")
    return LoadedRows(sum(len(column.rows) for column in columns), _triples(columns), {})


def _attribute_for(heading: object) -> str | Item | None:
    """The name of the heading's item, or the item itself if no name leads to it. None if there is neither.

    It creates no item, since the frame may yet be refused.
    """
    if isinstance(heading, Item):
        if type(heading) in PLAIN_ITEMS and heading.name is not None:
            return heading.name
        return heading
    plain = plain_number(heading)
    if isinstance(plain, str | int):
        return str(plain)
    return None


def _position_of(index: object, headings: list[Any]) -> int:
    """Of the column that `index` names. An item and its name stand for one another."""
    found = []
    if isinstance(index, Hashable):
        found = [at for at, heading in enumerate(headings) if index in {heading}]
    attribute = _attribute_for(index)
    if not found and attribute is not None:
        found = [at for at, heading in enumerate(headings) if _attribute_for(heading) == attribute]
    if len(found) != 1:
        raise ValueError(
            f"index= needs the name of one column, but got {brief(index)}. The frame has "
            f"{brief(headings)}. For several, write frame.set_index([…]) and leave index= out."
        )
    return found[0]


def _row_names(labels: Any) -> list[Term]:
    levels = labels.set_names([None] * labels.nlevels).to_frame(index=False)  # Their names may repeat.
    if not _is_present(levels).all():
        raise ValueError("A row has no value in the index to name it by. Drop such rows, or fill them in.")
    return _terms(labels.tolist(), "the index")


def _column(heading: object, cells: Any, keys: list[Term]) -> _FrameColumn:
    attribute = _attribute_for(heading)
    if attribute is None:
        raise TypeError(f"A column needs a name, but one has {brief(heading)}. Rename it.")
    positions = _is_present(cells).nonzero()[0]
    rows = [keys[at] for at in positions.tolist()]
    values = _terms(cells.iloc[positions].tolist(), f"the column {brief(heading)}")
    return _FrameColumn(attribute, rows, values)


def _is_present(cells: Any) -> Any:
    """An array of truth values. In a nullable column, pandas 2 counts only NA as missing, and not NaN."""
    return cells.astype(object).notna().to_numpy()


def _terms(cells: list[Any], place: str) -> list[Term]:
    try:
        return list(map(checked_term, cells))
    except TypeError as error:
        raise TypeError(f"In {place}: {error}") from None


def _warn_of_repeats(names: Iterable[Term], lines: str, part: str) -> None:
    repeated = [name for name, times in Counter(names).items() if times > 1]
    if repeated:
        warn_user(f"Several {lines} are named {brief(repeated[0])}, so they become one {part}.")


def _triples(columns: list[_FrameColumn]) -> Iterator[Parts]:
    for name, rows, values in columns:
        attribute = name if isinstance(name, Item) else item(name)
        yield from ((attribute, row, value) for row, value in zip(rows, values, strict=True))
