"""Giving public classes and functions the module that programs import them from."""

import sys
from types import FunctionType

_STAR, _STAR_STAR = 0x04, 0x08  # inspect.CO_VARARGS and CO_VARKEYWORDS


def publish(name: str) -> None:
    """Messages, help() and pickles then use a name that is kept, wherever the code moves to."""
    module = sys.modules[name]
    for member in module.__all__:
        thing = getattr(module, member)
        if isinstance(thing, type | FunctionType) and thing.__name__ == member and not _is_published(thing):
            thing.__module__ = name
        if isinstance(thing, FunctionType) and "_refused" in thing.__code__.co_varnames:
            _hide_refused(thing)


def _hide_refused(function: FunctionType) -> None:
    """`*_refused` and `**_refused` only catch slips, so help() is shown a twin that lacks them."""
    code = function.__code__
    is_star = (
        code.co_flags & _STAR and code.co_varnames[code.co_argcount + code.co_kwonlyargcount] == "_refused"
    )
    flags, names = code.co_flags & ~(_STAR if is_star else _STAR_STAR), code.co_varnames
    if is_star and flags & _STAR_STAR:  # That parameter's name must move up.
        at = names.index("_refused")
        names = (*names[:at], names[at + 1], names[at], *names[at + 2 :])
    twin = FunctionType(
        code.replace(co_flags=flags, co_varnames=names), function.__globals__, None, function.__defaults__
    )
    twin.__kwdefaults__ = function.__kwdefaults__
    twin.__annotations__ = {
        name: kind for name, kind in function.__annotations__.items() if name != "_refused"
    }
    function.__wrapped__ = twin  # type: ignore[attr-defined]


def _is_published(thing: object) -> bool:
    return thing.__module__.startswith("sail_leap") and "._" not in thing.__module__
