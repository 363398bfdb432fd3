"""Taking triples from an opened store: no two jobs get one, and a claim's come back if its job dies."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from leap.durable.registry import CLAIM, JobRecord, Key
from leap.errors import FileError
from leap.language.terms import Parts
from leap.storage.changes import ChangeSet
from leap.transactions import Transaction

if TYPE_CHECKING:
    from leap.durable.replica import Replica

Found: TypeAlias = tuple[Any, Sequence[Parts]]  # A match, and the triples to take for it.


class SharedTake:
    """The triples that one grant has from an opened store. A claim's are also on record there."""

    __slots__ = ("_is_a_claim", "_key", "_replica", "failure", "match", "taking")

    def __init__(self, replica: Replica, is_a_claim: bool) -> None:
        self._replica = replica
        self._is_a_claim = is_a_claim
        self._key: Key | None = None
        self.taking = ChangeSet()
        self.failure: FileError | None = None  # Why a claim could not be ended.

    def take(self, search: Callable[[], Found | None]) -> bool:
        """False if another job came first. If it raises, end() must follow."""
        transaction = Transaction(self._replica.store)
        try:
            return transaction.run(self._search_and_erase, search)
        finally:
            if not transaction.has_committed:
                self.taking = ChangeSet()

    def _search_and_erase(self, search: Callable[[], Found | None]) -> bool:
        """The match that led here was found without the lock, and may be gone."""
        found = search()
        if found is None:
            return False
        self.match, triples = found
        self.taking = self._replica.apply(ChangeSet(triples))
        if self._is_a_claim and self.taking.erased:
            self._key = self._replica.registry.new_key(self._replica.database.job)
            self._replica.registry.put(JobRecord.of(self._key, CLAIM, payload=tuple(self.taking.erased)))
        return True

    def end(self, *, gives_back: bool) -> None:
        """It can be repeated. A claim that cannot be ended is let go of, so its triples come back in time."""
        if self._key is None:
            undoing = self.taking.inverse()
            self.taking = ChangeSet()  # First, since making a triple twice could hand it out twice.
            if gives_back and undoing.made:
                self._replica.apply(undoing)
            return
        has_come_back_on_closing = gives_back and self._replica.database.why_closed is not None
        try:
            if self.taking.erased and not has_come_back_on_closing:
                self._replica.run(self._end_claim, self._key, gives_back)
        except FileError as error:
            self.failure = error
        self._replica.let_go(self._key)
        self.taking = ChangeSet()
        self._key = None

    def _end_claim(self, key: Key, gives_back: bool) -> None:
        database = self._replica.database
        if key.job != database.job or self._replica.registry.remove(key) is None:
            raise FileError(
                f"This claim on {database.name} has lapsed: its job was taken for dead, as after a lost "
                "connection, or the transaction in which it began has failed. What it took has come "
                "back, and another job may have it."
            )
        if gives_back:
            self._replica.apply(self.taking.inverse())
