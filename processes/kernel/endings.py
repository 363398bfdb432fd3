"""How a process ends: being terminated, and passing the news and its errors on."""

from __future__ import annotations

import sys
import weakref
from typing import TYPE_CHECKING

from greenlet import getcurrent

from leap.accidents import ACCIDENTS
from leap.errors import ProcessError
from processes.kernel import greenlet_pool as workers
from processes.kernel.process import Process
from processes.kernel.tracebacks import EXITS, as_one
from processes.kernel.waits import Join

if TYPE_CHECKING:
    from processes.kernel.dispatcher import Dispatcher


def unwind(dispatcher: Dispatcher, process: Process, again: bool = False) -> None:
    """Terminate a process and wait for its end. One that is already unwinding is left to it."""
    me = dispatcher.running
    if process._ended:
        return
    if dispatcher.observers:
        dispatcher.tell("terminate", me, process)
    if process is me:
        me._raise_termination()
    try:
        if process._start is not None:
            retire(dispatcher, process)
            dispatcher.extract(process)
        elif process._terminations and not again:
            if not _waits_for_end_of(process, me):  # Two clean-ups may terminate each other.
                dispatcher.wait(Join({process: None}))
        else:
            interrupts = [*(process._interrupts or ()), process._termination()]
            process._interrupts, process._held = interrupts, False
            process._terminations += 1
            dispatcher.extract(process)
            process._successor = (me, dispatcher.picks)
            dispatcher.wait(Join({process: None}), None, process)
    except ACCIDENTS:
        dispatcher.__class__ = dispatcher._Torn
        raise


def _waits_for_end_of(process: Process, target: Process) -> bool:
    seen, pending = {process}, [process]
    while pending:
        if isinstance(wait := pending.pop()._wait, Join):
            pending += wait.remaining.keys() - seen
            seen.update(wait.remaining)
    return target in seen


def has_swallowed(me: Process) -> bool:
    """Clean-up code runs while an exception is being handled, and ordinary code does not."""
    # A matching procedure that the clean-up starts has a greenlet, and so an exception state, of its own.
    here = workers.current_job() is me or getcurrent() is me._terminated_in
    return bool(me._terminations) and here and sys.exception() is None


def terminate_again(dispatcher: Dispatcher, me: Process) -> None:
    if me._terminations < workers.MOST_SWALLOWED:
        me._raise_termination()
    me._unreported += (
        ProcessError(
            f"The process {me} keeps swallowing its termination, so it was abandoned. "
            "Write `except Exception:`, not a bare `except:`."
        ),
    )
    try:
        workers.abandon(getcurrent())
        dispatcher.finish(me).switch()
    except ACCIDENTS:
        dispatcher.__class__ = dispatcher._Torn
        raise


def retire(dispatcher: Dispatcher, process: Process) -> Process | None:
    """Mark it ended, and tell those who should know. Returns the main process if that must run now.

    It stays among the living until they have been told, so that this is done again if it is cut short.
    """
    process._ended = True
    process._start = process._greenlet = process._terminated_in = None
    # Ended processes must not keep one another alive, or a long simulation would hold them all.
    ancestor = process._parent
    while ancestor is not None and ancestor._ended:
        ancestor = ancestor._parent
    process._parent = ancestor
    if isinstance(process._caller, Process) and process._caller._ended:
        process._caller = weakref.ref(process._caller)

    urgent = _pass_on_errors(dispatcher, process) if process._unreported or process._interrupts else None
    if process._joiners:
        for joiner, join in process._joiners.items():
            join.remaining.pop(process, None)
            if not join.remaining and joiner._wait is join:
                dispatcher.wake(joiner, True)
    process._joiners = None
    del dispatcher.living[process]
    if dispatcher.observers:
        dispatcher.tell("end", process, None, process._exception)
    return urgent


def _pass_on_errors(dispatcher: Dispatcher, process: Process) -> Process | None:
    errors, main = process._errors(), dispatcher.main
    exits = [error for error in errors if isinstance(error, EXITS)]
    if failures := [error for error in errors if not isinstance(error, EXITS)]:
        process._exception = failure = as_one(failures)
        failure.add_note(f"Raised in the process {process}, at time {dispatcher.clock.now}.")
        if process._joiners:
            for joiner in list(process._joiners):
                dispatcher.interrupt(joiner, failure, release=False)
        else:
            dispatcher.interrupt(process._parent or main, failure)
    if exits:
        dispatcher.interrupt(main, exits[0])
        dispatcher.unready(main)
    process._take_errors()
    return main if exits else None
