"""The parser of every command's arguments."""

import argparse
from typing import NoReturn

from leap.support.wording import printable


class ArgumentParser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """The message may quote an argument, such as a file's name that a wildcard brought in."""
        super().error(printable(message))
