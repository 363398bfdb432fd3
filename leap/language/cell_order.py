"""The least and the greatest among the cells of a table.

A cell loads as an item, and items compare by age, so Python's max() of 1041 and 977 is whichever was read
later. That order cannot change, since the indexes rest on it. So whatever picks a best value asks here, and
cells are compared by the numbers or dates that they spell.
"""

from collections.abc import Callable, Sequence
from datetime import date
from numbers import Number
from typing import Any

from leap.language.items import Item
from leap.language.literal_items import LiteralItem
from leap.language.moments import moment_of
from leap.language.spellings import Reading, Spelled, reading_of
from leap.support.user_warnings import warn_user
from leap.support.wording import brief

HOW_TO_SPELL = "A number is written like 1200 or -3.5, and a date like 2024-01-31."
# A column of values shows one early on. Reading every name would slow each search over ordinary ones.
_HEAD = 8


class Extreme:
    """min() or max() of a list that may hold cells. It warns once, however many groups it is called for."""

    __slots__ = ("__name__", "_choose", "_has_warned", "_user")

    def __init__(self, choose: Callable[..., Any], user: str) -> None:
        """`choose` is min or max, and `user` names the caller in a warning."""
        self.__name__ = choose.__name__
        self._choose = choose
        self._user = user
        self._has_warned = False

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Extreme) and self._choose is other._choose

    def __hash__(self) -> int:
        return hash(self._choose)

    def __call__(self, values: Sequence[Any]) -> Any:
        try:
            usual = self._choose(values)
        except TypeError:
            # Perhaps one cell such as N/A stands among numbers.
            if all(map(_is_cell_or_value, values)) and any(map(is_cell, values)):
                return self._by_reading(values)
            raise
        if not is_cell(usual) or len(values) == 1:
            return usual
        if not (_may_be_a_value(usual) or any(map(_may_be_a_value, values[:_HEAD]))):
            return usual
        if isinstance(_leading(usual), str) and all(isinstance(_leading(each), str) for each in values):
            self._check_text_order(usual, values)
            return usual
        return self._by_reading(values)

    def _by_reading(self, values: Sequence[Any]) -> Any:
        """Numbers beat dates, and those beat other names. A rule needs such a total order in order to end."""
        readings = list(map(_reading_of, values))
        best = self._best_place(values, readings)
        kind = readings[best].kind
        for value, reading in zip(values, readings, strict=True):
            if reading.kind is Spelled.LOCAL_FORM and kind is Spelled.LOCAL_FORM:
                self._warn(f"cannot read {_shown(value)}, so it went by the age of the items. {HOW_TO_SPELL}")
            elif reading.kind is not kind:
                self._warn(
                    f"left out {_shown(value)}, which is unlike {_shown(values[best])}. {HOW_TO_SPELL}"
                )
        return values[best]

    def _best_place(self, values: Sequence[Any], readings: list[Reading]) -> int:
        kind = min(reading.kind for reading in readings)
        places = [at for at, reading in enumerate(readings) if reading.kind is kind]
        if kind >= Spelled.LOCAL_FORM:
            best: int = self._choose(places, key=values.__getitem__)
        else:
            best = self._choose(places, key=lambda at: (readings[at].value, _tie_breaker(values[at])))
        return best

    def _check_text_order(self, usual: Any, values: Sequence[Any]) -> None:
        """Strings keep Python's order, which a program may well mean. But it is told where that matters."""
        if self._has_warned:
            return
        readings = list(map(_reading_of, values))
        for value, reading in zip(values, readings, strict=True):
            if reading.kind is Spelled.LOCAL_FORM:
                self._warn(f"compared {_shown(value)} as text. {HOW_TO_SPELL}")
        best = self._best_place(values, readings)
        if readings[best] != _reading_of(usual):
            self._warn(
                f"compared strings as text, so it took {_shown(usual)} and not {_shown(values[best])}. "
                + _how_to_convert(usual)
            )

    def _warn(self, complaint: str) -> None:
        if not self._has_warned:
            self._has_warned = True
            warn_user(f"{self._user} {complaint}")


def warn_if_misordered(values: Sequence[Any], user: str) -> None:
    """For a function that will sort the values with `<`."""
    if not (all(map(is_cell, values)) and any(map(_may_be_a_value, values[:_HEAD]))):
        return
    readings = list(map(_reading_of, sorted(values)))
    kinds = {reading.kind for reading in readings}
    if len(kinds) > 1 or Spelled.LOCAL_FORM in kinds or readings != sorted(readings):
        warn_user(
            f"{user} orders items by age and strings as text, not by the numbers or dates that they spell. "
            + _how_to_convert(values[0])
        )


def _how_to_convert(cell: Any) -> str:
    if isinstance(_leading(cell), str):
        return "Convert them first, as in n == call(float, x)."
    return 'Convert them first, as in n == call(float, x.name), or load the table with literals="values".'


def is_cell(value: Any) -> bool:
    """Whether it is a named item or a string, or a tuple such as (weight, crate) that starts with one."""
    kind = type(value)
    if kind is Item:
        return value._name is not None
    if kind is tuple:
        return bool(value) and is_cell(value[0])
    return kind is str


def _leading(value: Any) -> Any:
    while type(value) is tuple and value:
        value = value[0]
    return value


def _tie_breaker(value: Any) -> Any:
    """For equal readings: the rest of a tuple, or the spelling, as of 1.5 and 1.50."""
    if type(value) is tuple:
        return _tie_breaker(value[0]), *value[1:]
    return str(value)


def _reading_of(value: Any) -> Reading:
    value = _leading(value)
    if is_cell(value):
        return reading_of(str(value))
    if type(value) is LiteralItem:
        if value._kind == "number":
            return Reading(Spelled.NUMBER, value._value)
        if value._kind == "date":
            return Reading(Spelled.DATE, value._value)
    elif isinstance(value, Number):
        return Reading(Spelled.NUMBER, value)
    elif isinstance(value, date):
        moment = moment_of(value)
        if moment is not None:
            return Reading(Spelled.DATE, moment[1])
    return Reading(Spelled.WORD, None)


def _may_be_a_value(value: Any) -> bool:
    if type(value) is str:
        return reading_of(value).kind is not Spelled.WORD
    return _reading_of(value).kind is not Spelled.WORD


def _is_cell_or_value(value: Any) -> bool:
    return is_cell(value) or _may_be_a_value(value)


def _shown(value: Any) -> str:
    return brief(str(_leading(value)))
