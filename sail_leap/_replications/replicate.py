"""replicate(): a model's runs, here or in other jobs."""

from __future__ import annotations

import os
import pickle
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing
from contextvars import copy_context
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

from events.resources.statistics import Statistic
from events.streams import RUN, Run
from leap.errors import SailError
from leap.language.functions import as_function, refuse_generator
from leap.store import Store
from leap.support.reprs import brief
from processes.luggage import this_job
from processes.offload import check_executor
from processes.scheduler import Scheduler
from sail_leap._datums import datums_from, one_at_a_time, packed_datums, rewinding_datums
from sail_leap._progress import counting_bar
from sail_leap._replications.results import Replications

if TYPE_CHECKING:
    from concurrent.futures import Executor

Model = Callable[[], Any]
_MOST_BATCHES = 256


def replicate(
    model: Model, *, runs: int | range = 30, seed: int = 0, executor: Executor | None = None
) -> Replications:
    """Call model() for each run, in a fresh store and scheduler and with that run's own stream()s.

    It must return a number, or a dict of numbers. The runs are numbered from 0, and a range picks some of
    them. Any executor gives the same result.
    """
    function = as_function(model, "replicate()", "Write replicate(model), not replicate(model()).")
    refuse_generator(function, "replicate()", "A model just calls sprout(), sleep() and the like.")
    check_executor(executor, "replicate()")
    for name, number in (("runs", 1 if isinstance(runs, range) else runs), ("seed", seed)):
        if not isinstance(number, Integral) or isinstance(number, bool):
            raise TypeError(f"replicate() needs an integer for {name}, but got {brief(number)}.")
    numbers = runs if isinstance(runs, range) else range(runs)
    if not numbers:
        raise ValueError(f"replicate() needs at least one run, but got runs={runs}.")
    results = (
        _here(function, int(seed), numbers)
        if executor is None
        else _elsewhere(function, int(seed), numbers, executor)
    )
    values: list[Any] = []
    with closing(results), counting_bar("Replicating", len(numbers)) as advance:
        for number, value in zip(numbers, results, strict=True):
            if values and _names_in(value) != _names_in(values[0]):
                raise ValueError(
                    f"Each run must return the same figures, but run {numbers[0]} returned "
                    f"{brief(values[0])} and run {number} returned {brief(value)}."
                )
            values.append(value)
            advance()
    return Replications(numbers, values)


def _names_in(value: object) -> object:
    return value.keys() if isinstance(value, dict) else None


def _here(model: Model, seed: int, numbers: Sequence[int]) -> Generator[Any, None, None]:
    with one_at_a_time, rewinding_datums() as rewind:
        for number in numbers:
            yield copy_context().run(_run, model, seed, number)
            rewind()


def _elsewhere(
    model: Model, seed: int, numbers: Sequence[int], executor: Executor
) -> Generator[Any, None, None]:
    from concurrent.futures import ProcessPoolExecutor, wait

    run_batch: Callable[..., list[Any]] = _run_batch
    if isinstance(executor, ProcessPoolExecutor):
        _check_it_pickles(model)
        run_batch = _run_batch_in_a_pool
    datums, size = packed_datums(), -(-len(numbers) // _MOST_BATCHES)
    futures = [
        executor.submit(run_batch, model, seed, numbers[at : at + size], datums, this_job(), os.urandom(8))
        for at in range(0, len(numbers), size)
    ]
    try:
        for future in futures:
            yield from future.result()
    finally:
        # A thread that is still at it would go on changing this job's datums.
        wait([future for future in futures if not future.cancel()])


def _check_it_pickles(model: Model) -> None:
    try:
        pickle.dumps(model)
    except Exception as error:
        raise TypeError(
            "A process pool needs a model that is defined at the top of a module. To give it arguments, "
            f"write functools.partial(model, …), not a lambda. ({error})"
        ) from None


def _run_batch(
    model: Model, seed: int, numbers: Sequence[int], datums: list[bytes], home: bytes, nonce: bytes
) -> list[Any]:
    """The nonce keeps Dask from answering with the result of an earlier call."""
    values = []
    with datums_from(datums, home) as rewind:
        for number in numbers:
            values.append(copy_context().run(_run, model, seed, number))
            rewind()
    return values


def _run_batch_in_a_pool(*arguments: Any) -> list[Any]:
    """An exception that does not survive pickling would break the pool, and take its note with it."""
    try:
        return _run_batch(*arguments)
    except Exception as error:
        notes = getattr(error, "__notes__", [])
        try:
            arrived = pickle.loads(pickle.dumps(error))
        except Exception:
            arrived = None
        if arrived is not None and getattr(arrived, "__notes__", []) == notes:
            raise
        stand_in = SailError(f"{type(error).__name__}: {error}")
        stand_in.__notes__ = notes
        raise stand_in from error


def _run(model: Model, seed: int, number: int) -> Any:
    returned = None
    try:
        with Store(), Scheduler():
            RUN.set(Run(seed, number))
            returned = model()
        if isinstance(returned, Mapping) and returned:
            return {name: _figure(value, f" for {name!r}") for name, value in returned.items()}
        return _figure(returned, "")
    except Exception as error:
        name = getattr(model, "__name__", "")
        error.add_note(
            f"In run {number} of seed {seed}. To repeat it alone: replicate("
            f"{name if name.isidentifier() else 'model'}, runs=range({number}, {number + 1}), seed={seed})"
        )
        raise


def _figure(value: Any, place: str) -> Any:
    if type(value).__module__ == "numpy" and getattr(value, "shape", None) == ():
        value = value.item()
    if isinstance(value, Real):
        return value
    shown, advice = brief(value), "End it with a `return`." * (value is None and not place)
    if isinstance(value, Statistic):
        shown, advice = f"a {type(value).__name__}", "Return its .mean."
    raise TypeError(
        "A model must return a number or a dict of numbers, but it returned "
        + f"{shown}{place}. {advice}".rstrip()
    )
