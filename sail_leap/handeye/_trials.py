"""Many runs of one problem, each with its own seed."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from leap.support.wording import counted
from processes.jobs.runs import Runs
from sail_leap.handeye._model.moves import headline
from sail_leap.handeye._text.terminal import Terminal

if TYPE_CHECKING:
    from sail_leap.handeye._outcome import Outcome

_QUANTILES = {"min": 0, "p25": 0.25, "median": 0.5, "p75": 0.75, "p90": 0.9, "p99": 0.99, "max": 1}
_COUNTS = ("actions", "looks", "replans")
_MOST_REASONS = 5


class Trial(NamedTuple):
    seed: int
    failure: str | None
    seconds: float
    actions: int
    looks: int
    replans: int


def run_trials(
    solver: Callable[..., Outcome], seeds: range, executor: Executor | None, on_trial: Callable[[], None]
) -> list[Trial]:
    """In the order of the seeds, wherever they run."""
    with Runs(partial(_trial, solver), executor, "--trials") as runs:
        trials = []
        for trial in runs.map(seeds):
            trials.append(trial)
            on_trial()
    return trials


def _trial(solver: Callable[..., Outcome], seed: int) -> Trial:
    outcome = solver(seed)
    return Trial(seed, outcome.failure, outcome.seconds, outcome.actions, outcome.looks, outcome.replans)


def statistics_of(trials: list[Trial]) -> dict[str, Any]:
    """The quantiles are by nearest rank, over the trials that reached the goal."""
    rows = list(map(_row, trials))
    solved = [row for row in rows if row["solved"]]
    figures: dict[str, Any] = {
        "trials": len(trials),
        "solved": len(solved),
        "success_rate": len(solved) / len(trials),
    }
    for measure in ("seconds", *_COUNTS):
        ordered = sorted(row[measure] for row in solved)
        figures[measure] = {name: _quantile(ordered, share) for name, share in _QUANTILES.items()}
    figures["failures"] = [
        {"seed": row["seed"], "reason": row["reason"]} for row in rows if not row["solved"]
    ]
    figures["rows"] = rows
    return figures


def _row(trial: Trial) -> dict[str, Any]:
    return {
        "seed": trial.seed,
        "solved": trial.failure is None,
        "reason": trial.failure,
        "seconds": round(trial.seconds, 3),
        "actions": trial.actions,
        "looks": trial.looks,
        "replans": trial.replans,
    }


def _quantile(ordered: list[float], share: float) -> float | None:
    if not ordered:
        return None
    rank = max(1, math.ceil(share * len(ordered)))
    return ordered[rank - 1]


def report_trials(trials: list[Trial], terminal: Terminal) -> None:
    figures = statistics_of(trials)
    percent = 1000 * figures["solved"] // len(trials) / 10  # Rounded down, so that 100% means all.
    share = f"{figures['solved']} of {counted(len(trials), 'trial')}"
    terminal.write_wrapped(f"Success rate: {percent:g}%. {share} reached the goal.")
    if figures["solved"]:
        quantiles = ", ".join(f"{name} {seconds:.1f}" for name, seconds in figures["seconds"].items())
        terminal.write_wrapped(f"Simulated seconds: {quantiles}.")
        for measure in _COUNTS:
            quantiles = ", ".join(f"{name} {number}" for name, number in figures[measure].items())
            terminal.write_wrapped(f"{measure.capitalize()}: {quantiles}.")
    failures = [(headline(trial.failure), trial.seed) for trial in trials if trial.failure is not None]
    reasons = Counter(reason for reason, _ in failures)
    for reason, times in reasons.most_common(_MOST_REASONS):
        seed = next(seed for each, seed in failures if each == reason)
        terminal.write_wrapped(f"{times} failed, as with --seed {seed}: {reason}.")
