"""The modules that lower ones call, as `above.search.holds(…)`. Each is imported at its first use.

Terms and searches need each other: an item builds a triple, and a triple's truth is a search. A job that
only unpickles a term has imported no more than that term's module.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["expressions", "lambdas", "search", "terms", "triples"]

if TYPE_CHECKING:
    from leap import expressions, lambdas, search, terms, triples
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(name)
        module = globals()[name] = import_module(f"leap.{name}")
        return module
