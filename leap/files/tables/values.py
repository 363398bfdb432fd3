"""What `literals="values"` makes of a table's cells."""

import re
from collections.abc import Iterable, Mapping

from leap.language.spellings import CellValue, has_local_form, value_in
from leap.support.wording import brief, first_few

_POINT_FOR_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2}\.[0-9]{3}")
_DECIMAL_COMMA = re.compile(r"-?[0-9.]++,(?![0-9]{3}$)[0-9]+")


def values_among(
    names: Iterable[str], certain: Mapping[str, CellValue], has_semicolons: bool, notes: list[str]
) -> dict[str, CellValue]:
    """The names that can be read in only one way as a number or a date. Those in `certain` can."""
    values: dict[str, CellValue] = {}
    doubtful = []
    for name in names:
        if name in certain:
            values[name] = certain[name]
        elif (value := value_in(name)) is not None:
            values[name] = value
        elif has_local_form(name):
            doubtful.append(name)
    # Where a comma may be the decimal mark, 1.234 may be over a thousand.
    if has_semicolons or any(map(_DECIMAL_COMMA.fullmatch, doubtful)):
        doubtful += [name for name in values if _POINT_FOR_THOUSANDS.fullmatch(name) and name not in certain]
    if doubtful:
        stay = "stays a name" if len(doubtful) == 1 else "stay names"
        notes.append(
            f"{first_few(doubtful, 1, brief)} {stay}. To be values, numbers must be written like 1200 or "
            "-3.5, and dates like 2024-01-31."
        )
    for name in doubtful:
        values.pop(name, None)
    return values
