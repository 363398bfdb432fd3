"""Scheduler, and the end of a program."""

from __future__ import annotations

import atexit
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from math import inf
from time import monotonic
from types import TracebackType
from typing import Any, Self
from weakref import WeakSet

from greenlet import getcurrent, greenlet

from leap.errors import ProcessError
from leap.language.arguments import as_seconds
from leap.language.functions import as_function
from leap.support.advice import Advisable
from leap.support.wording import brief, printable
from leap.transactions import keep_processes_out_with
from processes.atomic_sections import SchedulersSection
from processes.kernel.current import CURRENT, Block, OwnHandle, current, inherited_context
from processes.kernel.dispatcher import Dispatcher
from processes.kernel.exceptions import MainTerminated
from processes.kernel.inbox import Inbox
from processes.kernel.process import Status
from processes.kernel.shutdown import require_stack, shut_down
from processes.kernel.threads import thread_id
from processes.kernel.tracebacks import format_error
from processes.kernel.waits import listed
from processes.policies import RealQuanta, Schedule, parse_schedule, schedule_text


class _CurrentDispatcher:
    """The first manual's examples reach the dispatcher this way."""

    @property
    def dispatcher(self) -> Dispatcher:
        return current().dispatcher


keep_processes_out_with(SchedulersSection)
this_thread = _CurrentDispatcher()
_left_open: WeakSet[OwnHandle] = WeakSet()  # Used through active(), so the end of the program closes them.
_warned_of: WeakSet[Dispatcher] = WeakSet()  # `sail run` warns as the script ends, and then leaves its block.


