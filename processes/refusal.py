"""Running code in which calls on processes and events are refused."""

from collections.abc import Callable
from typing import Any, Self

from leap.errors import ProcessError
from processes.kernel.current import CURRENT, current
from processes.kernel.dispatcher import Dispatcher
from processes.kernel.observers import Part

_HARMLESS = frozenset(
    {"running", "agent", "main", "clock", "thread", "observers", "policy", "tell", "raise_in"}
)


class _Refuser:
    """Takes the dispatcher's place, so that other programs pay for no check."""

    __slots__ = ("_message", "_parts", "_real")
    deferred = ()  # Not None, so poll() does nothing and the other calls go on to be refused.

    def __init__(self, message: str, real: Dispatcher, parts: tuple[type[Part], ...]) -> None:
        self._message = message
        self._real = real
        self._parts = parts

    @property
    def dispatcher(self) -> Self:
        """It is its own handle. As a field, that would be a cycle for the collector to find."""
        return self

    def part(self, kind: type[Part]) -> Part:
        if kind not in self._parts:
            raise ProcessError(self._message)
        return self._real.part(kind)

    def __getattr__(self, name: str) -> Any:
        if name not in _HARMLESS:
            raise ProcessError(self._message)
        return getattr(self._real, name)


def refusing(message: str, function: Callable[..., Any], *args: Any, but: tuple[type[Part], ...] = ()) -> Any:
    """function(*args), in which any call on processes or events is a ProcessError with this message.

    It may still use the scheduler's parts of the kinds in `but`.
    """
    real = current()
    try:
        CURRENT.set(_Refuser(message, real.dispatcher, but))  # type: ignore[arg-type]
        return function(*args)
    finally:
        CURRENT.set(real)
