"""The indexes of one store, kept in step, and the reads that searches are compiled to.

Each attribute has a Relation, with an index by object and perhaps one by value. Other questions get a *filed*
index when they are first asked (`shapes.py`).

Branches. Tables share their indexes with their forks. Each index has an owner, and fork() gives both sides a
new one, so whichever side writes first copies just what it changes.

Spelling. 1, 1.0 and True are equal, and so are one key in an index. Such a term *has a twin*. A triple must
come back with the types that it was made with, so once an attribute has a twin among its keys, the spelling
is read from the leaves of the opposite index.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import groupby
from operator import itemgetter
from typing import Any

from leap.language.items import ANY
from leap.language.terms import ATOMS, Parts, Term, has_twin, same_spelling
from leap.language.triples import trusted_triple
from leap.storage.changes import ChangeSet
from leap.storage.index import Index, Lookup, leaf_holds, pairs_that_may_differ, stored_form
from leap.storage.relations import LoneTriple, Relation
from leap.storage.shapes import Filing, Shape, by_shape, has_wildcard, shape_of
from leap.storage.snapshots import GONE, Snapshot
from leap.support.operations import TRIPLE, has_effects, reads, writes
from leap.support.repair import Mendable
from leap.support.this_thread import this_thread

_NOTHING: Lookup = {}.get


class AttributeUse:
    """Whether any store has ever had a triple of this attribute. If not, there is no need to look."""

    __slots__ = ("is_used",)

    def __init__(self, attribute: Term) -> None:
        self.is_used = False
        _uses[attribute] = self


_uses: dict[Term, AttributeUse] = {}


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
        self._root: Tables | None = None  # For a branch: the tables whose filed indexes it starts from.
        self._emptied: tuple[Term, Relation] | None = None  # A pool of tokens is soon filled again.
        self._filed: dict[Filing, Index] = {}
        self.relations = Index(self._owner, {})
        self.size = 0
        # Moves on when a running search must look again: a triple was removed, or a Relation replaced.
        self.epoch = 0
        self.version = 0  # Moves on with every change.

    @has_effects(lambda a, o, v: [writes(TRIPLE, a, o, v)])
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
                # A sorted snapshot of the relations must also learn that this one has changed.
                if relation is None or relation.owner is not self._owner or self.relations.stale is not None:
                    relation = self._writable(a, relation)
                if not plain:
                    relation.prepare_for(o, v)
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
            self.__class__ = self.__torn__
            raise
        return True

    @has_effects(lambda a, o, v: [writes(TRIPLE, a, o, v)])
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
                elif relation.base is not None:
                    relation.skip_outgrown_bases()  # Or they would keep what is erased alive for ever.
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
            self.__class__ = self.__torn__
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
            if relation.by_value is None:
                backward = forward
            else:
                backward = relation.by_value.mend_with_leaves()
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
            relation = self.relations.get(a)
            if relation is not None:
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
        """A relation for that attribute that these tables own."""
        if relation is None:
            relation = self._empty_relation(a)
            self.epoch += 1
        elif relation.owner is not self._owner:
            relation = relation.fork(self._owner)
            self.epoch += 1
        self._own_relations().put(a, relation)
        return relation

    def _empty_relation(self, a: Term) -> Relation:
        emptied = self._emptied
        self._emptied = None
        if emptied is not None:
            its_attribute, relation = emptied
            if its_attribute is a and relation.owner is self._owner:
                return relation
        return Relation(Index(self._owner, {}))

    def _file(self, parts: Parts, indexes: dict[Filing, Index], change: Any) -> None:
        for filing, index in indexes.items():
            for key, entry in filing(parts):
                if index.owner is not self._owner:
                    index = indexes[filing] = index.fork(self._owner)
                change(index, key, entry)

    def fork(self) -> Tables:
        """Equal tables, in constant time. Both sides now copy whatever they change."""
        root = self._root
        if root is not None and (self.version > root.size or self._forked_in != this_thread.id):
            # It has outgrown its root or must not touch it, so its branches' indexes start from itself.
            root = self._root = None
        forked = Tables()
        forked._root = root or self
        forked._forked_in = this_thread.id
        forked.relations = self.relations
        forked._filed = self._filed.copy()
        forked.size = self.size
        self._owner = object()
        return forked

    def change_since(self, old: Tables) -> ChangeSet:
        """What leads from those tables to these. If the two have a common past, its cost follows its size."""
        return self.change_from((parts, old.stored(*parts)) for parts in self._triples_that_may_differ(old))

    def change_from(self, earlier: Iterable[tuple[Parts, Parts | None]]) -> ChangeSet:
        """What has become of some triples. Each is given with how it was stored, or None if it was not."""
        erased = []
        made = []
        for parts, before in earlier:
            after = self.stored(*parts)
            if before and after and same_spelling(before, after):
                continue
            if before:
                erased.append(before)
            if after:
                made.append(after)
        return ChangeSet(erased, made)

    def _triples_that_may_differ(self, old: Tables) -> Iterator[Parts]:
        for a in self.relations.keys_that_may_differ(old.relations):
            for o, v in pairs_that_may_differ(self._forward_index(a), old._forward_index(a)):
                yield a, o, v

    def _forward_index(self, a: Term) -> Index:
        relation = self.relations.get(a)
        return Index(None, {}) if relation is None else relation.forward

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
        if root is None or self._forked_in != this_thread.id:
            index = Index(self._owner, {})
            added = self.everything()
        else:
            # Built once in the root, so that each of many branches pays only for its own changes.
            index = root.filed(filing)
            root._owner = object()
            change = self.change_since(root)
            removed = change.erased
            added = change.made
        building = {filing: index}
        for parts in removed:
            self._file(parts, building, Index.remove)
        for parts in added:
            self._file(parts, building, Index.insert)
        return building[filing]

    def state_of(self, a: Term) -> object:
        """Equal at two moments only if this attribute's triples have not changed between them."""
        relation = self.relations.get(a)
        if relation is None:
            return None
        return (relation, relation.size, relation.removals)

    @has_effects(lambda a, o, v: [reads(TRIPLE, a, o, v)])
    def holds(self, a: Term, o: Term, v: Term) -> bool:
        relation = self.relations.get(a)
        return relation is not None and leaf_holds(relation.forward.get(o, ()), v)

    @has_effects(lambda a, o, v: [reads(TRIPLE, a, o, v)])
    def stored(self, a: Term, o: Term, v: Term) -> Parts | None:
        """The triple with the types it was stored with, if it is there."""
        relation = self.relations.get(a)
        if relation is None:
            return None
        if type(relation) is LoneTriple:
            if (relation.object, relation.value) != (o, v):
                return None
            return a, relation.object, relation.value
        leaf = relation.forward.get(o, ())
        if type(leaf) is tuple and leaf and leaf[0] is v and type(o) in ATOMS and not relation.twin_objects:
            return a, o, v  # The usual case: the very same terms.
        if not leaf_holds(leaf, v):
            return None
        if relation.twin_objects or has_twin(o):
            o = stored_form(relation.backward.get(v), o)
        return a, o, stored_form(leaf, v)

    @has_effects(lambda a, o, v: [reads(TRIPLE, a, o, v)])
    def matching(self, a: Term, o: Term, v: Term) -> Iterable[Parts]:
        """The stored triples that match a pattern, which may hold ANY at any depth."""
        if a is ANY and o is ANY and v is ANY:
            return self.everything()
        needs_a_filed_index = (
            has_wildcard(a) or (o is not ANY and has_wildcard(o)) or (v is not ANY and has_wildcard(v))
        )
        if needs_a_filed_index:
            known: list[Term] = []
            shape = shape_of(trusted_triple((a, o, v)), known)
            return (entry[-1] for entry in self.filed(by_shape(shape)).get(tuple(known), ()))
        if o is ANY and v is ANY:
            return ((a, each, value) for each, leaf in self.pairs(a) for value in leaf)
        if o is ANY:
            return ((a, each, v) for each in self.backward(a)(v, ()))
        if v is ANY:
            return ((a, o, each) for each in self.forward(a)(o, ()))
        return [(a, o, v)] if self.holds(a, o, v) else []

    def forward(self, a: Term) -> Lookup:
        """A function from an object to its leaf of values. It is good until the epoch moves."""
        relation = self.relations.get(a)
        return _NOTHING if relation is None else relation.forward.get

    def backward(self, a: Term) -> Lookup:
        """A function from a value to its leaf of objects. It is good until the epoch moves."""
        relation: Relation | None = self.relations.get(a)
        if relation is None:
            return _NOTHING
        by_value = relation.by_value  # If it is built already, that spares the call of a property.
        if by_value is None:
            return relation.backward.get
        return by_value.get

    def pairs(self, a: Term) -> Iterable[tuple[Term, Iterable[Term]]]:
        """Each object of the attribute with its values, as they are now."""
        relation = self.relations.get(a)
        if relation is None:
            return ()
        return self._spelled(a, relation.snapshot())

    def _spelled(self, a: Term, snapshot: Snapshot | LoneTriple) -> Iterable[tuple[Term, Iterable[Term]]]:
        """The snapshot's objects and leaves. If an object may have twins, each triple comes by itself."""
        relation = self.relations.get(a)
        if relation is None or not relation.twin_objects:
            return snapshot.items()
        return ((self._spelled_object(a, o, v), (v,)) for o, leaf in snapshot.items() for v in leaf)

    def _spelled_object(self, a: Term, o: Term, v: Term) -> Term:
        stored = self.stored(a, o, v)
        return o if stored is None else stored[1]

    def objects(self, a: Term) -> Iterable[Term]:
        """Each object of the attribute once, as they are now."""
        relation = self.relations.get(a)
        if relation is None:
            return ()
        if relation.twin_objects:
            return _spelled_keys(relation.forward, relation.backward)
        return relation.forward.snapshot().keys()  # type: ignore[no-any-return]

    def values(self, a: Term) -> Iterable[Term]:
        """Each value of the attribute once, as they are now."""
        relation = self.relations.get(a)
        if relation is None:
            return ()
        if relation.twin_values:
            return _spelled_keys(relation.backward, relation.forward)
        return relation.backward.snapshot().keys()  # type: ignore[no-any-return]

    def everything(self) -> Iterator[Parts]:
        """Each triple that is there now, and still is when its turn comes."""
        epoch = self.epoch
        relations = self.relations.snapshot().items()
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
        # An entry is those values and then the triple. Entries are in order, so equal values are neighbours.
        return map(itemgetter(0), groupby(present, itemgetter(slice(-1))))


def _spelled_keys(index: Index, opposite: Index) -> Iterable[Term]:
    """The keys of an index that may have twins among them. The opposite index knows their spelling."""

    def spelled(key: Term, leaf: Iterable[Term]) -> Term:
        partners = opposite.get(next(iter(leaf)), ())
        return stored_form(partners, key) if key in partners else key

    return (spelled(key, leaf) for key, leaf in index.snapshot().items())
