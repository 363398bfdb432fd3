"""Other libraries' values where a term is expected. None of those libraries is imported here.

A scalar of NumPy or pandas stands for a plain Python value. A triple of an RDF library is refused.
"""

import sys
from datetime import MAXYEAR, MINYEAR, date, datetime, timezone
from typing import Any, NoReturn

from leap.support.wording import brief

_FINER_THAN_PYTHON = ("ns", "ps", "fs", "as")  # Of NumPy's units of time.
_RDF_LIBRARIES = ("rdflib", "pyoxigraph")


class NotATerm(TypeError, ValueError):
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
    if kind == "f":
        return float(given)
    if kind in "biu":  # Truth values and integers.
        return given.item()
    return given


def _plain_date(given: date) -> date:
    if not isinstance(given, datetime):
        return date(given.year, given.month, given.day)
    _refuse_odd_time(given, bool(getattr(given, "nanosecond", 0)))
    # A pandas Timestamp can have any year. Then the datetime inside it, which combine() reads, has 1972.
    if not MINYEAR <= given.year <= MAXYEAR:
        _refuse_year(given.isoformat())
    if type(given) is datetime:
        plain = given
    else:
        plain = datetime.combine(given, given.timetz())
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
    raise NotATerm(
        f"The date {spelled} is not a term, since Python's dates are in the years 1 to 9999. "
        "Use its text, or its year as a number."
    )


def _refuse_odd_time(given: object, has_nanoseconds: bool) -> None:
    if given != given:
        raise NotATerm("NaT is not a term, since it equals nothing. Use None, or leave the triple out.")
    if has_nanoseconds:
        raise NotATerm(
            f"{brief(given)} is not a term, since a datetime has no nanoseconds. "
            'Round it first, as with .round("us") or .dt.round("us") in pandas.'
        )


def refuse_foreign(given: object) -> None:
    """Raise if this triple, or first part of one, is an RDF library's, with the subject first."""
    for kind in type(given).__mro__:
        library = kind.__module__.partition(".")[0]
        if library in _RDF_LIBRARIES:
            raise TypeError(
                f"{brief(given)} comes from {library}, where a triple starts with its subject. Here it "
                "starts with its attribute, the predicate. Use Store.from_rdflib(graph), or write the graph "
                "to a file and use Store.load(path)."
            )
