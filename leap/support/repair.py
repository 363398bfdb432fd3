"""Recovering from an exception that strikes in the middle of a change, at no cost until one does.

Ctrl-C is raised when a function is entered, when a built-in returns and when a loop turns round. A
RecursionError or MemoryError can come from any call. So a change of several steps may stop half done, and
masking signals around each would cost more than the change itself.

Instead the storage and the scheduler's kernel put this guard, and no other, around such changes:

    except BaseException:
        self.__class__ = self.__torn__
        raise

It is written out because it must call nothing: then it also works on a full stack, and a second Ctrl-C cannot
come before it. The torn class mends the object when any attribute is next read, and changes it back.
"""

from typing import Any, ClassVar

ACCIDENTS = (KeyboardInterrupt, SystemExit, RecursionError, MemoryError)


class Mendable:
    """An object that repairs itself on its next use after a change was cut short."""

    __slots__ = ()
    __torn__: ClassVar[Any]  # The subclass that mends it first.

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        is_a_torn_class = "__getattribute__" in vars(cls)
        if is_a_torn_class:
            return

        def mend_first(self: Mendable, name: str) -> Any:
            try:
                self.__class__ = cls
                self._mend()
            except BaseException:
                self.__class__ = cls.__torn__
                raise
            return getattr(self, name)

        cls.__torn__ = type(cls.__name__, (cls,), {"__slots__": (), "__getattribute__": mend_first})

    def _mend(self) -> None:
        """Make the parts agree again. This may itself be cut short, and is then run again."""
        raise NotImplementedError


def is_torn(thing: Mendable) -> bool:
    """Asking does not mend it."""
    return type(thing) is type(thing).__torn__


def mend_now(thing: Mendable) -> None:
    """If it is torn, reading any attribute mends it."""
    _ = thing.__torn__
