"""How messages and pages show a user's value."""

import re
import reprlib

_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxother = 70


def brief(value: object) -> str:
    """A repr short enough for an error message."""
    return _SHORT.repr(value)


def printable(text: str) -> str:
    """With control characters spelled out, so that a name cannot steer a terminal or forge a line."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def printable_lines(text: str) -> str:
    """As printable(), but for a text such as a traceback, which keeps its line breaks and tabs."""
    return re.sub(r"[^\n\t]+", lambda stretch: printable(stretch[0]), text)
