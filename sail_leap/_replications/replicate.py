"""replicate() and compare(): the runs of one model or of several, here or in other jobs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NoReturn, TypeAlias

from leap.language.arguments import as_integer
from leap.support.user_warnings import warn_user
from leap.support.wording import brief
from processes.jobs import check_executor
from processes.jobs.runs import Runs
from sail_leap._progress import counting_bar
from sail_leap._replications.compared_designs import ComparedDesigns
from sail_leap._replications.designs import Design, Model, RunOutput, as_model
from sail_leap._replications.precision import Precision, stages_of
from sail_leap._replications.results import Replications
from sail_leap._replications.unseen_facts import advice_on, outer_attributes

if TYPE_CHECKING:
    from concurrent.futures import Executor

_Order: TypeAlias = tuple[int, int]  # For one run: the index of its design, and its number.


def replicate(
    model: Model,
    *,
    runs: int | range = 30,
    seed: int = 0,
    executor: Executor | None = None,
    precision: float | None = None,
) -> Replications:
    """Call model() for each run, and return the Replications, which give means and confidence intervals.

    Each run has a fresh store and scheduler, datums as they are now, and its own stream()s, which `seed`
    fixes. The model must return a number, or a dict of numbers. The runs are numbered from 0, and a range for
    `runs` picks some of them. A model's exception is raised here, with a note on how to repeat that run.

    With a `precision` such as 0.05, it stops at the first number of runs, 10 or more, at which each figure's
    95% interval is within that share of its mean. `runs` is then the most, and a warning says if that was too
    few.

    `executor` shares the runs out, and changes no result. For a process pool, `model` must be defined at the
    top of a module.
    """
    function = as_model(model, "replicate()", "Write replicate(model), not replicate(model()).")
    source = getattr(function, "__name__", "")
    if not source.isidentifier():
        source = "model"
    goal = None
    if precision is not None:
        goal = Precision(precision)
    (result,) = _replications_of([Design(function, source)], "replicate()", runs, seed, executor, goal)
    if goal is not None and not goal.is_reached():
        goal.warn_of_shortfall(result)
    return result


def compare(
    designs: Mapping[Any, Model],
    *,
    runs: int | range = 30,
    seed: int = 0,
    executor: Executor | None = None,
    **_refused: NoReturn,
) -> ComparedDesigns:
    """replicate() each model in a dict on the same stream()s: compare({"two": partial(bank, 2), …}).

    `result[design]` is that design's Replications, and `result.difference(a, b, name)` the confidence
    interval for how far a figure of `a` is above that of `b`. The result prints as a table against the first
    design, and has to_pandas() and plot(). `runs`, `seed` and `executor` are as for replicate().
    """
    if "precision" in _refused:
        raise TypeError(
            "compare() has no precision=, since it pairs the designs' runs. Give runs=. To see how many one "
            "design needs, write len(replicate(model, precision=0.05, runs=1000).values)."
        )
    for option in _refused:
        raise TypeError(f"compare() has no {option}=. Its options are runs=, seed= and executor=.")
    example = 'Write compare({"two": partial(bank, 2), "three": partial(bank, 3)}).'
    if not isinstance(designs, Mapping):
        raise TypeError(f"compare() needs a dict of models by name, but got {brief(designs)}. {example}")
    if not designs:
        raise ValueError(f"compare() needs at least one design. {example}")
    checked = []
    for name, model in designs.items():
        function = as_model(model, f"compare()'s design {brief(name)}", example)
        checked.append(Design(function, f"designs[{brief(name)}]", str(name)))
    results = _replications_of(checked, "compare()", runs, seed, executor)
    return ComparedDesigns(dict(zip(designs, results, strict=True)))


def _replications_of(
    designs: Sequence[Design],
    user: str,
    runs: int | range,
    seed: int,
    executor: Executor | None,
    goal: Precision | None = None,
) -> list[Replications]:
    check_executor(executor, user)
    numbers = _numbers_of(runs, user)
    seed = as_integer(seed, f"{user} needs an integer for seed")
    run = partial(_run, designs, seed, numbers[0], outer_attributes())
    values: list[list[Any]] = [[] for _ in designs]
    has_warned_of_unseen = has_warned_of_unrun = False
    with (
        Runs(run, executor, user) as all_runs,
        counting_bar("Replicating", len(designs) * len(numbers)) as advance,
    ):
        for (index, number), output in _outputs(all_runs, len(designs), numbers, may_stop=goal is not None):
            if output.unseen and not has_warned_of_unseen:
                has_warned_of_unseen = True
                warn_user(advice_on(output.unseen), RuntimeWarning)
            if output.is_unrun and not has_warned_of_unrun:
                has_warned_of_unrun = True
                warn_user(designs[index].advice_on_unrun(number), RuntimeWarning)
            earlier = values[index]
            if earlier and _names_in(output.figures) != _names_in(earlier[0]):
                raise ValueError(
                    f"Each run must return the same figures, but {designs[index].run_name(numbers[0])} "
                    f"returned {brief(earlier[0])} and run {number} returned {brief(output.figures)}."
                )
            earlier.append(output.figures)
            advance()
            if goal is not None:
                goal.add(output.figures)
                if goal.is_reached():
                    break
    return [Replications(numbers[: len(each)], each) for each in values]


def _numbers_of(runs: int | range, user: str) -> range:
    if isinstance(runs, range):
        numbers = runs
    else:
        numbers = range(as_integer(runs, f"{user} needs an integer for runs"))
    if not numbers:
        raise ValueError(f"{user} needs at least one run, but got runs={runs}.")
    return numbers


def _outputs(
    all_runs: Runs[_Order, RunOutput], designs: int, numbers: range, may_stop: bool
) -> Iterator[tuple[_Order, RunOutput]]:
    """The designs take turns, so that one that is broken fails early."""
    stages = stages_of(numbers) if may_stop else [numbers]
    for stage in stages:
        orders = [(index, number) for number in stage for index in range(designs)]
        yield from zip(orders, all_runs.map(orders, may_stop=may_stop), strict=True)


def _run(designs: Sequence[Design], seed: int, first: int, outer: frozenset[str], order: _Order) -> RunOutput:
    index, number = order
    watched = outer if number == first else frozenset()
    return designs[index].run(seed, number, watched)


def _names_in(value: object) -> object:
    return value.keys() if isinstance(value, dict) else None
