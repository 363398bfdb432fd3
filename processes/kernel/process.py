"""A process: an item with a stack of its own."""

from __future__ import annotations

import weakref
from collections.abc import Callable
from contextvars import Context
from enum import StrEnum
from types import CoroutineType, GeneratorType
from typing import TYPE_CHECKING, Any, NoReturn

from greenlet import GreenletExit, getcurrent, greenlet

from leap.items import NIC, Item, next_serial
from leap.showing import brief
from processes.kernel.tracebacks import is_runtime

if TYPE_CHECKING:
    from processes.kernel.clock import Timer
    from processes.kernel.dispatcher import Dispatcher
    from processes.kernel.queues import Queue
    from processes.kernel.waits import Join, Wait

PRIORITIES = 16
DEFAULT_PRIORITY = 7
DEFAULT_QUANTUM = 4
_NOT_RUN_BY_A_CALL = frozenset({GeneratorType, CoroutineType})


class Status(StrEnum):
    """The state of a process. Each equals its name in lower case."""

    RUNNING = "running"
    READY = "ready"
    SUSPENDED = "suspended"
    TERMINATED = "terminated"


class Terminated(BaseException):
    """Unwinds a process that is being terminated."""


class MainTerminated(Terminated, SystemExit):
    """Unwinds the main process. If that is the script itself, it ends quietly."""


def check_priority(priority: object) -> None:
    if not isinstance(priority, int) or isinstance(priority, bool):
        raise TypeError(f"A priority is an integer from 0 (highest) to 15, but got {brief(priority)}.")
    if not 0 <= priority < PRIORITIES:
        raise ValueError(f"A priority is from 0 (highest) to 15 (lowest), but got {priority}.")


def check_quantum(quantum: object) -> None:
    if not isinstance(quantum, int) or isinstance(quantum, bool):
        raise TypeError(f"A quantum is a whole number of polling points, but got {brief(quantum)}.")
    if quantum < 1:
        raise ValueError(f"A quantum is at least 1, but got {quantum}.")


class Process(Item):
    """A running function, made by sprout(). It is an item, so it can stand in triples and sets."""

    __slots__ = (
        "_caller",
        "_cleanups",
        "_dispatcher",
        "_ended",
        "_exception",
        "_greenlet",
        "_held",
        "_interrupts",
        "_joiners",
        "_parent",
        "_priority",
        "_quantum",
        "_queue",
        "_result",
        "_since",
        "_start",
        "_successor",
        "_terminated_in",
        "_terminations",
        "_timer",
        "_unreported",
        "_value",
        "_wait",
    )
    _dispatcher: Dispatcher
    _start: tuple[Callable[..., Any], tuple[Any, ...], Context] | None  # Until it first runs.
    _greenlet: greenlet | None  # Where it is parked: its own greenlet, or a matching procedure's.
    _priority: int
    _queue: Queue  # The ready queue of that priority.
    _quantum: int
    _since: int  # When it last became ready or began to wait, as a serial number.
    _wait: Wait | None
    _timer: Timer | None
    _value: Any  # What its wait returns.
    _held: bool  # Kept from running by suspend(), whatever its wait does.
    _ended: bool
    _result: Any
    _exception: BaseException | None
    _parent: Process | None
    _caller: Process | weakref.ref[Process] | None
    _joiners: dict[Process, Join] | None
    _interrupts: list[BaseException] | None  # To be raised in it, at its next turn or wait.
    _unreported: tuple[BaseException, ...]  # Overtaken by a termination; passed on when it ends.
    _terminations: int  # How often Terminated has been raised in it.
    _terminated_in: greenlet | None  # Where that last happened.
    _successor: tuple[Process, int] | None  # Who runs when it ends, unless the scheduler picks meanwhile.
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
        return Status.READY if self._wait is None and not self._held else Status.SUSPENDED

    @property
    def priority(self) -> int:
        """From 0, the highest, to 15. Assigning it switches no process."""
        return self._priority

    @priority.setter
    def priority(self, priority: int) -> None:
        check_priority(priority)
        self._dispatcher.set_priority(self, priority)

    @property
    def quantum(self) -> int:
        """How many polling points one turn lasts."""
        return self._quantum

    @quantum.setter
    def quantum(self, quantum: int) -> None:
        check_quantum(quantum)
        self._dispatcher.check_thread(self)
        self._quantum = quantum

    @property
    def result(self) -> Any:
        """What its function returned; NIC until then, and if it failed or was terminated."""
        return self._result

    @property
    def exception(self) -> BaseException | None:
        """The exception that ended it, if one did."""
        return self._exception

    def __repr__(self) -> str:
        return f"<process {self._name} ({self.status})>"

    def __reduce__(self) -> NoReturn:
        raise TypeError(
            f"The process {self} cannot be pickled or sent to another job. Send its name or result."
        )

    def _run(self) -> greenlet:
        assert self._start is not None
        function, arguments, _ = self._start
        self._start, self._value = None, NIC
        try:
            result = function(*arguments) if arguments else function()
            if type(result) in _NOT_RUN_BY_A_CALL:
                _refuse_body_not_run(function, result)
        except GreenletExit:
            raise  # Its thread is gone, and the scheduler with it.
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

    def _clean_up(self) -> None:
        while self._cleanups:
            try:
                self._cleanups.popitem()[1]()
            except BaseException as error:
                self._unreported += (error,)

    def _errors(self) -> list[BaseException]:
        """Those that it has neither handled nor passed on."""
        return [e for e in (*self._unreported, *(self._interrupts or ())) if not isinstance(e, Terminated)]

    def _take_errors(self) -> list[BaseException]:
        errors = self._errors()
        self._unreported, self._interrupts = (), None
        return errors

    def _termination(self) -> Terminated:
        return MainTerminated() if self is self._dispatcher.main else Terminated()

    def _raise_termination(self) -> NoReturn:
        self._terminated_in = getcurrent()
        self._terminations += 1
        raise self._termination()


def _refuse_body_not_run(function: Callable[..., Any], result: Any) -> None:
    """sprout() refuses a generator function, but cannot see one that a lambda calls."""
    code = getattr(result, "gi_code", None) or result.cr_code
    is_users = code.co_name != "<genexpr>" and not is_runtime(code.co_filename)
    if is_users and getattr(function, "__name__", None) == "<lambda>":
        result.close()
        raise TypeError(
            f"A process needs a plain function, but {code.co_name} uses yield or async. "
            "It just calls sleep(), join() or interrogate()."
        )


def create_process(
    dispatcher: Dispatcher, name: str, priority: int, quantum: int, parent: Process | None
) -> Process:
    p = object.__new__(Process)
    p._name = name
    p._serial = next_serial()
    p._dispatcher = dispatcher
    p._priority, p._queue = priority, dispatcher.queue_for(priority)
    p._quantum = quantum
    p._parent = p._caller = parent
    p._datum = p._datum_type = p._start = p._greenlet = p._wait = p._timer = p._exception = None
    p._channel = p._terminated_in = p._joiners = p._interrupts = p._successor = p._cleanups = None
    p._value = p._result = NIC
    p._held = p._ended = False
    p._unreported = ()
    p._since = p._terminations = 0
    return p
