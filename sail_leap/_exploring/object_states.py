"""Looking into any Python object: what it refers to, and whether it has changed since."""

from __future__ import annotations

import gc
import pickle
import re
import sys
from collections import OrderedDict, defaultdict, deque
from contextlib import suppress
from datetime import date, time, timedelta, tzinfo
from enum import Enum
from functools import lru_cache, partial
from numbers import Number
from operator import is_
from pathlib import PurePath
from types import (
    BuiltinFunctionType,
    CellType,
    CodeType,
    FrameType,
    FunctionType,
    MethodType,
    ModuleType,
    SimpleNamespace,
)
from typing import Any, NamedTuple

from leap.language.foreign_values import is_array
from leap.language.sets import Set
from leap.support.user_warnings import OWN_PACKAGES

_VALUES = (type(None), Number, str, bytes, range, date, time, timedelta, tzinfo, Enum, PurePath, re.Pattern)
_PROGRAM_TEXT = (type, ModuleType, CodeType, FrameType)
_COLLECTIONS = (tuple, list, set, frozenset, deque, dict, OrderedDict, defaultdict)
# Objects of these built-in classes hold references, and nothing else that could change.
_TRANSPARENT = {*_COLLECTIONS, object, SimpleNamespace, partial, CellType}
_TRANSPARENT |= {FunctionType, MethodType, BuiltinFunctionType}
# Bits of a class's __flags__.
_HEAP_TYPE = 1 << 9
_IMMUTABLE_TYPE = 1 << 8


class ObjectState(NamedTuple):
    parts: list[Any]  # Keeping them alive, so that a new part cannot get the address of an old one.
    hidden: bytes | None  # What else there is to it, or None if there is no telling.

    def is_same_as(self, other: ObjectState) -> bool:
        if self.hidden is None or self.hidden != other.hidden:
            return False
        return len(self.parts) == len(other.parts) and all(map(is_, self.parts, other.parts))


def is_changeable(thing: Any) -> bool:
    """False for values, and for the likes of items and resources, which only our own calls change."""
    kind: type = type(thing)
    if kind is tuple or kind is frozenset:
        return any(map(_is_changeable_kind, map(type, thing)))
    return _is_changeable_kind(kind)


@lru_cache(maxsize=1024)
def _is_changeable_kind(kind: type) -> bool:
    if issubclass(kind, (Set, BaseException, *_COLLECTIONS)):
        return True
    is_ours = str(kind.__module__).partition(".")[0] in OWN_PACKAGES
    return not (is_ours or kind is object or issubclass(kind, _VALUES + _PROGRAM_TEXT))


def state_of(thing: object) -> ObjectState:
    kind: type = type(thing)
    if _is_transparent(kind):
        return ObjectState(references_in(thing), b"")
    try:
        hidden = pickle.dumps(thing)  # Such as an array, or a generator of random numbers.
    except Exception:
        hidden = None
    return ObjectState(references_in(thing), hidden)


def references_in(thing: Any) -> list[Any]:
    if isinstance(thing, FunctionType):  # Not its globals, which lead to the whole program.
        keyword_defaults = thing.__kwdefaults__ or {}
        return [*(thing.__closure__ or ()), *(thing.__defaults__ or ()), *keyword_defaults.values()]
    if isinstance(thing, Set):
        return list(thing)
    parts = []
    with suppress(AttributeError):
        # Python may make this dict only when it is asked for, which later would look like a change.
        parts.append(object.__getattribute__(thing, "__dict__"))
    if isinstance(thing, BaseException):  # Not its traceback, likewise.
        return [*parts, *thing.args]
    if isinstance(thing, dict):  # The collector skips keys that are strings.
        return [*parts, *thing.keys(), *thing.values()]
    if is_array(thing):  # The collector knows nothing of arrays.
        parts.append(thing.base)
        if thing.dtype == object:
            parts += thing.flat
    referents = gc.get_referents(thing)
    if parts and any(each is parts[0] for each in referents):
        del parts[0]
    return parts + referents


@lru_cache(maxsize=1024)
def _is_transparent(kind: type) -> bool:
    if issubclass(kind, BaseException):
        return True
    return all(base in _TRANSPARENT or _is_written_in_python(base) for base in kind.__mro__)


def _is_written_in_python(kind: type) -> bool:
    has_own_allocator = isinstance(vars(kind).get("__new__"), BuiltinFunctionType)
    return kind.__flags__ & (_HEAP_TYPE | _IMMUTABLE_TYPE) == _HEAP_TYPE and not has_own_allocator


def is_sole_owner(owner: object) -> bool:
    """Whether the only way to the changeable objects within it is through it: no variable has one."""
    pending = [owner]
    while pending:
        for part, references in _counted_parts(pending.pop()):
            if references > _ONE_REFERENCE:
                return False
            pending.append(part)
    return True


def _counted_parts(thing: object) -> list[tuple[Any, int]]:
    return [(part, sys.getrefcount(part)) for part in references_in(thing) if is_changeable(part)]


# Counting adds references of its own, and how many depends on the version of Python.
_ONE_REFERENCE = _counted_parts([[]])[0][1]
