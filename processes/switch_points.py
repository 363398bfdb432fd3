"""The further places at which a program may switch while it is explored: before operations, and before lines.

They are found by Python's trace hook, so no call pays for them in any other run. An *operation* is a call
from outside into one of the modules that hold what processes share.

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
from leap.search.engine.compiler import FILENAME
from processes.kernel.current import current
from processes.kernel.tracebacks import ROOT, is_runtime

if TYPE_CHECKING:
    from processes.kernel.dispatcher import Dispatcher
    from processes.kernel.process import Process
    from processes.policies import Schedule

LocalTrace: TypeAlias = Callable[[FrameType, str, Any], Any]


def _paths(*names: str) -> tuple[str, ...]:
    return tuple(os.path.join(ROOT, *name.split("/")) for name in names)


_SHARED = _paths(
    *(
        "leap/associations",
        "leap/store",
        "leap/search/foreach",
        "leap/contexts/",
        "events/",
        "matching/planner/",
    ),
    *("matching/conniver", "matching/mlisp2/", "matching/strips/"),
    *(
        "processes/control",
        "processes/groups",
        "processes/park",
        "processes/offload",
        "processes/kernel/process",
    ),
)
_SHARED_ELSEWHERE = frozenset({"Condition.__bool__", "Item._set_datum", "_datum_of"})
_SPECIAL_METHODS = ("__enter__", "__exit__", "__len__", "__iter__", "__contains__", "_set_priority")
_TOUCH_NOTHING = frozenset(
    {"current_store", "Store.__enter__", "Store.__exit__", "this_process", "Group.__enter__", "Member.name"}
    | {"foreach", "take", "claim", "Resource.hold", "stream"}
)
# Users' code that any other part calls may be running in the middle of a change, so it is not switched.
_MAY_BE_BELOW = _paths(
    *("processes/kernel/process", "processes/kernel/greenlet_pool", "processes/control"),
    *("leap/language/functions", "matching/", "sail_leap/"),
)
_LIBRARIES = (
    "<frozen ",
    *_paths("sail_leap/"),
    *[os.path.join(sysconfig.get_path(name), "") for name in ("stdlib", "purelib", "platlib")],
)
_DROPS_A_VALUE = ("POP_", "RETURN_", "STORE_", "DELETE_", "END_")
_MOST_POINTS_WITH_AN_ERROR = 1000


@lru_cache(maxsize=4096)
def _is_operation(file: str, name: str) -> bool:
    if file == FILENAME or name in _SHARED_ELSEWHERE:
        return is_runtime(file)
    last = name.rpartition(".")[2]
    is_public = not last.startswith("_") or last in _SPECIAL_METHODS
    return is_public and file.startswith(_SHARED) and name not in _TOUCH_NOTHING


def is_operation(code: CodeType) -> bool:
    return _is_operation(code.co_filename, code.co_qualname)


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
        self._outside: set[FrameType] = set()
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
        code = frame.f_code
        if self._at_operations and is_operation(code) and (caller := frame.f_back) is not None:
            is_discarded = code.co_filename == FILENAME and _is_dropping_a_value(caller)
            if not (is_runtime(caller.f_code.co_filename) or is_discarded):
                self._offer(caller)
        local_trace = None if self._on_call is None else self._on_call(frame)
        return self._reached_line if self._at_lines and _is_users(code.co_filename) else local_trace

    def _reached_line(self, frame: FrameType, event: str, argument: object) -> Any:
        if event == "line" and self._outside:
            self._offer(frame)
        return self._reached_line

    def _offer(self, frame: FrameType | None) -> None:
        dispatcher = current().dispatcher
        if dispatcher.deferred is not None or dispatcher.policy is not self._schedule:
            return
        while frame is not None and frame not in self._outside:
            file = frame.f_code.co_filename
            if file.startswith("<frozen importlib") or (
                is_runtime(file) and not file.startswith(_MAY_BE_BELOW)
            ):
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


def _is_dropping_a_value(frame: FrameType) -> bool:
    """A search that is left unfinished is resumed once more, to be closed."""
    return dis.opname[frame.f_code.co_code[frame.f_lasti]].startswith(_DROPS_A_VALUE)
