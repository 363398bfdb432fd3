"""Many runs of one function, here or through an executor, each of which starts from the same datums."""

from __future__ import annotations

import gc
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, wait
from contextlib import ExitStack, contextmanager, suppress
from contextvars import copy_context
from functools import partial
from itertools import islice
from math import ceil
from typing import Generic, Self, TypeVar

from leap.contexts.context import Contents
from leap.language.items import Item
from leap.trail import Trail
from processes.jobs.calls import Parcel, RemoteFunction, stays_in_this_job
from processes.jobs.datums import Datums, all_datums_for

Given = TypeVar("Given")
Result = TypeVar("Result")

# Each batch costs a walk through its job's whole heap, but small ones share the work out more evenly.
_USUAL_BATCHES = 256
_LARGEST_BATCH = 1000
# Datums are shared by all threads, so the threads of one job take turns.
_one_at_a_time = threading.RLock()


def _never(result: object) -> bool:
    return False


class Runs(Generic[Given, Result]):
    """`with Runs(function, executor) as runs:`. Any executor gives the same results as none.

    If is_last(result), there are no more runs after that one. `user` is the public call, for an error.
    """

    def __init__(
        self,
        function: Callable[[Given], Result],
        executor: Executor | None,
        user: str,
        is_last: Callable[[Result], bool] = _never,
    ) -> None:
        self._function = function
        self._executor = executor
        self._user = user
        self._is_last = is_last
        self._undo = ExitStack()
        self._remote: RemoteFunction[list[Result]] | None = None
        self._under_way: deque[Future[Parcel[list[Result]]]] = deque()

    def __enter__(self) -> Self:
        if self._executor is None:
            self._undo.enter_context(_one_at_a_time)
            self._rewind = self._undo.enter_context(rewinding_datums())
            return self
        if stays_in_this_job(self._executor):
            datums = None
        else:
            datums = all_datums_for(self._function)
        try:
            self._remote = RemoteFunction(
                self._executor, partial(_run_batch, self._function, datums, self._is_last)
            )
        except Exception as error:
            raise TypeError(
                f"With a process pool, {self._user} needs a function that is defined at the top of a module. "
                f"To give it arguments, write functools.partial(fn, …), not a lambda. ({error})"
            ) from None
        return self

    def __exit__(self, *exception: object) -> None:
        with self._undo:
            # A thread that is still at it would go on changing this job's datums.
            wait([future for future in self._under_way if not future.cancel()])

    def map(
        self, given: Sequence[Given], smallest_batch: int = 1, may_stop: bool = False
    ) -> Iterator[Result]:
        """The result for each, in order. A run's exception is raised in the turn of its batch.

        A caller that `may_stop` early gets all the results before it, and so perhaps never that exception.
        """
        if self._remote is None:
            yield from _each_rewound(self._function, given, self._is_last, self._rewind)
            return
        size = min(max(ceil(len(given) / _USUAL_BATCHES), smallest_batch), _LARGEST_BATCH)
        batches = [given[start : start + size] for start in range(0, len(given), size)]
        unsent = iter(batches)
        for batch in batches:
            for later in islice(unsent, _USUAL_BATCHES - len(self._under_way)):
                self._under_way.append(self._remote.submit(later))
            try:
                results = self._under_way[0].result().open()
            except Exception:
                if may_stop and len(batch) > 1:
                    with suppress(Exception):
                        for each in batch:
                            yield from self._remote.submit([each]).result().open()
                raise
            self._under_way.popleft()
            yield from results
            if self._is_last(results[-1]):
                return


def _each_rewound(
    function: Callable[[Given], Result],
    given: Sequence[Given],
    is_last: Callable[[Result], bool],
    rewind: Callable[[], None],
) -> Iterator[Result]:
    for each in given:
        result = copy_context().run(function, each)
        rewind()
        yield result
        if is_last(result):
            return


def _run_batch(
    function: Callable[[Given], Result],
    datums: Datums | None,
    is_last: Callable[[Result], bool],
    given: Sequence[Given],
) -> list[Result]:
    """What another job or thread is asked to do. It is left with the datums that it had."""
    with _one_at_a_time, ExitStack() as undo:
        if datums is not None and not datums.are_at_home:
            undo.enter_context(rewinding_datums())
            datums.assign()
        rewind = undo.enter_context(rewinding_datums())
        return list(_each_rewound(function, given, is_last, rewind))


@contextmanager
def rewinding_datums() -> Iterator[Callable[[], None]]:
    """Yields a function that gives every item back the datum it has now, contents included."""
    assignments = Trail(store=None)
    contents = Contents(it.datum for it in _every_item())

    def rewind() -> None:
        assignments.undo()
        contents.put_back()

    try:
        with assignments:
            yield rewind
    finally:
        rewind()


def _every_item() -> list[Item]:
    """Each refers to its class. gc.get_objects() would hold on to tuples that other threads are building."""
    classes = [Item]
    for each in classes:  # The list grows.
        classes += each.__subclasses__()
    return [found for found in gc.get_referrers(*classes) if issubclass(type(found), Item)]
