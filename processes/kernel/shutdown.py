"""Closing a scheduler: every process is terminated, and the model does not run on meanwhile."""

from __future__ import annotations

from collections.abc import Iterable
from math import inf
from typing import Any

from leap.errors import Deadlock
from processes.kernel import endings
from processes.kernel.deadlocks import deadlock_of
from processes.kernel.dispatcher import Dispatcher
from processes.kernel.exceptions import MainTerminated, Terminated
from processes.kernel.greenlet_pool import MOST_SWALLOWED
from processes.kernel.process import Process, Status
from processes.kernel.queues import since
from processes.kernel.tracebacks import EXITS, as_one
from processes.kernel.waits import Unwinding

_MOST_DEADLOCKS = 3
_PATIENCE = 10_000  # Turns. A clean-up that takes more is taken to be polling for another process.
_MOST_TURNS = 200_000
_DEPTH_OF_CLOSING = 14


class Closing:
    """Chooses who runs while one process is unwound: only those that its clean-up waits for.

    A wait names its blockers if it can. An event may come from anybody, so the first to get a turn are those
    that the clean-up has woken or resumed, and only if that leads nowhere does everybody else.
    """

    def __init__(self, dispatcher: Dispatcher) -> None:
        self._dispatcher = dispatcher
        self._sprouted: dict[Process, None] = {}  # By the clean-up, and so part of it.
        self._called: dict[Process, None] = {}  # Woken or resumed meanwhile.
        self._turns = 0

    def begin_another(self) -> None:
        self._sprouted = {}
        self._called = {}
        self._turns = 0

    def note(self, kind: str, process: Process, other: Process | None, subject: Any) -> None:
        if other is None:
            return
        if kind == "sprout":
            self._sprouted[other] = None
        elif kind == "resume":
            self._called[other] = None
        elif kind == "wake":
            self._called[process] = None

    def candidates(self) -> list[Process]:
        dispatcher = self._dispatcher
        self._turns += 1
        if self._turns > _MOST_TURNS:
            self._turns = 0
            dispatcher.raise_in(dispatcher.main, deadlock_of(dispatcher.living, "A clean-up does not end."))
        needed, is_open_ended = self._needed()
        is_stuck = not any(p._timer or p in dispatcher.inbox.offloads or _is_ready(p) for p in needed)
        if (is_stuck and is_open_ended) or self._turns > _PATIENCE:
            return dispatcher.candidates()
        ready = sorted(filter(_is_ready, needed), key=since)
        best = min([process._priority for process in ready], default=inf)
        return [process for process in ready if process._priority == best]

    def _needed(self) -> tuple[set[Process], bool]:
        """Those whom the main process waits for, directly or not, and whether there may be others."""
        needed: set[Process] = set()
        pending = [self._dispatcher.main, *self._sprouted]
        is_open_ended = False
        while pending:
            process = pending.pop()
            if process in needed or process._ended:
                continue
            needed.add(process)
            blockers = _blockers_of(process)
            if blockers is not None:
                pending += blockers
            elif not is_open_ended:
                is_open_ended = True
                pending += self._called
        return needed, is_open_ended


def _blockers_of(process: Process) -> Iterable[Process] | None:
    """None if it could be anybody."""
    if process._held:
        return None
    if process._wait is None:
        return ()
    return process._wait.blockers(process)


def _is_ready(process: Process) -> bool:
    return process._wait is None and not process._held and process.status is not Status.TERMINATED


def shut_down(dispatcher: Dispatcher) -> None:
    """Terminate every process but the main one, and raise whatever went wrong and is not yet reported."""
    main = dispatcher.main
    closing = Closing(dispatcher)
    is_first_time = dispatcher.closing is None and not main._ended
    fault = None
    if dispatcher.policy and is_first_time:
        fault = dispatcher.policy.at_close(dispatcher)
    dispatcher.begin_closing(closing)
    errors = main._take_unhandled()
    if fault is not None and not errors:
        errors.append(fault)
    try:
        dispatcher.observe(closing)
        main._clean_up()
        while len(dispatcher.living) > 1:
            _, *others = dispatcher.living
            for process in reversed(others):
                closing.begin_another()
                errors += terminate_for_good(dispatcher, process)
    finally:
        dispatcher.unobserve(closing)
    errors += main._take_unhandled()
    dispatcher.end_closing()
    if not errors:
        return
    if all(isinstance(error, EXITS) for error in errors):
        raise errors[0]
    raise as_one(errors)


def terminate_for_good(dispatcher: Dispatcher, process: Process) -> list[BaseException]:
    """Returns once it has ended, with whatever was raised in the caller meanwhile."""
    errors: list[BaseException] = []
    deadlocks = 0
    again = False
    while process in dispatcher.living:
        if deadlocks == _MOST_DEADLOCKS and process._greenlet is not None:
            endings.drop(dispatcher, process)
            break
        try:
            endings.terminate(dispatcher, process, again)
            again = True  # If it lives on, its clean-up is waiting for the end of the caller.
        except BaseException as error:
            if isinstance(error, MainTerminated) and dispatcher.closing is not None:
                dispatcher.main._terminations = 0
                continue
            # Its clean-up waits in vain, or the user is tired of it: raise in it once more.
            # Whoever finds that of the caller terminates it once more, which is passed on.
            is_repeated = isinstance(error, Terminated) and dispatcher.running._terminations > 1
            again = is_repeated or isinstance(error, Deadlock | KeyboardInterrupt)
            is_deadlock = isinstance(error, Deadlock)
            if not (is_deadlock and any(isinstance(each, Deadlock) for each in errors)):
                errors.append(error)
            if is_deadlock and not _is_ending_its_members(process):
                deadlocks += 1
    return errors


def _is_ending_its_members(process: Process) -> bool:
    """Then a deadlock is theirs, and is no reason to abandon it, unless that goes on and on."""
    is_in_a_group = process._sprouts_into is not process._member_of
    return is_in_a_group and isinstance(process._wait, Unwinding) and process._terminations < MOST_SWALLOWED


def require_stack(frames: int = _DEPTH_OF_CLOSING) -> None:
    """Raises RecursionError unless so many frames are left. By default, enough to unwind processes."""
    if frames:
        require_stack(frames - 1)
