"""N-Triples and Turtle, through pyoxigraph."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar

from leap.errors import FileError
from leap.files.iris import NAMES, RESERVED, iri_for, term_in
from leap.files.labels import label
from leap.files.source import DEEPEST, BadLine, Contents, Source, file_uri, items_with_datums
from leap.files.text_decoder import decode, line_at
from leap.language.items import Item, item, new
from leap.language.literal_items import LiteralItem
from leap.language.literals import XSD, Value, literal_for, value_of
from leap.language.terms import PLAIN_ITEMS, Parts, Term, parts_of
from leap.language.triples import Triple, trusted_triple
from leap.storage.triple_set import Tables
from leap.support.reprs import brief

try:
    import pyoxigraph as ox
except ImportError:
    raise FileError(
        "RDF files need pyoxigraph, the extra sail-leap[rdf]. Run: pip install pyoxigraph"
    ) from None

_SYNTAXES = {".nt": ox.RdfFormat.N_TRIPLES, ".ttl": ox.RdfFormat.TURTLE}
_PREFIXES = {
    "leap": NAMES,
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
    "xsd": XSD,
}
_LONGEST_TERM = 16_000_000  # Bytes; a little under the size of pyoxigraph's buffer.
# The brackets of a triple term, and all that could hide them: IRIs, comments, escapes and strings.
_BRACKETS = re.compile(
    r"""(<<)|(>>)|<[^>]*+>?|\#[^\r\n]*+|\\.
    |(["'])\3\3(?:(?!\3\3\3)[^\\]|\\.)*+(?:\3\3\3)?|(["'])(?:(?!\4)[^\\]|\\.)*+\4?""",
    re.VERBOSE | re.DOTALL,
)
_Row = tuple[int, int, int]
_Node = TypeVar("_Node")
_PLAIN = frozenset({str, bool, int, float})
_STORABLE = _PLAIN | PLAIN_ITEMS | {Triple, tuple, bytes, type(None)}


def read(source: Source) -> Contents:
    text = decode(source.path.read_bytes(), source.encoding or "utf-8")
    _refuse_deep_nesting(text)
    nodes = _Nodes()
    try:
        syntax, base = _SYNTAXES[source.path.suffix.lower()], file_uri(source.path.absolute())
        rows = list(map(nodes.numbers_of, ox.parse(text.encode(), syntax, base_iri=base)))
    except SyntaxError as error:
        cause = re.sub(r"^Parser error .*?: ", "", error.msg)
        raise BadLine(error.lineno or 1, f"at column {error.offset}, {cause[:200]}.") from None
    except MemoryError as error:
        if not error.args:  # Python's own, not the parser's limit.
            raise
        raise FileError(f"a term is longer than the limit of {_LONGEST_TERM:,} bytes.") from None
    except UnicodeEncodeError as error:
        raise BadLine(line_at(text, error.start), "it has half of a surrogate pair.") from None
    return Contents(len(rows), nodes.build(rows))


def _refuse_deep_nesting(text: str) -> None:
    """pyoxigraph has no limit of its own, and overflows the C stack."""
    if text.count("<<") > DEEPEST:
        depth = 0
        for token in _BRACKETS.finditer(text):
            depth += bool(token[1]) - bool(token[2])
            if depth > DEEPEST:
                line = line_at(text, token.start())
                raise BadLine(line, f"triple terms are nested deeper than the limit of {DEEPEST}.")


class _Nodes:
    """The distinct nodes of a file, numbered in order of appearance, inner ones first."""

    def __init__(self) -> None:
        self._numbers: dict[Any, int] = {}

    def numbers_of(self, triple: Any) -> _Row:
        o, a = self._number(triple.subject), self._number(triple.predicate)
        return a, o, self._number(triple.object)

    def _number(self, node: Any) -> int:
        if type(node) is ox.Triple:
            node = self.numbers_of(node)
        number = self._numbers.get(node)
        if number is None:
            if type(node) is ox.NamedNode and node.value.startswith(RESERVED):
                term_in(node.value, str, int)  # A trial, which creates no item.
            number = self._numbers[node] = len(self._numbers)
        return number

    def build(self, rows: list[_Row]) -> Iterator[Parts]:
        literals = (node for node in self._numbers if type(node) is ox.Literal)
        values = {node: value for node in literals if _is_exact(node, value := _value(node))}
        nameless = cache(lambda number: new())
        terms: list[Term] = []
        for node in self._numbers:
            term: Term
            if type(node) is ox.NamedNode:
                iri = node.value
                term = term_in(iri, item, nameless) if iri.startswith(RESERVED) else item(iri)
            elif type(node) is ox.Literal:
                term = values[node] if node in values else item(str(node), _value(node))
            elif type(node) is ox.BlankNode:
                term = new()
            else:
                term = trusted_triple(tuple(terms[part] for part in node))
            terms.append(term)
        nodes = list(self._numbers)

        def with_item(number: int) -> Term:
            node = nodes[number]
            if type(node) is tuple:
                return trusted_triple((terms[node[0]], terms[node[1]], with_item(node[2])))
            return item(str(node), _value(node))

        displaced = self._displaced(rows, values)
        for row in rows:
            a, o, v = row
            yield terms[a], terms[o], with_item(v) if displaced and row in displaced else terms[v]

    def _displaced(self, rows: list[_Row], values: dict[ox.Literal, Value]) -> set[_Row]:
        """The rows that a store would take for another. Of 1, 1.0 and true, the earliest keeps its value."""
        spellings = Counter(values.values())
        # By node: what a store sees in it, and its claim to be the one that stays so.
        twins: dict[int, tuple[object, tuple[bool, ...]]] = {
            self._numbers[node]: (value, (type(value) is bool, type(value) is float, node.value == "-0.0"))
            for node, value in values.items()
            if spellings[value] > 1
        }
        if not twins:
            return set()
        for node, number in self._numbers.items():
            if type(node) is tuple and node[2] in twins:
                seen, rank = twins[node[2]]
                twins[number] = (*node[:2], seen), rank
        owners: dict[object, _Row] = {}
        contested = sorted((row for row in rows if row[2] in twins), key=lambda row: twins[row[2]][1])
        return {row for row in contested if owners.setdefault((*row[:2], twins[row[2]][0]), row) != row}


def _value(literal: ox.Literal) -> Value:
    return value_of(literal.value, literal.datatype.value)


def _is_exact(literal: ox.Literal, value: Value) -> bool:
    return literal_for(value) == (literal.value, literal.datatype.value)


def lost_datums(triples: Tables) -> list[Item]:
    def follows_from_name(it: Item) -> bool:
        literal = _literal_named(it.name or "") if type(it) is LiteralItem else None
        return literal is not None and _value(literal) == it.datum

    return [it for it in items_with_datums(triples) if not follows_from_name(it)]


def write(triples: Tables, path: str, suffix: str) -> None:
    writer = _Writer()
    statements = list(map(writer.statement, triples.everything()))
    if writer.in_iris:  # Some were met as blank nodes before it was known that they need an IRI.
        statements = list(map(writer.statement, triples.everything()))
    with open(path, "wb") as file:
        file.write(ox.serialize(statements, format=_SYNTAXES[suffix], prefixes=_PREFIXES) or b"")


class _Writer:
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
        except ValueError as error:
            raise FileError(f"a triple of {brief(triple[0])} does not fit RDF: {error}.") from None

    def _triple(self, triple: Parts | Triple) -> ox.Triple:
        a, o, v = triple
        predicate = self._named(a) if type(a) in PLAIN_ITEMS and a.name is not None else self._reserved(a)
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
            lexical, datatype = literal_for(term)
            with suppress(UnicodeEncodeError):  # Half of a surrogate pair fits only in a reserved IRI.
                return _short(ox.Literal(lexical, datatype=ox.NamedNode(datatype)), lexical)
        elif type(term) in PLAIN_ITEMS and (literal := _literal_named(term.name or "")) is not None:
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


def _short(node: _Node, text: str) -> _Node:
    # An escape takes at most six bytes, so most terms need not be measured.
    if 6 * len(text) > _LONGEST_TERM and len(str(node).encode()) > _LONGEST_TERM:
        raise ValueError(f"{label(text, 40)} is longer than the limit of {_LONGEST_TERM:,} bytes")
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
    value = _value(literal)
    return None if type(value) in (str, int) and _is_exact(literal, value) else literal