class Scheduler(Advisable):
    """`with Scheduler():` runs the block as the main process of a fresh scheduler, at time `start`.

    Leaving the block terminates the remaining processes, newest first. A script needs none: each thread has a
    default one. Time is virtual: it jumps to the next wake-up when no process is ready.

    With `real_time` it follows the wall clock instead, and `speed` seconds pass for each real one. With
    `tick`, a quantum counts ticks of that many real seconds, and not polls. `schedule` replays what explore()
    reported, and it is a ProcessError if that does not fit the program. `name` is what traces call this run.
    """

    def __init__(
        self,
        *,
        tick: float | None = None,
        real_time: bool = False,
        schedule: str | None = None,
        start: float = 0,
        speed: float = 1,
        name: str | None = None,
    ):
        if name is not None and not isinstance(name, str):
            raise TypeError(f"A scheduler's name is a string, but got {brief(name)}.")
        if tick is not None:
            tick = as_seconds(tick, "tick")
            if tick == 0 or schedule is not None:
                raise ValueError("tick must be above 0, and cannot be combined with a schedule to replay.")
        if real_time is not None and (isinstance(real_time, float) or real_time not in (False, True)):
            raise TypeError(
                f"real_time is True or False, but got {brief(real_time)}. To run faster or slower than the "
                "wall clock, add speed=."
            )
        start = as_seconds(start, "start")
        speed = as_seconds(speed, "speed")
        if start == inf or speed in (0, inf):
            raise ValueError(
                f"start must be finite, and speed finite and above 0, but got {start} and {speed}."
            )
        self._name = name
        self._start = start
        self._tick = tick
        self._real_time = real_time
        self._schedule = None if schedule is None else parse_schedule(schedule)
        self._inbox = Inbox(speed)
        self._handle = OwnHandle()
        self._dispatcher: Dispatcher | None = None
        self._visits: list[_Visit] = []

    def __enter__(self) -> Self:
        if self._visits or self._inbox.closed:
            raise ProcessError(
                "A Scheduler can be entered only once. Write `with Scheduler():` again, or use active() to "
                "come back to one."
            )
        self._arrive()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> bool | None:
        visit = self._visits[0]
        advice = ""
        try:
            if error is None and self._handle not in _left_open:
                advice = _advice_on_ending(visit.dispatcher)
            self._close_and_depart(visit)
        except KeyboardInterrupt:
            self._close_and_depart(visit)  # In case it was cut short.
            raise
        if error is None:
            self._check_schedule()
        if advice:
            warnings.warn(advice, RuntimeWarning, stacklevel=2)
        return isinstance(error, MainTerminated) or None

    @contextmanager
    def active(self) -> Iterator[Self]:
        """`with scheduler.active():` makes it current for the block, and leaves its processes alive.

        That is for stepping a model from a notebook, a generator or a server. Call close() at the end.
        """
        if self._inbox.closed:
            raise ProcessError("This scheduler is closed. Make a new one.")
        visit = self._arrive()
        _left_open.add(self._handle)
        try:
            yield self
        except MainTerminated:
            if len(self._visits) > 1:
                raise
            self._close_and_depart(visit)
        finally:
            self._depart(visit)

    def close(self) -> None:
        """Terminate its processes, newest first, and raise any error of theirs that is not yet reported.

        Closing it again does nothing. Inside one of its own blocks it is a ProcessError.
        """
        if self._visits:
            raise ProcessError(
                "close() cannot be called inside this scheduler's own block. Leave that first."
            )
        if not self._inbox.closed:
            with self:
                pass

    def _arrive(self) -> _Visit:
        require_stack()
        outer = current().dispatcher
        if self._dispatcher is None:
            self._dispatcher = self._new_dispatcher(outer)
            self._handle.claim_for(self._dispatcher)
        elif self._dispatcher.thread != thread_id():
            raise ProcessError("This scheduler belongs to the thread that first used it.")
        elif outer is not self._dispatcher and isinstance(outer, Dispatcher) and outer.is_in_a_transaction():
            raise ProcessError(
                "No other process may run during a transaction. Enter this scheduler outside it."
            )
        is_outermost = not self._visits
        visit = _Visit(self._handle, self._dispatcher, outer, self._schedule if is_outermost else None)
        if is_outermost:
            self._inbox.context_for_posts = partial(_context_of, getcurrent())
            if self._real_time:  # Its clock stands still between blocks.
                self._inbox.zero = monotonic() - self._dispatcher.clock.now / self._inbox.speed
        try:
            self._visits.append(visit)
            visit.begin()
        except BaseException:  # No __exit__ will follow.
            self._depart(visit)
            raise
        return visit

    def _new_dispatcher(self, outer: Dispatcher) -> Dispatcher:
        dispatcher = Dispatcher(self._inbox, self._start, self._name)
        # Exploring a script must reach into the schedulers that it makes for itself.
        dispatcher.follow(self._schedule or outer.policy)
        if self._tick is not None and not isinstance(dispatcher.policy, Schedule):
            quanta = RealQuanta(self._tick)
            dispatcher.follow(quanta)
            dispatcher.observe(quanta)
        return dispatcher

    def _close_and_depart(self, visit: _Visit) -> None:
        before = current()
        try:
            if not self._inbox.closed:
                CURRENT.set(self._handle)  # A generator's block may end while another's is current.
                shut_down(visit.dispatcher)
        finally:
            CURRENT.set(before)
            self._depart(visit)

    def _depart(self, visit: _Visit) -> None:
        """Doing this again is harmless."""
        self._visits = [each for each in self._visits if each is not visit]
        if self._inbox.closed:
            _left_open.discard(self._handle)
            self._handle.give_way_to(visit.block.before)
        visit.end()

    def _check_schedule(self) -> None:
        if self._schedule and self._schedule.taken != self._schedule.planned:
            text = schedule_text(self._schedule.planned, self._schedule.switch_at)
            raise ProcessError(
                f"The schedule {text} does not fit this program. It fits only the program that was "
                "explored, unchanged, with the same input and the same --preempt."
            )

    def post(self, fn: Callable[..., object], *args: Any) -> None:
        """Have fn(*args) sprouted at priority 0, at the next switch or poll. It returns at once.

        Any thread or signal handler may call this. It is a ProcessError once the scheduler is closed.
        """
        function = as_function(fn, "post()", "Write post(alarm, level), not post(alarm(level)).")
        if self._inbox.closed:
            raise ProcessError("post() came too late: this scheduler's `with` block has ended.")
        self._inbox.post(function, args)

    def __repr__(self) -> str:
        if self._dispatcher is None:
            return "<Scheduler, not entered>"
        return f"<Scheduler at time {self._dispatcher.clock.now}, {len(self._dispatcher.living)} processes>"


