"""How messages and pages show a user's value, a count, and a list that is too long."""

import re
import reprlib
from collections.abc import Callable, Collection
from itertools import islice
from typing import TypeVar

T = TypeVar("T")
_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxother = 70


def brief(value: object) -> str:
    """A repr short enough for an error message."""
    return _SHORT.repr(value)


def tidy(number: float) -> str:
    """Without the error that sums of floats gather: 0.57 for 0.5700000000000001."""
    if isinstance(number, float):
        number = float(f"{number:.13g}")
    return str(number)


def printable(text: str) -> str:
    """With control characters spelled out, so that a name cannot steer a terminal or forge a line."""
    if text.isprintable():
        return text
    return "".join(map(_spelled_out, text))


def _spelled_out(character: str) -> str:
    if character.isprintable():
        return character
    return repr(character)[1:-1]


def printable_lines(text: str) -> str:
    """As printable(), but for a text such as a traceback, which keeps its line breaks and tabs."""
    return re.sub(r"[^\n\t]+", lambda stretch: printable(stretch[0]), text)


def plural(noun: str, count: int) -> str:
    """The noun as it is written after that count: "run" or "runs"."""
    if count == 1:
        return noun
    return f"{noun}es" if noun.endswith("ch") else f"{noun}s"


def counted(count: int, noun: str, *, grouped: bool = False) -> str:
    """Such as "1 run" or "1200 runs". With `grouped` it is "1,200 runs", which scripts find harder."""
    digits = f"{count:,}" if grouped else str(count)
    return f"{digits} {plural(noun, count)}"


def and_more(count: int) -> str:
    """What follows a list from which so many were left out: " and 3 more", or nothing."""
    return f" and {count:,} more" if count > 0 else ""


def first_few(things: Collection[T], most: int, show: Callable[[T], str], separator: str = ", ") -> str:
    """Such as "a, b and 3 more". Only those that are shown are looked at."""
    shown = separator.join(map(show, islice(things, most)))
    return shown + and_more(len(things) - most)
