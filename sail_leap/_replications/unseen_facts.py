"""The warning for a model that searches for facts which were made outside it, and which no run can see.

A test in every look-up would slow all programs down. So only a design's first run is watched, and only if
the store outside has some triples. That run's tables change their class, to one that notes what is asked.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import Any

from leap.language.terms import Term
from leap.storage.triple_set import Tables
from leap.store import Store, current_store, tables_of
from leap.support.wording import first_few, printable

_READS = ("holds", "matching", "forward", "backward", "pairs", "objects", "values", "state_of")
_MOST_NAMED = 3


def outer_attributes() -> frozenset[str]:
    """Those of the current store. They go by their repr, which can be sent to any job."""
    tables = tables_of(current_store())
    if not tables.size:
        return frozenset()
    relations = tables.relations
    candidates = relations.keys_that_may_differ(Tables().relations)  # A snapshot would sort all the triples.
    return frozenset(repr(a) for a in candidates if a in relations)


class UnseenFacts:
    """Which of the outer attributes a run's store, or a branch of it, is asked for and never has."""

    def __init__(self, store: Store, outer: frozenset[str]) -> None:
        self._outer = outer
        self._asked: set[Term] = set()
        self._made: set[Term] = set()
        if outer:
            tables_of(store).__class__ = self._noting_class()

    def attributes(self) -> list[str]:
        return sorted(self._outer.intersection(map(repr, self._asked - self._made)))

    def _noting_class(self) -> type[Tables]:
        def fork(tables: Tables) -> Tables:
            forked = Tables.fork(tables)
            forked.__class__ = type(tables)
            return forked

        methods = {name: _noting(getattr(Tables, name), self._asked) for name in _READS}
        methods["add"] = _noting(Tables.add, self._made)
        return type("NotingTables", (Tables,), {"__slots__": (), "fork": fork, **methods})


def _noting(method: Callable[..., Any], attributes: set[Term]) -> Callable[..., Any]:
    def noting_method(tables: Tables, a: Term, *arguments: Any) -> Any:
        attributes.add(a)
        return method(tables, a, *arguments)

    return noting_method


def advice_on(attributes: Collection[str]) -> str:
    return (
        f"The model searched for {first_few(attributes, _MOST_NAMED, printable)} and found nothing, since "
        "each run starts with an empty store and cannot see the facts that were made outside. Make them in "
        "the model. Or write `facts = current_store()` outside, and `with facts.branch():` in the model."
    )
