"""Finding the variables that a lambda names, without its source.

The lambda's code runs against stand-ins for its cells and globals. Each stand-in knows the real place it
stands for, and indexing it or taking an attribute gives the stand-in for that place.
"""

from __future__ import annotations

import builtins
import operator
import types
from collections.abc import Callable, Hashable, Iterator, Sequence
from numbers import Integral
from types import CellType, CodeType, FunctionType
from typing import Any, NamedTuple

from leap.errors import ContextError
from leap.language.bytecode import has_identity_test
from leap.language.foreign_values import is_array
from leap.language.functions import as_function
from leap.support.wording import brief

ABSENT: Any = object()
# From Python 3.15 on, `lazy import` leaves one of these among the globals until the name is first used.
_LAZY_IMPORT = getattr(types, "LazyImportType", None)


class NoValue(ContextError):
    """A variable is unassigned, or an element or attribute is missing."""


class Place(NamedTuple):
    """An element (`holder[key]`) or an attribute. Globals are elements, and cells have an attribute."""

    holder: Any
    key: Any
    is_attribute: bool
    label: str

    def identity(self) -> Hashable:
        holder: Hashable = id(self.holder)
        if is_array(self.holder):  # Each a[i] makes a new view of the same memory.
            holder = (self.holder.ctypes.data, self.holder.shape, self.holder.strides)
        return holder, self.is_attribute, _hashable(self.key)

    def read(self) -> Any:
        """Its value, or ABSENT. Looking must not fill in a defaultdict."""
        try:
            if self.is_attribute:
                return getattr(self.holder, self.key)
            missing = isinstance(self.holder, dict) and self.key not in self.holder
            value = ABSENT if missing else self.holder[self.key]
        except (LookupError, AttributeError):
            return ABSENT
        except ValueError:
            if isinstance(self.holder, CellType):
                return ABSENT
            raise
        return value.resolve() if type(value) is _LAZY_IMPORT else value

    def write(self, value: Any) -> None:
        if value is ABSENT and self.is_attribute:
            delattr(self.holder, self.key)
        elif value is ABSENT:
            del self.holder[self.key]
        elif self.is_attribute:
            setattr(self.holder, self.key, value)
        else:
            self.holder[self.key] = value


def _hashable(key: Any) -> Hashable:
    if isinstance(key, slice):
        return slice, key.start, key.stop, key.step
    if isinstance(key, tuple | list):
        return tuple(map(_hashable, key))
    return _hashable(key.tolist()) if is_array(key) else key


class _StandIn:
    """For a place, or for a value worked out on the way to one, as `i + 1` is in `a[i + 1]`."""

    __slots__ = ("place", "value")

    def __init__(self, place: Place | None, value: Any = ABSENT) -> None:
        object.__setattr__(self, "place", place)
        object.__setattr__(self, "value", value)

    def __getattribute__(self, name: str) -> _StandIn:
        return _StandIn(Place(_real(self), name, True, f"{_label(self)}.{name}"))

    def __getitem__(self, key: Any) -> _StandIn:
        holder = _real(self)
        key = _real(key)
        is_sequence = isinstance(holder, Sequence) or is_array(holder)
        if is_sequence and isinstance(key, Integral) and -len(holder) <= int(key) < 0:
            key = int(key) + len(holder)
        return _StandIn(Place(holder, key, False, f"{_label(self)}[{brief(key)}]"))

    def __call__(self, *args: Any, **kwargs: Any) -> _StandIn:
        return _StandIn(None, _real(self)(*_real(args), **{k: _real(v) for k, v in kwargs.items()}))

    def __iter__(self) -> Iterator[_StandIn]:
        return (_StandIn(None, element) for element in _real(self))


def _forward(name: str, function: Callable[..., Any], plain: bool = False, swap: bool = False) -> None:
    def method(*operands: Any) -> Any:
        result = function(*_real(operands[::-1] if swap else operands))
        return result if plain else _StandIn(None, result)

    setattr(_StandIn, f"__{name}__", method)


for _name in "add sub mul truediv floordiv mod pow and or xor lshift rshift".split():  # noqa: SIM905
    _forward(_name, getattr(operator, f"__{_name}__"))
    _forward("r" + _name, getattr(operator, f"__{_name}__"), swap=True)
for _name in ("neg", "pos", "invert", "eq", "ne", "lt", "le", "gt", "ge"):
    _forward(_name, getattr(operator, _name))
for _name, _function in {"bool": bool, "hash": hash, "str": str, "format": format}.items():
    _forward(_name, _function, plain=True)  # type: ignore[arg-type]
_forward("index", operator.index, plain=True)
_forward("contains", operator.contains, plain=True)


def _place(stand_in: _StandIn) -> Place | None:
    place: Place | None = object.__getattribute__(stand_in, "place")
    return place


def _label(stand_in: _StandIn) -> str:
    place = _place(stand_in)
    return "(…)" if place is None else place.label


def _real(value: Any) -> Any:
    kind = type(value)
    if kind is tuple or kind is list:
        return kind(map(_real, value))
    if kind is slice:
        return slice(_real(value.start), _real(value.stop), _real(value.step))
    if kind is not _StandIn:
        return value
    place = _place(value)
    if place is None:
        return object.__getattribute__(value, "value")
    return value_at(place)


def value_at(place: Place) -> Any:
    value = place.read()
    if value is ABSENT:
        raise NoValue(f"{place.label} has no value.")
    return value


def _global_names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _global_names(inner)


def _global_stand_in(name: str, real_globals: dict[str, Any]) -> _StandIn:
    if name not in real_globals and name in vars(builtins):
        return _StandIn(None, vars(builtins)[name])
    return _StandIn(Place(real_globals, name, False, name))


def places_named_by(variables: object, user: str) -> list[Place]:
    advice = "Name the variables in a lambda: lambda: (i, a[3], arm.angle)."
    function = as_function(variables, user, advice)
    if not isinstance(function, FunctionType):
        raise TypeError(f"{user} got {brief(function)}. {advice}")
    code = function.__code__
    real_globals = function.__globals__
    if code.co_argcount > len(function.__defaults__ or ()):
        raise TypeError(f"{user} needs a lambda without parameters. {advice}")
    if has_identity_test(code):
        raise ContextError(
            f"{user} cannot follow `is` in its lambda. Work out the index first, then write lambda: a[index]."
        )
    stand_in_globals = {name: _global_stand_in(name, real_globals) for name in _global_names(code)}
    cells = tuple(
        CellType(_StandIn(Place(cell, "cell_contents", True, name)))
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True)
    )
    defaults = tuple(_StandIn(None, default) for default in function.__defaults__ or ())
    on_stand_ins = FunctionType(code, stand_in_globals, None, defaults, cells)
    return list(_places_in(on_stand_ins(), user))


def _places_in(result: Any, user: str) -> Iterator[Place]:
    if type(result) in (tuple, list):
        for part in result:
            yield from _places_in(part, user)
        return
    place = _place(result) if type(result) is _StandIn else None
    if place is None:
        raise ContextError(
            f"{user} needs variables, elements or attributes, but the lambda gave the mere value "
            f"{brief(_real(result))}. Write lambda: (i, a[3], arm.angle)."
        )
    yield place
