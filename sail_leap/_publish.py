"""Making public classes and functions show as programs know them, and not as the code is laid out."""

import inspect
import sys
from types import FunctionType
from typing import Any

_class_files: dict[int, str] = {}  # By id, since inspect is also given things that have no hash.
_usual_getfile = inspect.getfile


def publish(module_name: str) -> None:
    """Messages, help() and pickles then use a name that is kept, wherever the code moves to."""
    module = sys.modules[module_name]
    for name in module.__all__:
        thing = getattr(module, name)
        if not isinstance(thing, type | FunctionType) or thing.__name__ != name or _is_published(thing):
            continue
        if isinstance(thing, type):
            _move_class(thing, module_name)
            _hide_refused(vars(thing).get("__init__"))
        else:
            thing.__module__ = module_name
            _hide_refused(thing)


def _is_published(thing: object) -> bool:
    return thing.__module__.startswith("sail_leap") and "._" not in thing.__module__


def _hide_refused(function: object) -> None:
    """`*_refused` and `**_refused_options` only catch slips, so help() is not shown them."""
    if isinstance(function, FunctionType) and "_refused" in function.__code__.co_varnames:
        signature = inspect.signature(function)
        shown = [each for name, each in signature.parameters.items() if not name.startswith("_refused")]
        function.__signature__ = signature.replace(parameters=shown)  # type: ignore[attr-defined]


def _move_class(cls: Any, module_name: str) -> None:
    _class_files[id(cls)] = _usual_getfile(cls)
    first_line = vars(cls).get("__firstlineno__")  # From Python 3.13 on, setting __module__ drops this.
    cls.__module__ = module_name
    if first_line is not None:
        cls.__firstlineno__ = first_line


def _getfile(object: Any) -> str:
    """inspect.getfile(), on which getsource(), `Store??` in a notebook and debuggers rest.

    A function knows its file. For a class, Python takes the file of the module that it names, and has no way
    to be told otherwise. So this answers for our own public classes, and passes everything else on.
    """
    return _class_files.get(id(object)) or _usual_getfile(object)


inspect.getfile = _getfile
