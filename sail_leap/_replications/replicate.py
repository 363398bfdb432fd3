"""replicate(): a model's runs, here or in other jobs."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any

from events.statistics.statistic import Statistic
from events.streams import RUN, Replication
from leap.language.arguments import as_integer
from leap.language.functions import as_function, refuse_generator
from leap.store import Store
from leap.support.wording import brief
from processes.jobs import check_executor
from processes.jobs.runs import Runs
from processes.scheduler import Scheduler
from sail_leap._progress import counting_bar
from sail_leap._replications.results import Replications

if TYPE_CHECKING:
    from concurrent.futures import Executor

Model = Callable[[], Any]


def replicate(
    model: Model, *, runs: int | range = 30, seed: int = 0, executor: Executor | None = None
) -> Replications:
    """Call model() for each run, and return the Replications, which give means and confidence intervals.

    Each run has a fresh store and scheduler, datums as they are now, and its own stream()s, which `seed`
    fixes. The model must return a number, or a dict of numbers. The runs are numbered from 0, and a range for
    `runs` picks some of them. A model's exception is raised here, with a note on how to repeat that run.

    `executor` shares the runs out, and changes no result. For a process pool, `model` must be defined at the
    top of a module.
    """
    function = as_function(model, "replicate()", "Write replicate(model), not replicate(model()).")
    refuse_generator(function, "replicate()", "A model just calls sprout(), sleep() and the like.")
    check_executor(executor, "replicate()")
    if isinstance(runs, range):
        numbers = runs
    else:
        numbers = range(as_integer(runs, "replicate() needs an integer for runs"))
    seed = as_integer(seed, "replicate() needs an integer for seed")
    if not numbers:
        raise ValueError(f"replicate() needs at least one run, but got runs={runs}.")
    values: list[Any] = []
    with (
        Runs(partial(_run, function, seed), executor, "replicate()") as all_runs,
        counting_bar("Replicating", len(numbers)) as advance,
    ):
        for number, value in zip(numbers, all_runs.map(numbers), strict=True):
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


def _run(model: Model, seed: int, number: int) -> Any:
    returned = None
    try:
        with Store(), Scheduler():
            RUN.set(Replication(seed, number))
            returned = model()
        if isinstance(returned, Mapping) and returned:
            return {name: _figure(value, f" for {name!r}") for name, value in returned.items()}
        return _figure(returned, "")
    except Exception as error:
        name = getattr(model, "__name__", "")
        if not name.isidentifier():
            name = "model"
        error.add_note(
            f"In run {number} of seed {seed}. To repeat it alone: "
            f"replicate({name}, runs=range({number}, {number + 1}), seed={seed})"
        )
        raise


def _figure(value: Any, place: str) -> Any:
    if getattr(value, "shape", None) == () and type(value).__module__ == "numpy":
        value = value.item()
    if isinstance(value, Real):
        return value
    rule = "A model must return a number or a dict of numbers, but it returned"
    if isinstance(value, Statistic):
        raise TypeError(f"{rule} a {type(value).__name__}{place}. Return its .mean.")
    if value is None and not place:
        raise TypeError(f"{rule} None. End it with a `return`.")
    raise TypeError(f"{rule} {brief(value)}{place}.")
