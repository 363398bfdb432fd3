"""A process: an item with a stack of its own."""

from __future__ import annotations

import sys
import weakref
from collections.abc import Callable, Collection
from contextvars import Context
from enum import StrEnum
from operator import attrgetter
from types import CoroutineType, GeneratorType
from typing import TYPE_CHECKING, Any, Generic, NoReturn, TypeAlias, TypeVar

from greenlet import GreenletExit, getcurrent, greenlet

from leap.language.arguments import as_integer
from leap.language.items import NIC, Item, next_serial
from leap.support.operations import (
    ENDING,
    RETURNS_SHARED,
    operation,
    operations,
    reads,
    runs_users_code,
    unknown_reach,
)
from leap.support.wording import printable
from processes.kernel.exceptions import Cancelled, Interrupt, MainTerminated, Terminated
from processes.kernel.greenlet_pool import current_routine
from processes.kernel.tracebacks import EXITS, as_one, is_runtime, user_frame

if TYPE_CHECKING:
    import typing_extensions

    from processes.kernel.clock import Timer
    from processes.kernel.dispatcher import Dispatcher
    from processes.kernel.queues import Queue
    from processes.kernel.waits import Join, Members, Wait

    Result = typing_extensions.TypeVar("Result", covariant=True, default=Any)
else:
    # Python 3.11 has no default, and only a type checker needs it.
    Result = TypeVar("Result", covariant=True)

PRIORITIES = 16
DEFAULT_PRIORITY = 7
DEFAULT_QUANTUM = 4
NO_YIELD = (
    "Calls such as sleep() and `with resource.hold():` wait by themselves, at any depth, so drop each "
    "`yield` and `yield from`. For `yield process` write join(process), and for `yield event` write "
    "interrogate(event, wait=True, retain=True)."
)
_NOT_RUN_BY_A_CALL = frozenset({GeneratorType, CoroutineType})
_allocate = object.__new__
Start: TypeAlias = tuple[Callable[..., Any], tuple[Any, ...]]  # A process's function, and its arguments.


class Status(StrEnum):
    """The state of a process. Each equals its name in lower case."""

    RUNNING = "running"
    READY = "ready"
    SUSPENDED = "suspended"
    TERMINATED = "terminated"


def as_priority(given: object) -> int:
    if type(given) is int and 0 <= given < PRIORITIES:
        return given  # As for most sprouts that give one.
    return as_integer(given, "A priority is an integer from 0 (highest) to 15 (lowest)", 0, PRIORITIES - 1)


def as_quantum(given: object) -> int:
    return as_integer(given, "A quantum is a whole number of polling points, at least 1", least=1)


