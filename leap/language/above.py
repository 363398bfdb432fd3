"""The modules that lower ones call, as `above.search.holds(…)`. Each is imported at its first use.

Terms and searches need each other: an item builds a triple, and a triple's truth is a search. A job that
only unpickles a term has imported no more than that term's module.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["expressions", "lambdas", "search", "terms", "triples"]

if TYPE_CHECKING:
    from leap.language import expressions, terms, triples
    from leap.search import foreach as search
    from leap.search import lambdas
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(name)
        module = globals()[name] = import_module(
            {"search": "leap.search.foreach", "lambdas": "leap.search.lambdas"}.get(
                name, f"leap.language.{name}"
            )
        )
        return module
