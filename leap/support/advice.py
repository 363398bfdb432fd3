"""Errors that give our spelling, for what a class or a module does not have. The words are in `sail_leap`.

The obvious way is a __getattr__. But in Python 3.11 that slows the reading of every attribute of the class.
So each name in a table gets a descriptor instead, which costs nothing until that name is asked for.

Put in the class itself, those would be listed by dir() and help(), and offered by "Did you mean". So they go
in a base class that does not show its contents. That is added afterwards, since a base that is named in the
`class` statement passes on its metaclass, which would slow isinstance() and clash with a user's ABC.

A type checker sees none of this, and so still reports each of these slips.
"""

import sys
from collections.abc import Callable, Mapping
from functools import partial, wraps
from numbers import Number
from opcode import opmap
from types import FrameType, MappingProxyType
from typing import Any, NoReturn, TypeAlias

from leap.support.user_warnings import is_our_frame, warn_user

Table: TypeAlias = Mapping[str, str]  # The advice for each name.
# Given the instance, or None, and its class, it returns the attribute or raises.
_Getter: TypeAlias = Callable[[Any, type], Any]

_NOTHING: Mapping[str, Any] = MappingProxyType({})
_OPERATORS = {"&": ("__and__", "__rand__"), "|": ("__or__", "__ror__")}
_fallbacks_of: dict[type, dict[str, _Getter]] = {}


class Advisable:
    """A base for a class that has no other. Python cannot add one to a class that has only `object`."""

    __slots__ = ()


def advise_on_attributes(cls: type, table: Table) -> None:
    """Reading one of these names is still an AttributeError, and it can still be assigned or overridden."""
    _add_fallbacks(cls, {name: partial(_refuse_attribute, name, advice) for name, advice in table.items()})


def advise_on_with(cls: type, advice: str) -> None:
    """For a class that is no context manager."""
    refusal = _method(partial(_refuse, advice))
    _add_fallbacks(cls, {"__enter__": refusal, "__exit__": refusal})


def advise_on_len(cls: type, advice: str) -> None:
    """For a class that has no length. Its instances stay true."""
    _add_fallbacks(cls, {"__len__": _method(partial(_refuse, advice)), "__bool__": _method(_is_true)})


def advise_on_operators(cls: type, tables: Mapping[str, Table]) -> None:
    """Each operator's table goes by the name of the other operand's class. Other operands have their say."""
    fallbacks = {}
    for symbol, table in tables.items():
        for name in _OPERATORS[symbol]:
            fallbacks[name] = _method(partial(_refuse_operand, symbol, table))
    _add_fallbacks(cls, fallbacks)


def advise_on_numbers(cls: type, advice: str) -> None:
    """For a class that is taken for a number. == and != only warn, and keep their result and the hash."""

    def refuse(instance: object, other: object = 0) -> Any:
        if isinstance(other, Number | cls):
            raise TypeError(advice)
        return NotImplemented

    def warn(instance: object, other: object) -> Any:
        if isinstance(other, Number) and _is_a_written_comparison(sys._getframe(1)):
            warn_user(f"This never equals a number. {advice}", RuntimeWarning)
        return NotImplemented

    arithmetic = ["add", "sub", "mul", "truediv", "floordiv", "mod", "pow"]
    refused = ["lt", "le", "gt", "ge", "round", *arithmetic, *[f"r{name}" for name in arithmetic]]
    _add_fallbacks(cls, {f"__{name}__": _method(refuse) for name in refused})
    _add_fallbacks(cls, dict.fromkeys(("__eq__", "__ne__"), _method(warn)))


