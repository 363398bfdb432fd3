"""How messages and pages show a user's value."""

import reprlib

_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxother = 70


def brief(value: object) -> str:
    """A repr short enough for an error message."""
    return _SHORT.repr(value)


def printable(text: str) -> str:
    """With control characters spelled out, so that a name cannot steer a terminal or forge a line."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)
