"""Giving public classes and functions the module that programs import them from."""

import sys
from types import FunctionType


def publish(name: str) -> None:
    """Messages, help() and pickles then use a name that is kept, wherever the code moves to."""
    module = sys.modules[name]
    for member in module.__all__:
        thing = getattr(module, member)
        if isinstance(thing, type | FunctionType) and thing.__name__ == member and not _is_published(thing):
            thing.__module__ = name


def _is_published(thing: object) -> bool:
    return thing.__module__.startswith("sail_leap") and "._" not in thing.__module__
