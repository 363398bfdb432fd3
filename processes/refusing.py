"""Running code in which calls on processes and events are refused."""

from collections.abc import Callable
from typing import Any, NoReturn

from leap.errors import ProcessError
from processes.scheduler import this_thread

_HARMLESS = ("running", "clock", "thread", "observers", "policy", "tell", "interrupt")


class _Refuser:
    """Takes the dispatcher's place, so that other programs pay for no check."""

    deferred = ()  # Not None, so poll() does nothing and the other calls go on to be refused.

    def __init__(self, message: str, real: object) -> None:
        self._message = message
        self._Torn = _Refuser  # A refused call leaves nothing to mend.
        for name in _HARMLESS:
            setattr(self, name, getattr(real, name))

    def __getattr__(self, name: str) -> NoReturn:
        raise ProcessError(self._message)


def refusing(message: str, function: Callable[..., Any], *args: Any) -> Any:
    """function(*args), in which any call on processes or events is a ProcessError with this message."""
    real = this_thread.dispatcher
    try:
        this_thread.dispatcher = _Refuser(message, real)  # type: ignore[assignment]
        return function(*args)
    finally:
        this_thread.dispatcher = real
