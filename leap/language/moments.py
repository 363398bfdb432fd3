"""XML Schema's dates, times and durations, as nanoseconds. Python's own dates stop at the year 1."""

import re
import sys
from datetime import date, datetime, time, timedelta, timezone
from typing import Any, Literal, TypeAlias

Kind: TypeAlias = Literal["date", "time", "duration"]
Moment: TypeAlias = tuple[Kind, int]

_CLOCK = r"([01]\d|2[0-4]):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?"
_ZONE = r"(Z|[-+]\d\d:\d\d)?"
_DATE = rf"(?a)(-?\d{{4,18}})-(\d\d)(?:-(\d\d)(?:[T ]{_CLOCK})?)?{_ZONE}"
_TIME = f"(?a){_CLOCK}{_ZONE}"
_DURATION = (
    r"(?a)(-?)P(?=.)(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)D)?(?:T(?=.)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?)?"
)
_SECOND = 10**9
_DAY = 86_400 * _SECOND
_CYCLE = 146_097 * _DAY  # The calendar repeats every 400 years.
_MONTH = _CYCLE // 4800
_ORIGIN = datetime.min
_NUMPY_ORIGIN = (date(1970, 1, 1) - date.min).days * _DAY
_NUMPY_UNITS = {
    "Y": 12 * _MONTH,
    "M": _MONTH,
    "W": 7 * _DAY,
    "D": _DAY,
    "h": 3600 * _SECOND,
    "m": 60 * _SECOND,
    "s": _SECOND,
    "ms": 10**6,
    "us": 1000,
    "ns": 1,
}


def moment_in(text: str) -> Moment | None:
    """What the text spells. A date is its first instant, and one without a time zone is in UTC."""
    try:
        found = re.fullmatch(_DATE, text)
        if found:
            year, month, day, *clock, zone = found.groups()
            cycles, within = divmod(int(year) - 1, 400)
            days = date(within + 1, int(month), int(day or 1)).toordinal() - 1
            return "date", cycles * _CYCLE + days * _DAY + _span(*clock) - _offset(zone)
        found = re.fullmatch(_TIME, text)
        if found:
            *clock, zone = found.groups()
            return "time", _span(*clock) % _DAY - _offset(zone)
        found = re.fullmatch(_DURATION, text)
        if found:
            minus, years, months, whole_days, *clock = found.groups(default="")
            all_months = 12 * int(years or 0) + int(months or 0)
            length = all_months * _MONTH + int(whole_days or 0) * _DAY + _span(*clock)
            return "duration", -length if minus else length
    except ValueError:  # Such as the 30th of February.
        pass
    return None


def _span(hours: str | None, minutes: str | None, seconds: str | None) -> int:
    whole, _, fraction = (seconds or "0").partition(".")
    total = 3600 * int(hours or 0) + 60 * int(minutes or 0) + int(whole)
    return total * _SECOND + int(fraction[:9].ljust(9, "0"))


def _offset(zone: str | None) -> int:
    if zone is None or zone == "Z":
        return 0
    hours, minutes = zone[1:].split(":")
    offset = _span(hours, minutes, None)
    return -offset if zone.startswith("-") else offset


def moment_of(value: object) -> Moment | None:
    """The same measure, for the dates, times and durations of Python, pandas and NumPy."""
    if isinstance(value, datetime | timedelta) and hasattr(value, "to_numpy"):
        # Those of pandas have nanoseconds and far years, which the Python object inside them lacks.
        return _numpy_moment(value.to_numpy())
    if isinstance(value, date | time):
        return moment_in(value.isoformat())
    if isinstance(value, timedelta):
        return "duration", value // timedelta.resolution * 1000
    numpy = sys.modules.get("numpy")
    if numpy is not None and isinstance(value, numpy.datetime64 | numpy.timedelta64):
        return _numpy_moment(value)
    return None


def _numpy_moment(value: Any) -> Moment | None:
    """Counted in Python's integers, since NumPy's own change of unit overflows in silence."""
    unit, step = sys.modules["numpy"].datetime_data(value.dtype)
    if value != value or unit not in _NUMPY_UNITS:  # NaT equals nothing.
        return None
    count = int(value.astype("int64")) * step
    if value.dtype.kind == "m":
        return "duration", count * _NUMPY_UNITS[unit]
    if unit in ("Y", "M"):  # In a date these are the calendar's, not of the average length.
        years, months = divmod(count * _NUMPY_UNITS[unit] // _MONTH, 12)
        return moment_in(f"{1970 + years:05}-{1 + months:02}")
    return "date", _NUMPY_ORIGIN + count * _NUMPY_UNITS[unit]


def in_python(moment: Moment, text: str) -> date | time | timedelta:
    """The object to do arithmetic with. Raises OverflowError if Python has none."""
    kind, nanoseconds = moment
    found = re.search(r"(Z|[-+]\d\d:\d\d)$", text)
    if found:
        zone = _offset(found[0])
    else:
        zone = 0
    length = timedelta(microseconds=(nanoseconds + zone) // 1000)
    if kind == "duration":
        return length
    local = _ORIGIN + length
    if found:
        local = local.replace(tzinfo=timezone(timedelta(seconds=zone // _SECOND)))
    if kind == "time":
        return local.timetz()
    return local if "T" in text else local.date()