@operations
class Process(Item, Generic[Result]):
    """A running function, made by sprout(). It is an item, so it can stand in triples and sets.

    `status` says what it is doing. After join(), `result` is what its function returned. Its `priority` and
    `quantum` can be assigned. It belongs to one scheduler and thread, and cannot be pickled.
    """

    __slots__ = (
        "_caller",
        "_cleanups",
        "_context",
        "_dispatcher",
        "_ended",
        "_errors",
        "_exception",
        "_greenlet",
        "_held",
        "_inherited_priority",
        "_interrupt_is_due",
        "_interrupts",
        "_joiners",
        "_may_have_to_raise",
        "_member_of",
        "_own_priority",
        "_parent",
        "_priority",
        "_quantum",
        "_queue",
        "_result",
        "_runs_after_it",
        "_since",
        "_sprouts_into",
        "_start",
        "_terminated_in",
        "_terminations",
        "_timer",
        "_unreported",
        "_value",
        "_wait",
    )
    _dispatcher: Dispatcher
    _start: Start | None  # Until it first runs.
    _context: Context | None  # That it starts in.
    # Where it is parked: its own greenlet, or a matching procedure's. It gets one only when it first runs, so
    # many that are ready need none yet.
    _greenlet: greenlet | None
    _priority: int  # The better of these two:
    _own_priority: int
    _inherited_priority: int
    _queue: Queue  # The ready queue of that priority.
    _quantum: int
    _since: int  # When it last became ready, began to wait or ended, as a serial number.
    _wait: Wait | None
    _timer: Timer | None
    _value: Any  # What its wait returns.
    _held: bool  # Kept from running by suspend(), whatever its wait does.
    _ended: bool
    _result: Any
    _exception: BaseException | None
    _parent: Process | None
    _member_of: Members | None
    _sprouts_into: Members | None  # Those of its innermost Group block, or else the same.
    _caller: Process | weakref.ref[Process] | None
    _joiners: dict[Process, Join] | None
    _errors: tuple[BaseException, ...]  # To be raised in it, at its next turn or wait.
    _interrupts: tuple[Interrupt, ...]  # To be raised in it, one at each wait.
    _interrupt_is_due: bool  # The first of those is raised as soon as it goes on.
    # It may have errors or interrupts, or be unwinding. The usual wait tests only this, and clears it late.
    _may_have_to_raise: bool
    _unreported: tuple[BaseException, ...]  # Overtaken by a termination; passed on when it ends.
    _terminations: int  # How often Terminated has been raised in it.
    _terminated_in: greenlet | None  # Where that last happened.
    _runs_after_it: tuple[Process, int] | None  # Who runs when it ends, unless the scheduler picks meanwhile.
    _cleanups: dict[object, Callable[[], object]] | None  # Called when it ends, newest first.

    def __init__(self, *args: object, **kwargs: object) -> None:
        raise TypeError("Write sprout(fn, *args) to make a process.")

    @property
    def status(self) -> Status:
        """Whether it is running, ready, suspended (which includes waiting) or terminated."""
        if self._ended:
            return Status.TERMINATED
        if self._dispatcher.running is self:
            return Status.RUNNING
        if self._wait is None and not self._held:
            return Status.READY
        return Status.SUSPENDED

    @operation(unknown_reach)
    def _set_priority(self, priority: int) -> None:
        priority = as_priority(priority)
        self._dispatcher.set_priority(self, priority)

    if TYPE_CHECKING:
        priority: int
    else:
        priority = property(
            attrgetter("_priority"),
            _set_priority,
            doc="From 0, the highest, to 15, or a better one that it inherits. Setting it causes no switch.",
        )

    @property
    def quantum(self) -> int:
        """How many polling points one turn lasts."""
        return self._quantum

    @quantum.setter
    def quantum(self, quantum: int) -> None:
        quantum = as_quantum(quantum)
        self._dispatcher.check_thread(self)
        self._quantum = quantum

    @property
    @operation(lambda self: [reads(ENDING, self), RETURNS_SHARED])
    def result(self) -> Result | Any:
        """What its function returned; NIC until then, and if it failed or was terminated."""
        return self._result

    @property
    @operation(lambda self: [reads(ENDING, self)])
    def exception(self) -> BaseException | None:
        """The exception that ended it, if one did."""
        return self._exception

    def __repr__(self) -> str:
        return f"<process {printable(str(self))} ({self.status})>"

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            f"The process {printable(str(self))} cannot be pickled or sent to another job. "
            "Send its name or result."
        )

    @runs_users_code
    def _run(self) -> greenlet:
        """Its whole life, on its own greenlet. Returns the greenlet that goes on after it."""
        assert self._start is not None
        function, arguments = self._start
        self._start = None
        self._value = NIC
        try:
            # A call without * stays in the interpreter's loop, so each switch has less C stack to copy.
            if not arguments:
                result = function()
            elif len(arguments) == 1:
                result = function(arguments[0])
            else:
                result = function(*arguments)
            if result is not None and type(result) in _NOT_RUN_BY_A_CALL:
                _refuse_body_not_run(function, result)
        except GreenletExit:
            if self._dispatcher.running is not self:
                raise  # greenlet is freeing a parked process whose scheduler is gone.
            # The process raised it itself, which by greenlet's custom is a quiet end.
        except Terminated:
            pass
        except BaseException as error:
            self._unreported += (error,)
        else:
            if not self._terminations:
                self._result = result
        del function, arguments
        if self._cleanups:
            self._clean_up()
        return self._dispatcher.finish(self)

    def _crash(self) -> greenlet:
        main = self._dispatcher.main
        if not self._ended:
            self._clean_up()
        self._ended = True  # The main process gets the error, and mends the scheduler.
        assert main._greenlet is not None
        return main._greenlet

    @runs_users_code
    def _clean_up(self) -> None:
        while self._cleanups:
            try:
                key = next(reversed(self._cleanups))
                clean_up = self._cleanups[key]
                del self._cleanups[key]  # After a call of pop(), Ctrl-C could come and lose it.
                clean_up()
            except BaseException as error:
                self._unreported += (error,)

    def _unhandled(self) -> list[BaseException]:
        """The errors that it has neither handled nor passed on."""
        return [
            error
            for error in (*self._unreported, *self._errors)
            if not isinstance(error, Terminated | Cancelled)
        ]

    def _take_unhandled(self) -> list[BaseException]:
        errors = self._unhandled()
        self._unreported = self._errors = ()
        return errors

    def _raise_errors(self) -> NoReturn:
        """An exit or a termination comes first, then the errors together, then each group's cancellation."""
        cancellations = tuple(error for error in self._errors if isinstance(error, Cancelled))
        errors = [error for error in self._errors if not isinstance(error, Cancelled)]
        self._errors = ()
        self._interrupt_is_due = False
        for error in errors:
            if isinstance(error, (*EXITS, Terminated)):
                self._unreported += tuple(other for other in errors if other is not error)
                self._terminated_in = getcurrent()
                raise error
        self._may_have_to_raise = True
        if errors:
            self._errors = cancellations
            raise as_one(errors)
        self._errors = cancellations[1:]
        raise cancellations[0]

    def _raise_with(self, errors: list[BaseException]) -> NoReturn:
        self._errors = (*errors, *self._errors)
        self._raise_errors()

    def _raise_interrupt(self, remaining: float | None) -> NoReturn:
        interrupt = self._interrupts[0]
        self._interrupts = self._interrupts[1:]
        self._interrupt_is_due = False
        interrupt.remaining = remaining
        raise interrupt

    def _withdraw(self, error: BaseException) -> None:
        """It is not to be raised after all."""
        self._errors = tuple(each for each in self._errors if each is not error)
        self._interrupts = tuple(each for each in self._interrupts if each is not error)
        if not self._interrupts:
            self._interrupt_is_due = False

    def _hand_back(self, wait: Wait | None, value: Any) -> None:
        """Return what it was woken with, since it is about to raise instead.

        That may run a user's procedure, which must neither get the pending errors nor lose them.
        """
        if wait is None or value is NIC:
            return
        errors = self._errors
        interrupts = self._interrupts
        terminations = self._terminations
        self._errors = self._interrupts = ()
        self._terminations = 0
        self._interrupt_is_due = False
        try:
            wait.hand_back(value)
        except Exception as error:
            errors += (error,)
        finally:
            self._errors = errors + self._errors
            self._interrupts = interrupts + self._interrupts
            self._terminations += terminations
            self._may_have_to_raise = True

    def _has_swallowed_termination(self) -> bool:
        """Clean-up code runs while an exception is being handled, and ordinary code does not."""
        # A matching procedure that the clean-up starts has a greenlet, and so an exception state, of its own.
        here = current_routine() is self or getcurrent() is self._terminated_in
        return bool(self._terminations) and here and sys.exception() is None

    def _termination(self) -> Terminated:
        if self is self._dispatcher.main:
            return MainTerminated()
        return Terminated()

    def _raise_termination(self) -> NoReturn:
        self._terminated_in = getcurrent()
        self._may_have_to_raise = True
        self._interrupts = ()
        self._terminations += 1
        raise self._termination()


