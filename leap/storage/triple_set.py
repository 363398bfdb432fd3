"""The indexes of one store, kept in step, and the reads that searches are compiled to."""

from __future__ import annotations

import threading
from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import itemgetter
from typing import Any, Literal

from leap.language.literal_items import LiteralItem
from leap.language.terms import ATOMS, Parts, Term, has_literal, has_twin, same_spelling
from leap.storage.index import Index, Lookup, leaf_holds, stored_form
from leap.storage.relations import LoneTriple, Relation
from leap.storage.shapes import Filing, Shape, by_shape
from leap.storage.snapshots import GONE, Snapshot
from leap.support.repair import Mendable

_NOTHING: Lookup = {}.get


class AttributeUse:
    """Whether any store has ever had a triple of this attribute. If not, there is no need to look."""

    __slots__ = ("is_used",)

    def __init__(self, attribute: Term) -> None:
        self.is_used = False
        _uses[attribute] = self


_uses: dict[Term, AttributeUse] = {}


class _ThisThread(threading.local):
    def __init__(self) -> None:
        self.id = threading.get_native_id()  # Asking each time is a system call, and slows down branch().


_this_thread = _ThisThread()


class Tables(Mendable):
    """A set of triples. Callers check the terms."""

    __slots__ = (
        "_emptied",
        "_filed",
        "_forked_in",
        "_owner",
        "_root",
        "_torn_at",
        "epoch",
        "relations",
        "size",
        "version",
    )
    _forked_in: int  # The thread in which it parted from its root.
    _torn_at: Parts  # The triple whose adding or removing was cut short.

    def __init__(self) -> None:
        self._owner = object()
        self._root: Tables | None = None
        self._emptied: tuple[Term, Relation] | None = None  # A pool of tokens is soon filled again.
        self._filed: dict[Filing, Index] = {}
        self.relations = Index(self._owner, {})
        self.size = 0
        # Moves on when a running search must look again: a triple was removed, or a Relation replaced.
        self.epoch = 0
        self.version = 0  # Moves on with every change.

    def add(self, a: Term, o: Term, v: Term, plain: bool) -> bool:
        """False if the triple was there. `plain` promises that o and v are both of the ATOMS."""
        relation = self.relations.get(a)
        try:
            if relation is None and a in _uses:
                _uses[a].is_used = True
            if relation is None and plain:
                self._own_relations().put(a, LoneTriple(o, v))
                self.epoch += 1
            else:
                if relation is None or relation.owner is not self._owner or self.relations.stale is not None:
                    relation = self._writable(a, relation)
                if not plain:
                    if type(o) not in ATOMS and has_twin(o):  # Only that index can keep its spelling.
                        relation.by_value, relation.twin_objects = relation.backward, True
                    if v is True or has_twin(v):
                        hash(v)  # A subclass may have none. The index by value would find that out too late.
                        relation.twin_values = True
                    if LiteralItem.in_use and not relation.has_literals:
                        relation.has_literals = has_literal((o, v))
                if not relation.forward.insert(o, v):
                    return False
                if relation.by_value is not None:
                    relation.by_value.insert(v, o)
                relation.size += 1
            self.size += 1
            self.version += 1
            if self._filed:
                self._file((a, o, v), self._filed, Index.insert)
        except BaseException:
            self._torn_at = a, o, v
            self.__class__ = self._Torn
            raise
        return True

    def remove(self, a: Term, o: Term, v: Term) -> bool:
        """False if the triple was not there."""
        relation = self.relations.get(a)
        if relation is None:
            return False
        try:
            if type(relation) is LoneTriple:
                if (relation.object, relation.value) != (o, v):
                    return False
                self._own_relations().put(a, GONE)
            else:
                if relation.owner is not self._owner or self.relations.stale is not None:
                    if not self.holds(a, o, v):
                        return False
                    relation = self._writable(a, relation)
                if not relation.forward.remove(o, v):
                    return False
                if relation.by_value is not None:
                    relation.by_value.remove(v, o)
                relation.size -= 1
                relation.removals += 1
                if not relation.size:
                    self._own_relations().put(a, GONE)
                    self._emptied = a, relation
            self.epoch += 1
            self.size -= 1
            self.version += 1
            if self._filed:
                self._file((a, o, v), self._filed, Index.remove)
        except BaseException:
            self._torn_at = a, o, v
            self.__class__ = self._Torn
            raise
        return True

    def _mend(self) -> None:
        """A triple that only one of the two indexes holds is taken out. The cost is its attribute's size."""
        a, o, v = self._torn_at
        relations = self._own_relations()
        every_relation = relations.mend()
        relation = relations.get(a)
        if relation is not None and relation.owner is self._owner:
            # Counting tells which one holds it, even if it was hashing a term that failed.
            forward = relation.forward.mend_with_leaves()
            backward = forward if relation.by_value is None else relation.by_value.mend_with_leaves()
            if forward > backward:
                relation.forward.remove(o, v)
            elif backward > forward:
                relation.backward.remove(v, o)
            relation.size = min(forward, backward)
            relation.removals += 1
            if not relation.size:
                relations.put(a, GONE)
        self.size = sum(each.size for each in every_relation)
        self._filed = {}
        self.epoch += 1
        self.version += 1

    def let_go(self, removed: Iterable[Parts]) -> None:
        """Drop the last references to these triples now, rather than at the next ordered read."""
        self._emptied = None
        for parts in removed:
            a, o, v = parts
            if (relation := self.relations.get(a)) is not None:
                relation.forward.catch_up(o)
                if relation.by_value is not None:
                    relation.by_value.catch_up(v)
                    relation.sampled = None
            for filing, index in self._filed.items():
                for key, _ in filing(parts):
                    index.catch_up(key)
            self.relations.catch_up(a)

    def _own_relations(self) -> Index:
        if self.relations.owner is not self._owner:
            self.relations = self.relations.fork(self._owner)
        return self.relations

    def _writable(self, a: Term, relation: Relation | None) -> Relation:
        owner = self._owner
        if relation is None:
            emptied, self._emptied = self._emptied, None
            is_reusable = emptied is not None and emptied[0] is a and emptied[1].owner is owner
            relation = emptied[1] if emptied and is_reusable else Relation(Index(owner, {}))
            self.epoch += 1
        elif relation.owner is not owner:
            relation = relation.fork(owner)
            self.epoch += 1
        self._own_relations().put(a, relation)
        return relation

    def _file(self, parts: Parts, indexes: dict[Filing, Index], change: Any) -> None:
        for filing, index in indexes.items():
            for key, entry in filing(parts):
                if index.owner is not self._owner:
                    index = indexes[filing] = index.fork(self._owner)
                change(index, key, entry)

    def fork(self) -> Tables:
        """Equal tables, in constant time. Both sides now copy whatever they change."""
        root = self._root
        if root is not None and (self.version > root.size or self._forked_in != _this_thread.id):
            # It has outgrown its root or must not touch it, so its branches' indexes start from itself.
            root = self._root = None
        forked = Tables()
        forked._root = root or self
        forked._forked_in = _this_thread.id
        forked.relations, forked._filed, forked.size = self.relations, self._filed.copy(), self.size
        self._owner = object()
        return forked

    def changes_since(self, old: Tables) -> tuple[list[Parts], list[Parts]]:
        """The triples removed and added. The cost follows the changes, if the two have a common past."""
        removed, added = [], []
        for parts in self._candidates(old):
            before, after = old.stored(*parts), self.stored(*parts)
            if before and after and same_spelling(before, after):
                continue
            if before:
                removed.append(before)
            if after:
                added.append(after)
        return removed, added

    def _candidates(self, old: Tables) -> Iterator[Parts]:
        empty = Index(None, {})
        for a in self.relations.keys_that_may_differ(old.relations):
            mine, theirs = (r.forward if r else empty for r in (self.relations.get(a), old.relations.get(a)))
            for o in mine.keys_that_may_differ(theirs):
                one, other = mine.get(o, ()), theirs.get(o, ())
                if one is not other:
                    both_large = isinstance(one, Index) and isinstance(other, Index)
                    values = one.keys_that_may_differ(other) if both_large else dict.fromkeys([*one, *other])
                    yield from ((a, o, v) for v in values)

    def filed(self, filing: Filing) -> Index:
        """The index for this filing, which is built now if nobody has needed it yet."""
        if filing not in self._filed:
            # Other threads may be reading too, so they get to see it only when it is whole.
            self._filed.setdefault(filing, self._build_index(filing))
        return self._filed[filing]

    def _build_index(self, filing: Filing) -> Index:
        root = self._root
        removed: Iterable[Parts] = ()
        added: Iterable[Parts]
        # A branch that was handed to another thread leaves its root alone, which may be changing meanwhile.
        if root is None or self._forked_in != _this_thread.id:
            index = Index(self._owner, {})
            added = self.everything()
        else:
            # Built once in the root, so that each of many branches pays only for its own changes.
            index = root.filed(filing)
            root._owner = object()
            removed, added = self.changes_since(root)
        building = {filing: index}
        for parts in removed:
            self._file(parts, building, Index.remove)
        for parts in added:
            self._file(parts, building, Index.insert)
        return building[filing]

    def state_of(self, a: Term) -> object:
        """Equal at two moments only if this attribute's triples have not changed between them."""
        relation = self.relations.get(a)
        return None if relation is None else (relation, relation.size, relation.removals)

    def holds(self, a: Term, o: Term, v: Term) -> bool:
        relation = self.relations.get(a)
        return relation is not None and leaf_holds(relation.forward.get(o, ()), v)

    def stored(self, a: Term, o: Term, v: Term) -> Parts | None:
        """The triple with the types it was stored with, if it is there."""
        if (relation := self.relations.get(a)) is None:
            return None
        if type(relation) is LoneTriple:
            return (
                (a, relation.object, relation.value) if (relation.object, relation.value) == (o, v) else None
            )
        leaf = relation.forward.get(o, ())
        if type(leaf) is tuple and leaf and leaf[0] is v and type(o) in ATOMS and not relation.twin_objects:
            return a, o, v
        if not leaf_holds(leaf, v):
            return None
        is_as_stored = not (relation.twin_objects or has_twin(o))
        return a, o if is_as_stored else stored_form(relation.backward.get(v), o), stored_form(leaf, v)

    def forward(self, a: Term) -> Lookup:
        """A function from an object to its leaf of values. It is good until the epoch moves."""
        relation = self.relations.get(a)
        return _NOTHING if relation is None else relation.forward.get

    def backward(self, a: Term) -> Lookup:
        """A function from a value to its leaf of objects. It is good until the epoch moves."""
        relation = self.relations.get(a)
        return _NOTHING if relation is None else relation.backward.get

    def pairs(self, a: Term) -> Iterable[tuple[Term, Iterable[Term]]]:
        """Each object of the attribute with its values, as they are now."""
        relation = self.relations.get(a)
        return () if relation is None else self._spelled(a, relation.snapshot())

    def _spelled(self, a: Term, snapshot: Snapshot | LoneTriple) -> Iterable[tuple[Term, Iterable[Term]]]:
        relation = self.relations.get(a)
        if relation is None or not relation.twin_objects:
            return snapshot.items()
        return (((self.stored(a, o, v) or (a, o))[1], (v,)) for o, leaf in snapshot.items() for v in leaf)

    def objects(self, a: Term) -> Iterable[Term]:
        """Each object of the attribute once, as they are now."""
        relation = self.relations.get(a)
        return (
            () if relation is None else _keys(relation.forward, relation.twin_objects and relation.backward)
        )

    def values(self, a: Term) -> Iterable[Term]:
        """Each value of the attribute once, as they are now."""
        relation = self.relations.get(a)
        return () if relation is None else _keys(relation.backward, relation.twin_values and relation.forward)

    def everything(self) -> Iterator[Parts]:
        """Each triple that is there now, and still is when its turn comes."""
        epoch, relations = self.epoch, self.relations.snapshot().items()
        return (
            (a, o, v)
            for a, snapshot in relations
            for o, leaf in self._spelled(a, snapshot)
            for v in leaf
            if self.epoch == epoch or self.holds(a, o, v)
        )

    def matches(self, shape: Shape, known: tuple[Term, ...]) -> Iterator[tuple[Term, ...]]:
        """The distinct values of a shape's variables."""
        entries = self.filed(by_shape(shape)).get(known, ())
        epoch = self.epoch
        present = (entry for entry in entries if self.epoch == epoch or self.holds(*entry[-1]))
        return map(itemgetter(0), groupby(present, itemgetter(slice(-1))))


def _keys(index: Index, opposite: Index | Literal[False]) -> Iterable[Term]:
    """If a key may have twins, the opposite index knows its spelling."""
    snapshot = index.snapshot()
    if opposite is False:
        return snapshot.keys()

    def spelled(key: Term, leaf: Iterable[Term]) -> Term:
        partners = opposite.get(next(iter(leaf)), ())
        return stored_form(partners, key) if key in partners else key

    return (spelled(key, leaf) for key, leaf in snapshot.items())
