"""From a change to those whom it could concern, without looking at anybody else.

A standing query names the patterns of change that matter to it, with ANY where it has a variable. All who
name one pattern share a bucket. So a change costs four look-ups, however many are waiting.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from leap.language.items import ANY, Item, subscribe_to_datums
from leap.language.terms import Parts, Term
from leap.store import Store, subscribe_to_store
from leap.support.subscriptions import Subscription

DATUM = "datum"
_PATIENCE = 64  # Changes that nobody wanted. Until then, a subscription is kept for the next waiter.


class Change(NamedTuple):
    """A pattern of changes."""

    kind: str  # "make", "erase", or DATUM with the item as its object.
    attribute: Term
    object: Term
    value: Term


class Bucket:
    __slots__ = ("home", "key", "lines", "watchers")

    def __init__(self, home: dict[Any, Bucket], key: Any) -> None:
        self.home = home
        self.key = key
        self.lines: list[Any] = []  # The waiters' lines, best first.
        self.watchers: dict[Callable[[Parts], None], None] = {}

    def drop_if_empty(self) -> None:
        if not (self.lines or self.watchers) and self.home.get(self.key) is self:
            del self.home[self.key]


class _Feed:
    """The changes to one attribute of one store, to all of its attributes, or to datums."""

    __slots__ = ("_key", "_subscription", "_triggers", "_unwanted", "buckets")

    def __init__(self, triggers: Triggers, store: Store | None, attribute: Term) -> None:
        self._triggers = triggers
        self._key = store, attribute
        self._unwanted = 0
        self.buckets: dict[str, dict[tuple[Term, Term], Bucket]] = {"make": {}, "erase": {}, DATUM: {}}
        self._subscription: Subscription = (
            subscribe_to_datums(self._hear_of_datum)
            if store is None
            else subscribe_to_store(
                self._hear, store=store, attributes=None if attribute is ANY else [attribute]
            )
        )

    def _hear_of_datum(self, it: Item, datum: object) -> None:
        self._hear(DATUM, (ANY, it, ANY))

    def _hear(self, kind: str, parts: Parts) -> None:
        if buckets := self.buckets[kind]:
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
        self._triggers.feeds.pop(self._key, None)
        self._subscription.close()


class Stir(NamedTuple):
    """The changes that have reached a bucket. With no store, they may be anything."""

    store: Store | None
    is_make: bool
    changes: list[Parts]


class Triggers:
    def __init__(self, settle_later: Callable[[], object]) -> None:
        self._settle_later = settle_later
        self.feeds: dict[tuple[Store | None, Term], _Feed] = {}
        self._room = _PATIENCE
        self.stirred: dict[Bucket, Stir] = {}

    def bucket(self, store: Store, pattern: Change) -> Bucket:
        kind, a, o, v = pattern
        source = (None if kind == DATUM else store), a
        if (feed := self.feeds.get(source)) is None:
            if len(self.feeds) >= self._room:  # A feed keeps its store alive.
                for idle in list(filter(_Feed.is_idle, self.feeds.values())):
                    idle.close()
                self._room = _PATIENCE + 2 * len(self.feeds)
            feed = self.feeds[source] = _Feed(self, *source)
        buckets = feed.buckets[kind]
        if (bucket := buckets.get(key := (o, v))) is None:
            bucket = buckets[key] = Bucket(buckets, key)
        return bucket

    def stir(self, bucket: Bucket, store: Store | None, kind: str, parts: Parts) -> None:
        self._settle_later()
        for watcher in bucket.watchers:
            watcher(parts)
        if bucket.lines:
            if bucket not in self.stirred:
                self.stirred[bucket] = tuple.__new__(Stir, (store, kind == "make", [parts]))
            elif store is not None:
                self.stirred[bucket].changes.append(parts)

    def close(self) -> None:
        for feed in list(self.feeds.values()):
            feed.close()
        self.stirred.clear()
