"""explore(): the public face of schedule exploration."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple, NoReturn

from leap.language.functions import as_function, refuse_generator
from leap.support.reprs import brief
from processes.offload import check_executor

if TYPE_CHECKING:
    from concurrent.futures import Executor


class Report(NamedTuple):
    """What explore() found."""

    runs: int
    """How many schedules were tried, up to and including the first that failed."""
    failure: BaseException | None
    """The exception that the program raised, if it failed."""
    schedule: str | None
    """The shortest failing schedule found, for Scheduler(schedule=…)."""
    exhausted: bool
    """Whether every schedule was tried, and none failed."""

    def __bool__(self) -> NoReturn:
        raise TypeError("A report has no truth value. Write `assert report.failure is None`.")


def explore(
    program: Callable[[], object], *, runs: int = 1000, seed: int = 0, executor: Executor | None = None
) -> Report:
    """Call program() under different legal schedules, until it raises or `runs` are used up.

    Each run has a fresh store and scheduler, and datums as they are now. What varies is the pick among
    ready processes of equal priority, and whether a polling point switches.
    """
    from sail_leap._exploring.explorer import Explorer

    function = as_function(program, "explore()", "Write explore(program), not explore(program()).")
    refuse_generator(function, "explore()", "A program just calls sprout(), join() and the like.")
    check_executor(executor, "explore()")
    for name, number in (("runs", runs), ("seed", seed)):
        if type(number) is not int:
            raise TypeError(f"explore() needs an integer for {name}, but got {brief(number)}.")
    if runs < 1:
        raise ValueError(f"explore() needs at least one run, but got runs={runs}.")
    return Explorer(function, executor, lambda: None).explore(runs, seed)
