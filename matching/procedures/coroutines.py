"""Running a function as a coroutine of the calling process."""

from __future__ import annotations

import sys
from collections.abc import Callable
from typing import Any

from greenlet import GreenletExit, getcurrent, greenlet

from leap.errors import SearchError
from leap.language.conditions import Rows
from leap.store import CURRENT, Store
from leap.support.repair import ACCIDENTS
from matching.procedures.failure import CatchesFailure, Failed, refuse_dropped_result
from processes.kernel import greenlet_pool
from processes.kernel.current import CURRENT as SCHEDULER
from processes.kernel.current import current, inherited_context
from processes.kernel.exceptions import Terminated
from processes.kernel.process import termination_moves_to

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
        self._closing = 0  # Not 0 once its search has ended. It counts how often it has gone on regardless.
        self._dispatcher = current().dispatcher
        outer = greenlet_pool.current_routine()
        self._depth: int = outer._depth + 1 if isinstance(outer, Coroutine) else 1
        if self._depth > _NESTING_PER_FRAME * sys.getrecursionlimit():
            raise RecursionError(
                f"The matching procedure {name} is nested {self._depth} deep. "
                "For left recursion, or recursion over a cycle, use @rule."
            )

    def rows(self, store: Store) -> Rows:
        """Run the function with `store` as its own current store."""
        context = inherited_context()
        context.run(CURRENT.set, store)
        worker = greenlet_pool.this_thread.pool.hire(self, context)
        scheduler = current()
        try:
            try:
                while True:
                    self._consumer = getcurrent()
                    worker.switch()
                    if self._row is None:
                        break
                    yield self._row
                    if current() is not scheduler:  # It runs as a part of whoever iterates.
                        scheduler = current()
                        context.run(SCHEDULER.set, scheduler)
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

    def _close(self, worker: greenlet_pool.Worker) -> None:
        """Let it go on, so that hand_over() raises Failed in it and its `finally` blocks run."""
        if worker.routine is self:
            self._closing = 1
            self._consumer = getcurrent()
            worker.gr_context.run(SCHEDULER.set, current())  # type: ignore[union-attr]
            worker.switch()

    def hand_over(self, row: tuple[Any, ...]) -> None:
        """Called from inside: yield one row, and return when the next is wanted."""
        if not self._closing:
            if self._dispatcher.observers:
                self._dispatcher.tell("succeed", self._dispatcher.running, None, (self.name, row))
            self._row = row
            self._consumer.switch()
            self._row = None
            if not self._closing:
                return
        self._closing += 1
        if self._closing > greenlet_pool.MOST_SWALLOWED:
            self._error = SearchError(
                f"{self.name} keeps succeeding after its search has ended, so it was abandoned. "
                "Write `except Exception:`, not a bare `except:`."
            )
            greenlet_pool.abandon(getcurrent())
            self._consumer.switch()
        raise Failed

    def _run(self) -> greenlet:
        try:
            returned = None if self._closing else self._function()
            if returned is True:
                raise SearchError(f"{self.name} returned True, which is no match. Call succeed() for one.")
            if returned is not None:
                refuse_dropped_result(self.name, returned, "succeed() for each match")
        except Failed:
            pass
        except BaseException as error:
            if isinstance(error, GreenletExit) and self._row is not None:
                raise  # greenlet is freeing it while it is paused, so nobody waits for it.
            self._error = error
            if isinstance(error, Terminated):
                termination_moves_to(current().dispatcher.running, self._consumer)
        dispatcher = self._dispatcher
        if dispatcher.observers and not self._closing and self._error is None:
            dispatcher.tell("fail", dispatcher.running, None, self.name)
        self._row = None
        return self._consumer

    def _crash(self) -> greenlet:
        return self._consumer


def running_coroutine() -> Coroutine:
    routine = greenlet_pool.current_routine()
    assert isinstance(routine, Coroutine)
    return routine
