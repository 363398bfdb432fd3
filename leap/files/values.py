"""What `literals="values"` makes of a table's cells, and of dates in any file."""

import math
import re
from collections.abc import Iterable
from datetime import date, datetime

from leap.support.reprs import brief

_WHOLE = r"(?:0|[1-9][0-9]{0,599})"  # Python may refuse to read more digits.
_INTEGER = re.compile(rf"(?!-0)-?{_WHOLE}")
# Codes such as 2E10 are common, so an exponent needs a sign or a point before it.
_REAL = re.compile(rf"-?{_WHOLE}(?:\.[0-9]+(?:[eE][-+]?[0-9]+)?|[eE][-+][0-9]+)")
_DATE = re.compile(
    r"\d{4}-\d\d-\d\d([T ](?:[01]\d|2[0-3]):\d\d(?::\d\d(?:\.\d{1,6}0*)?)?(?:Z|[-+]\d\d:?\d\d)?)?", re.ASCII
)
_POINT_FOR_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2}\.[0-9]{3}")
_DECIMAL_COMMA = re.compile(r"-?[0-9.]++,(?![0-9]{3}$)[0-9]+")
# Numbers and dates as one country or another writes them.
_LOCAL_FORM = re.compile(
    r"[-+(\u2212]?[$€£¥]?\s?\d++(?:[.,/'\s-]\d++)*+(?:[T ][\d:.]++)?\s?[$€£¥%)]?"
    r"|(?:\d\d?[ -])?(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)[a-z]*[ -](?:\d\d?, )?\d{2,4}"
)
CellValue = int | float | date


def date_in(text: str) -> date | None:
    """The date or datetime that the text spells in ISO 8601, if Python has one."""
    if found := _DATE.fullmatch(text):
        try:
            return (datetime if found[1] else date).fromisoformat(text)
        except ValueError:  # Such as the 30th of February.
            pass
    return None


def values_among(names: Iterable[str], separator: str, notes: list[str]) -> dict[str, CellValue]:
    """The names that can be read in only one way as a number or a date."""
    values: dict[str, CellValue] = {}
    doubtful = []
    for name in names:
        if (value := _value_in(name)) is not None:
            values[name] = value
        elif not name.isdigit() and _LOCAL_FORM.fullmatch(name):
            doubtful.append(name)
    # Where a comma may be the decimal mark, 1.234 may be over a thousand.
    if separator == ";" or any(map(_DECIMAL_COMMA.fullmatch, doubtful)):
        doubtful += filter(_POINT_FOR_THOUSANDS.fullmatch, values)
    if doubtful:
        others = f" and {len(doubtful) - 1:,} more stay names" if len(doubtful) > 1 else " stays a name"
        notes.append(
            f"{brief(doubtful[0])}{others}. To be values, numbers must be written like 1200 or -3.5, "
            "and dates like 2024-01-31."
        )
    for name in doubtful:
        values.pop(name, None)
    return values


def _value_in(name: str) -> CellValue | None:
    if _INTEGER.fullmatch(name):
        return int(name)
    if _REAL.fullmatch(name):
        return number if math.isfinite(number := float(name)) else None
    return date_in(name)
