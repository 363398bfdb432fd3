"""A function that a command line names as FILE.py:NAME."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import module_from_spec
from types import ModuleType
from typing import Any, Self

from leap.errors import SailError
from processes.kernel.tracebacks import ROOT, format_error, is_runtime
from sail_leap import Item
from sail_leap._cli.pipes import is_closed_pipe
from sail_leap._cli.scripts import add_folder_to_path, read_script

_CONTEXTLIB = contextmanager.__code__.co_filename


class UsersError(Exception):
    """Its text is the traceback, which could not otherwise come back from another job."""


@contextmanager
def showing_users_frames(heading: str) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        if is_closed_pipe(error):
            raise
        raise UsersError(f"{heading}\n{format_error(error, is_ours)}") from None


def is_ours(filename: str) -> bool:
    return is_runtime(filename) or filename.startswith((os.path.join(ROOT, "sail_leap", ""), _CONTEXTLIB))


@dataclass(frozen=True)
class UserFunction:
    """It carries the file's text, so that it can be sent to another job. Each job runs the file once."""

    file: str
    source: bytes
    name: str

    @classmethod
    def named(cls, option: str, text: str) -> Self:
        """Raises SailError if there is no such function, and UsersError if the file fails."""
        path, _, name = text.rpartition(":")
        if not path or not name.isidentifier():
            raise SailError(f"{option} takes FILE.py:NAME, a file and a function in it, but got {text}.")
        function = cls(os.path.abspath(path), read_script(path), name)
        with showing_users_frames(f"{path} failed."):
            module = _module_of(function.file, function.source)
        found = getattr(module, name, None)
        if not callable(found) or isinstance(found, Item):
            own = [key for key, thing in vars(module).items() if _is_defined_in(module, thing)]
            raise SailError(f"{path} has no function {name}. It defines: {', '.join(own) or 'none'}.")
        return function

    def load(self) -> Callable[..., Any]:
        function: Callable[..., Any] = getattr(_module_of(self.file, self.source), self.name)
        return function


def _is_defined_in(module: ModuleType, thing: object) -> bool:
    return callable(thing) and getattr(thing, "__module__", None) == module.__name__


@cache
def _module_of(file: str, source: bytes) -> ModuleType:
    """Named for its whole path, so that it takes no other module's place."""
    # From Python 3.15 on, a traceback through a module that has no loader gives a warning.
    module = module_from_spec(ModuleSpec(file, SourceFileLoader(file, file)))
    sys.modules[file] = module
    module.__file__ = file
    add_folder_to_path(file)
    exec(compile(source, file, "exec"), vars(module))
    return module
