"""The one call upwards: the truth of a condition is a search."""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def _load_the_search(condition: Any) -> bool:
    """A job that only unpickles a term has imported no more than the language."""
    import_module("leap.search.foreach")
    return holds(condition)


holds: Callable[[Any], bool] = _load_the_search


def decide_truth_with(search: Callable[[Any], bool]) -> None:
    global holds
    holds = search
