"""A standing query whose matches are kept current, in tables such as rules have."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from events.standing.query import StandingQuery, rule_out_a_full_stack
from events.standing.triggers import ANY_DATUM, DATUM, Listening, Triggers
from leap.language.terms import Parts
from leap.search.sources import Upkeep
from leap.storage.listeners import ERASE, MAKE


class CannotKeepUp(Exception):
    """The query must be searched as usual from now on. If it has an error of its own, that will raise it."""


class KeptQuery:
    """It passes each change that the query may depend on to the upkeep, and calls `on_change`."""

    def __init__(
        self, triggers: Triggers, query: StandingQuery, upkeep: Upkeep, on_change: Callable[[], object]
    ) -> None:
        self._query = query
        self.upkeep = upkeep
        self._on_change = on_change
        self._listening = Listening(triggers, query.store)
        patterns = [query.change_at(kind, slots) for _, slots in query.form.triples for kind in (MAKE, ERASE)]
        if query.form.reads_datums:
            patterns.append(ANY_DATUM)
        for pattern in dict.fromkeys(patterns + query.source_changes):
            self._listening.add(pattern, partial(self._hear, pattern.kind))

    def _hear(self, kind: str, parts: Parts) -> None:
        self._on_change()
        if kind == DATUM:
            it: Any = parts[1]
            self.upkeep.hear_of_datum(it)
        else:
            self.upkeep.hear_of_triple(parts)

    def update(self) -> Iterable[tuple[Any, ...]] | None:
        """As Upkeep.update(). Raises CannotKeepUp, and is then closed."""
        try:
            return self._query.run(self.upkeep.update)
        except Exception as error:
            rule_out_a_full_stack(error)
            self.close()
            raise CannotKeepUp from None

    def close(self) -> None:
        self._listening.close()


def kept_query(triggers: Triggers, query: StandingQuery, on_change: Callable[[], object]) -> KeptQuery | None:
    """None if the query reads something that may change unseen."""
    upkeep = query.upkeep()
    if upkeep is None:
        return None
    return KeptQuery(triggers, query, upkeep, on_change)
