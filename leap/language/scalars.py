"""The plain Python values that the scalars of NumPy and pandas stand for. Neither is imported here."""

import sys
from datetime import MAXYEAR, MINYEAR, date, datetime, timezone
from typing import Any, NoReturn

from leap.support.wording import brief

_FINER_THAN_PYTHON = ("ns", "ps", "fs", "as")  # Of NumPy's units of time.


class NoValue(TypeError, ValueError):
    """It has a term's type, but is no term; callers may expect either error."""


def plain_scalar(given: Any) -> Any:
    """The equal number, truth value, text or date of Python's own type. Anything else comes back as it is."""
    if isinstance(given, date):
        return _plain_date(given)
    numpy = sys.modules.get("numpy")
    if numpy is None or not isinstance(given, numpy.generic):
        return given
    match given.dtype.kind:
        case "b" | "i" | "u" | "U" | "S":
            return given.item()
        case "f" if float(given) == given or given != given:  # A long double may equal no float.
            return float(given)
        case "M":
            return _from_datetime64(given)
    return given


def is_array(value: object) -> bool:
    numpy = sys.modules.get("numpy")  # If nobody has imported it, there are no arrays.
    return numpy is not None and isinstance(value, numpy.ndarray)


def plain_number(given: Any) -> Any:
    """Python's own number for one of NumPy's, whose sums would wrap round or lose digits.

    Anything else comes back as it is.
    """
    numpy = sys.modules.get("numpy")
    if numpy is None or not isinstance(given, (numpy.generic, numpy.ndarray)) or given.shape:
        return given
    kind = given.dtype.kind
    return float(given) if kind == "f" else given.item() if kind in "biu" else given


def _plain_date(given: date) -> date:
    if not isinstance(given, datetime):
        return date(given.year, given.month, given.day)
    _refuse_odd_time(given, bool(getattr(given, "nanosecond", 0)))
    # A pandas Timestamp can have any year. Then the datetime inside it, which combine() reads, has 1972.
    if not MINYEAR <= given.year <= MAXYEAR:
        _refuse_year(given.isoformat())
    plain = given if type(given) is datetime else datetime.combine(given, given.timetz())
    if plain.tzinfo is None or type(plain.tzinfo) is timezone:
        return plain
    # In the hour when clocks change, Python holds two instants equal, and neither equal to its time in UTC.
    offset = plain.utcoffset()
    if offset is None or offset == plain.replace(fold=1 - plain.fold).utcoffset():
        return plain
    return plain.replace(tzinfo=timezone(offset), fold=0)


def _from_datetime64(given: Any) -> date:
    unit, _ = sys.modules["numpy"].datetime_data(given.dtype)
    rounded = given
    if unit in _FINER_THAN_PYTHON:  # From a coarser unit, a far year would overflow and wrap round.
        rounded = given.astype("datetime64[us]")
    _refuse_odd_time(given, rounded != given)
    value = rounded.item()
    if not isinstance(value, date):
        _refuse_year(str(given))
    return value


def _refuse_year(spelled: str) -> NoReturn:
    raise NoValue(
        f"The date {spelled} is not a term, since Python's dates are in the years 1 to 9999. "
        "Use its text, or its year as a number."
    )


def _refuse_odd_time(given: object, has_nanoseconds: bool) -> None:
    if given != given:
        raise NoValue("NaT is not a term, since it equals nothing. Use None, or leave the triple out.")
    if has_nanoseconds:
        raise NoValue(
            f"{brief(given)} is not a term, since a datetime has no nanoseconds. "
            'Round it first, as with .round("us") or .dt.round("us") in pandas.'
        )
