"""The ways in which a mutable Python object gets from one process to another."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from types import FrameType
from typing import Any

from leap.support.operations import (
    ASSIGNS_DATUM,
    GIVES_TO_CHILD,
    RETURNS_LIVE,
    RETURNS_SHARED,
    RETURNS_WITH_DATUM,
    SHARES,
    Effect,
)
from processes.kernel.current import current
from processes.kernel.process import Process
from processes.switch_points import LocalTrace
from sail_leap._exploring.accesses import ObjectAccess
from sail_leap._exploring.held_objects import HeldObjects

_ABOUT_THE_RESULT = (RETURNS_SHARED, RETURNS_LIVE, RETURNS_WITH_DATUM)


class Handovers:
    """Keeps the held objects of one run up to date, from the calls' effects and the scheduler's events."""

    def __init__(self, number: Callable[[object], int]) -> None:
        self._held_objects = HeldObjects(number)
        # Those that have run in this step, the latest last. A sprout can switch without a choice.
        self._runners: list[Process] = []
        self._being_sprouted: tuple[object, ...] = ()  # The function and the arguments.

    def begin_step(self, process: Process) -> None:
        self._runners = [process]

    def access_so_far(self) -> ObjectAccess | None:
        """What the step has read, and changed since the last call. None if it could be anything."""
        if self._held_objects.is_empty():
            return ObjectAccess(0, 0)
        with _untraced():
            self._held_objects.settle_assignments(self._running())
            return self._held_objects.access_by(dict.fromkeys(self._runners))

    def may_have_used_changed_objects(self) -> bool:
        """Whether the step, so far, has held an object that any step has changed."""
        access = self.access_so_far()
        return access is None or bool(access.reads & self._held_objects.ever_changed)

    def _running(self) -> Process:
        if not self._runners:
            self._runners.append(current().dispatcher.running)
        return self._runners[-1]

    def called(self, frame: FrameType, effects: list[Effect]) -> LocalTrace | None:
        """A marked call starts. Returns a trace function to see its result, if that matters."""
        see_result = None
        for effect in effects:
            if effect.verb == SHARES:
                self._held_objects.give(self._running(), effect.subjects)
            elif effect.verb == GIVES_TO_CHILD:
                self._being_sprouted = effect.subjects
            elif effect.verb == ASSIGNS_DATUM:
                self._held_objects.note_assignment(*effect.subjects)
            elif not effect.subjects and effect in _ABOUT_THE_RESULT:
                frame.f_trace_lines = False
                see_result = partial(self._returned, effect)
        return see_result

    def _returned(self, effect: Effect, frame: FrameType, event: str, result: Any) -> None:
        """A trace function. By returning None, it stays that of its frame."""
        if event != "return" or result is None:
            return
        if effect is RETURNS_WITH_DATUM:
            self._held_objects.note_assignment(result)
        elif effect is RETURNS_LIVE:
            self._held_objects.give_live(self._running(), result)
        else:
            self._held_objects.give(self._running(), [result])

    def note(self, kind: str, process: Process, other: Process | None, subject: Any) -> None:
        """The scheduler reports an event."""
        if kind == "switch":
            if not self._runners and other is not None:
                self._runners.append(other)
            if process is not self._running():
                with _untraced():
                    self._held_objects.settle_assignments(self._running())
                self._runners.append(process)
        elif kind == "sprout" and other is not None and self._being_sprouted:
            with _untraced():
                self._hand_to_child(other)
        elif kind == "interrupt":
            with _untraced():
                self._held_objects.give(other, [subject.reason])
        elif kind == "end" and subject is not None:  # Its exception may be raised in any process.
            with _untraced():
                self._held_objects.give(None, [subject])

    def _hand_to_child(self, child: Process) -> None:
        """The function is handed over too, and with it the variables that it encloses."""
        sprouter = self._running()
        self._held_objects.settle_assignments(sprouter)
        self._held_objects.give(sprouter, self._being_sprouted)
        self._held_objects.give(child, self._being_sprouted)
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