def advise_on_arguments(cls: Any, first: Table, keywords: Table = _NOTHING) -> None:
    """For a constructor that raises TypeError. `first` goes by the name of the first argument's class.

    This wraps __init__, since Python refuses Resource(env, capacity=1) before the body is reached. So it does
    not suit one that is called in inner loops, or that the explorer must see called. Those take `*_refused`.
    """
    initialize = cls.__init__

    @wraps(initialize)
    def __init__(self: object, /, *args: object, **options: object) -> None:
        try:
            initialize(self, *args, **options)
        except TypeError:
            advice = [keywords[name] for name in options if name in keywords]
            if args:
                advice.insert(0, _advice_for_value(first, args[0]))
            if not any(advice):
                raise
            words = " ".join(dict.fromkeys(filter(None, advice)))
            raise TypeError(f"{cls.__name__}() does not take these arguments. {words}") from None

    cls.__init__ = __init__


def advise_on_names(module_name: str, table: Table) -> None:
    """For `module.name` and for `from module import name`."""
    module = sys.modules[module_name]

    def refuse(name: str) -> NoReturn:
        message = f"module {module_name!r} has no attribute {name!r}"
        if name not in table:
            raise AttributeError(message, name=name, obj=module)
        caller = sys._getframe(1)
        if caller.f_code.co_code[caller.f_lasti] == opmap["IMPORT_FROM"]:
            # Python would turn an AttributeError into this, but without the advice.
            raise ImportError(f"cannot import name {name!r} from {module_name!r}. {table[name]}")
        raise AttributeError(f"{message}. {table[name]}", name=name)

    vars(module)["__getattr__"] = refuse


class _Unlisted(type):
    """Attributes are found in such a class as usual, but dir(), help() and vars() see none."""

    @property  # type: ignore[misc]
    def __dict__(cls) -> Any:  # type: ignore[override]
        return _NOTHING


class _Fallback:
    """Stands for a name that only `object` may have, and no class that a user's subclass lists after ours."""

    __slots__ = ("_home", "_name")

    def __init__(self, home: type, name: str) -> None:
        self._home = home
        self._name = name

    def __get__(self, instance: object, owner: type) -> Any:
        name = self._name
        classes = owner.__mro__
        if any(name in vars(later) for later in classes[classes.index(self._home) : -1]):
            return getattr(super(self._home, owner if instance is None else instance), name)
        # A Process is an Item, and its own advice goes first.
        nearest = next(cls for cls in classes if name in _fallbacks_of.get(cls, ()))
        return _fallbacks_of[nearest][name](instance, owner)


def _add_fallbacks(cls: type, getters: Mapping[str, _Getter]) -> None:
    if cls not in _fallbacks_of:
        _fallbacks_of[cls] = {}
        cls.__bases__ += (_Unlisted("Advice", (), {"__slots__": (), "__module__": __name__}),)
    _fallbacks_of[cls].update(getters)
    home = cls.__bases__[-1]
    for name in getters:
        setattr(home, name, _Fallback(home, name))


def _method(function: Callable[..., Any]) -> _Getter:
    return lambda instance, owner: function if instance is None else partial(function, instance)


def _refuse_attribute(name: str, advice: str, instance: object, owner: type) -> NoReturn:
    # Without `obj`, Python adds no guess of its own.
    raise AttributeError(f"{owner.__name__!r} object has no attribute {name!r}. {advice}", name=name)


def _refuse(advice: str, *args: object) -> NoReturn:
    raise TypeError(advice)


def _is_true(instance: Any) -> bool:
    try:
        return len(instance) > 0  # A user's subclass may have a length.
    except TypeError:
        return True


def _is_a_written_comparison(caller: FrameType) -> bool:
    """Not one of ours, nor one that `in` or list.index() makes on its way through mixed values."""
    if is_our_frame(caller):
        return False
    return caller.f_code.co_code[caller.f_lasti] == opmap["COMPARE_OP"]


def _refuse_operand(symbol: str, table: Table, instance: object, other: object) -> Any:
    advice = _advice_for_value(table, other)
    if not advice:
        return NotImplemented
    raise TypeError(f"{symbol} does not combine {instance!r} and {other!r}. {advice}")


def _advice_for_value(table: Table, value: object) -> str:
    """That for its class, or else for the nearest base. It is empty if there is none."""
    return next((table[cls.__name__] for cls in type(value).__mro__ if cls.__name__ in table), "")
