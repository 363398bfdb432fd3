"""Undo for triples and datums, attached as an observer."""

from __future__ import annotations

from typing import Any

from leap.language.items import Item, datum_observers
from leap.language.terms import Parts
from leap.store import Store
from processes.kernel.current import current
from processes.kernel.process import Process


class Trail:
    """Within `with trail:`, saves what the running process changes: only the first change to each thing."""

    def __init__(self, store: Store) -> None:
        self.process: Process | None = None
        self._store = store
        self._triples: dict[Parts, Parts | None] = {}  # As it was stored, or None if it was not there.
        self._datums: dict[Item, Any] = {}

    def __enter__(self) -> None:
        self.process = current().dispatcher.running
        self._store._observers += (self,)
        datum_observers.append(self._assigning)

    def __exit__(self, *exception: object) -> None:
        self._store._observers = tuple([each for each in self._store._observers if each is not self])
        datum_observers.remove(self._assigning)

    def changed(self, store: Store, kind: str, parts: Parts) -> None:
        if current().dispatcher.running is self.process:
            self._triples.setdefault(parts, parts if kind == "erase" else None)

    def _assigning(self, it: Item) -> None:
        if current().dispatcher.running is self.process:
            self._datums.setdefault(it, it._datum)

    def undo(self) -> None:
        """Put everything back. No theorem reacts to that."""
        if self._triples:
            saved = self._triples.copy()
            self._store._apply("erase", saved)
            self._store._apply("make", filter(None, saved.values()))
            self._triples.clear()
        while self._datums:
            it, datum = self._datums.popitem()
            it._datum = datum
