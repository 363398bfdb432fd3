"""A call of work(), the core that it runs on, and how much rounding to forgive in its time."""

from __future__ import annotations

from collections.abc import Iterable
from math import ulp
from typing import Any

from events.resources.station import Request
from processes.kernel.process import Process


def sliver_of(length: float, now: float) -> float:
    """Less time than this is an error of rounding. It is far below that length of time, if floats allow."""
    likely_error = 1e-12 * now + 1e-9 * length
    most_to_forgive = max(4 * ulp(now), 1e-6 * length)
    return min(likely_error, most_to_forgive)


class Work(Request):
    """One call of work().

    A policy is given it, and may read `process`, `arrived`, `remaining`, `deadline`.
    """

    __slots__ = (
        "arrived",
        "core",
        "deadline",
        "is_counted",
        "is_told",
        "own_deadline",
        "remaining",
        "seconds",
        "stage",
        "turn",
    )
    facility: Any
    arrived: float
    own_deadline: float  # Infinity if it has none.
    deadline: float  # That, or an earlier one that its process inherits.
    is_counted: bool  # Its miss is in the statistics already, or belongs to the warm-up.
    is_told: bool  # Observers know of its miss.
    seconds: float
    remaining: float
    turn: float  # What is left of its turn.
    core: Core | None
    stage: str  # The latest of its visit, as observers are told.

    def label(self) -> str:
        return f"its work on {self.facility.name}"

    def blockers(self, process: Process) -> Iterable[Process]:
        return ()

    def enter(self, process: Process) -> None:
        self.facility._arrive(self)

    def leave(self, process: Process) -> None:
        self.facility._depart(self)

    def requeue(self) -> None:
        self.facility._requeue(self)

    def hand_back(self, value: Any) -> None:
        """Time that it has had cannot be given back."""

    def follow_priority(self) -> None:
        self.facility._reconsider(self)

    def follow_deadline(self) -> None:
        self.facility._inherit_deadline(self)

    def reach(self, stage: str) -> None:
        self.stage = stage
        if self.facility._dispatcher.observers:
            self.tell_visit(stage)

    def is_ranked_by_priority(self) -> bool:
        return bool(self.facility._policy == "priority")

    def is_overdue(self, now: float) -> bool:
        return now - self.own_deadline > self.sliver(now)

    def miss(self, now: float) -> tuple[object, float, float]:
        """What observers are told of a miss: the processor, the deadline, and how late it is by now."""
        return self.facility._tag, self.own_deadline, max(now - self.own_deadline, 0)

    def sliver(self, now: float) -> float:
        if not isinstance(now + self.remaining, float):
            return 0
        return sliver_of(self.seconds, now)

    def __repr__(self) -> str:
        return f"<work of {self.process}: {self.remaining} of {self.seconds} left>"


class CoreName:
    """How observers are told of a core."""

    __slots__ = ("_text", "processor")

    def __init__(self, processor: str, number: int, count: int) -> None:
        self.processor = processor
        self._text = processor if count == 1 else f"{processor} core {number}"

    def __repr__(self) -> str:
        return self._text


class Core:
    __slots__ = ("is_open", "latest", "name", "number", "since", "work")

    def __init__(self, name: CoreName, number: int) -> None:
        self.name = name
        self.number = number
        self.work: Work | None = None
        self.latest: Work | None = None  # The one that it ran last, or is running.
        self.since: float = 0  # From when its work's progress has yet to be counted. A switch delays that.
        self.is_open = False  # Its work just follows more of the same process, so better work may step in.
