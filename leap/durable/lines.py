"""The lines that an opened store consists of. docs/leap-format.md defines them.

A line is a letter for its kind and then its cells, with tabs between. Equal things always give the same line,
so that a writer can remove a line without keeping it, or any number for it.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any, NamedTuple

from leap.durable.cells import MALFORMED, cell_of, items_in, value_in
from leap.durable.registry import JobRecord, Key
from leap.errors import FileError, SailError
from leap.files.kinds import COMPOUNDS, damaged
from leap.language.items import Item
from leap.language.terms import ATOMS, PLAIN_ITEMS, Parts, Term, checked_term
from leap.language.triples import trusted_triple
from leap.support.wording import brief

_TRIPLE = "t"
_DATUM = "d"
_PREFIX = "p"
_RECORD = "r"
_BATCH = 500  # Lines that are split at once. Their cells then fit in the processor's cache.
_ALWAYS_KEPT = frozenset({int, str, bool, float, bytes, type(None)})


class DatumLine(NamedTuple):
    holder: Item
    datum: Any
    line: str


class Decoded(NamedTuple):
    """What some lines say."""

    triples: list[Parts]
    datums: list[DatumLine]
    prefixes: dict[str, str]
    records: list[JobRecord]


NO_LINES = Decoded([], [], {}, [])


class TripleLines:
    """Writes and reads the lines of one store's triples.

    A store tells 1 from True as an object or a value, but an attribute has only one spelling, and erase() may
    be given another. So this keeps the spelling that the database has for each attribute that could differ.
    """

    def __init__(self) -> None:
        self._attribute_cells: dict[Term, str] = {}

    def line_of(self, parts: Parts) -> str:
        a, o, v = parts
        try:
            if type(a) in PLAIN_ITEMS or type(a) is str:
                attribute = cell_of(a)
            else:
                attribute = self._attribute_cells.setdefault(a, cell_of(a))
            return f"{_TRIPLE}\t{attribute}\t{cell_of(o)}\t{cell_of(v)}"
        except FileError as error:
            raise FileError(f"the triple {brief(trusted_triple(parts))} {error}") from None

    def check(self, triples: Iterable[Parts]) -> None:
        """Raises FileError for one that no file can hold."""
        for parts in triples:
            for part in parts:
                if type(part) not in _ALWAYS_KEPT and not (type(part) is Item and part._datum_type is None):
                    self.line_of(parts)
                    break

    def triples_in(self, lines: Sequence[str]) -> list[Parts]:
        terms = _TermsByCell()
        triples: list[Parts] = []
        for start in range(0, len(lines), _BATCH):
            batch = lines[start : start + _BATCH]
            cells = "\t".join(batch).split("\t")
            if cells[::4] != [_TRIPLE] * len(batch) or len(cells) != 4 * len(batch):
                raise ValueError("a triple has three cells")
            del cells[::4]
            each_term = map(terms.__getitem__, cells)
            triples += zip(each_term, each_term, each_term, strict=True)
            for cell in set(cells[::3]):
                if type(terms[cell]) not in PLAIN_ITEMS and type(terms[cell]) is not str:
                    self._attribute_cells[terms[cell]] = cell
        return triples


class _TermsByCell(dict[str, Term]):
    """Most cells come many times, so each different one is read once."""

    def __missing__(self, cell: str) -> Term:
        term = value_in(cell)
        if type(term) not in ATOMS:
            term = checked_term(term)
        self[cell] = term
        return term


def datum_line(holder: Item, datum: Any) -> str:
    return f"{_DATUM}\t{cell_of(holder)}\t{cell_of(datum)}"


def datum_in(line: str) -> Any:
    _, _, cell = line.split("\t")
    return value_in(cell)


def prefix_line(name: str, iri: str) -> str:
    return f"{_PREFIX}\t{cell_of(name)}\t{cell_of(iri)}"


def record_line(record: JobRecord) -> str:
    return f"{_RECORD}\t{cell_of((*record.key, record.kind, record.subject))}\t{record.payload}"


def only_records(lines: Iterable[str]) -> list[str]:
    return [line for line in lines if line.startswith(_RECORD)]


def decode(lines: Sequence[str], triple_lines: TripleLines) -> Decoded:
    """It creates items, but assigns no datum. Raises FileError if a line is not what this module writes."""
    decoded = Decoded([], [], {}, [])
    try:
        of_triples = [line for line in lines if line[0] == _TRIPLE]
        if of_triples:
            decoded.triples.extend(triple_lines.triples_in(of_triples))
        if len(of_triples) < len(lines):
            for line in lines:
                if line[0] != _TRIPLE:
                    _add_other(line, decoded)
    except (*MALFORMED, SailError):
        raise damaged("one of its lines cannot be read") from None
    return decoded


def _add_other(line: str, decoded: Decoded) -> None:
    kind, first_cell, second_cell = line.split("\t")
    first = value_in(first_cell)
    second = value_in(second_cell)
    if kind == _DATUM and type(first) in PLAIN_ITEMS:
        decoded.datums.append(DatumLine(first, second, line))
    elif kind == _PREFIX and type(first) is type(second) is str:
        decoded.prefixes[first] = second
    elif kind == _RECORD:
        job, serial, record_kind, subject = checked_term(first)
        record = JobRecord(Key(job, serial), record_kind, subject, second_cell, items_in([second]))
        record.check_shape()
        decoded.records.append(record)
    else:
        raise ValueError("it is of no known kind")


def mentions_in(triples: Iterable[Parts]) -> list[Item]:
    return items_in(chain.from_iterable(triples))


def count_mentions(triples: Iterable[Parts], mentions: dict[Item, int]) -> None:
    """For many triples, as on opening: Counter goes through them in C, and Python sees each term once."""
    for term, times in Counter(chain.from_iterable(triples)).items():
        if type(term) in PLAIN_ITEMS:
            mentions[term] = mentions.get(term, 0) + times
        elif type(term) in COMPOUNDS:
            for it in items_in([term]):
                mentions[it] = mentions.get(it, 0) + times
