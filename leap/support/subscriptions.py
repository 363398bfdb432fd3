"""What every kind of subscribing returns."""

from collections.abc import Callable
from typing import Self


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
