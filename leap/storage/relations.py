"""The triples of one attribute."""

from __future__ import annotations

from collections.abc import Iterable

from leap.language.terms import Term
from leap.storage.index import Index, Ordered
from leap.storage.snapshots import Snapshot
from leap.support.gc_pause import collector_paused


class Relation(Ordered):
    """They are indexed by object, and by value too once somebody has asked that way.

    Many attributes are only ever read forwards, and a second index costs less to build in one go.
    """

    __slots__ = (
        "by_value",
        "forward",
        "has_literals",
        "owner",
        "removals",
        "size",
        "twin_objects",
        "twin_values",
    )

    def __init__(self, forward: Index, by_value: Index | None = None) -> None:
        self.owner = forward.owner
        self.forward = forward  # object -> values
        self.by_value = by_value  # value -> objects
        self.size = self.removals = 0
        # As keys, 1 and True are one. When that may have happened, only the leaves know the stored types.
        self.twin_objects = self.twin_values = False
        self.has_literals = False  # Or once had.

    @property
    def backward(self) -> Index:
        if self.by_value is None:
            with collector_paused():
                self.by_value = self.forward.inverted()
        return self.by_value

    def fork(self, owner: object) -> Relation:
        # This builds the second index once. Otherwise each of many branches might build its own.
        forked = Relation(self.forward.fork(owner), self.backward.fork(owner))
        forked.size, forked.twin_objects, forked.twin_values = self.size, self.twin_objects, self.twin_values
        forked.has_literals = self.has_literals
        return forked

    def snapshot(self) -> Snapshot:
        return self.forward.snapshot()


class LoneTriple:
    """Reads like a Relation of one triple, in a twentieth of the memory. To change it is to fork it."""

    __slots__ = ("object", "value")
    owner = by_value = None
    size, removals = 1, 0
    twin_objects = twin_values = has_literals = False

    def __init__(self, o: Term, v: Term) -> None:
        self.object = o
        self.value = v

    @property
    def forward(self) -> Index:
        return Index(None, {self.object: (self.value,)})

    @property
    def backward(self) -> Index:
        return Index(None, {self.value: (self.object,)})

    def fork(self, owner: object) -> Relation:
        forked = Relation(Index(owner, {self.object: (self.value,)}))
        forked.size = 1
        return forked

    def snapshot(self) -> LoneTriple:
        return self

    def items(self) -> Iterable[tuple[Term, tuple[Term]]]:
        return ((self.object, (self.value,)),)