class _Visit:
    """One block in which a scheduler is current. Those who observe the outer scheduler follow it in."""

    def __init__(
        self, handle: OwnHandle, dispatcher: Dispatcher, outer: Dispatcher, schedule: Schedule | None
    ) -> None:
        self._points: Any = nullcontext()
        if schedule is not None:
            from processes.switch_points import SwitchPoints

            self._points = SwitchPoints(schedule)
        self.block = Block(handle)
        self.dispatcher = dispatcher
        self._is_a_move = outer is not dispatcher
        self._guests = [each for each in outer.observers if id(each) not in map(id, dispatcher.observers)]

    def begin(self) -> None:
        self.dispatcher.observe(*self._guests)
        if self._is_a_move:
            self.dispatcher.tell("enter", self.dispatcher.main)
        self.block.enter()
        self._points.__enter__()

    def end(self) -> None:
        dispatcher = self.dispatcher
        try:
            self._points.__exit__(None, None, None)
            self.block.leave()
        finally:
            if self._is_a_move:
                self._is_a_move = False
                dispatcher.tell("leave", dispatcher.main)
            dispatcher.unobserve(*self._guests)


def _context_of(home: greenlet) -> Any:
    """A posted function starts with the store that the scheduler's block has at that moment."""
    return home.gr_context.copy().run(inherited_context)  # type: ignore[union-attr]


def is_left_unrun(dispatcher: Dispatcher) -> bool:
    """Whether the time is still 0 though processes have something to do, as when run() was forgotten."""
    clock = dispatcher.clock
    if clock.now != 0 or clock.stopped_at not in (None, inf):  # run(until=0) stops there on purpose.
        return False
    return clock.next_due() < inf or any(process.status is Status.READY for process in dispatcher.living)


def _advice_on_ending(dispatcher: Dispatcher) -> str:
    """For a block or a script that ends by itself."""
    if dispatcher in _warned_of:
        return ""
    return "".join([part.advice_on_ending() for part in dispatcher._parts.values()])


def warn_of_unfinished(dispatcher: Dispatcher) -> None:
    """For a script that ends by itself while its processes still had something to do."""
    busy = [p for p in dispatcher.living if p.status is Status.READY or (p._timer and not p._held)]
    if busy and dispatcher.clock.stopped_at != dispatcher.clock.now:  # run(until=…) cuts them off on purpose.
        names = printable(listed(busy, str))
        advice = (
            f"The script ended while these processes were ready or asleep: {names}. "
            "They are terminated. End the script with run(), or join() them, to let them finish."
        )
    else:
        advice = _advice_on_ending(dispatcher)
    if advice:
        _warned_of.add(dispatcher)
        warnings.warn_explicit(advice, RuntimeWarning, sys.argv[0] if sys.argv else "<script>", 0)


@atexit.register
def _end_program() -> None:
    dispatcher = current().dispatcher
    try:
        if getattr(sys, "last_value", None) is None and not dispatcher.main._terminations:
            warn_of_unfinished(dispatcher)
    finally:
        for handle in [*_left_open, current()]:
            try:
                CURRENT.set(handle)
                shut_down(handle.dispatcher)
            except Exception as error:
                sys.stderr.write(format_error(error))
                vars(sys)["_sail_leap_failed"] = _FailingExit()


class _FailingExit:
    """An atexit function cannot set the exit status. This does, once Python has cleaned up all but `sys`."""

    def __del__(self, exit: Callable[[int], object] = os._exit) -> None:
        exit(1)
