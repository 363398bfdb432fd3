"""From a store, and the datums that it leads to, to the numbered terms of a .leap file."""

from array import array
from collections.abc import Sequence
from datetime import datetime
from itertools import chain
from typing import Any

from leap.errors import FileError
from leap.files.common import DEEPEST
from leap.files.kinds import (
    COMPOUNDS,
    KINDS,
    datum_kinds_of,
    parts_of_compound,
    plain_instead_of,
    spelling_of,
    too_deep,
)
from leap.files.labels import label
from leap.files.numbered_terms import Numbered
from leap.language.items import Item
from leap.language.terms import PLAIN_ITEMS, sort_terms
from leap.storage.triple_set import Tables
from leap.support.wording import brief


def flatten(triples: Tables, prefixes: dict[str, str], loose_items: Sequence[Item]) -> Numbered:
    cells = list(chain.from_iterable(triples.everything()))
    found = _TermCollector(cells, loose_items)
    # Items go first and oldest first, which is the order that a load creates them in.
    items = sort_terms(found.items)
    numbers = {key: number for number, key in enumerate(chain(items, found.values), 1)}
    terms = list(map(_item_row, items))
    terms += [(KINDS[type(value)], _encoded(value, numbers)) for value in found.values.values()]
    datums = [numbers[_key(each)] for it in items if it.datum is not None for each in (it, it.datum)]
    rows = [numbers[cell if type(cell) in PLAIN_ITEMS else _key(cell)] for cell in cells]
    named = [(_encoded(name, numbers), _encoded(iri, numbers)) for name, iri in prefixes.items()]
    return Numbered(terms, array("q", rows), array("q", datums), named)


class _TermCollector:
    """Everything that the file must hold. Each compound comes after its parts."""

    def __init__(self, cells: list[Any], loose_items: Sequence[Item]) -> None:
        self.items = {cell: None for cell in chain(cells, loose_items) if type(cell) in PLAIN_ITEMS}
        self.values: dict[object, Any] = {}
        self._unopened = list(self.items)  # A queue, since a chain of datums may be of any length.
        for at, cell in enumerate(cells):
            if type(cell) not in PLAIN_ITEMS:
                try:
                    self._visit(cell, 0)
                except FileError as error:
                    raise FileError(f"a triple of {brief(cells[at - at % 3])} {error}") from None
        for it in self._unopened:
            if it.datum is not None:
                try:
                    self._visit(it.datum, 0)
                except FileError as error:
                    raise FileError(f"the datum of {label(it, 70)} {error}") from None

    def _visit(self, value: Any, depth: int) -> None:
        if type(value) in PLAIN_ITEMS:
            if value not in self.items:
                self.items[value] = None
                self._unopened.append(value)
        elif type(value) not in KINDS:
            self._visit(plain_instead_of(value), depth)
        else:
            key = _key(value)
            if key in self.values:
                return
            if type(value) in COMPOUNDS:
                if depth == DEEPEST:
                    raise too_deep()
                for part in parts_of_compound(value):
                    self._visit(part, depth + 1)
            self.values[key] = value


def _key(value: Any) -> object:
    """Tells apart what Python holds equal: 1 and True, 0.0 and -0.0, equal lists, an instant in two zones."""
    kind = type(value)
    if kind in PLAIN_ITEMS:
        return value
    if kind in COMPOUNDS:
        return id(value)
    if kind is float:
        return kind, repr(value)
    if kind is datetime:
        return kind, value.isoformat()
    if kind not in KINDS:
        return _key(plain_instead_of(value))
    return kind, value


def _item_row(it: Item) -> tuple[bytes, bytes]:
    if it.name is None:
        return b"new", datum_kinds_of(it)
    return b"item", spelling_of(it.name)


def _encoded(value: Any, numbers: dict[object, int]) -> bytes:
    if type(value) in COMPOUNDS:
        return b" ".join([b"%d" % numbers[_key(part)] for part in parts_of_compound(value)])
    return spelling_of(value)
