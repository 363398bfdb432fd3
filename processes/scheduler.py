"""Which scheduler is current, and how one is shut down."""

from __future__ import annotations

import atexit
import os
import sys
import threading
import warnings
from collections.abc import Callable
from time import monotonic
from types import TracebackType
from typing import TYPE_CHECKING, Any, NoReturn, Self

from leap.errors import Deadlock, ProcessError
from leap.functions import as_function
from processes import workers
from processes.clock import check_seconds
from processes.dispatcher import Dispatcher
from processes.endings import retire, unwind
from processes.failures import EXITS, as_one, format_error
from processes.outside import Outside
from processes.policies import RealQuanta, Schedule, parse_schedule, schedule_text
from processes.process import MainTerminated, Process, Status


class _PerThread(threading.local):
    def __init__(self) -> None:
        self.dispatcher = self.default = Dispatcher(Outside())


this_thread = _PerThread()
_MOST_DEADLOCKS = 3


class Scheduler:
    """`with Scheduler():` runs the block as the main process of a fresh scheduler, at time 0.

    Leaving the block terminates the remaining processes, newest first. With `tick`, a quantum counts ticks
    of that many real seconds instead of polls. With `real_time`, time keeps pace with the wall clock.
    `schedule` replays what explore() reported.
    """

    def __init__(self, *, tick: float | None = None, real_time: bool = False, schedule: str | None = None):
        if tick is not None:
            check_seconds(tick, "tick")
            if tick == 0 or schedule is not None:
                raise ValueError("tick must be above 0, and cannot be combined with a schedule to replay.")
        self._tick = tick
        self._real_time = real_time
        self._schedule = None if schedule is None else Schedule(parse_schedule(schedule))
        self._outside = Outside()
        self._outer: Dispatcher | None = None
        self._dispatcher: Dispatcher | None = None

    def __enter__(self) -> Self:
        if self._dispatcher is not None:
            raise ProcessError("A Scheduler can be entered only once. Write `with Scheduler():` again.")
        outer = self._outer = this_thread.dispatcher
        dispatcher = self._dispatcher = Dispatcher(self._outside)
        # Tracing or exploring a script must reach into the schedulers that it makes for itself.
        dispatcher.observers, dispatcher.policy = outer.observers, self._schedule or outer.policy
        if self._tick is not None and not isinstance(dispatcher.policy, Schedule):
            dispatcher.policy = quanta = RealQuanta(self._tick)
            dispatcher.observers += (quanta,)
        if self._real_time:
            self._outside.zero = monotonic()
        dispatcher.tell("enter", dispatcher.main)
        this_thread.dispatcher = dispatcher  # Last, since Ctrl-C in here is not followed by __exit__.
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> bool | None:
        assert self._dispatcher is not None and self._outer is not None
        try:
            shut_down(self._dispatcher)
        except KeyboardInterrupt:
            self._dispatcher.__class__ = self._dispatcher._Torn
            shut_down(self._dispatcher)  # In case it was cut short.
            raise
        finally:
            this_thread.dispatcher, self._outer = self._outer, None
            self._dispatcher.tell("leave", self._dispatcher.main)
            is_outermost = this_thread.dispatcher is this_thread.default
            if is_outermost and threading.current_thread() is not threading.main_thread():
                workers.this_thread.pool.dismiss()
        if error is None and self._schedule and self._schedule.taken != self._schedule.planned:
            raise ProcessError(
                f"The schedule {schedule_text(self._schedule.planned)} does not fit this program. It fits "
                "only the program that was explored, unchanged, with the same input and the same --preempt."
            )
        return isinstance(error, MainTerminated) or None

    def post(self, fn: Callable[..., object], *args: Any) -> None:
        """Have fn(*args) sprouted at priority 0. Any thread or signal handler may call this."""
        function = as_function(fn, "post()", "Write post(alarm, level), not post(alarm(level)).")
        if self._outside.closed:
            raise ProcessError("post() came too late: this scheduler's `with` block has ended.")
        self._outside.posts.append((function, args))
        self._outside.ring()

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> NoReturn:
            is_function = name in ("run", "sprout", "join", "now", "sleep")
            advice = f" Call the function {name}() inside `with Scheduler():`." if is_function else ""
            raise AttributeError(f"A Scheduler has no attribute {name!r}.{advice}", name=name, obj=self)

    def __repr__(self) -> str:
        if self._dispatcher is None:
            return "<Scheduler, not entered>"
        return f"<Scheduler at time {self._dispatcher.clock.now}, {len(self._dispatcher.living)} processes>"


def shut_down(dispatcher: Dispatcher) -> None:
    """Terminate every process but the main one, and raise whatever went wrong and is not yet reported."""
    main = dispatcher.main
    dispatcher.running, dispatcher.deferred, main._terminations = main, None, 0
    dispatcher.extract(main)
    dispatcher.outside.zero = None  # Clean-up is not paced, and waits for no post.
    errors = main._take_errors()
    main._clean_up()
    while len(dispatcher.living) > 1:
        for process in list(dispatcher.living)[:0:-1]:
            errors += _end(dispatcher, process)
    errors += main._take_errors()
    for channel in list(dispatcher.channels.values()):
        channel.close()
    dispatcher.channels.clear()
    dispatcher.outside.closed = main._ended = True
    if errors:
        raise errors[0] if all(isinstance(error, EXITS) for error in errors) else as_one(errors)


def _end(dispatcher: Dispatcher, process: Process) -> list[BaseException]:
    errors: list[BaseException] = []
    deadlocks, again = 0, False
    while process in dispatcher.living:
        if deadlocks == _MOST_DEADLOCKS and process._greenlet is not None:
            workers.abandon(process._greenlet)
            retire(dispatcher, process)
            dispatcher.extract(process)
            break
        try:
            unwind(dispatcher, process, again)
            again = True  # If it lives on, its clean-up is waiting for the end of the main process.
        except MainTerminated:
            dispatcher.main._terminations = 0
        except BaseException as error:
            # Its clean-up waits in vain, or the user is tired of it: raise in it once more.
            again = isinstance(error, Deadlock | KeyboardInterrupt)
            if not (deadlocks and isinstance(error, Deadlock)):
                errors.append(error)
            deadlocks += isinstance(error, Deadlock)
    return errors


def warn_of_unfinished(dispatcher: Dispatcher) -> None:
    """For a script that ends by itself while its processes still had something to do."""
    busy = [p for p in dispatcher.living if p.status is Status.READY or (p._timer and not p._held)]
    if busy and dispatcher.stopped_at != dispatcher.clock.now:  # run(until=…) cuts them off on purpose.
        names = ", ".join(map(str, busy[:5])) + (f" and {len(busy) - 5} more" if len(busy) > 5 else "")
        warnings.warn_explicit(
            f"The script ended while these processes were ready or asleep: {names}. "
            "They are terminated. End the script with run(), or join() them, to let them finish.",
            RuntimeWarning,
            sys.argv[0] if sys.argv else "<script>",
            0,
        )


@atexit.register
def _end_program() -> None:
    dispatcher = this_thread.dispatcher
    try:
        if getattr(sys, "last_value", None) is None and not dispatcher.main._terminations:
            warn_of_unfinished(dispatcher)
    finally:
        try:
            shut_down(dispatcher)
        except Exception as error:
            sys.stderr.write(format_error(error))
            vars(sys)["_sail_leap_failed"] = _FailingExit()


class _FailingExit:
    """An atexit function cannot set the exit status. This does, once Python has cleaned up all but `sys`."""

    def __del__(self, exit: Callable[[int], object] = os._exit) -> None:
        exit(1)