def _refuse_body_not_run(function: Callable[..., Any], result: Any) -> None:
    """sprout() refuses a generator function, but cannot see one that a lambda calls."""
    code = getattr(result, "gi_code", None) or result.cr_code
    is_users = code.co_name != "<genexpr>" and not is_runtime(code.co_filename)
    if is_users and getattr(function, "__name__", None) == "<lambda>":
        result.close()
        raise TypeError(
            f"A process needs a plain function, but {code.co_name} uses yield or async. {NO_YIELD}"
        )


def create_process(
    dispatcher: Dispatcher,
    name: str,
    priority: int,
    quantum: int,
    parent: Process | None,
    start: Start | None = None,
    context: Context | None = None,
) -> Process:
    """Calling Process itself is refused, so that a program gets told of sprout()."""
    process = _allocate(Process)
    process._name = name
    process._serial = next_serial()
    process._datum = None
    process._datum_type = None
    process.__queues__ = None
    process._dispatcher = dispatcher
    process._start = start
    process._context = context
    process._greenlet = None
    process._priority = priority
    process._own_priority = priority
    process._inherited_priority = PRIORITIES
    try:
        process._queue = dispatcher.queues[priority]
    except KeyError:
        process._queue = dispatcher.queue_for(priority)
    process._quantum = quantum
    process._since = 0
    process._wait = None
    process._timer = None
    process._value = NIC
    process._held = False
    process._ended = False
    process._result = NIC
    process._exception = None
    process._parent = parent
    process._member_of = None
    process._sprouts_into = None
    process._caller = parent
    process._joiners = None
    process._errors = ()
    process._interrupts = ()
    process._interrupt_is_due = False
    process._may_have_to_raise = False
    process._unreported = ()
    process._terminations = 0
    process._terminated_in = None
    process._runs_after_it = None
    process._cleanups = None
    return process


