"""A trail: what has changed in a store and among datums since some moment, so that it can be undone."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import Any

from leap.language.items import Item, subscribe_to_datums
from leap.language.terms import Parts
from leap.storage.changes import ChangeSet
from leap.storage.listeners import ERASE
from leap.store import Store, apply_change, listen_to, tables_of
from leap.support.subscriptions import Subscription, for_own_changes

_open_trails: dict[Trail, None] = {}


def _always() -> bool:
    return True


class Trail:
    """Within `with trail:`, it keeps what each triple and datum was before it first changed.

    So its size follows what was touched, and not how often. Without a store, it follows only datums. A change
    counts only if is_ours() when it is made, and never if another job made it.
    """

    def __init__(self, store: Store | None, is_ours: Callable[[], bool] = _always) -> None:
        self._store = store
        self._is_ours = is_ours
        self._triples: dict[Parts, Parts | None] = {}  # As it was stored, or None if it was not there.
        self._datums: dict[Item, Any] = {}
        self._subscriptions: list[Subscription] = []

    def __enter__(self) -> None:
        _open_trails[self] = None
        if self._store is not None:
            self._subscriptions.append(listen_to(self._store, self._note_triple))
        self._subscriptions.append(subscribe_to_datums(self._note_datum))

    def __exit__(self, *exception: object) -> None:
        while self._subscriptions:
            self._subscriptions.pop().close()
        _open_trails.pop(self, None)

    @for_own_changes
    def _note_triple(self, kind: str, parts: Parts) -> None:
        if self._is_ours():
            self._triples.setdefault(parts, parts if kind == ERASE else None)

    @for_own_changes
    def _note_datum(self, it: Item, new_datum: Any) -> None:
        if self._is_ours():
            self._datums.setdefault(it, it.datum)

    def change(self) -> ChangeSet:
        """All that it has seen, as one change: from how those things were to how they are now."""
        if self._store is None:
            change = ChangeSet()
        else:
            change = tables_of(self._store).change_from(self._triples.items())
        if self._datums:
            change.datums = {it: (before, it.datum) for it, before in self._datums.copy().items()}
        return change

    def undo(self) -> None:
        """Put everything back, and start afresh. No theorem reacts to that."""
        if not (self._triples or self._datums):
            return
        undoing = self.change().inverse()
        if self._store is None:
            undoing.assign_datums()
        else:
            apply_change(self._store, undoing)
        self._triples.clear()
        self._datums.clear()


def never_undo_datums(items: Collection[Item], unless_in: Store | None) -> None:
    """These datums are now in some database, so putting back older ones would leave memory behind it.

    A trail in the store `unless_in` may still do that, since it writes what it undoes to that database.
    """
    for trail in list(_open_trails):
        if trail._datums and (unless_in is None or trail._store is not unless_in):
            for it in items:
                trail._datums.pop(it, None)
