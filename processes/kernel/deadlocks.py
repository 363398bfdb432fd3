"""The report of who waits for what, and where."""

from __future__ import annotations

import sys
import warnings
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from itertools import islice
from typing import TypeAlias

from leap.errors import Deadlock
from leap.support.wording import and_more, printable
from processes.kernel.process import Process
from processes.kernel.rings import ring_among
from processes.kernel.tracebacks import user_frame
from processes.kernel.waits import Join, Members, Wait, holders_of, listed

NameOf: TypeAlias = Callable[[Process], str]
_MOST_LISTED = 200


def deadlock_of(processes: Collection[Process], headline: str = "No process can run again.") -> Deadlock:
    return Deadlock(f"{headline}\n{who_waits_where(processes)}")


def who_waits_where(processes: Collection[Process], name_of: NameOf | None = None) -> str:
    """An indented line for each process. Unless they are named otherwise, namesakes are numbered by age."""
    name_of = name_of or _numbering(processes)
    lines = [f"  {printable(_state(process, name_of))}" for process in islice(processes, _MOST_LISTED)]
    if len(processes) > len(lines):
        lines.append(" " + and_more(len(processes) - len(lines)))
    if ring := ring_among(processes):
        lines.append(printable(describe_ring(ring, name_of)))
    return "\n".join(lines)


def describe_ring(ring: list[Process], name_of: NameOf) -> str:
    steps = []
    for waiter, holder in islice(zip(ring, [*ring[1:], ring[0]], strict=True), _MOST_LISTED):
        wait = waiter._wait
        assert wait is not None
        what = "the end of" if isinstance(wait, Join | Members) else f"{wait.label()}, held by"
        steps.append(f"{name_of(waiter)} waits for {what} {name_of(holder)}")
    return f"In a ring: {'; '.join(steps)}."


def _numbering(processes: Iterable[Process]) -> NameOf:
    namesakes, names = Counter[str](), {}
    for process in processes:
        namesakes[name := str(process)] += 1
        names[process] = name if namesakes[name] == 1 else f"{name} #{namesakes[name]}"
    return lambda process: names.get(process) or str(process)


def _state(process: Process, name_of: NameOf) -> str:
    name, wait = name_of(process), process._wait
    if process._start is not None:
        return f"{name} has not started" + ", and waits for a resume()" * (wait is not None or process._held)
    if wait is not None:
        text = (
            f"{name} waits for {_awaited(process, wait, name_of)}" + " and is also suspended" * process._held
        )
    else:
        text = f"{name} waits for a resume()" if process._held else f"{name} is {process.status}"
    parked = None if process is process._dispatcher.running else process._greenlet
    if frame := user_frame(sys._getframe() if parked is None else parked.gr_frame or sys._getframe()):
        text += f", at {frame.f_code.co_filename}:{frame.f_lineno} in {frame.f_code.co_name}"
    return text


def _awaited(process: Process, wait: Wait, name_of: NameOf) -> str:
    if isinstance(wait, Join | Members):
        return wait.label(name_of)
    holders = holders_of(wait, process)
    return f"{wait.label()}, held by {listed(holders, name_of)}" if holders else wait.label()


def warn_of_ring(processes: Collection[Process]) -> None:
    """run() returns though processes are left waiting.

    If they hold things up for good, that is worth a word.
    """
    ring = ring_among(processes)
    if not all(isinstance(process._wait, Join | Members) for process in ring):
        text = printable(describe_ring(ring, _numbering(processes)))
        warnings.warn(f"run() has left processes in a deadlock. {text}", RuntimeWarning, stacklevel=3)
