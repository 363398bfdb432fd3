"""From a store's triples to RDF's."""

from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from functools import cache
from typing import TypeVar

import pyoxigraph as ox

from leap.errors import FileError
from leap.files.common import DEEPEST, items_with_datums
from leap.files.labels import label
from leap.files.rdf.iris import RESERVED, iri_for
from leap.files.rdf.nodes import datum_of, is_exact
from leap.language.items import Item
from leap.language.literal_items import LiteralItem
from leap.language.literals import XSD, literal_for
from leap.language.terms import PLAIN_ITEMS, Parts, Term, parts_of
from leap.language.triples import Triple
from leap.storage.triple_set import Tables
from leap.support.wording import brief

LONGEST_TERM = 16_000_000  # Bytes; a little under the size of pyoxigraph's buffer.
_Node = TypeVar("_Node")
_PLAIN = frozenset({str, bool, int, float, date, datetime})
_STORABLE = _PLAIN | PLAIN_ITEMS | {Triple, tuple, bytes, type(None)}


def lost_datums(triples: Tables) -> list[Item]:
    def follows_from_name(it: Item) -> bool:
        literal = _literal_named(it.name or "") if type(it) is LiteralItem else None
        return literal is not None and datum_of(literal) == it.datum

    return [it for it in items_with_datums(triples) if not follows_from_name(it)]


def statements_of(triples: Tables) -> list[ox.Triple]:
    writer = _StatementMaker()
    statements = list(map(writer.statement, triples.everything()))
    if writer.in_iris:  # Some were met as blank nodes before it was known that they need an IRI.
        statements = list(map(writer.statement, triples.everything()))
    return statements


class _StatementMaker:
    def __init__(self) -> None:
        self.in_iris: dict[Item, int] = {}  # The nameless items that stand where no blank node can.
        self._blanks: dict[Item, ox.BlankNode] = {}
        self._named = cache(self._node_named)

    def statement(self, triple: Parts) -> ox.Triple:
        try:
            for part in triple:
                if type(part) not in PLAIN_ITEMS:
                    _check_storable(part, 0)
            return self._triple(triple)
        except (ValueError, OverflowError) as error:
            raise FileError(f"a triple of {brief(triple[0])} does not fit RDF: {error}.") from None

    def _triple(self, triple: Parts | Triple) -> ox.Triple:
        a, o, v = triple
        if type(a) in PLAIN_ITEMS and a.name is not None:
            predicate = self._named(a)
        else:
            predicate = self._reserved(a)
        return ox.Triple(self._subject(o), predicate, self._object(v))

    def _subject(self, term: Term) -> ox.NamedNode | ox.BlankNode:
        if type(term) not in PLAIN_ITEMS or term in self.in_iris:
            return self._reserved(term)
        if term.name is not None:
            return self._named(term)
        if term not in self._blanks:
            self._blanks[term] = ox.BlankNode(f"b{len(self._blanks) + 1}")
        return self._blanks[term]

    def _object(self, term: Term) -> ox.NamedNode | ox.BlankNode | ox.Literal | ox.Triple:
        if type(term) is Triple:
            return self._triple(term)
        if type(term) in _PLAIN:
            if isinstance(term, date):
                lexical, datatype = _date_literal(term)
            else:
                lexical, datatype = literal_for(term)
            with suppress(UnicodeEncodeError):  # Half of a surrogate pair fits only in a reserved IRI.
                return _short(ox.Literal(lexical, datatype=ox.NamedNode(datatype)), lexical)
        elif type(term) in PLAIN_ITEMS:
            literal = _literal_named(term.name or "")
            if literal is not None:
                return _short(literal, literal.value)
        return self._subject(term)

    def _node_named(self, it: Item) -> ox.NamedNode:
        if not str(it).startswith(RESERVED):
            with suppress(ValueError):
                return _short(ox.NamedNode(str(it)), str(it))
        return self._reserved(it)

    def _reserved(self, term: Term) -> ox.NamedNode:
        iri = iri_for(term, lambda it: self.in_iris.setdefault(it, len(self.in_iris) + 1))
        return _short(ox.NamedNode(iri), iri)


def _date_literal(term: date) -> tuple[str, str]:
    if not isinstance(term, datetime):
        return term.isoformat(), XSD + "date"
    offset = term.utcoffset() or timedelta()
    if offset % timedelta(minutes=1) or abs(offset) > timedelta(hours=14):  # XML Schema has no such zone.
        term = term.astimezone(UTC)
    return term.isoformat(), XSD + "dateTime"


def _short(node: _Node, text: str) -> _Node:
    # An escape takes at most six bytes, so most terms need not be measured.
    if 6 * len(text) > LONGEST_TERM and len(str(node).encode()) > LONGEST_TERM:
        raise ValueError(f"{label(text, 40)} is longer than the limit of {LONGEST_TERM:,} bytes")
    return node


def _check_storable(term: Term, depth: int) -> None:
    if type(term) not in _STORABLE:
        raise ValueError(f"{brief(term)} is of type {type(term).__name__}, which would be lost")
    if depth == DEEPEST and type(term) in (tuple, Triple):
        raise ValueError(f"it is nested deeper than the limit of {DEEPEST}")
    for part in parts_of(term):
        _check_storable(part, depth + 1)


def _literal_named(name: str) -> ox.Literal | None:
    """The literal that loads as the item of this name, if there is one."""
    if not name.startswith('"'):
        return None
    try:
        literal = next(ox.parse(f"<a:> <a:> {name} .".encode(), ox.RdfFormat.N_TRIPLES)).object
    except (SyntaxError, ValueError, MemoryError):
        return None
    if type(literal) is not ox.Literal or str(literal) != name:
        return None
    value = datum_of(literal)
    if type(value) in (str, int) and is_exact(literal, value):
        return None
    return literal
