"""The parser of every command's arguments, and types for the options that take a number."""

import argparse
import math
import sys
from collections.abc import Callable
from typing import NoReturn

from leap.support.wording import printable


class ArgumentParser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """The message may quote an argument, such as a file's name that a wildcard brought in."""
        super().error(printable(message))


def whole_number(least: int, most: float = math.inf) -> Callable[[str], int]:
    if most == math.inf:
        span = f"from {least} up"
    else:
        span = f"from {least} to {most}"

    def number(text: str) -> int:
        if not text.isdecimal() or not least <= int(text) <= most:
            raise argparse.ArgumentTypeError(f"needs a whole number {span}, but got {text!r}")
        return int(text)

    return number


positive = whole_number(1)


def chance(text: str) -> float:
    number = _number(text)
    if not 0 <= number <= 1:
        raise argparse.ArgumentTypeError(f"needs a chance from 0 to 1, such as 0.05, but got {text!r}")
    return number


def above_zero(kind: str, most: float = sys.float_info.max) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not 0 < _number(text) <= most:
            raise argparse.ArgumentTypeError(f"needs {kind}, but got {text!r}")
        return _number(text)

    return number


def seconds(text: str) -> float:
    number = _number(text)
    if not number > 0:
        raise argparse.ArgumentTypeError(f"needs a number of seconds above 0, such as 30, but got {text!r}")
    return number


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
