"""The errors of the language."""

from leap.support.wording import printable


class SailError(Exception):
    """The base of every error that is not a wrong type or a value out of range."""


class SearchError(SailError):
    """A search is written in a way that cannot run, such as with a variable that nothing binds."""


class ProcessError(SailError):
    """A process was asked for something that its state does not allow."""

    def __str__(self) -> str:
        """A process may have any name, and that must not steer the terminal which shows the error."""
        return "\n".join(map(printable, super().__str__().split("\n")))


class Deadlock(SailError):
    """No process can ever run again.

    It is raised in the main process, and says what each waits for and where.
    """


class ContextError(SailError):
    """A context was asked for a variable that it cannot save or restore."""


class FileError(SailError):
    """A file cannot be read or written as asked. The message names the file, and the line if there is one."""


def note_once(error: BaseException, note: str) -> None:
    """For an error that passes the same place at each level of a recursion."""
    if note not in getattr(error, "__notes__", ()):
        error.add_note(note)
