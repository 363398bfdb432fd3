"""The one container of a store: a hash table that can be forked and read in canonical order.

Forking. An index belongs to one `owner`, and only that owner changes it. Anyone else forks it first. A small
table is copied; a large one becomes a frozen layer under an empty table. A layer is merged into the one
above when that reaches a quarter of its size, so there are few layers however deep the branches go.

Order. Writes only note which keys are stale. The sorted snapshot catches up when somebody reads it.

Leaves. An index that maps a key to several terms keeps them in a *leaf*: a sorted tuple while they are
few, otherwise another index that maps each term to itself. Both support `in`, `len` and iteration.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import chain, compress, islice, repeat
from typing import Any, TypeAlias

from leap.language.items import Item
from leap.language.terms import Term, position, serial_of, sort_terms
from leap.storage.snapshots import GONE, Snapshot

SMALL_LEAF = 16
SMALL_TABLE = 64
Lookup: TypeAlias = Callable[..., Any]


class Ordered:
    """A mutable value in an index. A snapshot of the index holds a snapshot of it."""

    __slots__ = ()

    def snapshot(self) -> Snapshot:
        raise NotImplementedError


class Index(Ordered):
    __slots__ = ("_below", "_extra", "_layers", "_snapshot", "_table", "get", "owner", "stale")

    def __init__(self, owner: object, table: dict[Term, Any], below: Index | None = None) -> None:
        self.owner = owner
        self._table = table  # Over a layer, GONE marks a removed key.
        self._below = below
        self._extra = 0  # The number of keys, less len(self._table).
        self._snapshot: Snapshot | None = None
        self.stale: dict[Term, None] | None = None  # The keys changed since that; None if there is none.
        self._layers: list[dict[Term, Any]] | None = None  # Its table and those below it, if there are any.
        self.get: Lookup = table.get
        if below is not None:
            self._layers = [table, *below._tables()]
            self.get = _layered_lookup(self._layers)

    def _tables(self) -> list[dict[Term, Any]]:
        return self._layers or [self._table]

    def __len__(self) -> int:
        return len(self._table) + self._extra

    def __contains__(self, key: Term) -> bool:
        return self.get(key, GONE) is not GONE

    def __iter__(self) -> Iterator[Any]:
        return iter(self.snapshot())

    def some_keys(self, most: int) -> list[Term]:
        """Unlike iterating, it does not sort all the keys first."""
        keys = dict.fromkeys(key for table in self._tables() for key in islice(table, most))
        return [key for key in keys if key in self][:most]

    def put(self, key: Term, value: Any) -> None:
        """Set a key, or with GONE remove one that is there."""
        if self._below is not None:
            self._put_over_layer(self._below, key, value)
        elif value is GONE:
            del self._table[key]
        else:
            self._table[key] = value
        if self.stale is not None:
            self.stale[key] = None
            if len(self.stale) > 8 + len(self._table) // 4:
                self._snapshot = self.stale = None  # Sorting afresh is now the cheaper way.

    def _put_over_layer(self, below: Index, key: Term, value: Any) -> None:
        size = len(self)
        if key in self:
            size -= 1
        if value is not GONE:
            size += 1
        if value is GONE and key not in below:
            del self._table[key]
        else:
            self._table[key] = value
        self._extra = size - len(self._table)
        while self._below is not None and len(self._table) * 4 >= len(self._below._table):
            self._absorb(self._below, size)

    def _absorb(self, below: Index, size: int) -> None:
        """Merge the next layer into the table.

        That is done in place, since a paused search may hold `get`.
        """
        table = self._table
        table.update(below._table | table)
        del self._tables()[1]
        self._below = below._below
        if self._below is None:
            for key in [key for key, value in table.items() if value is GONE]:
                del table[key]
            self._layers = None
            self.get = table.get
        self._extra = size - len(table)

    def mend(self) -> Collection[Any]:
        """After a change was cut short: trust only get(), and work the rest out again. Returns the values."""
        keys = dict.fromkeys(chain.from_iterable(self._tables()))
        contents = {key: self.get(key) for key in keys if key in self}
        self._table.update(contents)  # In place, since a paused search may hold self.get.
        self._below = self._snapshot = self.stale = None
        del self._tables()[1:]
        for key in self._table.keys() - contents.keys():
            del self._table[key]
        self._layers = None
        self.get = self._table.get
        self._extra = 0
        return self._table.values()

    def mend_with_leaves(self) -> int:
        """Returns how many terms the leaves hold."""
        leaves = self.mend()
        for leaf in leaves:
            if type(leaf) is Index and leaf.owner is self.owner:
                leaf.mend()
        return sum(map(len, leaves))

    def fork(self, owner: object) -> Index:
        """An equal index for a new owner, in constant time. This one must not change again."""
        if len(self._table) > SMALL_TABLE:
            forked = Index(owner, {}, self)
        else:
            forked = Index(owner, self._table.copy(), self._below)
            if self.stale is not None:
                forked.stale = self.stale.copy()
                forked._snapshot = self._snapshot
        forked._extra = len(self) - len(forked._table)
        return forked

    def leaves(self) -> Iterable[Any]:
        """In a fixed order, which need not be the canonical one."""
        if self._layers is None:
            return self._table.values()
        return self.snapshot()

    def inverted(self) -> Index:
        """For an index of leaves: from each term in them to the leaf of its keys."""
        table: dict[Term, Any] = {}
        leaf_at = self.get
        keys_so_far = table.get
        every_key: Iterable[Term] = self._table
        if self._layers is not None:
            every_key = set().union(*self._layers)
        # The keys come in order, so each new leaf is sorted as it grows. A long one is a list until the end.
        for key in sort_terms(every_key):
            for term in leaf_at(key, ()):
                keys = keys_so_far(term)
                if keys is None:
                    table[term] = (key,)
                elif type(keys) is not tuple:
                    keys.append(key)
                elif len(keys) < SMALL_LEAF:
                    table[term] = keys + (key,)  # noqa: RUF005 - unpacking goes by way of a list
                else:
                    table[term] = [*keys, key]
        is_long = map(isinstance, table.values(), repeat(list))
        for term in list(compress(table, is_long)):
            table[term] = _large_leaf(self.owner, table[term])
        return Index(self.owner, table)

    def keys_that_may_differ(self, other: Index) -> Iterable[Term]:
        """The keys outside the layers that the two share."""
        mine = self._tables()
        theirs = other._tables()
        shared = set(map(id, mine)) & set(map(id, theirs))
        unshared = [table for table in mine + theirs if id(table) not in shared]
        return dict.fromkeys(chain.from_iterable(unshared))

    def snapshot(self) -> Snapshot:
        """The contents as they are now, in canonical order."""
        # Read first and written last, since another thread that reads the store may be doing the same.
        stale = self.stale
        if self._snapshot is not None and stale is not None:
            if not stale:
                return self._snapshot
            current = self._snapshot.updated(self._frozen_items(stale))
        elif self._below is not None:
            current = self._below.snapshot().updated(self._frozen_items(self._table))
        else:
            keys = sort_terms(self._table)
            values = [self._table[key] for key in keys]
            if any(issubclass(kind, Ordered) for kind in set(map(type, values))):
                values = [value for _, value in self._frozen_items(keys)]
            current = Snapshot.of(keys, values)
        self._snapshot = current
        self.stale = {}
        return current

    def catch_up(self, key: Term) -> None:
        """Let go of what was removed here and in the leaf at `key`, which a stale snapshot still holds."""
        for index in (self.get(key), self):
            if isinstance(index, Index) and index.stale:
                index.snapshot()

    def _frozen_items(self, keys: Iterable[Term]) -> Iterator[tuple[Term, Any]]:
        for key in keys:
            value = self.get(key, GONE)
            yield key, value.snapshot() if isinstance(value, Ordered) else value

    def insert(self, key: Term, term: Term) -> bool:
        """Add a term to the leaf at `key`. False if it was there."""
        leaf = self.get(key)
        if leaf is None:
            leaf = (term,)
        elif type(leaf) is tuple:
            if type(term) is type(leaf[-1]) is Item:  # Items come first, so the leaf holds nothing else.
                at = bisect_left(leaf, serial_of(term), key=serial_of)
            else:
                at = position(leaf, term)
            if at == len(leaf):
                leaf += (term,)
            elif leaf[at] is term or (type(term) is not Item and leaf[at] == term):
                return False
            else:
                leaf = leaf[:at] + (term,) + leaf[at:]  # noqa: RUF005 - unpacking goes by way of a list
            if len(leaf) > SMALL_LEAF:
                leaf = _large_leaf(self.owner, leaf)
        elif term in leaf:
            return False
        else:
            if leaf.owner is not self.owner:
                leaf = leaf.fork(self.owner)
            leaf.put(term, term)
        if self._below is None and self.stale is None:  # Then this is all that put() would do.
            self._table[key] = leaf
        else:
            self.put(key, leaf)
        return True

    def remove(self, key: Term, term: Term) -> bool:
        """Take a term out of the leaf at `key`. False if it was not there."""
        leaf = self.get(key, ())
        if type(leaf) is tuple:
            if leaf and leaf[0] is term:
                leaf = leaf[1:] or GONE
            elif leaf and leaf[-1] is term:
                leaf = leaf[:-1]
            else:
                at = position(leaf, term)
                is_there = at < len(leaf) and (leaf[at] is term or leaf[at] == term)
                if not is_there:
                    return False
                leaf = leaf[:at] + leaf[at + 1 :] or GONE
        elif term not in leaf:
            return False
        elif len(leaf) == 1:
            leaf = GONE
        else:
            if leaf.owner is not self.owner:
                leaf = leaf.fork(self.owner)
            leaf.put(term, GONE)
        if self._below is not None or self.stale is not None:
            self.put(key, leaf)
        elif leaf is GONE:
            del self._table[key]
        else:
            self._table[key] = leaf
        return True


def _large_leaf(owner: object, terms: Sequence[Term]) -> Index:
    return Index(owner, dict(zip(terms, terms, strict=True)))


def pairs_that_may_differ(one: Index, other: Index) -> Iterator[tuple[Term, Term]]:
    """Of two indexes of leaves: each key with each term, outside what the two share."""
    for key in one.keys_that_may_differ(other):
        for term in _terms_that_may_differ(one.get(key, ()), other.get(key, ())):
            yield key, term


def _terms_that_may_differ(one: Any, other: Any) -> Iterable[Term]:
    """Of two leaves."""
    if one is other:
        return ()
    if isinstance(one, Index) and isinstance(other, Index):
        return one.keys_that_may_differ(other)
    return dict.fromkeys([*one, *other])


def _layered_lookup(layers: list[dict[Term, Any]]) -> Lookup:
    def get(key: Term, default: Any = None) -> Any:
        for table in layers:
            if key in table:
                value = table[key]
                return default if value is GONE else value
        return default

    return get


def leaf_holds(leaf: Any, term: Term) -> bool:
    """`term in leaf`. Comparing two items is slow, since they are ordered, but hashing one is fast."""
    if type(leaf) is tuple:
        return not {term}.isdisjoint(leaf)
    return term in leaf


def stored_form(leaf: Any, term: Term) -> Term:
    """The term in the leaf that equals `term`, with the types it was stored with."""
    if type(leaf) is tuple:
        return leaf[position(leaf, term)]
    return leaf.get(term)
