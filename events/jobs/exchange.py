"""Where a scheduler's callers and servers meet those of other jobs: the registry of one store."""

from __future__ import annotations

from collections.abc import Callable
from itertools import count
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from events.jobs.lookout import Expectant, Lookout
from leap.durable.registry import CALL, OFFER, RUNNING, JobRecord, Key, Registry
from leap.store import Store, current_store, replica_of
from leap.support.operations import TOUCHES_EVERYTHING, has_effects
from processes.kernel.dispatcher import Dispatcher
from processes.kernel.observers import Part

T = TypeVar("T")


class Exchange:
    """An ordinary store has no registry, so there the exchange has one of its own, and the rest is the same.

    The registry's changes are only noted as they come, and acted on when the turn ends.
    """

    def __init__(self, dispatcher: Dispatcher, store: Store) -> None:
        self.dispatcher = dispatcher
        self.lookout = dispatcher.part(Lookout)
        self.replica = replica_of(store)
        self.registry = Registry() if self.replica is None else self.replica.registry
        self.offers: dict[str, dict[Key, None]] = {}  # Those of all jobs, by name.
        self.open_calls: dict[str, dict[Key, None]] = {}  # Those that no server has taken, by name.
        self.own_offers: set[Key] = set()
        # Whom to call when the record with that key changes, or when there is a call of that name.
        self.followers: dict[Key | str, dict[Callable[[], object], None]] = {}
        self._due: dict[Callable[[], object], None] = {}
        self._turns = count()
        self.registry.listeners[self._note] = None
        for record in self.registry.records.values():
            self._note(record)

    @has_effects(lambda: [TOUCHES_EVERYTHING])
    def write(self, change: Callable[..., T], *arguments: Any) -> T:
        """Call a function that reads and changes the registry, as one transaction."""
        if self.replica is not None:
            return self.replica.run(change, *arguments)
        try:
            result = change(*arguments)
            self.registry.apply(*self.registry.pending_change())
        finally:
            self.registry.pending = {}
        return result

    def is_in_a_transaction(self) -> bool:
        """That of an opened store may have begun outside this scheduler's block."""
        return self.dispatcher.is_in_a_transaction() or (self.replica is not None and self.replica.is_writing)

    def new_key(self) -> Key:
        """Call it within write(), since connecting again gives the job a new number."""
        return self.registry.new_key(0 if self.replica is None else self.replica.database.job)

    def let_go(self, key: Key) -> None:
        if self.replica is not None:
            self.replica.let_go(key)
        else:
            self.registry.let_go(key)
            self.write(self.registry.remove, key)  # No other job will.

    def expect_news(self, expectant: Expectant) -> None:
        if self.replica is not None:
            self.lookout.add(expectant, self.replica)

    def expect_no_more(self, expectant: Expectant) -> None:
        if self.replica is not None:
            self.lookout.remove(expectant, self.replica)

    def next_server_of(self, name: str) -> Key | None:
        """The offers take turns.

        Otherwise the job that was last busy, and so looks most often, would get all.
        """
        offers = list(self.offers.get(name, ()))
        if not self.lookout.is_in_real_time():  # It could not wait for another job.
            offers = [key for key in offers if key in self.own_offers]
        if not offers:
            return None
        return offers[next(self._turns) % len(offers)]

    def follow(self, subject: Key | str, follower: Callable[[], object]) -> None:
        self.followers.setdefault(subject, {})[follower] = None

    def unfollow(self, subject: Key | str, follower: Callable[[], object]) -> None:
        _discard(self.followers, subject, follower)

    def call_later(self, follower: Callable[[], object]) -> None:
        self._due[follower] = None
        self.dispatcher.settle_later(self._settle)

    def _note(self, record: JobRecord) -> None:
        present = self.registry.records.get(record.key)
        subjects: list[Key | str] = [record.key]
        if record.kind == RUNNING:
            subjects.append(Key(*record.subject))
        elif record.kind in (OFFER, CALL):
            name = record.subject if record.kind == OFFER else record.subject[0]
            index = self.offers if record.kind == OFFER else self.open_calls
            if present is not None and present.kind == record.kind:
                index.setdefault(name, {})[record.key] = None
            else:
                _discard(index, name, record.key)
            subjects.append(name)
        for subject in subjects:
            for follower in list(self.followers.get(subject, ())):
                self.call_later(follower)

    def _settle(self) -> None:
        while self._due:
            due = self._due
            self._due = {}
            for follower in due:
                follower()

    def mend(self) -> None:
        for followers in self.followers.values():
            for follower in followers:
                self.call_later(follower)

    def close(self) -> None:
        self.registry.listeners.pop(self._note, None)


def _discard(index: dict[Any, dict[Any, None]], key: object, member: object) -> None:
    members = index.get(key, {})
    members.pop(member, None)
    if not members:
        index.pop(key, None)


class Exchanges(Part):
    def __init__(self, dispatcher: Dispatcher) -> None:
        super().__init__(dispatcher)
        self._for_store: WeakKeyDictionary[Store, Exchange] = WeakKeyDictionary()
        self.at_close: dict[Callable[[], object], None] = {}

    def of_current_store(self) -> Exchange:
        store = current_store()
        if store not in self._for_store:
            self._for_store[store] = Exchange(self.dispatcher, store)
        return self._for_store[store]

    def mend(self) -> None:
        for exchange in list(self._for_store.values()):
            exchange.mend()

    def begin_closing(self) -> None:
        """Servers take no more calls."""
        for clean_up in list(self.at_close):
            clean_up()

    def close(self) -> None:
        self.begin_closing()
        for exchange in list(self._for_store.values()):
            exchange.close()
