"""The further places at which a program may switch while it is explored: before operations, and before lines.

They are found by Python's trace hook, so no call pays for them in any other run. An *operation* is a call on
what processes share, and is marked as one where it is defined (`leap.support.operations`). Asking a search
for its next match is one too.

Nothing is raised at these places. A process that is terminated or interrupted there goes on to its next wait,
just as if it had got that far first.
"""

from __future__ import annotations

import dis
import os
import sys
import sysconfig
from collections.abc import Callable
from contextlib import ExitStack
from functools import lru_cache
from types import CodeType, FrameType
from typing import TYPE_CHECKING, Any, TypeAlias

from leap.language.items import traceable_datums
from leap.search.engine import FILENAME
from leap.support.operations import is_running_users_code, mark_of
from processes.kernel.current import current
from processes.kernel.tracebacks import ROOT, is_runtime

if TYPE_CHECKING:
    from processes.kernel.dispatcher import Dispatcher
    from processes.kernel.process import Process
    from processes.policies import Schedule

LocalTrace: TypeAlias = Callable[[FrameType, str, Any], Any]


# These packages change shared state only through operations. So they are never in the middle of a change.
_ABOVE_THE_SEAMS = ("matching.", "sail_leap.")
_LIBRARIES = (
    "<frozen ",
    os.path.join(ROOT, "sail_leap", ""),
    *[os.path.join(sysconfig.get_path(name), "") for name in ("stdlib", "purelib", "platlib")],
)
_DROPS_A_VALUE = ("POP_", "RETURN_", "STORE_", "DELETE_", "END_")
_MOST_POINTS_WITH_AN_ERROR = 1000


def is_operation(code: CodeType) -> bool:
    mark = mark_of(code)
    if mark is None:
        return code.co_filename == FILENAME  # The loops that a search is compiled to.
    return mark.is_an_operation


@lru_cache(maxsize=4096)
def _is_users(file: str) -> bool:
    return not (is_runtime(file) or file.startswith(_LIBRARIES) or f"{os.sep}site-packages{os.sep}" in file)


class SwitchPoints:
    """`with` it, the schedule decides at each.

    `on_call` is told of every frame that starts or resumes. For one of ours, it may return a trace function.
    """

    def __init__(
        self, schedule: Schedule, on_call: Callable[[FrameType], LocalTrace | None] | None = None
    ) -> None:
        self._schedule = schedule
        self._on_call = on_call
        self._at_operations = schedule.switch_at != "polls"
        self._at_lines = schedule.switch_at == "lines"
        self._outside: set[FrameType] = set()  # The frames of whoever runs the program.
        self._points_with_an_error = 0
        self._undo = ExitStack()

    def __enter__(self) -> None:
        if not (self._at_operations or self._on_call):
            return
        frame: FrameType | None = sys._getframe()
        while frame is not None:
            self._outside.add(frame)
            frame = frame.f_back
        dispatcher = current().dispatcher
        self._undo.enter_context(traceable_datums())
        self._undo.callback(self._outside.clear)
        self._undo.callback(sys.settrace, sys.gettrace())
        self._undo.callback(dispatcher.unobserve, self)
        dispatcher.observe(self)
        sys.settrace(self._called)

    def __exit__(self, *exception: object) -> None:
        self._undo.close()

    def note(self, kind: str, *details: Any) -> None:
        if kind == "switch" and sys.gettrace() is None:  # Python takes the hook away if it raises.
            sys.settrace(self._called)

    def _called(self, frame: FrameType, event: str, argument: object) -> Any:
        """The trace hook."""
        code = frame.f_code
        if self._at_operations and is_operation(code) and _is_the_programs_call(frame):
            self._offer(frame.f_back)
        local_trace = None if self._on_call is None else self._on_call(frame)
        if self._at_lines and _is_users(code.co_filename):
            return self._reached_line
        return local_trace

    def _reached_line(self, frame: FrameType, event: str, argument: object) -> Any:
        if event == "line" and self._outside:
            self._offer(frame)
        return self._reached_line

    def _offer(self, frame: FrameType | None) -> None:
        """Let the schedule decide whether another process goes first."""
        dispatcher = current().dispatcher
        if dispatcher.deferred is not None or dispatcher.policy is not self._schedule:
            return
        while frame is not None and frame not in self._outside:
            if _may_be_changing_something(frame):
                return
            frame = frame.f_back
        me = dispatcher.running
        if me._errors:
            self._points_with_an_error += 1
            if self._points_with_an_error > _MOST_POINTS_WITH_AN_ERROR:  # It seems never to wait.
                self._points_with_an_error = 0
                me._raise_errors()
        elif dispatcher.closing is None:
            chosen = self._schedule.overtaker(dispatcher)
            if chosen is not me:
                sys.call_tracing(self._give_way, (dispatcher, chosen))  # Or the others would run untraced.

    def _give_way(self, dispatcher: Dispatcher, chosen: Process) -> None:
        sys.settrace(self._called)  # In Python 3.11, call_tracing() alone does not turn the hook on again.
        dispatcher.give_way_to(chosen)


def _is_the_programs_call(frame: FrameType) -> bool:
    caller = frame.f_back
    if caller is None or is_runtime(caller.f_code.co_filename):
        return False
    # A search that is left unfinished is resumed once more, to be closed.
    return not (frame.f_code.co_filename == FILENAME and _is_dropping_a_value(caller))


def _is_dropping_a_value(frame: FrameType) -> bool:
    return dis.opname[frame.f_code.co_code[frame.f_lasti]].startswith(_DROPS_A_VALUE)


def _may_be_changing_something(frame: FrameType) -> bool:
    """Then a user's function that it calls, such as a listener or a key, must not be switched."""
    file = frame.f_code.co_filename
    if file.startswith("<frozen importlib"):
        return True
    if not is_runtime(file) or is_running_users_code(frame):
        return False
    return not frame.f_globals.get("__name__", "").startswith(_ABOVE_THE_SEAMS)
