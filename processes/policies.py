"""Policies: quanta in real seconds, and following a written schedule."""

from __future__ import annotations

import re
import sys
from collections.abc import Mapping
from time import perf_counter
from typing import Any, TypeVar

from leap.support.wording import brief
from processes.kernel.deadlocks import deadlock_of, ring_among
from processes.kernel.dispatcher import Dispatcher
from processes.kernel.observers import Policy
from processes.kernel.process import Process

T = TypeVar("T")
SWITCH_AT = ("polls", "operations", "lines")
_LONGEST_TURN = 1000
_DEFAULT_SCHEDULE = "0"
_DEVIATION = r"([1-9][0-9]{0,11})\.([1-9][0-9]{0,11})"


class RealQuanta(Policy):
    """A clock interrupt: a turn lasts `quantum` ticks of real time. Also an observer, to see turns begin."""

    def __init__(self, tick: float) -> None:
        self._tick = tick
        self._turn_began = perf_counter()

    def note(self, kind: str, process: Process, other: Process | None, subject: Any) -> None:
        if kind == "switch":
            self._turn_began = perf_counter()

    def poll(self, dispatcher: Dispatcher) -> Process | None:
        me = dispatcher.running
        has_time_left = perf_counter() - self._turn_began < me._quantum * self._tick
        return me if has_time_left else None


class Schedule(Policy):
    """Round robin, but for a few deviations.

    The points at which more than one process could go on are numbered from 1, and each one's alternatives
    from 0, which is round robin's own. The text "4.1-9.2" takes alternative 1 at point 4, and 2 at point 9.
    "operations:" or "lines:" before it says that there are more such points than the polls.
    """

    reports_rings = True

    def __init__(self, deviations: Mapping[int, int], switch_at: str) -> None:
        self.switch_at = switch_at
        self._turn = -1  # The dispatcher's count of picks when the running process was last asked about.
        self._points_in_turn = 0
        self.planned = deviations
        self.taken: dict[int, int] = {}
        self.points = 0

    def pick(self, dispatcher: Dispatcher, candidates: list[Process]) -> Process:
        return self.decide(dispatcher, candidates)

    def poll(self, dispatcher: Dispatcher) -> Process | None:
        me = dispatcher.running
        if dispatcher.ticks >= me._quantum:
            return None
        return self.decide(dispatcher, [me, *me._queue])

    def overtaker(self, dispatcher: Dispatcher) -> Process:
        """Who goes on before an operation or a line."""
        me = dispatcher.running
        rivals = dispatcher.candidates()
        if rivals and rivals[0].priority > me.priority:
            rivals = []
        if self._turn == dispatcher.picks:
            self._points_in_turn += 1
        else:
            self._turn = dispatcher.picks
            self._points_in_turn = 0
        # As with threads, one that spins until another has acted does not keep that from running.
        if self._points_in_turn >= _LONGEST_TURN:
            return self.decide(dispatcher, [*rivals, me])
        return self.decide(dispatcher, [me, *rivals])

    def lets_timeout_lose(self, dispatcher: Dispatcher) -> bool:
        return self.switch_at != "polls" and self.decide(dispatcher, [False, True]) is True

    def at_close(self, dispatcher: Dispatcher) -> BaseException | None:
        if sys.exception() is None and ring_among(dispatcher.living):
            return deadlock_of(dispatcher.living, "The program has ended while some wait for one another.")
        return None

    def decide(self, dispatcher: Dispatcher, alternatives: list[T]) -> T:
        """Every choice comes here. The first alternative is round robin's."""
        if len(alternatives) == 1:
            return alternatives[0]
        self.points += 1
        choice = self.choose(dispatcher, alternatives)
        if not 0 < choice < len(alternatives):
            return alternatives[0]
        self.taken[self.points] = choice
        return alternatives[choice]

    def choose(self, dispatcher: Dispatcher, alternatives: list[Any]) -> int:
        return self.planned.get(self.points, 0)


def schedule_text(deviations: Mapping[int, int], switch_at: str) -> str:
    text = "-".join(f"{point}.{choice}" for point, choice in sorted(deviations.items())) or _DEFAULT_SCHEDULE
    return text if switch_at == "polls" else f"{switch_at}:{text}"


def parse_schedule(text: str) -> Schedule:
    if not isinstance(text, str):
        raise TypeError(f"A schedule is the string in explore()'s report.schedule, but got {brief(text)}.")
    deviations: dict[int, int] = {}
    latest = 0
    switch_at, _, rest = text.strip().partition(":")
    if switch_at not in SWITCH_AT:
        switch_at = "polls"
        rest = text.strip()
    parts = [] if rest == _DEFAULT_SCHEDULE else rest.split("-")
    for part in parts:
        match = re.fullmatch(_DEVIATION, part)
        if match is None or int(match[1]) <= latest:
            raise ValueError(
                f"{brief(text)} is not a schedule, because of {brief(part)}. "
                'Copy it from a report of explore: it looks like "4.1-9.2", "lines:7.1" or "0".'
            )
        latest = int(match[1])
        deviations[latest] = int(match[2])
    return Schedule(deviations, switch_at)
