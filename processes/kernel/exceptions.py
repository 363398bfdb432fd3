"""The exceptions that the scheduler raises in a process to stop what it is doing."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from leap.support.wording import brief, printable

if TYPE_CHECKING:
    from processes.kernel.process import Process


class Terminated(BaseException):
    """Unwinds a process that is being terminated."""


class MainTerminated(Terminated, SystemExit):
    """Unwinds the main process. If that is the script itself, it ends quietly."""


class Cancelled(BaseException):
    """Takes a process to the end of its Group's block."""


class Interrupt(Exception):
    """Raised in a process by interrupt(), at the call where it is stopped. It can catch that and go on.

    `reason` is what was passed to interrupt(), `by` the process that called it, and `remaining` the seconds
    left of the sleep() or work() that it cut short.
    """

    def __init__(self, reason: Any = None, by: Process | None = None) -> None:
        super().__init__(reason)
        self.reason = reason
        """What was passed to interrupt()."""
        self.by = by
        """The process that interrupted."""
        self.remaining: float | None = None
        """The seconds left of the sleep() or work() that it cut short; otherwise None."""

    def __str__(self) -> str:
        text = printable(f"interrupted by {self.by}")
        if self.reason is None:
            return text
        return f"{text}: {brief(self.reason)}"

    def __reduce__(self) -> tuple[Any, ...]:
        """Without `by`, since a process cannot be sent to another job."""
        state = {name: value for name, value in vars(self).items() if name in ("remaining", "__notes__")}
        return type(self), (self.reason,), state
