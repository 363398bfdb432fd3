"""The next matches of a search, found so that a notebook can show them."""

from collections import deque
from collections.abc import Iterator
from inspect import getgeneratorlocals
from itertools import islice
from types import FunctionType
from typing import Any

from leap.errors import SearchError
from leap.files.pictures import MOST_ROWS
from leap.support.wording import counted, printable

_LONGEST_ERROR = 300


class Preview:
    """Matches that the program has not taken yet, and the error that came after them, if any."""

    def __init__(self, is_partly_used: bool) -> None:
        self.is_partly_used = is_partly_used
        self.matches: deque[Any] = deque()
        self._error: Exception | None = None

    def fill(self, search: Iterator[Any]) -> None:
        """To one more than is shown, which tells whether there are more."""
        try:
            self.matches.extend(islice(search, MOST_ROWS + 1 - len(self.matches)))
        except Exception as error:
            self._error = error
        except BaseException:
            # Ctrl-C ends a generator, and what was found by then must not pass for all the matches.
            self._error = SearchError("This search was interrupted while being shown. Call foreach() again.")
            raise

    def raise_any_error(self) -> None:
        """Once, as the search itself would."""
        error = self._error
        if error is not None:
            self._error = None
            raise error

    def clear(self) -> None:
        self.is_partly_used = True
        self.matches.clear()
        self._error = None

    def caption(self) -> str:
        if len(self.matches) > MOST_ROWS:
            which = "next" if self.is_partly_used else "first"
            return f"The {which} {MOST_ROWS} matches. There are more."
        noun = "remaining match" if self.is_partly_used else "match"
        found = counted(len(self.matches), noun)
        if self._error is not None:
            message = printable(str(self._error)[:_LONGEST_ERROR])
            return f"{found}, and then {type(self._error).__name__}: {message}"
        if self.is_partly_used and not self.matches:
            return "No matches remain: this search is used up."
        return found


def copy_of_unstarted(search: Any) -> Iterator[Any]:
    """Call a compiled search again. Until its generator starts, that has only its arguments for locals."""
    function = FunctionType(search.gi_code, search.gi_frame.f_globals)
    copy: Iterator[Any] = function(**getgeneratorlocals(search))
    return copy
