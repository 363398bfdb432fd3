"""The triples of one attribute."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import chain, islice, pairwise

from leap.language.terms import Term
from leap.storage.index import Index, Ordered
from leap.storage.snapshots import Snapshot
from leap.support.gc_pause import collector_paused

_SAMPLE_SIZE = 64
_GOLDEN_RATIO = 0.6180339887


def sample_of(terms: Iterable[Term], size: int) -> list[Term]:
    """One from each stretch, at a place that varies so as not to fall in step with a pattern in the data."""
    if size <= _SAMPLE_SIZE:
        return list(terms)
    places = [-1, *[int((n + n * _GOLDEN_RATIO % 1) * size / _SAMPLE_SIZE) for n in range(_SAMPLE_SIZE)]]
    rest = iter(terms)
    return [
        next(islice(rest, after - before - 1, None)) for before, after in pairwise(places) if after > before
    ]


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
        "sampled",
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
        self.sampled: tuple[int, int, list[Term], list[Term]] | None = (
            None  # With the size and removals then.
        )
        self.has_literals = False  # Or once had.

    @property
    def backward(self) -> Index:
        if self.by_value is None:
            with collector_paused():
                inverted = self.forward.inverted()
            if self.by_value is None:  # Another thread that reads the store may have been quicker.
                self.by_value = inverted
        return self.by_value

    def fork(self, owner: object) -> Relation:
        # This builds the second index once. Otherwise each of many branches might build its own.
        forked = Relation(self.forward.fork(owner), self.backward.fork(owner))
        forked.size, forked.twin_objects, forked.twin_values = self.size, self.twin_objects, self.twin_values
        forked.has_literals, forked.sampled, forked.removals = self.has_literals, self.sampled, self.removals
        return forked

    def sample(self) -> tuple[list[Term], list[Term]]:
        """The objects of some triples, and the values of some, spread over them all.

        It is seldom taken anew.
        """
        old = self.sampled
        if old is None or 4 * (self.size - old[0] + 2 * (self.removals - old[1])) > old[0]:
            objects, values = (
                sample_of(chain.from_iterable(index.leaves()), self.size)
                for index in (self.backward, self.forward)
            )
            old = self.sampled = self.size, self.removals, objects, values
        return old[2], old[3]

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
