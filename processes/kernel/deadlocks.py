"""The report of who waits for what and where, and finding processes that wait for one another for good."""

from __future__ import annotations

import sys
import warnings
from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable
from itertools import islice, pairwise
from types import FrameType
from typing import TypeAlias

from leap.errors import Deadlock
from leap.support.wording import and_more, printable
from processes.kernel.process import Process
from processes.kernel.tracebacks import user_frame
from processes.kernel.waits import ExplainedWait, Join, Members, Rest, Wait, holders_of, listed

NameOf: TypeAlias = Callable[[Process], str]
_MOST_LISTED = 200


def deadlock_of(
    processes: Collection[Process], headline: str = "No process can run again.", advice: str = ""
) -> Deadlock:
    return Deadlock(f"{headline}\n{who_waits_where(processes, with_reasons=True)}\n{advice}".rstrip("\n"))


def who_waits_where(
    processes: Collection[Process], name_of: NameOf | None = None, with_reasons: bool = False
) -> str:
    """An indented line for each process. Unless they are named otherwise, namesakes are numbered by age."""
    name_of = name_of or _numbering(processes)
    lines = []
    explained: set[Hashable] = set()
    for process in islice(processes, _MOST_LISTED):
        lines.append(f"  {printable(_state(process, name_of))}")
        wait = process._wait
        if with_reasons and isinstance(wait, ExplainedWait) and wait.subject() not in explained:
            explained.add(wait.subject())
            lines += [f"    {line}" for line in wait.explanation()]
    if len(processes) > _MOST_LISTED:
        lines.append(" " + and_more(len(processes) - _MOST_LISTED))
    ring = ring_among(processes)
    if ring:
        lines.append(printable(describe_ring(ring, name_of)))
    return "\n".join(lines)


def describe_ring(ring: list[Process], name_of: NameOf) -> str:
    steps = []
    for waiter, holder in islice(pairwise([*ring, ring[0]]), _MOST_LISTED):
        wait = waiter._wait
        assert wait is not None
        if isinstance(wait, Join | Members):
            what = "the end of"
        else:
            what = f"{wait.label()}, held by"
        steps.append(f"{name_of(waiter)} waits for {what} {name_of(holder)}")
    return f"In a ring: {'; '.join(steps)}."


def _numbering(processes: Iterable[Process]) -> NameOf:
    namesakes = Counter[str]()
    names = {}
    for process in processes:
        name = str(process)
        namesakes[name] += 1
        names[process] = name if namesakes[name] == 1 else f"{name} #{namesakes[name]}"
    return lambda process: names.get(process) or str(process)


def _state(process: Process, name_of: NameOf) -> str:
    name = name_of(process)
    wait = process._wait
    if process._start is not None:
        if wait is not None or process._held:
            return f"{name} has not started, and waits for a resume()"
        return f"{name} has not started"
    if wait is not None:
        text = f"{name} waits for {_awaited(process, wait, name_of)}"
        if process._held:
            text += " and is also suspended"
    elif process._held:
        text = f"{name} waits for a resume()"
    else:
        text = f"{name} is {process.status}"
    frame = user_frame(_innermost_frame(process))
    if frame is not None:
        text += f", at {frame.f_code.co_filename}:{frame.f_lineno} in {frame.f_code.co_name}"
    return text


def _innermost_frame(process: Process) -> FrameType:
    """The greenlet that is making the report has no saved frame."""
    if process is not process._dispatcher.running and process._greenlet is not None:
        return process._greenlet.gr_frame or sys._getframe()
    return sys._getframe()


def _awaited(process: Process, wait: Wait, name_of: NameOf) -> str:
    if isinstance(wait, Join | Members):
        return wait.label(name_of)
    holders = holders_of(wait, process)
    if holders:
        return f"{wait.label()}, held by {listed(holders, name_of)}"
    return wait.label()


def warn_of_ring(processes: Collection[Process]) -> None:
    """For run(), which returns though processes are left waiting. Those in a ring hold things up for good."""
    ring = ring_among(processes)
    if not all(isinstance(process._wait, Join | Members) for process in ring):
        text = printable(describe_ring(ring, _numbering(processes)))
        warnings.warn(f"run() has left processes in a deadlock. {text}", RuntimeWarning, stacklevel=3)


class _Blockers:
    """The processes that hold some others up. All the waiters of one resource share one of these.

    A list for each waiter would take the product of the waiters and the holders.
    """

    __slots__ = ("given", "processes", "still_needed", "waiters")

    def __init__(self, wait: Wait, given: Iterable[Process]) -> None:
        self.given = given  # It is known by its id, which stays its own only while it lives.
        self.processes = list(given)
        self.waiters: list[Process] = []
        # A join needs all of its blockers to go on. Any other wait may end if just one of them does.
        self.still_needed = len(self.processes)
        needs_all = isinstance(wait, Members) or (isinstance(wait, Join) and not wait.one_will_do)
        if not needs_all:
            self.still_needed = min(self.still_needed, 1)


def ring_among(processes: Iterable[Process]) -> list[Process]:
    """Each waits for the next and the last for the first, whatever the others may do. It may be empty."""
    blockers = _blockers_of_each(processes)
    _drop_those_with_hope(blockers)
    # Each that is left has a blocker that is left too, so a walk along those must come round.
    place_in_walk: dict[Process, int] = {}
    following = next(iter(blockers), None)
    if following is None:
        return []
    while following not in place_in_walk:
        place_in_walk[following] = len(place_in_walk)
        following = next(each for each in blockers[following].processes if each in blockers)
    return list(place_in_walk)[place_in_walk[following] :]


def _blockers_of_each(processes: Iterable[Process]) -> dict[Process, _Blockers]:
    """For those that wait without a timeout, and that another might be waiting for."""
    joined: set[Process] = set()
    for process in processes:
        if isinstance(process._wait, Join | Members):
            joined.update(process._wait.blockers(process))
    blockers = {}
    shared: dict[int, _Blockers] = {}
    for process in processes:
        wait = process._wait
        # Whoever holds something has a clean-up. Asking the others could take a search for each.
        is_awaited = process._cleanups or process in joined
        if is_awaited and wait is not None and process._timer is None and not isinstance(wait, Rest):
            given = wait.blockers(process) or ()
            if id(given) not in shared:
                shared[id(given)] = _Blockers(wait, given)
            blockers[process] = shared[id(given)]
            blockers[process].waiters.append(process)
    return blockers


def _drop_those_with_hope(blockers: dict[Process, _Blockers]) -> None:
    member_of: dict[Process, list[_Blockers]] = {}
    hopeful: list[Process] = []
    for group in dict.fromkeys(blockers.values()):
        for process in group.processes:
            member_of.setdefault(process, []).append(group)
        if not group.still_needed:
            hopeful += group.waiters
    hopeful += [process for process in member_of if process not in blockers]
    for process in hopeful:  # The list grows.
        blockers.pop(process, None)
        for group in member_of.get(process, ()):
            group.still_needed -= 1
            if group.still_needed == 0:
                hopeful += group.waiters
