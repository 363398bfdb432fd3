"""From RDF's nodes to terms."""

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from functools import cache
from typing import Any

import pyoxigraph as ox

from leap.errors import FileError
from leap.files.common import DEEPEST
from leap.files.rdf.iris import RESERVED, term_in
from leap.language.items import item, new
from leap.language.literals import XSD, Value, literal_for, value_of
from leap.language.spellings import date_in
from leap.language.terms import Parts, Term
from leap.language.triples import trusted_triple

_Row = tuple[int, int, int]
_HAS_TIME = {XSD + "date": False, XSD + "dateTime": True, XSD + "dateTimeStamp": True}


class Nodes:
    """The distinct nodes of a file, numbered in order of appearance, inner ones first."""

    def __init__(self, as_values: bool) -> None:
        self._value_of = _any_value if as_values else _exact_value
        self._numbers: dict[Any, int] = {}

    def numbers_of(self, triple: Any, depth: int = 0) -> _Row:
        if depth > DEEPEST:
            raise FileError(f"triple terms are nested deeper than the limit of {DEEPEST}.")
        o = self._number(triple.subject)
        a = self._number(triple.predicate)
        return a, o, self._number(triple.object, depth)

    def _number(self, node: Any, depth: int = 0) -> int:
        if type(node) is ox.Triple:
            node = self.numbers_of(node, depth + 1)
        number = self._numbers.get(node)
        if number is None:
            if type(node) is ox.NamedNode and node.value.startswith(RESERVED):
                term_in(node.value, str, int)  # A trial, which creates no item.
            number = self._numbers[node] = len(self._numbers)
        return number

    def build(self, rows: list[_Row]) -> Iterator[Parts]:
        literals = (node for node in self._numbers if type(node) is ox.Literal)
        values = {node: value for node in literals if (value := self._value_of(node)) is not None}
        nameless = cache(lambda number: new())
        terms: list[Term] = []
        for node in self._numbers:
            term: Term
            if type(node) is ox.NamedNode:
                iri = node.value
                if iri.startswith(RESERVED):
                    term = term_in(iri, item, nameless)
                else:
                    term = item(iri)
            elif type(node) is ox.Literal:
                if node in values:
                    term = values[node]
                else:
                    term = item(str(node), datum_of(node))
            elif type(node) is ox.BlankNode:
                term = new()
            else:
                term = trusted_triple(tuple(terms[part] for part in node))
            terms.append(term)
        nodes = list(self._numbers)

        def with_item(number: int) -> Term:
            """The literal as an item after all, so that it stays apart from its twin."""
            node = nodes[number]
            if type(node) is tuple:
                a, o, v = node
                return trusted_triple((terms[a], terms[o], with_item(v)))
            return item(str(node), datum_of(node))

        displaced = self._displaced(rows, values)
        for row in rows:
            a, o, v = row
            if displaced and row in displaced:
                yield terms[a], terms[o], with_item(v)
            else:
                yield terms[a], terms[o], terms[v]

    def _displaced(self, rows: list[_Row], values: dict[ox.Literal, Term]) -> set[_Row]:
        """The rows that a store would take for another. Of 1, 1.0 and true, the earliest keeps its value."""
        spellings = Counter(values.values())
        # By node: what a store sees in it, and its claim to be the one that stays so.
        twins: dict[int, tuple[object, tuple[bool, ...]]] = {
            self._numbers[node]: (value, (type(value) is bool, type(value) is float, repr(value) == "-0.0"))
            for node, value in values.items()
            if spellings[value] > 1
        }
        if not twins:
            return set()
        for node, number in self._numbers.items():
            if type(node) is tuple and node[2] in twins:
                seen, rank = twins[node[2]]
                twins[number] = (*node[:2], seen), rank
        best: dict[object, tuple[bool, ...]] = {}
        contested = sorted((twins[row[2]][1], row) for row in rows if row[2] in twins)
        displaced = set()
        for rank, (a, o, v) in contested:
            seen, _ = twins[v]
            if best.setdefault((a, o, seen), rank) != rank:
                displaced.add((a, o, v))
        return displaced


def datum_of(literal: ox.Literal) -> Value:
    return value_of(literal.value, literal.datatype.value)


def is_exact(literal: ox.Literal, value: Value) -> bool:
    return literal_for(value) == (literal.value, literal.datatype.value)


def _exact_value(literal: ox.Literal) -> Value | None:
    value = datum_of(literal)
    return value if is_exact(literal, value) else None


def _any_value(literal: ox.Literal) -> Term:
    """None if Python has no value for it, or only one that would lose digits."""
    text = literal.value
    datatype = literal.datatype.value
    if datatype in _HAS_TIME:
        if _HAS_TIME[datatype] == ("T" in text):
            return date_in(text.strip())
        return None
    value = datum_of(literal)
    if datatype == XSD + "decimal" and isinstance(value, float) and Decimal(repr(value)) != Decimal(text):
        return None
    if isinstance(value, str) and datatype != XSD + "string":
        return None
    return value
