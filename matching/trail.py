"""Undo for triples and datums, by subscribing to both."""

from __future__ import annotations

from typing import Any

from leap.language.items import Item, restore_datum, subscribe_to_datums
from leap.language.terms import Parts
from leap.store import Store, apply_changes, subscribe_to_store
from leap.support.subscriptions import Subscription
from processes.kernel.current import current
from processes.kernel.process import Process


class Trail:
    """Within `with trail:`, saves what the running process changes: only the first change to each thing."""

    def __init__(self, store: Store) -> None:
        self.process: Process | None = None
        self._store = store
        self._triples: dict[Parts, Parts | None] = {}  # As it was stored, or None if it was not there.
        self._datums: dict[Item, Any] = {}
        self._subscriptions: list[Subscription] = []

    def __enter__(self) -> None:
        self.process = current().dispatcher.running
        self._subscriptions.append(subscribe_to_store(self.changed, store=self._store))
        self._subscriptions.append(subscribe_to_datums(self._assigning))

    def __exit__(self, *exception: object) -> None:
        while self._subscriptions:
            self._subscriptions.pop().close()

    def changed(self, kind: str, parts: Parts) -> None:
        dispatcher = current().dispatcher
        if (dispatcher.agent or dispatcher.running) is self.process:
            self._triples.setdefault(parts, parts if kind == "erase" else None)

    def _assigning(self, it: Item, datum: Any) -> None:
        if current().dispatcher.running is self.process:
            self._datums.setdefault(it, it.datum)

    def undo(self) -> None:
        """Put everything back. No theorem reacts to that."""
        if self._triples:
            saved = self._triples.copy()
            apply_changes(self._store, "erase", saved)
            apply_changes(self._store, "make", filter(None, saved.values()))
            self._triples.clear()
        if self._datums:
            for it, datum in list(self._datums.items()):
                restore_datum(it, datum)
            self._datums.clear()
