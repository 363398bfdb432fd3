"""The triples of one attribute."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import chain, islice
from typing import NamedTuple

from leap.language.literal_items import LiteralItem
from leap.language.terms import ATOMS, Term, has_literal, has_twin
from leap.storage.index import SMALL_TABLE, Index, Ordered, leaf_holds, pairs_that_may_differ
from leap.storage.snapshots import Snapshot
from leap.support.gc_pause import collector_paused

_SAMPLE_SIZE = 64
_GOLDEN_RATIO = 0.6180339887


def sample_of(terms: Iterable[Term], size: int) -> list[Term]:
    """One from each stretch, at a place that varies so as not to fall in step with a pattern in the data."""
    if size <= _SAMPLE_SIZE:
        return list(terms)
    sample = []
    rest = iter(terms)
    passed = 0
    for stretch in range(_SAMPLE_SIZE):
        within_stretch = stretch * _GOLDEN_RATIO % 1
        place = int((stretch + within_stretch) * size / _SAMPLE_SIZE)
        if place >= passed:
            sample.append(next(islice(rest, place - passed, None)))
            passed = place + 1
    return sample


class Sample(NamedTuple):
    """The objects of some triples and the values of some, and the relation's counts when it was taken."""

    objects: list[Term]
    values: list[Term]
    size: int
    removals: int


class Relation(Ordered):
    """An attribute's triples are indexed by object, and by value too once somebody has asked that way.

    Many attributes are only ever read forwards, and a second index costs less to build in one go.

    A fork cannot share an index by value that is not there yet. To build it then would make a branch's first
    write slow, and to leave it to each fork would have many branches build the same. So the fork remembers
    its `base`, an earlier version that no longer changes. When asked, it has the base build the index, once
    for all its forks, and adds its own changes. A base may have a base in turn.
    """

    __slots__ = (
        "base",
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

    def __init__(self, forward: Index) -> None:
        self.owner = forward.owner
        self.forward = forward  # object -> values
        self.by_value: Index | None = None  # value -> objects
        self.base: Relation | None = None  # Only until it has by_value.
        self.size = self.removals = 0
        # As keys, 1 and True are one. When that may have happened, only the leaves know the stored types.
        self.twin_objects = self.twin_values = False
        self.sampled: Sample | None = None
        self.has_literals = False  # Or once had.

    @property
    def backward(self) -> Index:
        if self.by_value is None:
            with collector_paused():
                inverted = self._inverted()
            if self.by_value is None:  # Another thread that reads the store may have been quicker.
                self.by_value = inverted
            self.base = None
        return self.by_value

    def _inverted(self) -> Index:
        self.skip_outgrown_bases()
        base = self.base
        if base is None:
            return self.forward.inverted()
        inverted = base.backward.fork(self.owner)
        for o, v in pairs_that_may_differ(self.forward, base.forward):
            if leaf_holds(self.forward.get(o, ()), v):
                inverted.insert(v, o)
            else:
                inverted.remove(v, o)
        return inverted

    def skip_outgrown_bases(self) -> None:
        """Pass over a base once this has changed a quarter as much as it takes to build that one's index.

        As with an index's layers, that leaves few bases however deep the branches go.
        """
        base = self.base
        while base is not None:
            earlier = base.base
            cost = base.size if earlier is None else base._changes_since(earlier)
            if 4 * self._changes_since(base) < cost:
                return
            base = self.base = earlier

    def _changes_since(self, earlier: Relation | Sample) -> int:
        removals = self.removals - earlier.removals
        additions = self.size - earlier.size + removals
        return additions + removals

    def prepare_for(self, o: Term, v: Term) -> None:
        """Before a triple is added whose terms are not both of the ATOMS."""
        if type(o) not in ATOMS and has_twin(o):
            self.by_value = self.backward  # Only that index can keep the object's spelling, so build it now.
            self.twin_objects = True
        if v is True or has_twin(v):
            hash(v)  # A subclass may have none. The index by value would find that out too late.
            self.twin_values = True
        if LiteralItem.in_use and not self.has_literals:
            self.has_literals = has_literal((o, v))

    def fork(self, owner: object) -> Relation:
        forked = Relation(self.forward.fork(owner))
        if self.by_value is not None or self.size <= SMALL_TABLE:  # A small one is built at once.
            forked.by_value = self.backward.fork(owner)
        else:
            self.skip_outgrown_bases()
            forked.base = self
        forked.size = self.size
        forked.removals = self.removals
        forked.twin_objects = self.twin_objects
        forked.twin_values = self.twin_values
        forked.has_literals = self.has_literals
        forked.sampled = self.sampled
        return forked

    def sample(self) -> tuple[list[Term], list[Term]]:
        """The objects of some triples, and the values of some, spread over them all."""
        sample = self.sampled
        if sample is None or self._has_outgrown(sample):
            objects = sample_of(chain.from_iterable(self.backward.leaves()), self.size)
            values = sample_of(chain.from_iterable(self.forward.leaves()), self.size)
            sample = self.sampled = Sample(objects, values, self.size, self.removals)
        return sample.objects, sample.values

    def _has_outgrown(self, sample: Sample) -> bool:
        """Taking one goes through all the triples, so that waits until a quarter as many have changed."""
        return 4 * self._changes_since(sample) > sample.size

    def snapshot(self) -> Snapshot:
        return self.forward.snapshot()


class LoneTriple:
    """Reads like a Relation of one triple, in a twentieth of the memory. To change it is to fork it."""

    __slots__ = ("object", "value")
    owner = by_value = None
    size = 1
    removals = 0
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
