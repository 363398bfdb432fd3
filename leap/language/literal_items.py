"""The items that stand for RDF literals. They compare and compute as the value that their name spells."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable
from numbers import Number
from typing import Any, ClassVar, NoReturn, cast

from leap.language.items import Item, _create
from leap.language.literals import XSD, Value, parts_in, value_of
from leap.language.moments import in_python, moment_in, moment_of
from leap.language.pickled_items import literal_arrives
from leap.support.wording import brief

_MOMENT_TYPES = frozenset(
    XSD + name
    for name in (
        "date",
        "dateTime",
        "dateTimeStamp",
        "gYearMonth",
        "time",
        "duration",
        "dayTimeDuration",
        "yearMonthDuration",
    )
)
_YEAR = r"(-?[0-9]{4,18})(?:Z|[-+][0-9:]{5})?"
_Operator = Callable[..., Any]


def _ordering(holds: _Operator) -> _Operator:
    def compare(self: LiteralItem, other: object) -> Any:
        pair = self._beside(other)
        if pair is not None:
            return holds(*pair)
        if isinstance(other, Item) and type(other) is not LiteralItem:
            return holds(1, 0)  # Like any value, it comes after the ordinary items.
        if type(other) is LiteralItem or isinstance(other, str | Number):
            raise TypeError(f"{self} is a {self._kind}, so it is neither less nor more than {brief(other)}.")
        return NotImplemented

    return compare


def _forward(apply: _Operator) -> _Operator:
    return lambda self, *others: apply(*map(_operand, (self, *others)))


def _arithmetic(apply: _Operator) -> tuple[_Operator, _Operator]:
    return _forward(apply), lambda self, other: apply(other, _operand(self))


class LiteralItem(Item):
    """The value comes from the name alone, so it is the same wherever the item travels.

    `==` and the hash stay those of an item, since a store must keep 1.50 and 1.500 apart.
    """

    __slots__ = ("_kind", "_language", "_text", "_value")
    # Until there is one, Python's own comparisons of terms can be trusted, and they are faster.
    in_use: ClassVar[bool] = False
    _kind: str  # Only values of one kind compare.
    _language: str
    _text: str
    _value: Any

    def _read(self, text: str, language: str, datatype: str) -> None:
        self._text = text
        self._language = language.lower()
        self._kind, self._value = _spelled_by(text, datatype)

    def _beside(self, other: object) -> tuple[Any, Any] | None:
        """This value and the other, in a form that Python can compare. None if they have no order."""
        if type(other) is LiteralItem:
            if self._kind == other._kind:
                return (self._value, other._value)
            return None
        if self._kind == "number":
            if isinstance(other, int | float | Number):
                return (self._value, other)
            return None
        if self._kind == "text":
            return (self._value, other) if isinstance(other, str) else None
        moment = moment_in(other) if isinstance(other, str) else moment_of(other)
        if moment is not None and moment[0] == self._kind:
            return self._value, moment[1]
        return (self._text, other) if isinstance(other, str) else None

    def __bool__(self) -> bool:
        return self._kind in ("date", "time") or bool(self._value)

    def __format__(self, spec: str) -> str:
        is_numeric = self._kind == "number" and spec.endswith(tuple("deEfFgGn%,_"))
        return format(self._value if is_numeric else str(self), spec)

    def as_integer_ratio(self) -> NoReturn:
        """`statistics` asks for this. It would go on to make its result of this class, which cannot be."""
        raise TypeError(
            f"{self} is an RDF literal, and this function takes only Python's own numbers. Give it "
            'map(float, values), or load the file with literals="values".'
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return literal_arrives, (self._name, self._datum if isinstance(self._datum, Value) else None)

    __lt__ = _ordering(operator.lt)
    __le__ = _ordering(operator.le)
    __gt__ = _ordering(operator.gt)
    __ge__ = _ordering(operator.ge)
    __add__, __radd__ = _arithmetic(operator.add)
    __sub__, __rsub__ = _arithmetic(operator.sub)
    __mul__, __rmul__ = _arithmetic(operator.mul)
    __truediv__, __rtruediv__ = _arithmetic(operator.truediv)
    __floordiv__, __rfloordiv__ = _arithmetic(operator.floordiv)
    __mod__, __rmod__ = _arithmetic(operator.mod)
    __divmod__, __rdivmod__ = _arithmetic(divmod)
    __pow__, __rpow__ = _arithmetic(pow)
    __neg__ = _forward(operator.neg)
    __pos__ = _forward(operator.pos)
    __abs__ = _forward(abs)
    __int__ = _forward(int)
    __float__ = _forward(float)
    __round__ = _forward(round)
    __floor__ = _forward(math.floor)
    __ceil__ = _forward(math.ceil)
    __trunc__ = _forward(math.trunc)


def _spelled_by(text: str, datatype: str) -> tuple[str, Any]:
    if datatype in _MOMENT_TYPES:
        moment = moment_in(text.strip())
        if moment is not None:
            return moment
    elif datatype == XSD + "gYear":
        year = re.fullmatch(_YEAR, text)
        if year is not None:
            return "number", int(year[1])
    elif datatype in (XSD + "double", XSD + "float") and text == "NaN":
        return "number", math.nan
    value = value_of(text, datatype)
    return "text" if isinstance(value, str) else "number", value


def _operand(given: Any) -> Any:
    if type(given) is not LiteralItem:
        return given
    if given._kind in ("number", "text"):
        return given._value
    return in_python((given._kind, given._value), given._text.strip())  # type: ignore[arg-type]


def create(name: str) -> Item:
    """A fresh item for item(): a literal, if N-Triples spells one with a language or a datatype so."""
    parts = parts_in(name)
    if parts is None:
        return _create(name)
    LiteralItem.in_use = True
    created = cast(LiteralItem, _create(name, LiteralItem))
    created._read(*parts)
    return created


def same_value(one: Any, other: Any) -> Any:
    """`==` as a test in a search."""
    if type(one) is not LiteralItem:
        if type(other) is not LiteralItem:
            return one == other
        one, other = other, one
    if type(other) is LiteralItem and (one is other or one._language != other._language):
        return one is other
    pair = one._beside(other)
    return pair is not None and pair[0] == pair[1]


def kind_and_value_of(literal: LiteralItem) -> tuple[str, Any]:
    """The kind is "number", "text", "date", "time" or "duration". The last three are in nanoseconds."""
    return literal._kind, literal._value


def has_order_with(term: Any, other: Any) -> bool:
    """Whether the term is a literal that is less than, equal to or greater than the other."""
    return type(term) is LiteralItem and term._beside(other) is not None
