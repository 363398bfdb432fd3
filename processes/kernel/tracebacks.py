"""Presenting what went wrong: several errors as one, the user's line, the deadlock report."""

from __future__ import annotations

import os
import sys
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from itertools import islice
from types import FrameType
from typing import TYPE_CHECKING

from leap.compiler import FILENAME
from leap.errors import Deadlock
from leap.showing import printable

if TYPE_CHECKING:
    from processes.kernel.process import Process

EXITS = (KeyboardInterrupt, SystemExit)
_ROOT = os.path.abspath(__file__).removesuffix(os.path.join(*__name__.split(".")) + ".py")
_RUNTIME = (
    FILENAME,
    os.path.join(_ROOT, "sail_leap", "_"),
    *[os.path.join(_ROOT, package, "") for package in ("leap", "processes", "events", "matching")],
)
_MOST_LISTED = 200


def as_one(errors: Iterable[BaseException]) -> BaseException:
    distinct = list({id(error): error for error in errors}.values())
    return distinct[0] if len(distinct) == 1 else BaseExceptionGroup("Several errors at once", distinct)


def is_runtime(filename: str) -> bool:
    return filename.startswith(_RUNTIME)


def user_frame(frame: FrameType | None) -> FrameType | None:
    while frame is not None and is_runtime(frame.f_code.co_filename):
        frame = frame.f_back
    return frame


def deadlock_of(processes: Collection[Process], headline: str = "No process can run again.") -> Deadlock:
    return Deadlock(f"{headline}\n{who_waits_where(processes)}")


def who_waits_where(processes: Collection[Process], name_of: Callable[[Process], str] | None = None) -> str:
    """An indented line for each process. Unless they are named otherwise, namesakes are numbered by age."""
    name_of = name_of or _numbering(processes)
    lines = [f"  {printable(_state(process, name_of))}" for process in islice(processes, _MOST_LISTED)]
    if len(processes) > len(lines):
        lines.append(f"  and {len(processes) - len(lines)} more")
    return "\n".join(lines)


def _numbering(processes: Iterable[Process]) -> Callable[[Process], str]:
    namesakes, names = Counter[str](), {}
    for process in processes:
        namesakes[name := str(process)] += 1
        names[process] = name if namesakes[name] == 1 else f"{name} #{namesakes[name]}"
    return lambda process: names.get(process) or str(process)


def _state(process: Process, name_of: Callable[[Process], str]) -> str:
    name, wait = name_of(process), process._wait
    if process._start is not None:
        return f"{name} has not started" + ", and waits for a resume()" * (wait is not None or process._held)
    if wait is not None:
        text = f"{name} waits for {wait.describe(name_of)}" + " and is also suspended" * process._held
    else:
        text = f"{name} waits for a resume()" if process._held else f"{name} is {process.status}"
    parked = None if process is process._dispatcher.running else process._greenlet
    if frame := user_frame(sys._getframe() if parked is None else parked.gr_frame or sys._getframe()):
        text += f", at {frame.f_code.co_filename}:{frame.f_lineno} in {frame.f_code.co_name}"
    return text


def format_error(error: BaseException) -> str:
    """Its traceback, without the runtime's frames."""
    import traceback

    report = traceback.TracebackException.from_exception(error, compact=True)
    pending = [report]
    while pending:
        part = pending.pop()
        part.stack[:] = [frame for frame in part.stack if not is_runtime(frame.filename)]
        pending += filter(None, (part.__cause__, part.__context__, *(part.exceptions or ())))
    return "".join(report.format())
