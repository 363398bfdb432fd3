"""How an item without a name is pickled, so that it is the same item when it comes back.

A named item needs only its name. A nameless one is given a random *identity* when it is first pickled, and
each job keeps which of its items has which.
"""

import os
from typing import Any
from weakref import WeakKeyDictionary, WeakValueDictionary

from leap.language.items import Item, item, new

_identities: WeakKeyDictionary[Item, bytes] = WeakKeyDictionary()
_items: WeakValueDictionary[bytes, Item] = WeakValueDictionary()
_NOT_YET_KNOWN = object()


def reduce_nameless(it: Item) -> tuple[Any, ...]:
    identity = _identities.setdefault(it, os.urandom(16))
    _items[identity] = it
    # The datum follows as state, since it may hold the item itself.
    return arrive, (identity,), (it._datum, it._datum_type), None, None, unpack


def arrive(identity: bytes) -> Item:
    it = _items.get(identity)
    if it is None:
        it = _items[identity] = new(_NOT_YET_KNOWN)
        _identities[it] = identity
    return it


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
