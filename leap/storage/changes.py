"""The change set: the one unit in which a store is changed, and in which a change is undone."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, TypeAlias

from leap.language.items import Item, restore_datum
from leap.language.terms import ATOMS, Parts
from leap.storage.listeners import ERASE, MAKE, Listeners

if TYPE_CHECKING:
    from leap.storage.triple_set import Tables

DatumChanges: TypeAlias = Mapping[Item, tuple[Any, Any]]  # For each item, its datum before and after.
_NO_DATUMS: DatumChanges = MappingProxyType({})


class ChangeSet:
    """Triples to erase, then triples to make, then datums to assign. Its maker has checked the terms.

    A triple is in both if only its spelling changes, as from 1 to 1.0.
    """

    __slots__ = ("datums", "erased", "made")

    def __init__(
        self, erased: Sequence[Parts] = (), made: Sequence[Parts] = (), datums: DatumChanges = _NO_DATUMS
    ) -> None:
        self.erased = erased
        self.made = made
        self.datums = datums

    def inverse(self) -> ChangeSet:
        """What undoes it, if all of it made a difference."""
        if not self.datums:
            return ChangeSet(self.made, self.erased)
        datums = {it: (after, before) for it, (before, after) in self.datums.items()}
        return ChangeSet(self.made, self.erased, datums)

    def assign_datums(self) -> None:
        for it, (_, datum) in self.datums.items():
            restore_datum(it, datum)


def apply_to_tables(change: ChangeSet, tables: Tables, listeners: Listeners | None) -> ChangeSet:
    """Apply all of it or none. Returns the part that made a difference, as the store spelled it.

    The listeners are told of each triple as it changes, and may change others in turn. So there is no moment
    at which all could be swapped in at once. Instead, a change that a listener or Ctrl-C cuts short is
    finished before the exception goes on. If it cannot be finished, what was done of it is undone.
    """
    erased: list[Parts] = []
    made: list[Parts] = []
    version_before = tables.version
    try:
        _change_each(change, tables, listeners, erased, made)
        return ChangeSet(erased, made, change.datums)
    except BaseException:
        if tables.version != version_before or change.datums:
            _finish_or_undo(change, tables, listeners, erased, made)
        raise


def _finish_or_undo(
    change: ChangeSet, tables: Tables, listeners: Listeners | None, erased: list[Parts], made: list[Parts]
) -> None:
    if listeners is not None:
        listeners = listeners.with_errors_ignored()  # One exception is on its way already.
    try:
        _change_each(change, tables, listeners, erased, made)  # What is done already makes no difference.
    except (Exception, KeyboardInterrupt):
        done = ChangeSet(erased, made, change.datums)
        with suppress(Exception):
            _change_each(done.inverse(), tables, listeners, [], [])


def _change_each(
    change: ChangeSet, tables: Tables, listeners: Listeners | None, erased: list[Parts], made: list[Parts]
) -> None:
    """Appends to `erased` and `made` as it goes, so that they are right even if it is cut short."""
    for given in change.erased:
        stored = tables.stored(*given)  # As it is spelled there: 1.0, say, where 1 was given.
        if stored is not None:
            _change_one(ERASE, stored, tables, listeners, erased)
    for parts in change.made:
        _change_one(MAKE, parts, tables, listeners, made)
    if change.datums:
        change.assign_datums()


def _change_one(
    kind: str, parts: Parts, tables: Tables, listeners: Listeners | None, done: list[Parts]
) -> None:
    a, o, v = parts
    to_tell = () if listeners is None else listeners.of_everything + listeners.by_attribute.get(a, ())
    size_before = tables.size
    was_changed = False
    try:
        if kind is MAKE:
            was_changed = tables.add(a, o, v, type(o) in ATOMS and type(v) in ATOMS)
        else:
            was_changed = tables.remove(a, o, v)
        if was_changed:
            for _, listener in to_tell:
                listener(kind, parts)
    except BaseException:
        # A standing query that missed the change would be wrong from here on, so all are told again.
        was_changed = was_changed or tables.size != size_before
        if was_changed:
            for _, listener in to_tell:
                with suppress(Exception):
                    listener(kind, parts)
        raise
    finally:
        if was_changed:
            done.append(parts)
