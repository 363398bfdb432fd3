"""Recovering from an exception that strikes in the middle of a change, at no cost until one does."""

from typing import Any, ClassVar

# What can be raised between any two calls: by Ctrl-C, a signal handler that exits, or a full stack or heap.
ACCIDENTS = (KeyboardInterrupt, SystemExit, RecursionError, MemoryError)


class Mendable:
    """An object that repairs itself on its next use after a change was cut short.

    Guard each change with `except …: it.__class__ = it._Torn; raise`. That calls nothing, so it also works
    when the stack is full, and a second Ctrl-C only puts the repair off.
    """

    __slots__ = ()
    _Torn: ClassVar[Any]

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "__getattribute__" in vars(cls):
            return

        def mend_first(self: Mendable, name: str) -> Any:
            try:
                self.__class__ = cls
                self._mend()
            except BaseException:
                self.__class__ = cls._Torn
                raise
            return getattr(self, name)

        cls._Torn = type(cls.__name__, (cls,), {"__slots__": (), "__getattribute__": mend_first})

    def _mend(self) -> None:
        """Make the parts agree again. This may itself be cut short, and is then run again."""
        raise NotImplementedError
