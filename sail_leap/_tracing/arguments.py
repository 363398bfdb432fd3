"""A process's arguments in a few words, which tell namesakes apart.

The obvious way is to call repr() on each. But that runs a user's code at every sprout, which may be slow or
change something. Keeping the objects for later would keep them alive, and they may change meanwhile. So only
small values that cannot change are kept. Anything else is reduced to its name, or to that of its class.
"""

from enum import Enum
from fractions import Fraction
from functools import partial
from types import FunctionType
from typing import Any, NamedTuple

from events.statistics.study import Component
from leap.language.items import Item
from processes.kernel.process import Process, arguments_of, function_of
from sail_leap._tracing.display import as_float

_MOST_ARGUMENTS = 4
_LONGEST_TEXT = 30
_LARGEST_WHOLE = 10**15
_KEPT_WHOLE = frozenset({int, float, bool, type(None), Fraction})


class _Unquoted(NamedTuple):
    """It is shown without quotes."""

    text: str


_MORE = _Unquoted("…")


def short_arguments(process: Process) -> tuple[Any, ...]:
    """For text_of_arguments(). There are none once the process has started."""
    arguments = arguments_of(process)
    function = function_of(process)
    if type(function) is partial:
        arguments = function.args + arguments
    kept = tuple(map(_short, arguments[:_MOST_ARGUMENTS]))
    if len(arguments) > _MOST_ARGUMENTS:
        return (*kept, _MORE)
    return kept


def _short(argument: Any) -> Any:
    kind = type(argument)  # isinstance() could run a user's __class__.
    if kind in _KEPT_WHOLE:
        return argument
    if issubclass(kind, Enum):
        return _Unquoted(str(argument.name))
    if issubclass(kind, str):
        return str.__getitem__(argument, slice(_LONGEST_TEXT + 1))
    if issubclass(kind, Item):
        return _Unquoted(Item.__str__(argument))
    if issubclass(kind, Component):
        return _Unquoted(argument.name)
    if kind is FunctionType:
        return _Unquoted(argument.__name__)
    if kind.__module__ == "numpy" and getattr(argument, "ndim", None) == 0:
        number = argument.item()
        if type(number) in _KEPT_WHOLE:
            return number
    return _Unquoted(f"<{kind.__name__}>")


def text_of_arguments(kept: tuple[Any, ...]) -> str:
    return ", ".join(map(_text_of, kept))


def _text_of(kept: Any) -> str:
    if type(kept) is _Unquoted:
        return _cut(kept.text)
    if type(kept) is str:
        return repr(_cut(kept))
    if kept is None or (isinstance(kept, int) and abs(kept) < _LARGEST_WHOLE):
        return str(kept)
    if type(kept) is float:
        return f"{kept:g}"
    return f"{as_float(kept):g}"


def _cut(text: str) -> str:
    if len(text) > _LONGEST_TEXT:
        return text[:_LONGEST_TEXT] + _MORE.text
    return text
