"""Reading and writing a file in any of RDF's syntaxes."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import pyoxigraph as ox

from leap.errors import FileError
from leap.files.labels import label
from leap.files.rdf import json_ld, rdf_xml, turtle
from leap.files.rdf.nodes import Nodes
from leap.files.rdf.prefixes import check_prefixes, worth_keeping
from leap.files.rdf.statements import LONGEST_TERM, statements_of
from leap.files.rdf.statements import lost_datums as lost_datums
from leap.files.source import BadLine, Contents, Source, Target, file_uri
from leap.files.text_decoder import decode, line_at
from leap.storage.triple_set import Tables

_SYNTAXES = {
    ".nt": ox.RdfFormat.N_TRIPLES,
    ".nq": ox.RdfFormat.N_QUADS,
    ".ttl": ox.RdfFormat.TURTLE,
    ".trig": ox.RdfFormat.TRIG,
    ".rdf": ox.RdfFormat.RDF_XML,
    ".owl": ox.RdfFormat.RDF_XML,
    ".jsonld": ox.RdfFormat.JSON_LD,
}
_TURTLE_OPENING = re.compile(r"\s*(?:#|@prefix|@base|(?i:prefix|base)\s)")


def read(source: Source) -> Contents:
    nodes = Nodes(source.as_values)
    with _parser_errors():
        syntax, data, prefixes = _for_parser(source)
        quads = ox.parse(data, syntax, base_iri=file_uri(source.path.absolute()))
        rows = list(
            map(nodes.numbers_of, _merged(quads, source.notes) if syntax.supports_datasets else quads)
        )
    if syntax == ox.RdfFormat.JSON_LD and not rows:
        source.notes.append('it gives no triples. JSON-LD leaves out the keys that no "@context" defines.')
    return Contents(len(rows), nodes.build(rows), worth_keeping(prefixes | quads.prefixes))


def _for_parser(source: Source) -> tuple[ox.RdfFormat, bytes, dict[str, str]]:
    """The syntax, the checked text, and the prefixes that the parser will not report."""
    syntax, data = _SYNTAXES[source.suffix], source.read_bytes()
    is_xml = syntax == ox.RdfFormat.RDF_XML
    text = decode(data, source.encoding or (rdf_xml.encoding_of(data) if is_xml else "utf-8"))
    if source.suffix == ".owl" and _TURTLE_OPENING.match(text):  # Editors give this suffix to any syntax.
        syntax = ox.RdfFormat.TURTLE
    elif is_xml:
        return syntax, *rdf_xml.for_parser(text)
    return syntax, (json_ld if syntax == ox.RdfFormat.JSON_LD else turtle).for_parser(text), {}


@contextmanager
def _parser_errors() -> Iterator[None]:
    try:
        yield
    except SyntaxError as error:
        if "remote context" in error.msg:
            raise FileError(json_ld.REMOTE_CONTEXT) from None
        cause = re.sub(r"^Parser error .*?: ", "", error.msg)[:200]
        if error.lineno is None:
            raise FileError(f"it is not valid RDF: {cause}.") from None
        raise BadLine(error.lineno, f"at column {error.offset}, {cause}.") from None
    except MemoryError as error:
        if not error.args:  # Python's own, not the parser's limit.
            raise
        raise FileError(f"a term is longer than the limit of {LONGEST_TERM:,} bytes.") from None
    except UnicodeEncodeError as error:
        raise BadLine(line_at(error.object, error.start), "it has half of a surrogate pair.") from None


def _merged(quads: Iterable[ox.Quad], notes: list[str]) -> Iterator[ox.Quad]:
    graphs: dict[object, None] = {}
    for quad in quads:
        graphs[quad.graph_name] = None
        yield quad
    if named := [str(graph) for graph in graphs if type(graph) is not ox.DefaultGraph]:
        notes.append(merging_note(named))


def merging_note(graphs: list[str]) -> str:
    others = f" and {len(graphs) - 1:,} more" if len(graphs) > 1 else ""
    return (
        f"a store is one graph, so the named graph {label(graphs[0], 70)}{others} "
        f"{'were' if others else 'was'} merged into it. Which graph held a triple is not kept."
    )


def write(triples: Tables, target: Target) -> None:
    check_prefixes(target.prefixes)
    syntax, statements = _SYNTAXES[target.suffix], statements_of(triples)
    if syntax in (ox.RdfFormat.RDF_XML, ox.RdfFormat.JSON_LD):
        data = _verified(statements, syntax, target.prefixes)
    else:
        data = turtle.serialized(statements, syntax, target.prefixes)
    with target.open() as file:
        file.write(data)


def _verified(statements: list[ox.Triple], syntax: ox.RdfFormat, prefixes: dict[str, str]) -> bytes:
    """These syntaxes cannot hold every graph, and their writers do not always say so."""

    def written(some: list[ox.Triple]) -> bytes | None:
        try:
            if syntax == ox.RdfFormat.JSON_LD:
                data = plain = json_ld.serialized(some, prefixes)
            else:
                data = rdf_xml.serialized(some, prefixes)
                plain, _ = rdf_xml.for_parser(data.decode())
            return data if {quad.triple for quad in ox.parse(plain, syntax)} == set(some) else None
        except (OSError, SyntaxError, FileError):
            return None

    if (data := written(statements)) is not None:
        return data
    while len(statements) > 1:
        half = len(statements) // 2
        statements = statements[:half] if written(statements[:half]) is None else statements[half:]
    culprit = f"the triple {label(str(statements[0]), 200)}" if written([]) is not None else "its prefixes"
    raise FileError(f"{syntax.name} cannot hold {culprit}. Save it as .ttl or .leap.")
