"""offload(): a call that runs in another thread or another job."""

from __future__ import annotations

import os
from collections.abc import Callable, Coroutine
from functools import cache
from typing import TYPE_CHECKING, Any, TypeVar, overload

from leap.language.functions import as_function
from leap.language.items import Item
from leap.support.operations import operation, unknown_reach
from processes.jobs import check_executor
from processes.kernel.current import current
from processes.kernel.waits import Offload

if TYPE_CHECKING:
    from concurrent.futures import Executor

T = TypeVar("T")
_THREADS = 64


@cache
def _threads(pid: int) -> Executor:  # A forked job has none of its parent's threads.
    from concurrent.futures import ThreadPoolExecutor

    return ThreadPoolExecutor(_THREADS, "offload")


@overload
def offload(fn: Item, *args: Any, executor: Executor | None = None) -> Any: ...
@overload
def offload(fn: Callable[..., Coroutine[Any, Any, T]], *args: Any, executor: Executor | None = None) -> T: ...
@overload
def offload(fn: Callable[..., T], *args: Any, executor: Executor | None = None) -> T: ...
@operation(unknown_reach)
def offload(fn: Callable[..., Any], *args: Any, executor: Executor | None = None) -> Any:
    """Return fn(*args), worked out in a thread or by `executor`, while only the calling process waits.

    `fn` sees no store but one passed to it. Virtual time stands still meanwhile, and results arrive in the
    order they were asked for. An async function runs to its end in an event loop of its own. An exception in
    `fn` is raised here. Another job gets the datums of the items in `args`, and of those that `fn` names.
    """
    function = as_function(fn, "offload()", "Write offload(plan, scene), not offload(plan(scene)).")
    check_executor(executor, "offload()")
    dispatcher = current().dispatcher
    if dispatcher.deferred is not None:
        raise dispatcher.refusal_to_wait("offload()")
    from processes.jobs.isolated_calls import result_of, start_isolated  # Its imports are slow.

    future = start_isolated(executor or _threads(os.getpid()), function, args)
    try:
        name = getattr(function, "__name__", "offload()")
        dispatcher.wait(Offload(dispatcher.inbox, name, future))
    except BaseException:
        future.cancel()
        raise
    return result_of(future)
