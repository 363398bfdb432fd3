"""The checks on every number that a program passes in.

Each returns the number to go on with. One of NumPy's becomes Python's own, whose sums neither wrap round nor
lose digits. Integers and fractions stay exact. The wrong kind of thing is a TypeError, and a number that is
out of range a ValueError. `what` is the subject of the error's sentence, as in "A timeout". A `rule` is
all of that sentence up to ", but got".
"""

from math import inf
from numbers import Integral, Real
from typing import Any, NoReturn, SupportsFloat

from leap.language.foreign_values import plain_number
from leap.support.wording import brief


def as_number(given: Any, what: str) -> float:
    """Any real number but NaN. True and False are 1 and 0, so that a Tally can count successes."""
    number = plain_number(given)
    if not isinstance(number, Real) or _is_still_numpys(number):
        _refuse(TypeError, f"{what} must be a number", number)
    if number != number:
        raise ValueError(f"{what} must be a number, but got NaN.")
    if isinstance(number, bool):
        return int(number)
    return number  # type: ignore[return-value]


def as_count(given: Any, what: str, least: int, advice: str = "") -> int:
    """An amount of things. It may have been worked out, so 2.0 will do for 2."""
    number = as_number(given, what)
    if isinstance(given, bool) or number < least or number == inf or number != int(number):
        raise ValueError(
            f"{what} must be a whole number, {least} or more, but got {given}. {advice}".rstrip()
        )
    return int(number)


def as_integer(given: Any, rule: str, least: float = -inf, most: float = inf) -> int:
    """A setting such as a seed or a limit."""
    number = plain_number(given)
    if not isinstance(number, Integral) or isinstance(number, bool) or _is_still_numpys(number):
        _refuse(TypeError, rule, number)
    if not least <= int(number) <= most:
        _refuse(ValueError, rule, number)
    return int(number)


def as_share(given: Any, what: str) -> float:
    """A chance or a quantile."""
    number = as_number(given, what)
    if not 0 <= number <= 1:
        _refuse(ValueError, f"{what} is from 0 to 1", number)
    return number


def as_rank(given: Any, rule: str) -> float:
    """A number that is only compared with others, such as a time. So a Decimal will do too."""
    if type(given) is int or (type(given) is float and given == given):
        return given  # The test for any other kind of number takes longer than a whole hold().
    number = plain_number(given)
    if not isinstance(number, SupportsFloat) or isinstance(number, bool) or _is_still_numpys(number):
        _refuse(TypeError, rule, number)
    if number != number:
        raise ValueError(f"{rule}, but got NaN, which is neither lower nor higher than any other number.")
    return number  # type: ignore[return-value]


def as_request_priority(given: Any) -> float:
    """Unlike that of a process, it may be any number."""
    return as_rank(given, "A priority is a number, and the lower goes first")


def as_seconds(given: Any, what: str) -> float:
    """A length of time, which may be infinite. Whatever compares with 0 will do, such as a Decimal."""
    if (type(given) is float or type(given) is int) and given >= 0:
        return given  # Every timeout comes this way.
    seconds = plain_number(given)
    rule = f"{what} must be a number of seconds, 0 or more"
    if isinstance(seconds, bool) or _is_still_numpys(seconds):
        _refuse(TypeError, rule, seconds)
    try:
        is_in_range = seconds >= 0
    except TypeError:
        _refuse(TypeError, rule, seconds)
    if not is_in_range:
        _refuse(ValueError, rule, seconds)
    return seconds  # type: ignore[no-any-return]


def as_finite_seconds(given: Any, what: str) -> float:
    """A length of time that is to be measured and shared out."""
    seconds = as_seconds(given, what)
    if seconds == inf:
        raise ValueError(f"{what} must be finite.")
    if type(seconds) is float or type(seconds) is int:
        return seconds
    return as_number(seconds, what)


def _is_still_numpys(number: object) -> bool:
    """An array or a timedelta64, which compare with numbers. NumPy even calls the second an integer."""
    return hasattr(number, "dtype")


def _refuse(error: type[Exception], rule: str, given: object) -> NoReturn:
    raise error(f"{rule}, but got {brief(given)}.") from None
