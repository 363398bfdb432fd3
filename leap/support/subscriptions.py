"""What every kind of subscribing returns, and which listeners hear of other jobs' changes."""

from collections.abc import Callable
from typing import Any, Self, TypeVar

F = TypeVar("F", bound=Callable[..., Any])


class Subscription:
    """It lasts until close(), or the end of its `with` block."""

    __slots__ = ("_cancel",)

    def __init__(self, cancel: Callable[[], object]) -> None:
        self._cancel: Callable[[], object] | None = cancel

    def close(self) -> None:
        """Tell the listener nothing more. Closing it again does nothing."""
        if self._cancel is not None:
            self._cancel()
            self._cancel = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Subscription ({'closed' if self._cancel is None else 'open'})>"


def for_own_changes(listener: F) -> F:
    """Marks a listener that takes a change for this job's doing, as a trail or a trace does."""
    vars(listener)["is_for_own_changes"] = True
    return listener


def hears_other_jobs(listener: object) -> bool:
    return getattr(listener, "is_for_own_changes", None) is not True
