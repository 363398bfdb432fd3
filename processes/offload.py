"""offload(): SAIL's message procedure, a call that runs in another thread or another job."""

from __future__ import annotations

import os
from collections.abc import Callable
from contextvars import Context
from functools import cache
from typing import TYPE_CHECKING, Any, TypeVar, overload

from leap.errors import ProcessError
from leap.language.functions import as_function
from leap.language.items import Item, subscribe_to_datums
from leap.store import Store
from leap.support.reprs import brief
from processes.kernel.current import current
from processes.kernel.waits import Offload
from processes.scheduler import Scheduler

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from processes.luggage import Luggage

T = TypeVar("T")
_THREADS = 64


def check_executor(executor: object, user: str) -> None:
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise TypeError(
            f"{user} needs a concurrent.futures.Executor, but got {brief(executor)}. "
            "Write executor=ProcessPoolExecutor(), or for Dask client.get_executor()."
        )


@cache
def _threads(pid: int) -> Executor:  # A forked job has none of its parent's threads.
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(_THREADS, "offload")


def _isolated(
    function: Callable[..., Any], args: tuple[Any, ...], luggage: Luggage | None, nonce: bytes
) -> tuple[Any, Luggage | None]:
    """The result, and the datums that the call gave to items in it. The nonce keeps Dask's calls apart."""
    from processes.luggage import pack, this_job

    def call() -> Any:
        with Store(), Scheduler():
            return function(*args)

    if luggage is None or luggage.home == this_job():
        return Context().run(call), None
    luggage.unpack()
    assigned: set[Item] = set()
    with subscribe_to_datums(lambda it, _: assigned.add(it)):
        result = Context().run(call)
    return result, pack(result, only=assigned) if assigned else None


@overload
def offload(fn: Item, *args: Any, executor: Executor | None = None) -> Any: ...
@overload
def offload(fn: Callable[..., T], *args: Any, executor: Executor | None = None) -> T: ...
def offload(fn: Callable[..., Any], *args: Any, executor: Executor | None = None) -> Any:
    """Return fn(*args), worked out in a thread or by `executor`, while only the calling process waits.

    `fn` sees no store but one passed to it. Virtual time stands still meanwhile, and results arrive in the
    order they were asked for.
    """
    function = as_function(fn, "offload()", "Write offload(plan, scene), not offload(plan(scene)).")
    check_executor(executor, "offload()")
    dispatcher = current().dispatcher
    if dispatcher.deferred is not None:
        raise ProcessError(
            "An atomic event procedure cannot wait for offload(). Sprout a process to do that."
        )
    from concurrent.futures import ThreadPoolExecutor

    from processes.luggage import pack

    executor = executor or _threads(os.getpid())
    luggage = None if isinstance(executor, ThreadPoolExecutor) else pack((function, args))
    future = executor.submit(_isolated, function, args, luggage, os.urandom(8))
    try:
        dispatcher.wait(Offload(dispatcher.inbox, getattr(function, "__name__", "offload()"), future))
    except BaseException:
        future.cancel()
        raise
    result, returned = future.result()
    if returned is not None:
        returned.unpack()
    return result
