"""The wait seam: why a process is parked, and how it enters and leaves the queues where its waker looks."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator
from typing import TYPE_CHECKING, Any

from leap.support.wording import first_few

if TYPE_CHECKING:
    from concurrent.futures import Future

    from processes.kernel.dispatcher import Dispatcher
    from processes.kernel.inbox import Inbox
    from processes.kernel.process import Process

_MOST_NAMED = 5


class Wait:
    """Why a process is parked. Subclass it, pass an instance to park(), and have somebody call wake().

    Timeouts, terminate(), Ctrl-C, tracing, exploring and the deadlock report then work by themselves. The
    methods are called in the middle of a switch, so they must not wait.
    """

    __slots__ = ()

    def label(self) -> str:
        """Completes "the process waits for …"."""
        return f"a {type(self).__name__}"

    def enter(self, process: Process) -> None:
        """Put the process wherever its waker will look."""

    def leave(self, process: Process) -> None:
        """Take it out again, however the wait ends. After Ctrl-C it may be out; errors are then ignored."""

    def hand_back(self, value: Any) -> None:
        """The running process was woken with this value, but gets an exception instead."""

    def blockers(self, process: Process) -> Iterable[Process] | None:
        """The processes that hold what this one waits for; None if any process might end its wait."""
        return None


class ExplainedWait(Wait):
    """One that can say why it has not ended."""

    __slots__ = ()

    def subject(self) -> Hashable:
        """Equal for waits that have the same explanation."""
        raise NotImplementedError

    def explanation(self) -> list[str]:
        """Printable lines."""
        raise NotImplementedError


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


SLEEP = Sleep()
RESUMPTION = Resumption()


class Join(Wait):
    """The wait for some processes to end. The dispatcher takes each out of `remaining` as it does."""

    __slots__ = ("one_will_do", "remaining")

    def __init__(self, processes: dict[Process, None], one_will_do: bool = False) -> None:
        self.remaining = processes
        self.one_will_do = one_will_do

    def enter(self, process: Process) -> None:
        for awaited in self.remaining:
            if awaited._joiners is None:
                awaited._joiners = {}
            awaited._joiners[process] = self

    def blockers(self, process: Process) -> Iterable[Process]:
        return self.remaining

    def label(self, name_of: Callable[[Process], str] = str) -> str:
        separator = " or " if self.one_will_do else ", "
        return f"the end of {listed(self.remaining, name_of, separator)}"

    def leave(self, process: Process) -> None:
        for awaited in self.remaining:
            if awaited._joiners:
                awaited._joiners.pop(process, None)


class Unwinding(Join):
    """terminate()'s wait, which an interrupt does not cut short."""

    __slots__ = ()


class Members(Wait):
    """The living members of a Group, and the wait for the last of them to end."""

    __slots__ = ("_outer", "inner", "living", "waiter")

    def __init__(self) -> None:
        self.living: dict[Process, None] = {}
        self.inner: dict[Members, None] = {}  # Of the groups that are open within this one.
        self.waiter: Process | None = None
        self._outer: Members | None = None

    def open(self, owner: Process) -> None:
        self._outer = owner._sprouts_into
        owner._sprouts_into = self
        if self._outer is not None:
            self._outer.inner[self] = None

    def close(self, owner: Process) -> None:
        if owner._sprouts_into is self:
            owner._sprouts_into = self._outer
        for inner in self.inner:  # One that a paused generator keeps open.
            inner._outer = self._outer
        if self._outer is not None:
            self._outer.inner.pop(self, None)

    def everyone(self) -> Iterator[Process]:
        """With the members of the groups within."""
        pending = [self]
        while pending:
            each = pending.pop()
            pending += each.inner
            yield from each.living

    def label(self, name_of: Callable[[Process], str] = str) -> str:
        return f"the end of its group: {listed(self.living, name_of)}"

    def blockers(self, process: Process) -> Iterable[Process]:
        return self.living

    def enter(self, process: Process) -> None:
        self.waiter = process

    def leave(self, process: Process) -> None:
        self.waiter = None


def listed(processes: Collection[Process], name_of: Callable[[Process], str], separator: str = ", ") -> str:
    return first_few(processes, _MOST_NAMED, name_of, separator)


def waits_for_end_of(process: Process, target: Process) -> bool:
    """Whether it joins the target, or joins one that does, and so on."""
    seen = {process}
    pending = [process]
    while pending:
        wait = pending.pop()._wait
        if isinstance(wait, Join):
            awaited = set(wait.remaining)
        elif isinstance(wait, Members):
            awaited = set(wait.everyone())
        else:
            continue
        pending += awaited - seen
        seen |= awaited
    return target in seen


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
        self._dispatcher.clock.rest(process, self.until)

    def leave(self, process: Process) -> None:
        self._dispatcher.clock.resting.pop(process, None)


class Offload(Wait):
    __slots__ = ("_future", "_inbox", "_name")

    def __init__(self, inbox: Inbox, name: str, future: Future[Any]) -> None:
        self._inbox = inbox
        self._name = name
        self._future = future

    def label(self) -> str:
        return f"the result of {self._name}"

    def blockers(self, process: Process) -> Iterable[Process]:
        return ()

    def enter(self, process: Process) -> None:
        self._inbox.offloads[process] = self._future
        self._future.add_done_callback(self._inbox.ring)

    def leave(self, process: Process) -> None:
        self._inbox.offloads.pop(process, None)


def may_time_out(wait: Wait) -> bool:
    """Whether being woken by the clock means that the process gave up."""
    return not isinstance(wait, Sleep | Rest | Offload)


def holders_of(wait: Wait, process: Process) -> list[Process]:
    """Those who hold what a process waits for. The kernel's own waits are not for things that are held."""
    if isinstance(wait, Join | Members | Rest):
        return []
    return list(wait.blockers(process) or ())
