"""The standing queries that a scheduler has been asked of late.

The customers of a model ask the same few questions. A query that serves again need not work out what it
listens for, and its rules still have their tables.
"""

from __future__ import annotations

from collections.abc import Hashable
from operator import is_
from typing import Any

from events.standing import Given
from events.standing.forms import StandingForm, standing_form
from events.standing.query import StandingQuery, lowered
from leap.store import current_store

_MOST_KEPT = 64


class RecentQueries:
    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._latest: StandingQuery | None = None
        self._latest_values: list[Any] = []  # As it was last asked. Its own may have other Vars.
        self._by_key: dict[Hashable, StandingQuery] = {}  # All in the store of the latest, oldest first.

    def query_for(self, given: Given, user: str, is_a_claim: bool) -> StandingQuery:
        form, values = lowered(given, user)
        store = current_store()
        latest = self._latest
        if latest is not None:
            if latest.store is not store:
                self._by_key.clear()  # They would keep that store alive.
            elif latest.form.written is form and all(map(is_, values, self._latest_values)):
                return latest
            elif latest.is_bulky():
                self._by_key.pop(latest.key, None)

        standing = standing_form(form, values, user)
        key = standing.key_for(store, values)
        if is_a_claim or standing.variables or standing.sources:
            query = self._kept_query(standing, values, key, user)
        else:  # Such as a worker's wait for a triple of its own. Keeping those costs more than it saves.
            query = StandingQuery(standing, values, key, user)
        self._latest = None  # Ctrl-C must not leave it with another's values.
        self._latest_values = values
        self._latest = query
        return query

    def _kept_query(self, form: StandingForm, values: list[Any], key: Hashable, user: str) -> StandingQuery:
        query = self._by_key.get(key)
        if query is not None:
            query.begin_another_search()
            return query
        query = StandingQuery(form, values, key, user)
        if query.has_only_terms:
            self._by_key[key] = query
            if len(self._by_key) > _MOST_KEPT:
                del self._by_key[next(iter(self._by_key))]
        return query
