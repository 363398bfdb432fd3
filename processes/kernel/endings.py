"""How a process is ended.

One that has started must unwind, so that its `finally` blocks run. terminate() waits for that, and doom()
does not. One that has not started, or will not unwind, is dropped. In the end each is retired, which tells
those who join it.
"""

from __future__ import annotations

import weakref
from typing import TYPE_CHECKING

from greenlet import getcurrent

from leap.errors import ProcessError
from leap.support.wording import printable, tidy
from processes.kernel import greenlet_pool
from processes.kernel.process import Process
from processes.kernel.queues import take_out
from processes.kernel.tracebacks import EXITS, as_one
from processes.kernel.waits import Unwinding, waits_for_end_of

if TYPE_CHECKING:
    from processes.kernel.dispatcher import Dispatcher


def terminate(dispatcher: Dispatcher, process: Process, again: bool = False) -> None:
    """Unwind a process and wait for its end. Unless `again`, one that is unwinding is left to it."""
    me = dispatcher.running
    if process._ended:
        return
    if dispatcher.observers:
        dispatcher.tell("terminate", me, process)
    if process is me:
        me._raise_termination()
    if process._start is not None:
        drop(dispatcher, process)
    elif again or not process._terminations:
        _make_it_unwind(dispatcher, process)
        process._runs_after_it = (me, dispatcher.picks)
        dispatcher.wait(Unwinding({process: None}), None, process)
    elif not waits_for_end_of(process, me):  # Two clean-ups may terminate each other.
        dispatcher.wait(Unwinding({process: None}))


def terminate_in_favour_of(dispatcher: Dispatcher, successor: Process) -> None:
    dispatcher.running._runs_after_it = (successor, dispatcher.picks)
    dispatcher.running._raise_termination()


def doom(dispatcher: Dispatcher, process: Process, by: Process) -> None:
    """Have a process unwind as soon as it goes on. The caller does not wait for that."""
    if not (process._ended or process._terminations):
        dispatcher.tell("terminate", by, process)
        if process._start is None:
            _make_it_unwind(dispatcher, process)
        else:
            drop(dispatcher, process)


def _make_it_unwind(dispatcher: Dispatcher, process: Process) -> None:
    try:
        process._errors += (process._termination(),)
        process._may_have_to_raise = True
        process._terminations += 1
        process._interrupts = ()
        if process._wait is not None or process._held:
            dispatcher._extract(process)
            dispatcher._make_ready(process)
    except BaseException:
        dispatcher.__class__ = dispatcher.__torn__
        raise


def terminate_again(dispatcher: Dispatcher, me: Process) -> None:
    """A bare `except:` has caught its termination, and it has gone on to another wait."""
    if me._terminations < greenlet_pool.MOST_SWALLOWED:
        me._raise_termination()
    me._unreported += (
        ProcessError(
            f"The process {me} keeps swallowing its termination, so it was abandoned. "
            "Write `except Exception:`, not a bare `except:`."
        ),
    )
    greenlet_pool.abandon(getcurrent())
    dispatcher.finish(me).switch()


def drop(dispatcher: Dispatcher, process: Process) -> None:
    """End a stopped process without running it again."""
    try:
        if process._greenlet is not None:
            greenlet_pool.abandon(process._greenlet)
        dispatcher._extract(process)
        retire(dispatcher, process)
    except BaseException:
        dispatcher.__class__ = dispatcher.__torn__
        raise


def retire(dispatcher: Dispatcher, process: Process) -> Process | None:
    """Mark it ended, and tell those who should know. Returns the main process if that must run now.

    It stays among the living until they have been told, so that this is done again if it is cut short.
    """
    process._ended = True
    process._start = None
    process._context = None
    process._greenlet = None
    process._terminated_in = None
    process._since = dispatcher.stamp = dispatcher.stamp + 1
    # Ended processes must not keep one another alive, or a long simulation would hold them all.
    while process._parent is not None and process._parent._ended:
        process._parent = process._parent._parent
    caller = process._caller
    if type(caller) is Process and caller._ended:
        process._caller = weakref.ref(caller)

    urgent = None
    if process._unreported or process._errors:
        urgent = _pass_on_errors(dispatcher, process)
    if process._joiners is not None:
        for joiner, join in process._joiners.items():
            join.remaining.pop(process, None)
            if (join.one_will_do or not join.remaining) and joiner._wait is join:
                dispatcher.wake(joiner, process)
        process._joiners = None
    members = process._member_of
    if members is not None:
        members.living.pop(process, None)
        if not members.living and members.waiter is not None:
            dispatcher.wake(members.waiter)
        process._member_of = process._sprouts_into = None
    del dispatcher.living[process]
    if dispatcher.observers:
        dispatcher.tell("end", process, None, process._exception)
    return urgent


def _pass_on_errors(dispatcher: Dispatcher, process: Process) -> Process | None:
    """A failure goes to those who join the process, or else to its nearest living ancestor.

    Ctrl-C and sys.exit() go to the main process, which is then returned, since it must run next.
    """
    main = dispatcher.main
    errors = process._unhandled()
    exits = [error for error in errors if isinstance(error, EXITS)]
    failures = [error for error in errors if not isinstance(error, EXITS)]
    if failures:
        process._exception = failure = as_one(failures)
        time = tidy(dispatcher.clock.now)
        failure.add_note(f"Raised in the process {printable(str(process))}, at time {time}.")
        if process._joiners:
            for joiner in list(process._joiners):
                dispatcher.raise_in(joiner, failure, release=False)
        else:
            dispatcher.raise_in(process._parent or main, failure)
    if exits:
        dispatcher.raise_in(main, exits[0])
        take_out(main._queue, main)
    process._take_unhandled()
    return main if exits else None
