"""The call that offload() makes: in a fresh store and scheduler, with datums going there and back.

Many runs take every named item's datum along. For a single call that would cost too much, so it takes only
those that it can be seen to need. If it reads another one in the other job, the two jobs compare theirs.
"""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextvars import Context
from functools import partial
from types import CoroutineType
from typing import Any, NamedTuple

from leap.language.items import Item, existing_item, subscribe_to_datums, traceable_datums
from leap.store import Store
from leap.support.user_warnings import warn_user
from processes.jobs.calls import Parcel, RemoteFunction, stays_in_this_job
from processes.jobs.datums import Datums, datums_for, fingerprint
from processes.scheduler import Scheduler


class Reply(NamedTuple):
    result: Any
    datums: Datums | None  # Those that the call gave to items in its result.
    unsent: dict[str, bytes | None]  # By name, the fingerprints of the datums that it read but was not sent.


def start_isolated(
    executor: Executor, function: Callable[..., Any], args: tuple[Any, ...]
) -> Future[Parcel[Reply]]:
    if stays_in_this_job(executor):
        datums = None
    else:
        datums = datums_for((function, args))
    # The arguments are pickled first, since a store sends its items in an order that the receiver keeps.
    return RemoteFunction(executor, partial(_serve, function, args, datums)).submit()


def result_of(future: Future[Parcel[Reply]]) -> Any:
    reply = future.result().open()
    for name, theirs in reply.unsent.items():
        _warn_if_stale(name, theirs)
    if reply.datums is not None:
        reply.datums.assign()
    return reply.result


def _warn_if_stale(name: str, theirs: bytes | None) -> None:
    it = existing_item(name)
    if it is None or it.datum is None:  # The other job may keep something of its own there.
        return
    if fingerprint(it.datum) not in (theirs, None):
        warn_user(
            f"The offloaded function read the datum of {it!r} in another job, which has a different one. "
            "Pass that item as an argument, so that its datum goes along.",
            RuntimeWarning,
        )


def _serve(function: Callable[..., Any], args: tuple[Any, ...], datums: Datums | None) -> Reply:
    if datums is None or datums.are_at_home:
        return Reply(Context().run(_in_a_fresh_world, function, args), None, {})
    known = set(datums.assign())
    assigned: set[Item] = set()
    unsent: dict[str, bytes | None] = {}

    def note_read(it: Item) -> None:
        if it not in known and it not in assigned and it.name is not None:
            known.add(it)
            unsent[it.name] = fingerprint(it.datum)

    with subscribe_to_datums(lambda it, _: assigned.add(it)), traceable_datums(note_read):
        result = Context().run(_in_a_fresh_world, function, args)
    returned = datums_for(result, only=assigned) if assigned else None
    return Reply(result, returned, unsent)


def _in_a_fresh_world(function: Callable[..., Any], args: tuple[Any, ...]) -> Any:
    with Store(), Scheduler():
        result = function(*args)
        if isinstance(result, CoroutineType):
            import asyncio

            return asyncio.run(result)
        return result
