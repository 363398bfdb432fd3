"""The wait seam, as a program uses it."""

from typing import Any

from leap.errors import ProcessError
from leap.language.arguments import as_seconds
from leap.language.items import NIC
from leap.support.wording import brief
from processes.control import own_process
from processes.kernel.current import current
from processes.kernel.process import Process
from processes.kernel.waits import Wait


def park(wait: Wait, *, timeout: float | None = None) -> Any:
    """Stop the running process until wake(). Returns the value given to that, or NIC on timeout."""
    if not isinstance(wait, Wait):
        raise TypeError(f"park() needs an instance of a subclass of Wait, but got {brief(wait)}.")
    if timeout is not None:
        timeout = as_seconds(timeout, "A timeout")
    return current().dispatcher.wait(wait, timeout)


def wake(wait: Wait, process: Process, value: Any = True) -> None:
    """Make a process that is parked in this wait ready. The caller goes on."""
    dispatcher = current().dispatcher
    if not isinstance(wait, Wait):
        raise TypeError(f"wake() needs the Wait first, but got {brief(wait)}. Write wake(wait, process).")
    if own_process(dispatcher, process, "wake()")._wait is not wait:
        raise ProcessError(f"The process {process} is not waiting for {wait.label()}.")
    if value is NIC:
        raise ValueError("A process cannot be woken with NIC: that is how park() says that it timed out.")
    dispatcher.wake(process, value)
