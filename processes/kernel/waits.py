"""The wait seam: why a process is parked, and how it enters and leaves the queues where its waker looks."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from processes.kernel.dispatcher import Dispatcher
    from processes.kernel.process import Process


class Wait:
    """Pass one to Dispatcher.wait(), and have somebody call Dispatcher.wake()."""

    __slots__ = ()
    may_time_out = False  # If so, being woken by the clock means that it gave up.

    def label(self) -> str:
        """Completes "the process waits for …"."""
        raise NotImplementedError

    def enter(self, process: Process) -> None:
        """Put the process wherever its waker will look."""

    def leave(self, process: Process) -> None:
        """Take it out again, however the wait ends. After Ctrl-C, it may not have got in."""

    def hand_back(self, value: Any) -> None:
        """The process was woken with this value, but gets an exception instead."""

    def blockers(self, process: Process) -> Iterable[Process] | None:
        """The processes that must act before this one's wait can end; None if it could be any."""
        return None

    def describe(self, name_of: Callable[[Process], str]) -> str:
        """The label, for a report that has its own names for processes."""
        return self.label()


class Sleep(Wait):
    __slots__ = ()

    def label(self) -> str:
        return "the end of a sleep"

    def blockers(self, process: Process) -> Iterable[Process]:
        return ()


class Resumption(Wait):
    __slots__ = ()

    def label(self) -> str:
        return "a resume()"


SLEEP, RESUMPTION = Sleep(), Resumption()


class Join(Wait):
    __slots__ = ("remaining",)
    may_time_out = True

    def __init__(self, processes: dict[Process, None]) -> None:
        self.remaining = processes

    def enter(self, process: Process) -> None:
        for awaited in self.remaining:
            if awaited._joiners is None:
                awaited._joiners = {}
            awaited._joiners[process] = self

    def blockers(self, process: Process) -> Iterable[Process]:
        return self.remaining

    def label(self) -> str:
        return self.describe(str)

    def describe(self, name_of: Callable[[Process], str]) -> str:
        names = [name_of(process) for process, _ in zip(self.remaining, range(5), strict=False)]
        more = len(self.remaining) - len(names)
        return f"the end of {', '.join(names)}" + (f" and {more} more" if more else "")

    def leave(self, process: Process) -> None:
        for awaited in self.remaining:
            if awaited._joiners:
                awaited._joiners.pop(process, None)


class Rest(Wait):
    """run(): waits until nothing else can happen, or until a time."""

    __slots__ = ("_dispatcher", "until")

    def __init__(self, dispatcher: Dispatcher, until: float) -> None:
        self._dispatcher = dispatcher
        self.until = until

    def label(self) -> str:
        return "the other processes, in run()"

    def blockers(self, process: Process) -> Iterable[Process]:
        return self._dispatcher.living

    def enter(self, process: Process) -> None:
        self._dispatcher.until = min(self._dispatcher.until, self.until)
        self._dispatcher.resting[process] = self

    def leave(self, process: Process) -> None:
        self._dispatcher.resting.pop(process, None)
