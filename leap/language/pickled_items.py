"""How an item without a name is known outside its job, so that it is the same item when it comes back.

A named item needs only its name. A nameless one is given a random *identity* when it is first pickled or put
in an opened store, and each job keeps which of its items has which.
"""

import os
import threading
from typing import Any
from weakref import WeakKeyDictionary, WeakValueDictionary

from leap.language.items import Item, item, new

_identities: WeakKeyDictionary[Item, bytes] = WeakKeyDictionary()
_items: WeakValueDictionary[bytes, Item] = WeakValueDictionary()
_NOT_YET_KNOWN = object()
_creating = threading.RLock()
if hasattr(os, "register_at_fork"):  # A forked job must not find it held by a thread that it lacks.
    os.register_at_fork(
        before=_creating.acquire, after_in_parent=_creating.release, after_in_child=_creating.release
    )


def identity_of(it: Item) -> bytes:
    identity = _identities.get(it)
    if identity is None:
        identity = _identities.setdefault(it, os.urandom(16))
    _items[identity] = it
    return identity


def has_identity(it: Item) -> bool:
    """If not, no other job can know of it."""
    return it in _identities


def item_with(identity: bytes, datum: object, datum_type: Any) -> Item:
    """If this job has no such item yet, it gets one with that datum and type."""
    with _creating:
        it = _items.get(identity)
        if it is None:
            it = new(datum, datum_type=datum_type)
            _identities[it] = identity
            _items[identity] = it
        return it


def reduce_nameless(it: Item) -> tuple[Any, ...]:
    # The datum follows as state, since it may hold the item itself.
    return arrive, (identity_of(it),), (it._datum, it._datum_type), None, None, unpack


def arrive(identity: bytes) -> Item:
    return item_with(identity, _NOT_YET_KNOWN, None)


def unpack(it: Item, state: tuple[Any, type | None]) -> None:
    """An item that is already here keeps the datum that it has here."""
    if it._datum is _NOT_YET_KNOWN:
        it._datum, it._datum_type = state


def literal_arrives(name: str, datum: object) -> Item:
    it = item(name)
    if it._datum is None:
        it._datum = datum
    return it


# The name that pickles use, wherever these move to.
arrive.__module__ = unpack.__module__ = literal_arrives.__module__ = "leap.travel"
