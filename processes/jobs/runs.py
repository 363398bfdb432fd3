"""Many runs of one function, here or through an executor, each of which starts from the same datums."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, wait
from contextlib import ExitStack, suppress
from contextvars import copy_context
from functools import partial
from itertools import islice
from math import ceil
from typing import Generic, Self, TypeVar

from leap.trail import Trail
from processes.jobs.calls import Parcel, RemoteFunction, jobs_of, stays_in_this_job
from processes.jobs.datums import Datums, all_datums_for
from processes.jobs.rewinding import every_item, rewinding_datums

Given = TypeVar("Given")
Result = TypeVar("Result")

# Each batch costs a walk through its job's whole heap, but small ones share the work out more evenly.
_USUAL_BATCHES = 256
_LARGEST_BATCH = 1000
_BATCHES_A_JOB = 4
# A batch's load is counted in items. This much, for all batches together, is too little to matter.
_MOST_LOAD = 20_000
_BYTES_AN_ITEM = 1000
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
        self._batches = _USUAL_BATCHES
        self._largest_batch = _LARGEST_BATCH

    def __enter__(self) -> Self:
        if self._executor is None:
            self._undo.enter_context(_one_at_a_time)
            self._rewind = self._undo.enter_context(rewinding_datums())
        elif stays_in_this_job(self._executor):
            self._prepare_threads(self._executor)
        else:
            self._prepare_jobs(self._executor)
        return self

    def _prepare_threads(self, executor: Executor) -> None:
        """All batches share one copy of the datums."""
        rewinding = ExitStack()

        def finish() -> None:
            with _one_at_a_time:
                rewinding.close()

        self._undo.callback(finish)
        with _one_at_a_time:
            rewind = rewinding.enter_context(rewinding_datums())
        self._remote = RemoteFunction(
            executor, partial(_run_in_thread, self._function, self._is_last, rewind)
        )

    def _prepare_jobs(self, executor: Executor) -> None:
        """Each batch takes all the datums along. So if they are many, there are only a few batches a job."""
        datums = all_datums_for(self._function)
        try:
            self._remote = RemoteFunction(
                executor, partial(_run_in_job, self._function, datums, self._is_last)
            )
        except Exception as error:
            raise TypeError(
                f"With a process pool, {self._user} needs a function that is defined at the top of a module. "
                f"To give it arguments, write functools.partial(fn, …), not a lambda. ({error})"
            ) from None
        load = len(every_item()) + datums.size // _BYTES_AN_ITEM
        self._largest_batch = max(self._largest_batch, load)
        affordable = _MOST_LOAD // load
        if affordable < self._batches:
            jobs = jobs_of(executor) or self._batches
            self._batches = min(max(affordable, _BATCHES_A_JOB * jobs), self._batches)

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
        size = min(max(ceil(len(given) / self._batches), smallest_batch), self._largest_batch)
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


def _run_in_thread(
    function: Callable[[Given], Result],
    is_last: Callable[[Result], bool],
    rewind: Callable[[], None],
    given: Sequence[Given],
) -> list[Result]:
    with _one_at_a_time:
        try:
            return list(_each_rewound(function, given, is_last, rewind))
        finally:
            rewind()  # A run that has failed must not spoil the next batch.


def _run_in_job(
    function: Callable[[Given], Result],
    datums: Datums,
    is_last: Callable[[Result], bool],
    given: Sequence[Given],
) -> list[Result]:
    """The job is left with the datums that it had."""
    with _one_at_a_time, ExitStack() as undo:
        if not datums.are_at_home:
            replaced = Trail(store=None)
            undo.callback(replaced.undo)
            with replaced:
                datums.assign()
        rewind = undo.enter_context(rewinding_datums(also_held=map(id, datums.values())))
        return list(_each_rewound(function, given, is_last, rewind))
