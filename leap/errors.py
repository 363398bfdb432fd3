"""The errors of the language."""

from typing import Any, TypeVar

_Class = TypeVar("_Class", bound=type[Exception])


class SailError(Exception):
    """The base of every error that is not a wrong type or a value out of range."""


class SearchError(SailError):
    """A search is written in a way that cannot run."""


class ProcessError(SailError):
    """A process was asked for something that its state does not allow."""


class Deadlock(SailError):
    """No process can ever run again. The message says what each one waits for, and where."""


class ContextError(SailError):
    """A context was asked for a variable that it cannot save or restore."""


class FileError(SailError):
    """A file cannot be read or written as asked."""


def _rebuilt(error: BaseException) -> tuple[Any, ...]:
    return type(error).__mro__[1], error.args


def private(error_class: _Class) -> _Class:
    """Decorates an error class that is not public, so that it prints and pickles as its first base."""
    base = error_class.__mro__[1]
    error_class.__module__, error_class.__qualname__ = base.__module__, base.__qualname__
    error_class.__name__ = base.__name__
    error_class.__reduce__ = _rebuilt  # type: ignore[method-assign, assignment]
    return error_class


for _error in (SailError, *SailError.__subclasses__()):
    _error.__module__ = "sail_leap"  # So that a traceback shows the name that a program can catch.


def note_once(error: BaseException, note: str) -> None:
    """For an error that passes the same place at each level of a recursion."""
    if note not in getattr(error, "__notes__", ()):
        error.add_note(note)
