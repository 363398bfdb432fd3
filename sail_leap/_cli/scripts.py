"""Running a user's script as `python SCRIPT` would."""

import argparse
import os
import sys
from collections.abc import Callable
from functools import lru_cache
from importlib.machinery import PathFinder
from types import ModuleType

from leap.errors import FileError
from processes.preemption import compile_module
from sail_leap._cli.arguments import ArgumentParser
from sail_leap._packages import check_folder

_compiled = lru_cache(maxsize=1)(compile_module)


def configure_script(
    parser: argparse.ArgumentParser, add_options: Callable[[argparse.ArgumentParser], None]
) -> None:
    """SCRIPT and ARGS, with the command's own options accepted on either side of SCRIPT."""
    late = ArgumentParser(prog=parser.prog, add_help=False, allow_abbrev=False)
    for each in (parser, late):
        each.add_argument("--preempt", action="store_true", help="put a polling point in each of its loops")
        add_options(each)
    parser.add_argument("script", metavar="SCRIPT", help="a Python file")
    parser.add_argument(
        "arguments",
        metavar="ARGS",
        nargs=argparse.REMAINDER,
        help="passed to the script; put -- before any that is also an option below",
    )
    parser.set_defaults(late_parser=late)


def read_script(path: str) -> bytes:
    """Raises FileError if it cannot be read, or if its folder would hide one of our packages."""
    try:
        with open(path, "rb") as file:
            source = file.read()
    except OSError as error:
        raise FileError(f"Cannot read {path}: {error.strerror}.") from None
    real = os.path.realpath(path)
    try:
        check_folder(os.path.dirname(real), real)
    except ImportError as error:
        raise FileError(str(error)) from None
    return source


def add_folder_to_path(file: str) -> None:
    """A script called random.py must not take the place of the module that it, or we, may yet import."""
    stem = os.path.splitext(os.path.basename(file))[0]
    folder = os.path.dirname(os.path.realpath(file))
    sys.path.insert(0 if PathFinder.find_spec(stem) is None else len(sys.path), folder)


class Script:
    def __init__(self, options: argparse.Namespace) -> None:
        """Also moves the command's own options from among the script's arguments into `options`."""
        line = options.command_line
        given: list[str] = line[len(line) - len(options.arguments) :]
        if line[-len(given) - 1] == "--":  # argparse drops one that comes straight after SCRIPT.
            given.insert(0, "--")
        cut = given.index("--") if "--" in given else len(given)
        _, unknown = options.late_parser.parse_known_args(given[:cut], options)
        self.arguments = unknown + given[cut + 1 :]
        self.path: str = options.script
        self._file = os.path.abspath(self.path)
        self._preempt: bool = options.preempt
        self._source = read_script(self.path)

    def execute(self) -> None:
        code = _compiled(self._source, self._file, self._preempt)
        module = ModuleType("__main__")
        module.__file__ = self._file
        sys.modules["__main__"] = module
        sys.argv = [self.path, *self.arguments]
        add_folder_to_path(self._file)
        exec(code, vars(module))
