"""How a nameless item is pickled: under a passport, so that it is the same item when it comes back."""

import os
from typing import Any
from weakref import WeakKeyDictionary, WeakValueDictionary

from leap.language.items import Item, item, new

_passports: WeakKeyDictionary[Item, bytes] = WeakKeyDictionary()
_holders: WeakValueDictionary[bytes, Item] = WeakValueDictionary()
_NOT_YET_KNOWN = object()


def reduce_nameless(it: Item) -> tuple[Any, ...]:
    passport = _passports.setdefault(it, os.urandom(16))
    _holders[passport] = it
    # The datum follows as state, since it may hold the item itself.
    return arrive, (passport,), (it._datum, it._datum_type), None, None, unpack


def arrive(passport: bytes) -> Item:
    it = _holders.get(passport)
    if it is None:
        it = _holders[passport] = new(_NOT_YET_KNOWN)
        _passports[it] = passport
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
