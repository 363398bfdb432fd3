"""To and from rdflib's graphs."""

from collections.abc import Iterator
from functools import cache
from operator import methodcaller
from typing import Any

import pyoxigraph as ox

from leap.errors import FileError
from leap.files.common import LoadedRows, lost_datums_note
from leap.files.labels import label
from leap.files.rdf.documents import merging_note
from leap.files.rdf.nodes import Nodes
from leap.files.rdf.prefixes import check_prefixes, worth_keeping
from leap.files.rdf.statements import lost_datums, statements_of
from leap.language.literals import XSD
from leap.optional import optional_module
from leap.storage.triple_set import Tables
from leap.support.user_warnings import warn_user
from leap.support.wording import brief


def to_rdflib(triples: Tables, prefixes: dict[str, str]) -> Any:
    rdflib = optional_module("rdflib", "to_rdflib()")

    @cache
    def converted(node: Any) -> Any:
        if type(node) is ox.NamedNode:
            return rdflib.URIRef(node.value)
        if type(node) is ox.BlankNode:
            return rdflib.BNode()
        if type(node) is ox.Triple or node.direction is not None:
            raise ValueError(f"rdflib has nothing for {label(str(node), 120)}, which is RDF 1.2.")
        is_text = node.language or node.datatype.value == XSD + "string"
        datatype = None if is_text else node.datatype.value
        return rdflib.Literal(node.value, node.language, datatype, normalize=False)

    try:
        check_prefixes(prefixes)
        statements = statements_of(triples)
    except FileError as error:
        raise ValueError(f"to_rdflib(): {error}") from None
    graph = rdflib.Graph()
    for name, iri in prefixes.items():
        graph.bind(name, iri, replace=True)
    for statement in statements:
        graph.add(tuple(map(converted, statement)))
    lost = lost_datums(triples)
    if lost:
        warn_user(lost_datums_note("The graph", lost))
    return graph


def from_rdflib(graph: Any) -> LoadedRows:
    rdflib = optional_module("rdflib", "from_rdflib()")
    if not isinstance(graph, rdflib.Graph):
        raise TypeError(f"from_rdflib() needs an rdflib Graph, but got {brief(graph)}.")
    iris: set[str] = set()
    blank = cache(lambda node: ox.BlankNode())

    def converted(node: Any) -> Any:
        if isinstance(node, rdflib.BNode):
            return blank(node)
        if isinstance(node, rdflib.Literal):
            datatype = node.datatype and converted(node.datatype)
            return ox.Literal(str(node), language=node.language, datatype=datatype)
        if not isinstance(node, rdflib.URIRef):
            raise ValueError(f"{brief(node)} is no IRI, blank node or literal")
        iris.add(str(node))
        return ox.NamedNode(str(node))

    def statements() -> Iterator[ox.Triple]:
        # rdflib keeps triples in sets. Sorted, they give named items the same order in every run.
        for triple in sorted({each[:3] for each in found}, key=lambda triple: list(map(repr, triple))):
            try:
                yield ox.Triple(*map(converted, triple))
            except (TypeError, ValueError) as error:
                raise ValueError(
                    f"{label(' '.join(map(str, triple)), 120)} is not valid RDF: {error}."
                ) from None

    has_graphs = isinstance(graph, rdflib.ConjunctiveGraph)
    found = list(graph.quads((None, None, None, None)) if has_graphs else graph)
    nodes = Nodes(as_values=False)
    rows = list(map(nodes.numbers_of, statements()))
    if has_graphs:
        names = {getattr(quad[3], "identifier", quad[3]) for quad in found}
        named = sorted(map(str, names - {None, rdflib.graph.DATASET_DEFAULT_GRAPH_ID}))
        if named:
            warn_user(f"from_rdflib(): {merging_note(named)}")
    # rdflib binds dozens of its own in every graph.
    unasked = set(rdflib.Graph().namespaces())
    prefixes = {
        name: str(iri)
        for name, iri in graph.namespaces()
        if (name, iri) not in unasked or any(map(methodcaller("startswith", str(iri)), iris))
    }
    return LoadedRows(len(rows), nodes.build(rows), worth_keeping(prefixes))
