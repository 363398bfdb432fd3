"""The priority of a request, which unlike that of a process may be any number."""

from typing import Any, SupportsFloat

from leap.support.reprs import brief


def check_request_priority(priority: Any) -> None:
    if not isinstance(priority, SupportsFloat) or isinstance(priority, bool):
        raise TypeError(f"A priority is a number, and the lower goes first, but got {brief(priority)}.")
    if priority != priority:
        raise ValueError("A priority cannot be NaN, which is neither lower nor higher than any other.")
