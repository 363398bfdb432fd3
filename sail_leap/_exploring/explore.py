"""explore(): the public face of schedule exploration."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Literal

from leap.language.arguments import as_integer
from leap.language.functions import as_function, refuse_generator
from leap.support.wording import brief
from processes.jobs import check_executor
from processes.policies import SWITCH_AT
from sail_leap._exploring.report import Report

if TYPE_CHECKING:
    from concurrent.futures import Executor


def explore(
    program: Callable[[], object],
    *,
    runs: int = 1000,
    seed: int = 0,
    executor: Executor | None = None,
    switch_at: Literal["polls", "operations", "lines"] = "polls",
    reduce: bool = False,
) -> Report:
    """Call program() under different schedules, until it raises or `runs` are used up. Returns a Report.

    Each run has a fresh store and scheduler, and datums as they are now. What varies is the pick among ready
    processes of equal priority, and whether it switches at each of the places that `switch_at` names. The
    schedules nearest to round robin come first, and then random ones, which `seed` fixes. With `reduce`,
    schedules that only reorder independent operations are skipped.

    A failure is not raised, but is in the report, with a schedule that replays it. `executor` shares the runs
    out, and changes no result. For a process pool, `program` must be defined at the top of a module.
    """
    from sail_leap._exploring.explorer import Explorer

    function = as_function(program, "explore()", "Write explore(program), not explore(program()).")
    refuse_generator(function, "explore()", "A program just calls sprout(), join() and the like.")
    check_executor(executor, "explore()")
    runs = as_integer(runs, "explore() needs an integer for runs, and at least one run", least=1)
    seed = as_integer(seed, "explore() needs an integer for seed")
    if switch_at not in SWITCH_AT:
        raise ValueError(
            f"switch_at is one of {', '.join(map(repr, SWITCH_AT))}, but got {brief(switch_at)}."
        )
    return Explorer(function, switch_at, executor, lambda: None).explore(runs, seed, bool(reduce))
