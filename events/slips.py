"""Warnings about calls that cannot do what their author meant, such as a hold() without `with`."""

from __future__ import annotations

import sys
import warnings
from collections import defaultdict
from opcode import opmap, opname
from types import CodeType, FrameType
from typing import Any, TypeAlias
from weakref import WeakKeyDictionary

from processes.kernel.current import current
from processes.kernel.tracebacks import is_runtime, user_frame

# Where a call was made: its code, and the offset of its instruction. Working out the line would cost more.
CallSite: TypeAlias = tuple[CodeType, int]

_DISCARD = bytes([opmap["POP_TOP"]])
_BEGIN_A_WITH = (["BEFORE_WITH"], ["COPY", "LOAD_SPECIAL"])  # The second is from Python 3.14 on.
_given: WeakKeyDictionary[object, set[tuple[str, str, int]]] = WeakKeyDictionary()  # For each scheduler.
_registries: defaultdict[str, dict[Any, Any]] = defaultdict(dict)  # Python's own memory, for each file.


def warn_once(message: str, scheduler: object, site: CallSite | None = None, kind: str = "") -> None:
    """Once for each line and scheduler. By default, the line is the user's that is running.

    Messages of one `kind` count as the same.
    """
    if site is None:
        frame = user_frame(sys._getframe()) or sys._getframe(1)
        site = (frame.f_code, frame.f_lasti)
    code, offset = site
    file = code.co_filename
    line = next(line for start, end, line in code.co_lines() if start <= offset < end) or 0
    given = _given.setdefault(scheduler, set())
    slip = (kind or message, file, line)
    if slip not in given:
        given.add(slip)
        warnings.warn_explicit(message, RuntimeWarning, file, line, registry=_registries[file])


def warn_of_missing_with(message: str, scheduler: object, site: CallSite | None) -> None:
    """For the __del__ of a context manager that was never entered.

    Whether it will be cannot be told when it is made, since it may be kept for later. So it starts in a
    subclass that has a __del__, and __enter__ moves it to the plain class: proper use then pays for no such
    call, in which a Ctrl-C would also be lost.
    """
    if site is None or is_runtime(site[0].co_filename):
        return
    following = [opname[operation] for operation in _instructions_after(*site)[::2]]
    # If a `with` is there after all, Ctrl-C came just before it.
    if not any(following[: len(beginning)] == beginning for beginning in _BEGIN_A_WITH):
        warn_once(message, scheduler, site)


def warn_if_discarded(message: str, caller: FrameType) -> None:
    """For a call that is of use only for its result, if that call is a statement of its own."""
    if _instructions_after(caller.f_code, caller.f_lasti).startswith(_DISCARD):
        warn_once(message, current().dispatcher, (caller.f_code, caller.f_lasti))


def _instructions_after(code: CodeType, offset: int) -> bytes:
    """The next few, two bytes each. A call is followed by up to four empty ones, which are its cache."""
    return code.co_code[offset + 2 : offset + 14].lstrip(b"\0")
