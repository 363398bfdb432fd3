"""The ways in which a mutable Python object gets from one process to another, as the trace hook sees them."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

from processes.kernel.current import current
from processes.kernel.process import Process
from processes.switch_points import LocalTrace
from sail_leap._exploring.accesses import CARRIES_IN, CARRIES_OUT, ObjectAccess
from sail_leap._exploring.holdings import Holdings

# The calls that matter here, besides those of unknown reach.
WATCHED = frozenset(
    {"sprout", "new", "Item._set_datum", "Buffer._first_accepted_by", *CARRIES_IN, *CARRIES_OUT}
)


class Handovers:
    """Keeps the holdings of one run up to date."""

    def __init__(self, number: Callable[[object], int]) -> None:
        self._holdings = Holdings(number)
        # Those that have run in this step, the latest last. A sprout can switch without a choice.
        self._runners: list[Process] = []
        self._being_sprouted: tuple[object, ...] = ()  # The function and the arguments.

    def begin_step(self, process: Process) -> None:
        self._runners = [process]

    def access_so_far(self) -> ObjectAccess | None:
        """What the step has read, and changed since the last call. None if it could be anything."""
        if self._holdings.is_empty():
            return ObjectAccess(0, 0)
        with _untraced():
            self._holdings.settle_assignments(self._running())
            return self._holdings.access_by(dict.fromkeys(self._runners))

    def may_have_used_changed_objects(self) -> bool:
        """Whether the step, so far, has held an object that any step has changed."""
        access = self.access_so_far()
        return access is None or bool(access.reads & self._holdings.ever_changed)

    def _running(self) -> Process:
        if not self._runners:
            self._runners.append(current().dispatcher.running)
        return self._runners[-1]

    def called(self, frame: FrameType, is_unknown: bool) -> LocalTrace | None:
        """A watched or unknown call starts. Returns a trace function to see its result, if that matters."""
        name = frame.f_code.co_qualname
        if name == "sprout":
            self._being_sprouted = (frame.f_locals["fn"], *frame.f_locals["args"])
        elif name == "Item._set_datum":
            self._holdings.note_assignment(frame.f_locals["self"])
        elif name == "Buffer._first_accepted_by":  # A filter looks at things that it does not take.
            self._holdings.give(self._running(), frame.f_locals["self"])
        elif name in CARRIES_IN:
            self._holdings.give(self._running(), [frame.f_locals[CARRIES_IN[name]]])
        elif is_unknown:
            self._holdings.give(self._running(), frame.f_locals.values())
        if is_unknown or name in CARRIES_OUT or name == "new":
            frame.f_trace_lines = False
            return self._returned
        return None

    def _returned(self, frame: FrameType, event: str, result: Any) -> LocalTrace:
        if event == "return" and result is not None:
            name = frame.f_code.co_qualname
            if name == "new":
                self._holdings.note_assignment(result)
            elif name == "notices":
                self._holdings.give_live(self._running(), result)
            else:
                self._holdings.give(self._running(), [result])
        return self._returned

    def note(self, kind: str, process: Process, other: Process | None, subject: Any) -> None:
        """The scheduler reports an event."""
        if kind == "switch":
            if not self._runners and other is not None:
                self._runners.append(other)
            if process is not self._running():
                with _untraced():
                    self._holdings.settle_assignments(self._running())
                self._runners.append(process)
        elif kind == "sprout" and other is not None and self._being_sprouted:
            with _untraced():
                self._hand_to_child(other)
        elif kind == "interrupt":
            with _untraced():
                self._holdings.give(other, [subject.reason])
        elif kind == "end" and subject is not None:  # Its exception may be raised in any process.
            with _untraced():
                self._holdings.give(None, [subject])

    def _hand_to_child(self, child: Process) -> None:
        """The function is handed over too, and with it the variables that it encloses."""
        sprouter = self._running()
        self._holdings.settle_assignments(sprouter)
        self._holdings.give(sprouter, self._being_sprouted)
        self._holdings.give(child, self._being_sprouted)
        self._being_sprouted = ()


@contextmanager
def _untraced() -> Iterator[None]:
    """Looking into objects takes many calls, and none of them is a step of the program."""
    hook = sys.gettrace()
    sys.settrace(None)
    try:
        yield
    finally:
        sys.settrace(hook)
