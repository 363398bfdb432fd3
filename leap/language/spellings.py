"""Which names spell a number or a date, as the cells of a table often do."""

import math
import re
from datetime import date, datetime
from enum import IntEnum
from functools import cache, lru_cache
from typing import Any, NamedTuple

from leap.language.moments import moment_of

# Each pattern is compiled at its first use, since most programs read no cells. re.fullmatch() would do that
# too, but it takes longer to find the pattern again than to match a cell.
_compiled = cache(re.compile)

_WHOLE = r"(?:0|[1-9][0-9]{0,599})"  # Python may refuse to read more digits.
_INTEGER = rf"(?!-0)-?{_WHOLE}"
# Codes such as 2E10 are common, so an exponent needs a sign or a point before it.
_REAL = rf"-?{_WHOLE}(?:\.[0-9]+(?:[eE][-+]?[0-9]+)?|[eE][-+][0-9]+)"
_DATE = r"(?a)\d{4}-\d\d-\d\d([T ](?:[01]\d|2[0-3]):\d\d(?::\d\d(?:\.\d{1,6}0*)?)?(?:Z|[-+]\d\d:?\d\d)?)?"
# Numbers and dates as one country or another writes them.
_LOCAL_FORM = (
    r"[-+(\u2212]?[$€£¥]?\s?\d++(?:[.,/'\s\uff0c\uff0e-]\d++)*+(?:[T ][\d:.]++)?\s?[$€£¥%)]?"
    r"|(?:\d\d?[ -])?(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)[a-z]*[ -](?:\d\d?, )?\d{2,4}"
)
_PADDED_NUMBER = r"(?a)[-+]?(?:\d{1,600}|\d{0,300}\.\d+)"
_SORTS_AS_TEXT = r"(?a)\d{4}(?:[-/]\d\d){1,2}(?:[T ]\d\d:[\d:.]+Z?)?|\d\d:\d\d(?::\d\d)?"
_TIME_OR_MEASURE = (
    r"(?:\d[\d/.-]*+,? )?\d\d?:\d\d(?::\d\d)?(?: ?[AaPp][Mm])?"  # 9:30, or 1/2/2024 9:30 PM
    r"|-?\d[\d.,]*+(?: [^\W\d]{1,3}|[kKMG]B?|[kmc]?[gms])"  # 12 kg, or 3.5M
)
CellValue = int | float | date


def date_in(text: str) -> date | None:
    """The date or datetime that the text spells in ISO 8601, if Python has one."""
    found = _compiled(_DATE).fullmatch(text)
    if found:
        kind = datetime if found[1] else date
        try:
            return kind.fromisoformat(text)
        except ValueError:  # Such as the 30th of February.
            pass
    return None


def value_in(name: str) -> CellValue | None:
    """The number or date that the name spells, if it is written as programs write them."""
    if _compiled(_INTEGER).fullmatch(name):
        return int(name)
    if _compiled(_REAL).fullmatch(name):
        number = float(name)
        return number if math.isfinite(number) else None
    return date_in(name)


def has_local_form(name: str) -> bool:
    """Whether a name that value_in() cannot read may still be a number or a date, such as 20,100."""
    return not name.isdigit() and _compiled(_LOCAL_FORM).fullmatch(name) is not None


class Spelled(IntEnum):
    """What a name may spell. Where a column mixes these, the earliest is taken for what it is about."""

    NUMBER = 0
    DATE = 1
    SORTABLE_TEXT = 2  # Such as 2024/01/31, 2024-01 or 09:30, whose order as text is the right one.
    LOCAL_FORM = 3  # Such as 1,200 or 01/02/2024, whose value depends on the country.
    WORD = 4


class Reading(NamedTuple):
    kind: Spelled
    value: Any  # It orders the names of one kind. None if they have no known order.


@lru_cache(maxsize=1 << 14)
def reading_of(name: str) -> Reading:
    """How a name takes part in an order. Here 007 counts as a number, since its spelling is not lost."""
    if not re.search(r"\d", name):
        return Reading(Spelled.WORD, None)
    value = value_in(name)
    moment = moment_of(value)
    if moment:
        return Reading(Spelled.DATE, moment[1])
    if value is not None:
        return Reading(Spelled.NUMBER, value)
    if _compiled(_PADDED_NUMBER).fullmatch(name):
        return Reading(Spelled.NUMBER, float(name) if "." in name else int(name))
    if _compiled(_SORTS_AS_TEXT).fullmatch(name):
        return Reading(Spelled.SORTABLE_TEXT, name)
    if has_local_form(name) or _compiled(_TIME_OR_MEASURE).fullmatch(name):
        return Reading(Spelled.LOCAL_FORM, None)
    return Reading(Spelled.WORD, None)
