"""A pool of greenlets, for processes and matching procedures alike."""

from __future__ import annotations

from contextvars import Context
from functools import partial
from operator import call
from typing import Any, Protocol

from greenlet import GreenletExit, getcurrent, greenlet

from leap.support.operations import runs_users_code
from processes.kernel.threads import ThreadLocal, at_thread_end

_MOST_IDLE = 1024  # About 7 MB.
# How often a routine may catch the exception that should end it, before it is abandoned.
MOST_SWALLOWED = 100
_abandoned: list[greenlet] = []
# NumPy reads ten frames of the C stack before it reuses a large temporary. Below a greenlet's own frames lies
# whatever another greenlet has left there, and reading that can crash. Each of these calls adds two frames.
_PADDING: Any = (call,) * 4


class Routine(Protocol):
    """What a greenlet of the pool runs: a process, or a matching procedure."""

    def _run(self) -> greenlet:
        """Do the work, and return the greenlet that goes on afterwards."""

    def _crash(self) -> greenlet:
        """An exception has come out of _run(), or before it. Return the greenlet to raise that in."""


class Worker(greenlet):
    __slots__ = ("routine",)
    routine: Routine | None


class Pool:
    """Starting a greenlet costs ten times as much as reusing one, so finished ones are kept."""

    def __init__(self) -> None:
        self._idle: list[Worker] = []
        self._root = getcurrent()
        while self._root.parent is not None:
            self._root = self._root.parent
        self._launcher = self._new_launcher()

    def hire(self, routine: Routine, context: Context | None) -> Worker:
        """A greenlet that runs the routine when it is switched to."""
        worker = self._idle.pop() if self._idle else self._launch()
        worker.routine = routine
        worker.gr_context = context
        return worker

    def dismiss(self) -> None:
        """End the idle greenlets. Those that a thread leaves behind are never freed."""
        while self._idle or self._launcher:  # A greenlet that has ended is false.
            idle = self._idle.pop() if self._idle else self._launcher
            idle.parent = getcurrent()
            idle.throw()

    def _launch(self) -> Worker:
        if not self._launcher:  # Ctrl-C can strike there too.
            self._launcher = self._new_launcher()
        worker: Worker = self._ask(self._launcher)
        worker.parent = self._root
        return worker

    def _ask(self, launcher: greenlet) -> Any:
        """Meanwhile the requester is its parent, and so gets any exception that ends it."""
        requester = getcurrent()
        launcher.parent = requester
        try:
            return launcher.switch(requester)
        finally:
            launcher.parent = self._root

    def _new_launcher(self) -> greenlet:
        # A greenlet inherits the stack depth of whoever starts it, so one shallow greenlet starts them all.
        def launch(requester: greenlet) -> None:
            requester = requester.switch()
            while True:
                # The new worker goes straight to the requester. This goes on at the next request.
                requester = Worker(partial(*_PADDING, self._serve), requester).switch()

        launcher = greenlet(launch)
        self._ask(launcher)
        return launcher

    @runs_users_code
    def _serve(self) -> None:
        """The whole life of a worker: it runs a routine, lies idle until it is hired again, and so on."""
        worker: Worker = getcurrent()  # type: ignore[assignment]
        worker.routine = None
        following: Any = worker.parent
        try:
            following.switch(worker)  # Back to _launch(), until its first routine is to start.
            while worker.routine is not None:
                following = worker.routine._run()
                worker.routine = worker.gr_context = None
                if len(self._idle) >= _MOST_IDLE:
                    worker.parent = following
                    return
                self._idle.append(worker)
                following.switch()
        except GreenletExit:
            raise  # It is being collected, or its thread is gone.
        except BaseException:  # Ctrl-C, outside the routine's own function.
            worker.parent = following if worker.routine is None else worker.routine._crash()
            worker.routine = None
            if worker in self._idle:
                self._idle.remove(worker)
            raise


class _ThreadsPool(ThreadLocal):
    def __init__(self) -> None:
        self.pool = Pool()
        at_thread_end(self.pool.dismiss)


this_thread = _ThreadsPool()


def current_routine() -> Routine | None:
    """The process or matching procedure whose code is running; None in the main program."""
    return getattr(getcurrent(), "routine", None)


def abandon(hopeless: greenlet) -> None:
    """Give up on a greenlet that will not unwind. If it were collected, greenlet would raise in it again."""
    _abandoned.append(hopeless)
