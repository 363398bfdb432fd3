"""Running a function as a coroutine of the calling process, and closing it when its search is left."""

from __future__ import annotations

import gc
import sys
from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextvars import copy_context
from threading import get_ident
from typing import Any, Self

from greenlet import GreenletExit, getcurrent, greenlet

from leap.accidents import ACCIDENTS
from leap.conditions import Rows
from leap.errors import SearchError
from leap.results import Search
from leap.store import CURRENT, Store
from matching.failing import CatchesFailure, Failed, refuse_dropped_condition
from processes import workers
from processes.process import Process, Terminated
from processes.scheduler import this_thread

# Each coroutine has a stack of its own, so Python's recursion limit would never stop an endless nest.
_NESTING_PER_FRAME = 25


class Coroutine(CatchesFailure):
    """A function that hands rows to whoever iterates over rows(), from any call depth."""

    __slots__ = ("_closing", "_consumer", "_depth", "_dispatcher", "_error", "_function", "_row", "name")

    def __init__(self, name: str, function: Callable[[], object]) -> None:
        self.name = name
        self._function = function
        self._row: Any = None
        self._error: BaseException | None = None
        self._closing = 0
        self._dispatcher = this_thread.dispatcher
        outer = workers.current_job()
        self._depth: int = outer._depth + 1 if isinstance(outer, Coroutine) else 1
        if self._depth > _NESTING_PER_FRAME * sys.getrecursionlimit():
            raise RecursionError(
                f"The matching procedure {name} is nested {self._depth} deep. "
                "For left recursion, or recursion over a cycle, use @rule."
            )

    def rows(self, store: Store) -> Rows:
        """Run the function with `store` as its own current store."""
        context = copy_context()
        context.run(CURRENT.set, store)
        worker = workers.this_thread.pool.hire(self, context)
        try:
            try:
                while True:
                    self._consumer = getcurrent()
                    worker.switch()
                    if self._row is None:
                        break
                    yield self._row
            except GeneratorExit:
                self._close(worker)
        except ACCIDENTS:  # Also one that strikes while it is being closed.
            self._close(worker)
            raise
        if self._error is not None:
            try:
                raise self._error
            finally:
                self._error = None

    def _close(self, worker: workers.Worker) -> None:
        if worker.job is self:
            self._closing, self._consumer = 1, getcurrent()
            worker.switch()

    def hand_over(self, row: tuple[Any, ...]) -> None:
        """Called from inside: yield one row, and return when the next is wanted."""
        if not self._closing:
            if self._dispatcher.observers:
                self._dispatcher.tell("succeed", self._dispatcher.running, None, (self.name, row))
            self._row = row
            self._consumer.switch()
            if not self._closing:
                return
        self._closing += 1
        if self._closing > workers.MOST_SWALLOWED:
            self._row = None
            self._error = SearchError(
                f"{self.name} keeps succeeding after its search has ended, so it was abandoned. "
                "Write `except Exception:`, not a bare `except:`."
            )
            workers.abandon(getcurrent())
            self._consumer.switch()
        raise Failed

    def _run(self) -> greenlet:
        try:
            if not self._closing and (returned := self._function()) is not None:
                if returned is True:
                    raise SearchError(
                        f"{self.name} returned True, which is no match. Call succeed() for one."
                    )
                refuse_dropped_condition(self.name, returned, "succeed() for each match")
        except Failed:
            pass
        except GreenletExit:
            raise  # Its thread is gone.
        except BaseException as error:
            self._error = error
            if isinstance(error, Terminated):
                this_thread.dispatcher.running._terminated_in = self._consumer
        dispatcher = self._dispatcher
        if dispatcher.observers and not self._closing and self._error is None:
            dispatcher.tell("fail", dispatcher.running, None, self.name)
        self._row = None
        return self._consumer

    def _crash(self) -> greenlet:
        return self._consumer


def running_coroutine() -> Coroutine:
    job = workers.current_job()
    assert isinstance(job, Coroutine)
    return job


# The cycle collector strikes anywhere, so it must not run users' code. Its latest phase is the last key here.
# The callback is a built-in: Ctrl-C during a collection would be raised in a Python one, and be lost.
_phases = OrderedDict(start=None, stop=None)
_note_phase: Any = _phases.move_to_end


def _is_collecting() -> bool:
    return next(reversed(_phases)) == "start"


class SupervisedSearch(Search):
    """A search that may have coroutines open. The process that starts it closes it in the end."""

    __slots__ = ("_owner",)
    _owner: list[Process]

    def __new__(cls, rows: Rows) -> Self:
        if _note_phase not in gc.callbacks:
            gc.callbacks.append(_note_phase)
        owner: list[Process] = []
        self = super().__new__(cls, _adopt(rows, owner), rows)
        self._rows, self._variables, self._owner = rows, [], owner
        return self

    def close(self) -> None:
        try:
            self._rows.close()
        finally:
            if self._owner and (cleanups := self._owner.pop()._cleanups):
                cleanups.pop(self._rows, None)

    def __del__(self) -> None:
        try:
            if owner := getattr(self, "_owner", None):  # Ctrl-C may have cut __new__ short.
                elsewhere = owner[0]._dispatcher.thread != get_ident()
                if not (_is_paused(self._rows) and (_is_collecting() or elsewhere)):
                    self.close()
        except BaseException as error:
            # Python drops what a finalizer raises, so the process gets it at its next chance.
            dispatcher = this_thread.dispatcher
            dispatcher.interrupt(dispatcher.running, error)


def _is_paused(rows: Any) -> bool:
    return bool(rows.gi_suspended)


def _adopt(rows: Rows, owner: list[Process]) -> Iterator[Any]:
    process = this_thread.dispatcher.running
    if process._cleanups is None:
        process._cleanups = {}
    # Another process may be in the middle of it by then, and is left to finish.
    process._cleanups[rows] = lambda: rows.close() if _is_paused(rows) else None
    owner.append(process)
    yield from ()
