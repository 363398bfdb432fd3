"""Which names spell a number or a date, as the cells of a table often do."""

import math
import re
from datetime import date, datetime

_WHOLE = r"(?:0|[1-9][0-9]{0,599})"  # Python may refuse to read more digits.
_INTEGER = re.compile(rf"(?!-0)-?{_WHOLE}")
# Codes such as 2E10 are common, so an exponent needs a sign or a point before it.
_REAL = re.compile(rf"-?{_WHOLE}(?:\.[0-9]+(?:[eE][-+]?[0-9]+)?|[eE][-+][0-9]+)")
_DATE = re.compile(
    r"\d{4}-\d\d-\d\d([T ](?:[01]\d|2[0-3]):\d\d(?::\d\d(?:\.\d{1,6}0*)?)?(?:Z|[-+]\d\d:?\d\d)?)?", re.ASCII
)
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


def value_in(name: str) -> CellValue | None:
    """The number or date that the name spells, if it is written as programs write them."""
    if _INTEGER.fullmatch(name):
        return int(name)
    if _REAL.fullmatch(name):
        return number if math.isfinite(number := float(name)) else None
    return date_in(name)


def has_local_form(name: str) -> bool:
    """Whether a name that value_in() cannot read may still be a number or a date, such as 20,100."""
    return not name.isdigit() and _LOCAL_FORM.fullmatch(name) is not None
