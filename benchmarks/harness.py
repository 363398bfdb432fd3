"""Timing contenders in turn on the same data, and checking that they agree."""

import gc
import time
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from sail_leap import Scheduler, Store

# Sets itself up, untimed, and returns the function to time. That function returns the answer.
Contender = Callable[[], Callable[[], Any]]


class TimedElsewhere(NamedTuple):
    """The answer of a contender that runs in another program."""

    seconds: float
    answer: Any


class Race(NamedTuple):
    ours: Contender
    peers: dict[str, Contender] | Callable[[], dict[str, Contender]]  # A function, if they are slow to load.
    operations: int


class Case(NamedTuple):
    name: str
    size: int
    scales: bool  # Whether it makes sense at ten times the size.
    build: Callable[[int], Race]
    targets: dict[str, float]  # Our time over that peer's, at most.


MODULES = (
    "queries",
    "rules",
    "storing",
    "scheduling",
    "waiting",
    "models",
    "dispatch",
    "crowds",
    "studies",
    "branching",
    "backtracking",
    "files",
    "tracing",
    "sharing",
    "blocks",
    "footprint",
)
CASES: list[Case] = []


def case(name: str, size: int, scales: bool = True, **targets: float):
    def register(build: Callable[[int], Race]) -> Callable[[int], Race]:
        CASES.append(Case(name, size, scales, build, targets))
        return build

    return register


def rows_in(rows: Iterable[Any]) -> int:
    total = 0
    for _ in rows:
        total += 1
    return total


def time_once(contender: Contender) -> tuple[float, Any]:
    with Store(), Scheduler():
        work = contender()
        gc.collect()
        gc.freeze()  # The collector stays on, but is not charged for the other contenders' data.
        start = time.process_time()
        answer = work()
        seconds = time.process_time() - start
        gc.unfreeze()
    return answer if isinstance(answer, TimedElsewhere) else (seconds, answer)


def run_race(race: Race, rounds: int) -> tuple[list[float], dict[str, list[float]]]:
    """Our times, and for each peer our time over its time in the same round. A first round warms all up."""
    peers = race.peers() if callable(race.peers) else race.peers
    ours: list[float] = []
    ratios: dict[str, list[float]] = {name: [] for name in peers}
    for _ in range(1 + rounds):
        seconds, expected = time_once(race.ours)
        ours.append(seconds)
        for name, peer in peers.items():
            theirs, answer = time_once(peer)
            if answer != expected:
                raise AssertionError(f"{name} answered {answer!r}, but we answered {expected!r}.")
            ratios[name].append(seconds / theirs)
    return ours[1:], {name: each[1:] for name, each in ratios.items()}
