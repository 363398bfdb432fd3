"""Which scheduler is current: `current().dispatcher`.

Like the current store it belongs to the context, so each asyncio task can have its own. But contexts get
copied into other threads, where a scheduler's greenlets cannot run. So the context holds a thread-local
*handle*, which gives any other thread its own default scheduler.
"""

from __future__ import annotations

import sys
import threading
from collections.abc import Iterator
from contextvars import Context, ContextVar, copy_context
from inspect import CO_ASYNC_GENERATOR, CO_GENERATOR
from types import FrameType
from typing import Protocol

from leap import store
from leap.errors import ProcessError
from processes.kernel.dispatcher import Dispatcher
from processes.kernel.inbox import Inbox
from processes.kernel.threads import THREADS_ARE_GREENLETS, ThreadLocal

_YIELDS = CO_GENERATOR | CO_ASYNC_GENERATOR
_NOTEBOOK_VARIABLES = ("parent_header", "shell_parent", "shell_parent_ident")
_MIXED_UP = (
    "A generator has yielded inside its `with Scheduler():`, so two schedulers are mixed up. Write "
    "`scheduler = Scheduler()`, put `with scheduler.active():` around the calls between two yields, and "
    "call scheduler.close() at the end."
)


class Handle(Protocol):
    @property
    def dispatcher(self) -> Dispatcher: ...


class _DefaultHandle(threading.local):
    def __init__(self) -> None:
        self.dispatcher = Dispatcher(Inbox())


_default = _DefaultHandle()
CURRENT: ContextVar[Handle] = ContextVar("sail_leap current scheduler", default=_default)
current = CURRENT.get


class OwnHandle(ThreadLocal):
    """One scheduler's. `dispatcher` differs for each thread, and the slot does not."""

    __slots__ = ("successor",)
    successor: Handle
    dispatcher: Dispatcher

    def __init__(self) -> None:
        self.claim_for(_default.dispatcher)

    def claim_for(self, dispatcher: Dispatcher) -> None:
        self.__dict__["dispatcher"] = dispatcher

    def give_way_to(self, successor: Handle) -> None:
        """Its scheduler has closed, but a task that was created under it may live on."""
        self.successor = successor
        self.__class__ = _ClosedHandle
        self.__dict__.clear()


class _ClosedHandle(OwnHandle):
    __slots__ = ()

    def __init__(self) -> None:
        pass

    @property
    def dispatcher(self) -> Dispatcher:  # type: ignore[override]
        return self.successor.dispatcher


class _WaryHandle:
    """For a block that began while generators were paused inside other schedulers' blocks.

    That is harmless for a pytest fixture, say. But one that goes on would get this scheduler for its own.
    """

    def __init__(self, handle: Handle, paused: set[FrameType]) -> None:
        self._handle = handle
        self.paused = paused

    @property
    def dispatcher(self) -> Dispatcher:
        dispatcher = self._handle.dispatcher
        if dispatcher.running is dispatcher.main and not self.paused.isdisjoint(_running_generators()):
            raise ProcessError(_MIXED_UP)
        return dispatcher


def _running_generators() -> Iterator[FrameType]:
    frame: FrameType | None = sys._getframe(1)
    while frame is not None:
        if frame.f_code.co_flags & _YIELDS:
            yield frame
        frame = frame.f_back


class Block:
    """A stretch of a program in which one handle is current.

    Blocks should nest. But a generator has no context of its own, so one that yields inside `with
    Scheduler():` leaves its scheduler current for its caller. A block notes the generators that it began in,
    so that this gives an error, and not processes in the wrong scheduler.
    """

    def __init__(self, handle: Handle) -> None:
        _pin_defaults()
        self.before = current()
        self._handle = handle
        self._outer = _innermost.get()
        self._generators = set(_running_generators())
        self._is_over = False
        # The generators that have yielded inside another scheduler's block.
        self._paused = {
            frame
            for block in _open_blocks()
            if block._handle is not handle
            for frame in block._generators - self._generators
        }

    def enter(self) -> None:
        _innermost.set(self)
        if self._paused:
            CURRENT.set(_WaryHandle(self._handle, self._paused))
        else:
            CURRENT.set(self._handle)

    def leave(self) -> None:
        """Raises if a generator has kept a block open inside this one, unless an exception is on its way."""
        blocks = list(_open_blocks())
        is_mixed_up = False
        # If it has been left already, or is a paused generator's, another block rightly stays current.
        if self in blocks and self._generators.isdisjoint(blocks[0]._paused):
            is_mixed_up = blocks[0] is not self
            outermost = self
            while outermost._outer is not None and outermost._outer._is_over:
                outermost = outermost._outer
            CURRENT.set(outermost.before)
            _innermost.set(outermost._outer)
        self._generators = set()
        self._is_over = True
        if is_mixed_up and sys.exception() is None:
            raise ProcessError(_MIXED_UP)


_innermost: ContextVar[Block | None] = ContextVar("sail_leap scheduler blocks", default=None)


def _open_blocks() -> Iterator[Block]:
    block = _innermost.get()
    while block is not None:
        if not block._is_over:
            yield block
        block = block._outer


def _pin_defaults() -> None:
    """Under gevent the defaults belong to this greenlet, so a process would not find them by itself."""
    if THREADS_ARE_GREENLETS:
        store.CURRENT.set(store.current_store())
        if current() is _default:
            CURRENT.set(OwnHandle())


def _adapted_context() -> Context:
    """ipykernel sends output to the cell that the context names, and if it names none, to the running one."""
    _pin_defaults()
    context = Context()
    for variable, value in copy_context().items():
        if variable.name not in _NOTEBOOK_VARIABLES:
            context.run(variable.set, value)
    return context


# The context in which a new process or matching procedure starts.
if THREADS_ARE_GREENLETS or "ipykernel" in sys.modules:
    inherited_context = _adapted_context
else:
    inherited_context = copy_context
