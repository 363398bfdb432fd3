"""From a store, and the datums that it leads to, to the numbered terms of a .leap file."""

from array import array
from collections.abc import Iterable
from datetime import date, datetime
from itertools import chain
from typing import Any, get_args

from leap.errors import FileError
from leap.files.common import DEEPEST
from leap.files.labels import label
from leap.files.numbered_terms import TYPES, Numbered
from leap.language.items import ANY, NIC, Item
from leap.language.sets import Set
from leap.language.terms import PLAIN_ITEMS, sort_terms
from leap.language.triples import Triple
from leap.storage.triple_set import Tables
from leap.support.wording import brief

_KINDS = {cls: kind for kind, cls in TYPES.items()} | {type(ANY): b"marker", type(NIC): b"marker"}
_COMPOUNDS = frozenset({tuple, Triple, list, dict, Set})


def flatten(triples: Tables, prefixes: dict[str, str]) -> Numbered:
    cells = list(chain.from_iterable(triples.everything()))
    found = _TermCollector(cells)
    # Items go first and oldest first, which is the order that a load creates them in.
    items = sort_terms(found.items)
    numbers = {key: number for number, key in enumerate(chain(items, found.values), 1)}
    terms = list(map(_item_row, items))
    terms += [(_KINDS[type(value)], _encoded(value, numbers)) for value in found.values.values()]
    datums = [numbers[_key(each)] for it in items if it.datum is not None for each in (it, it.datum)]
    rows = [numbers[cell if type(cell) in PLAIN_ITEMS else _key(cell)] for cell in cells]
    named = [(_encoded(name, numbers), _encoded(iri, numbers)) for name, iri in prefixes.items()]
    return Numbered(terms, array("q", rows), array("q", datums), named)


class _TermCollector:
    """Everything that the file must hold. Each compound comes after its parts."""

    def __init__(self, cells: list[Any]) -> None:
        self.items = {cell: None for cell in cells if type(cell) in PLAIN_ITEMS}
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
        elif type(value) not in _KINDS:
            raise FileError(
                f"holds {brief(value)}, of type {type(value).__name__}. A .leap file keeps items, triples, "
                "None, bool, int, float, str, bytes, date, datetime, tuple, list, dict and Set, but no "
                "subclass of them."
            )
        else:
            key = _key(value)
            if key in self.values:
                return
            if type(value) in _COMPOUNDS:
                if depth == DEEPEST:
                    raise FileError(f"contains itself, or is nested deeper than the limit of {DEEPEST}.")
                for part in _parts(value):
                    self._visit(part, depth + 1)
            self.values[key] = value


def _key(value: Any) -> object:
    """Tells apart what Python holds equal: 1 and True, 0.0 and -0.0, equal lists, an instant in two zones."""
    kind = type(value)
    if kind in PLAIN_ITEMS:
        return value
    if kind in _COMPOUNDS:
        return id(value)
    if kind is float:
        return kind, repr(value)
    if kind is datetime:
        return kind, value.isoformat()
    return kind, value


def _parts(compound: Any) -> Iterable[Any]:
    if type(compound) is dict:
        return chain.from_iterable(compound.items())
    parts: Iterable[Any] = compound
    return parts


def _item_row(it: Item) -> tuple[bytes, bytes]:
    if it.name is not None:
        return b"item", it.name.encode(errors="surrogatepass")
    wanted: Any = it._datum_type
    classes: tuple[type, ...]
    if wanted is None:
        classes = ()
    elif type(wanted) is tuple:
        classes = wanted
    else:
        classes = get_args(wanted) or (wanted,)
    if not all(cls in TYPES.values() for cls in classes):
        raise FileError(f"{it} has the datum_type {brief(wanted)}, which a .leap file cannot keep.")
    return b"new", b" ".join(_KINDS[cls] for cls in classes)


def _encoded(value: Any, numbers: dict[object, int]) -> bytes:
    if type(value) in _COMPOUNDS:
        return b" ".join([b"%d" % numbers[_key(part)] for part in _parts(value)])
    match value:
        case None:
            return b""
        case bytes():
            return value
        case str():
            return value.encode(errors="surrogatepass")
        case date():
            return value.isoformat().encode()
        case int():  # Python limits the length of decimal numbers.
            if value.bit_length() <= 64:
                return b"%d" % value
            return b"%#x" % value
    return repr(value).encode()
