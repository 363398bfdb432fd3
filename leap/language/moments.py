"""XML Schema's dates, times and durations, as nanoseconds. Python's own dates stop at the year 1."""

import re
from datetime import date, datetime, time, timedelta, timezone
from typing import Literal, TypeAlias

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


def moment_in(text: str) -> Moment | None:
    """What the text spells. A date is its first instant, and one without a time zone is in UTC."""
    try:
        if found := re.fullmatch(_DATE, text):
            year, month, day, *clock, zone = found.groups()
            cycles, within = divmod(int(year) - 1, 400)
            days = date(within + 1, int(month), int(day or 1)).toordinal() - 1
            return "date", cycles * _CYCLE + days * _DAY + _span(*clock) - _offset(zone)
        if found := re.fullmatch(_TIME, text):
            *clock, zone = found.groups()
            return "time", _span(*clock) % _DAY - _offset(zone)
        if found := re.fullmatch(_DURATION, text):
            years, months, days = (int(each or 0) for each in found.groups()[1:4])
            length = (12 * years + months) * _MONTH + days * _DAY + _span(*found.groups()[4:])
            return "duration", -length if found[1] else length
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
    return _span(zone[1:3], zone[4:], None) * (-1 if zone[0] == "-" else 1)


def moment_of(value: object) -> Moment | None:
    """The same measure, for Python's dates, times and durations."""
    if isinstance(value, date | time):
        return moment_in(value.isoformat())
    return ("duration", value // timedelta.resolution * 1000) if isinstance(value, timedelta) else None


def in_python(moment: Moment, text: str) -> date | time | timedelta:
    """The object to do arithmetic with. Raises OverflowError if Python has none."""
    kind, nanoseconds = moment
    zone = _offset(found[0]) if (found := re.search(r"(Z|[-+]\d\d:\d\d)$", text)) else 0
    length = timedelta(microseconds=(nanoseconds + zone) // 1000)
    if kind == "duration":
        return length
    local = (_ORIGIN + length).replace(tzinfo=timezone(timedelta(seconds=zone // _SECOND)) if found else None)
    if kind == "time":
        return local.timetz()
    return local if "T" in text else local.date()
