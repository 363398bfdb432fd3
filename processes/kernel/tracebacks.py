"""Presenting what went wrong: several errors as one, and the user's own frames."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from types import FrameType

from leap.search.engine import FILENAME
from leap.search.templates import TEMPLATE_FILENAME

EXITS = (KeyboardInterrupt, SystemExit)
ROOT = os.path.abspath(__file__).removesuffix(os.path.join(*__name__.split(".")) + ".py")
_RUNTIME = (
    FILENAME,
    TEMPLATE_FILENAME,
    os.path.join(ROOT, "sail_leap", "_"),
    *[os.path.join(ROOT, package, "") for package in ("leap", "processes", "events", "matching")],
)


def as_one(errors: Iterable[BaseException]) -> BaseException:
    distinct = list({id(error): error for error in errors}.values())
    if len(distinct) == 1:
        return distinct[0]
    return BaseExceptionGroup("Several errors at once", distinct)


def is_runtime(filename: str) -> bool:
    return filename.startswith(_RUNTIME)


def user_frame(frame: FrameType | None) -> FrameType | None:
    while frame is not None and is_runtime(frame.f_code.co_filename):
        frame = frame.f_back
    return frame


def format_error(error: BaseException, is_hidden: Callable[[str], bool] = is_runtime) -> str:
    """Its traceback, without the runtime's frames."""
    import traceback

    report = traceback.TracebackException.from_exception(error, compact=True)
    pending = [report]
    while pending:
        part = pending.pop()
        part.stack[:] = [frame for frame in part.stack if not is_hidden(frame.filename)]
        pending += filter(None, (part.__cause__, part.__context__, *(part.exceptions or ())))
    return "".join(report.format())