# For other packages. As attributes, these would be part of the public Process.
dispatcher_of: Callable[[Process], Dispatcher] = attrgetter("_dispatcher")
wait_of: Callable[[Process], Wait | None] = attrgetter("_wait")
group_of: Callable[[Process], Members | None] = attrgetter("_member_of")
own_priority_of: Callable[[Process], int] = attrgetter("_own_priority")
is_held: Callable[[Process], bool] = attrgetter("_held")


def has_timer(process: Process) -> bool:
    return process._timer is not None


def is_woken_with_a_value(process: Process) -> bool:
    """A timeout gives none."""
    return process._value is not NIC


def has_started(process: Process) -> bool:
    return process._start is None


def function_of(process: Process) -> Callable[..., Any] | None:
    """None once it has started."""
    return None if process._start is None else process._start[0]


def arguments_of(process: Process) -> tuple[Any, ...]:
    """None are left once it has started."""
    if process._start is None:
        return ()
    return process._start[1]


def call_at_end(process: Process, key: object, clean_up: Callable[[], object]) -> None:
    """Have the process call this, newest first, after its function has returned or raised."""
    if process._cleanups is None:
        process._cleanups = {}
    process._cleanups[key] = clean_up


def due_at_end(process: Process) -> Collection[object]:
    """The keys of its clean-ups, oldest first."""
    return process._cleanups or ()


def postpone(process: Process, interrupt: Interrupt) -> None:
    """The running process has caught this too early. It is raised again at its next wait."""
    process._interrupts = (interrupt, *process._interrupts)
    process._may_have_to_raise = True


def is_pending(process: Process, interrupt: Interrupt) -> bool:
    return any(each is interrupt for each in process._interrupts)


withdraw = Process._withdraw


def cancel_at_end(process: Process, key: object) -> None:
    if process._cleanups:
        process._cleanups.pop(key, None)


def termination_moves_to(process: Process, following: greenlet) -> None:
    """Terminated has left a matching procedure, and will be raised again in the greenlet that called it."""
    process._terminated_in = following


def parking_place(process: Process) -> tuple[str, int]:
    """The user's line at which a process will start or go on; no file if there is none."""
    code = getattr(function_of(process), "__code__", None)
    if code is not None and not is_runtime(code.co_filename):
        return code.co_filename, code.co_firstlineno
    if process._greenlet:
        frame = user_frame(process._greenlet.gr_frame)
    else:
        frame = None
    if frame is None:
        return "", 0
    return frame.f_code.co_filename, frame.f_lineno
