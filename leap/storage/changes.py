"""The change set: the one unit in which a store is changed, and in which a change is undone."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, TypeAlias

from leap.language.items import Item, restore_datum
from leap.language.terms import ATOMS, Parts
from leap.storage.listeners import ERASE, MAKE, ListenerGroup, Listeners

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
        if change.erased:
            _change_each(ERASE, change.erased, tables, listeners, erased)
        if change.made:
            _change_each(MAKE, change.made, tables, listeners, made)
        if change.datums:
            change.assign_datums()
    except BaseException:
        if tables.version != version_before or change.datums:
            _finish_or_undo(change, tables, listeners, erased, made)
        raise
    if not change.erased and len(made) == len(change.made):
        return change  # As a rule, and it spares building an equal one.
    return ChangeSet(erased, made, change.datums)


def _finish_or_undo(
    change: ChangeSet, tables: Tables, listeners: Listeners | None, erased: list[Parts], made: list[Parts]
) -> None:
    if listeners is not None:
        listeners = listeners.with_errors_ignored()  # One exception is on its way already.

    def carry_out(change: ChangeSet, erased: list[Parts], made: list[Parts]) -> None:
        _change_each(ERASE, change.erased, tables, listeners, erased)
        _change_each(MAKE, change.made, tables, listeners, made)
        change.assign_datums()

    try:
        carry_out(change, erased, made)  # What is done already makes no difference.
    except (Exception, KeyboardInterrupt):
        with suppress(Exception):
            carry_out(ChangeSet(erased, made, change.datums).inverse(), [], [])


def _change_each(
    kind: str, triples: Sequence[Parts], tables: Tables, listeners: Listeners | None, done: list[Parts]
) -> None:
    """Those that make a difference are appended to `done`, so that is right even if this is cut short."""
    for parts in triples:
        a, o, v = parts
        to_tell: ListenerGroup = ()
        if listeners is not None:
            to_tell = listeners.of_everything + listeners.by_attribute.get(a, ())
        size_before = tables.size
        try:
            if kind is MAKE:
                if not tables.add(a, o, v, type(o) in ATOMS and type(v) in ATOMS):
                    continue
            else:
                stored = tables.stored(a, o, v)  # As it is spelled there: 1.0, say, where 1 was given.
                if stored is None:
                    continue
                parts = stored
                tables.remove(*parts)
            for _, listener in to_tell:
                listener(kind, parts)
        except BaseException:
            was_changed = tables.size != size_before
            if was_changed:
                done.append(parts)
                # A standing query that missed the change would be wrong from here on, so all are told again.
                for _, listener in to_tell:
                    with suppress(Exception):
                        listener(kind, parts)
            raise
        done.append(parts)
