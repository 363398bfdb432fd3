"""From a change to those whom it could concern, without looking at anybody else.

A standing query names the patterns of change that matter to it, with ANY where it has a variable. All who
name one pattern share a bucket. So a change costs four look-ups, however many are waiting.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any, NamedTuple
from weakref import WeakSet

from events.standing.companions import Companions
from leap.language.items import ANY, Item, subscribe_to_datums
from leap.language.terms import Parts, Term
from leap.store import Store, listen_to, tables_of
from leap.support.subscriptions import Subscription
from processes.kernel.dispatcher import Dispatcher
from processes.kernel.threads import at_thread_end, thread_id

DATUM = "datum"
_PATIENCE = 64  # Changes that nobody wanted. Until then, a subscription is kept for the next waiter.


class ChangePattern(NamedTuple):
    """A pattern of changes."""

    kind: str  # "make", "erase", or DATUM with the item as its object.
    attribute: Term
    object: Term
    value: Term


ANY_DATUM = ChangePattern(DATUM, ANY, ANY, ANY)


class Bucket:
    """The lines and the watches that one pattern of changes concerns."""

    __slots__ = ("companions", "home", "key", "lines", "watchers")

    def __init__(self, home: dict[Any, Bucket], key: Any) -> None:
        self.home = home
        self.key = key
        self.lines: list[Any] = []  # The Place of each line of waiters, best first.
        self.companions: Companions | None = None  # If all those lines need the same with a change.
        self.watchers: dict[Callable[[Parts], None], None] = {}

    def drop_if_empty(self) -> None:
        if not (self.lines or self.watchers) and self.home.get(self.key) is self:
            del self.home[self.key]


class _Feed:
    """The changes to one attribute of one store, or to all of its attributes."""

    __slots__ = ("_key", "_subscription", "_triggers", "_unwanted", "buckets")

    def __init__(self, triggers: Triggers, store: Store | None, attribute: Term) -> None:
        self._triggers = triggers
        self._key = store, attribute
        self._unwanted = 0
        self.buckets: dict[str, dict[tuple[Term, Term], Bucket]] = {"make": {}, "erase": {}, DATUM: {}}
        self._subscription = self._subscribe()

    def _subscribe(self) -> Subscription:
        store, attribute = self._key
        assert store is not None
        attributes = None if attribute is ANY else [attribute]
        return listen_to(store, self._hear, attributes)

    def _hear(self, kind: str, parts: Parts) -> None:
        buckets = self.buckets[kind]
        if buckets:
            self._unwanted = 0
            _, o, v = parts
            for key in ((o, v), (o, ANY), (ANY, v), (ANY, ANY)):
                if key in buckets:
                    self._triggers.stir(buckets[key], self._key[0], kind, parts)
        else:
            self._unwanted += 1
            if self._unwanted > _PATIENCE and self.is_idle():
                self.close()

    def is_idle(self) -> bool:
        return not any(self.buckets.values())

    def close(self) -> None:
        if self._triggers.feeds.get(self._key) is self:
            del self._triggers.feeds[self._key]
        self._subscription.close()


class _DatumFeed(_Feed):
    """The assignments of datums. They are heard in whichever thread makes them.

    The buckets belong to the scheduler's thread, which may be in the middle of changing them. So another
    thread only notes the item, and the scheduler looks at that when a turn ends.
    """

    __slots__ = ("_assigned_elsewhere", "_thread", "_until_thread_ends")

    def _subscribe(self) -> Subscription:
        self._thread = thread_id()
        self._assigned_elsewhere: WeakSet[Item] = WeakSet()
        self._until_thread_ends = at_thread_end(self.close)  # A default scheduler is never closed.
        return subscribe_to_datums(self._hear_of_datum)

    def _hear_of_datum(self, it: Item, datum: object) -> None:
        buckets = self.buckets[DATUM]
        if thread_id() == self._thread:
            self._hear(DATUM, (ANY, it, ANY))
        elif (it, ANY) in buckets or (ANY, ANY) in buckets:
            self._assigned_elsewhere.add(it)
            self._triggers.dispatcher.settle_later(self._hear_of_other_threads)

    def _hear_of_other_threads(self) -> None:
        with suppress(KeyError):  # Only pop() is safe while others add.
            while True:
                self._hear(DATUM, (ANY, self._assigned_elsewhere.pop(), ANY))

    def close(self) -> None:
        super().close()
        self._until_thread_ends.close()


class Stir(NamedTuple):
    """The changes that have reached a bucket. With no store, they may be anything."""

    store: Store | None
    is_make: bool
    changes: list[Parts]


class Triggers:
    def __init__(self, dispatcher: Dispatcher, settle: Callable[[], object]) -> None:
        self.dispatcher = dispatcher
        self._settle = settle
        self.feeds: dict[tuple[Store | None, Term], _Feed] = {}
        self._room = _PATIENCE  # When there are so many feeds, the idle ones are closed.
        self.stirred: dict[Bucket, Stir] = {}

    def bucket(self, store: Store, pattern: ChangePattern) -> Bucket:
        kind, a, o, v = pattern
        source = (None, a) if kind == DATUM else (store, a)  # Datums belong to no store.
        feed = self.feeds.get(source)
        if feed is None:
            if len(self.feeds) >= self._room:  # A feed keeps its store alive.
                for idle in list(filter(_Feed.is_idle, self.feeds.values())):
                    idle.close()
                self._room = _PATIENCE + 2 * len(self.feeds)
            feed_class = _DatumFeed if kind == DATUM else _Feed
            feed = self.feeds[source] = feed_class(self, *source)
        buckets = feed.buckets[kind]
        key = (o, v)
        bucket = buckets.get(key)
        if bucket is None:
            bucket = buckets[key] = Bucket(buckets, key)
        return bucket

    def stir(self, bucket: Bucket, store: Store | None, kind: str, parts: Parts) -> None:
        if bucket.watchers:
            self.dispatcher.settle_later(self._settle)
            for watcher in bucket.watchers:
                watcher(parts)
        if not bucket.lines:
            return
        companions = bucket.companions
        if (
            companions is not None
            and store is not None
            and not companions.are_there_for(parts, tables_of(store))
        ):
            return
        self.dispatcher.settle_later(self._settle)
        if bucket not in self.stirred:
            # That is Stir(…), without the call in Python that a named tuple's constructor makes.
            self.stirred[bucket] = tuple.__new__(Stir, (store, kind == "make", [parts]))
        elif store is not None:
            self.stirred[bucket].changes.append(parts)

    def stir_regardless(self, buckets: Iterable[Bucket]) -> None:
        """Have their lines tried, since there is no telling what has changed."""
        self.dispatcher.settle_later(self._settle)
        self.stirred.update(dict.fromkeys(buckets, Stir(None, True, [])))

    def close(self) -> None:
        for feed in list(self.feeds.values()):
            feed.close()
        self.stirred.clear()


class Listening:
    """Callbacks in buckets, which all leave together."""

    def __init__(self, triggers: Triggers, store: Store) -> None:
        self._triggers = triggers
        self._store = store
        self._entries: list[tuple[Bucket, Callable[[Parts], None]]] = []

    def add(self, pattern: ChangePattern, listener: Callable[[Parts], None]) -> None:
        bucket = self._triggers.bucket(self._store, pattern)
        self._entries.append((bucket, listener))
        bucket.watchers[listener] = None

    def close(self) -> None:
        for bucket, listener in self._entries:
            bucket.watchers.pop(listener, None)
            bucket.drop_if_empty()
        self._entries = []
