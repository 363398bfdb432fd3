"""From a change in memory to the lines that must be written, and from lines that were read to a change."""

from __future__ import annotations

from typing import Any, NamedTuple

from leap.durable.datums import DatumChange, DatumsToWrite, KeptDatums
from leap.durable.lines import (
    Decoded,
    TripleLines,
    count_mentions,
    datum_in,
    mentions_in,
    prefix_line,
    record_line,
)
from leap.durable.registry import CLAIM, JobRecord
from leap.language.items import Item
from leap.storage.changes import ChangeSet


class LineChange(NamedTuple):
    removed: list[str]
    added: list[str]
    datums: DatumChange


class StoredContents:
    """What a replica must know of its database, besides the triples, in order to write to it."""

    def __init__(self, triple_lines: TripleLines) -> None:
        self.triple_lines = triple_lines
        self.prefixes: dict[str, str] = {}
        self._datums = KeptDatums()

    def loose_items(self) -> list[Item]:
        """Those that have a datum here, but that nothing mentions."""
        return self._datums.unmentioned()

    def stored_datum(self, holder: Item, default: Any) -> Any:
        line = self._datums.line_for(holder)
        return default if line is None else datum_in(line)

    def follow(self, gone: Decoded, come: Decoded) -> None:
        """Take in a change that is in the database already."""
        count_mentions(come.triples, self._datums.mentions)
        self._datums.mention(_mentions_by(come.records))
        self._datums.unmention(mentions_in(gone.triples) + _mentions_by(gone.records))
        self._datums.follow(gone.datums, come.datums)
        for name in gone.prefixes:
            self.prefixes.pop(name, None)
        self.prefixes.update(come.prefixes)

    def lead(
        self,
        change: ChangeSet,
        datums_to_write: DatumsToWrite,
        prefixes: dict[str, str],
        records: tuple[list[JobRecord], list[JobRecord]],
    ) -> LineChange:
        """Take in a change that is about to be written. `records` are those that go, and those that come."""
        removed = list(map(self.triple_lines.line_of, change.erased))
        added = list(map(self.triple_lines.line_of, change.made))
        # New mentions come first, so that an item that only moves is never without one.
        first = self._datums.mention(mentions_in(change.made))
        gone_records, new_records = records
        for record in new_records:
            added.append(record_line(record))
            first += self._datums.mention(record.items)
        last = self._datums.unmention(mentions_in(change.erased))
        for record in gone_records:
            removed.append(record_line(record))
            # A named item does not lose its datum by having been passed to a procedure.
            last += [
                it for it in self._datums.unmention(record.items) if it.name is None or record.kind == CLAIM
            ]
        if prefixes != self.prefixes:
            removed += [
                prefix_line(name, iri) for name, iri in self.prefixes.items() if prefixes.get(name) != iri
            ]
            added += [
                prefix_line(name, iri) for name, iri in prefixes.items() if self.prefixes.get(name) != iri
            ]
            self.prefixes = prefixes.copy()
        datums = self._datums.change(datums_to_write, first, last)
        removed += datums.removed
        added += datums.added.values()
        return LineChange(removed, added, datums)


def _mentions_by(records: list[JobRecord]) -> list[Item]:
    return [it for record in records for it in record.items]
