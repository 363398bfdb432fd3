"""Policies: quanta in real seconds, and following a written schedule."""

from __future__ import annotations

import re
from collections.abc import Mapping
from time import perf_counter
from typing import Any

from leap.support.reprs import brief
from processes.kernel.dispatcher import Dispatcher
from processes.kernel.process import Process

_DEFAULT_SCHEDULE = "0"
_DEVIATION = re.compile(r"([1-9][0-9]{0,11})\.([1-9][0-9]{0,11})")


class RealQuanta:
    """A clock interrupt: a turn lasts `quantum` ticks of real time. Also an observer, to see turns begin."""

    def __init__(self, tick: float) -> None:
        self._tick = tick
        self._turn_began = perf_counter()

    def note(self, kind: str, process: Process, other: Process | None, subject: Any) -> None:
        if kind == "switch":
            self._turn_began = perf_counter()

    def pick(self, dispatcher: Dispatcher, candidates: list[Process]) -> Process:
        return candidates[0]

    def poll(self, dispatcher: Dispatcher) -> Process | None:
        me = dispatcher.running
        return me if perf_counter() - self._turn_began < me._quantum * self._tick else None


class Schedule:
    """Round robin, but for a few deviations.

    The points at which more than one process could go on are numbered from 1, and each one's alternatives
    from 0, which is round robin's own. The text "4.1-9.2" takes alternative 1 at point 4, and 2 at point 9.
    """

    def __init__(self, deviations: Mapping[int, int]) -> None:
        self.planned = deviations
        self.taken: dict[int, int] = {}
        self.points = 0

    def pick(self, dispatcher: Dispatcher, candidates: list[Process]) -> Process:
        return self.decide(dispatcher, candidates)

    def poll(self, dispatcher: Dispatcher) -> Process | None:
        me = dispatcher.running
        return None if dispatcher.ticks >= me._quantum else self.decide(dispatcher, [me, *me._queue])

    def decide(self, dispatcher: Dispatcher, alternatives: list[Process]) -> Process:
        if len(alternatives) == 1:
            return alternatives[0]
        self.points += 1
        choice = self.choose(dispatcher, alternatives)
        if not 0 < choice < len(alternatives):
            return alternatives[0]
        self.taken[self.points] = choice
        return alternatives[choice]

    def choose(self, dispatcher: Dispatcher, alternatives: list[Process]) -> int:
        return self.planned.get(self.points, 0)


def schedule_text(deviations: Mapping[int, int]) -> str:
    return "-".join(f"{point}.{choice}" for point, choice in sorted(deviations.items())) or _DEFAULT_SCHEDULE


def parse_schedule(text: str) -> dict[int, int]:
    if not isinstance(text, str):
        raise TypeError(f"A schedule is the string in explore()'s report.schedule, but got {brief(text)}.")
    deviations: dict[int, int] = {}
    latest = 0
    for part in [] if text.strip() == _DEFAULT_SCHEDULE else text.strip().split("-"):
        match = _DEVIATION.fullmatch(part)
        if match is None or int(match[1]) <= latest:
            raise ValueError(
                f"{brief(text)} is not a schedule, because of {brief(part)}. "
                'Copy it from a report of explore: it looks like "4.1-9.2", or is "0".'
            )
        latest = int(match[1])
        deviations[latest] = int(match[2])
    return deviations
