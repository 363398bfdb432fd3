"""How a round of a Periodic gives its deadline to each work() in it."""

from __future__ import annotations

from events.resources.work import Work
from processes.kernel.dispatcher import Dispatcher
from processes.kernel.exceptions import Cancelled
from processes.kernel.observers import Part
from processes.kernel.process import Process


class Round:
    """One call of a Periodic's function."""

    __slots__ = ("abortion", "deadline", "latest_work", "number", "release")

    def __init__(self, number: int, release: float, deadline: float) -> None:
        self.number = number
        self.release = release
        self.deadline = deadline
        self.latest_work: Work | None = None  # Of those that have its deadline.
        self.abortion: Cancelled | None = None  # What has been raised in it, to end it.


class Rounds(Part):
    def __init__(self, dispatcher: Dispatcher) -> None:
        super().__init__(dispatcher)
        self.under_way: dict[Process, Round] = {}

    def give_deadline_to(self, work: Work) -> None:
        current = self.under_way.get(work.process)
        if current is not None:
            work.deadline = work.own_deadline = current.deadline
            current.latest_work = work
