"""Reading and writing a file in any of RDF's syntaxes."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import pyoxigraph as ox

from leap.errors import FileError
from leap.files.common import BadLine, InputFile, LoadedRows, OutputFile, file_uri
from leap.files.labels import label
from leap.files.rdf import json_ld, rdf_xml, turtle
from leap.files.rdf.nodes import Nodes
from leap.files.rdf.prefixes import check_prefixes, worth_keeping
from leap.files.rdf.statements import LONGEST_TERM, statements_of
from leap.files.rdf.statements import lost_datums as lost_datums
from leap.files.text_decoder import decode, line_at
from leap.storage.triple_set import Tables
from leap.support.wording import and_more

_SYNTAXES = {
    ".nt": ox.RdfFormat.N_TRIPLES,
    ".nq": ox.RdfFormat.N_QUADS,
    ".ttl": ox.RdfFormat.TURTLE,
    ".trig": ox.RdfFormat.TRIG,
    ".rdf": ox.RdfFormat.RDF_XML,
    ".owl": ox.RdfFormat.RDF_XML,
    ".jsonld": ox.RdfFormat.JSON_LD,
}
# An XML document opens with a declaration, a comment, or an element that has attributes. An IRI has no space.
_XML_OPENING = re.compile(r"\s*+(?:<[?!]|<[^\s<>]++\s|$)")
_JSON_OPENING = re.compile(r"\s*+(?:\[\s*+)?\{")


def read(source: InputFile) -> LoadedRows:
    nodes = Nodes(source.as_values)
    base = file_uri(source.path.absolute())
    syntax, text = _syntax_and_text(source)
    with _parser_errors(syntax, text, base):
        if syntax == ox.RdfFormat.RDF_XML:
            quads, prefixes = rdf_xml.parse(text, base)
            rows = list(map(nodes.numbers_of, quads))
        else:
            if syntax == ox.RdfFormat.JSON_LD:
                data = json_ld.for_parser(text)
            else:
                data = turtle.for_parser(text)
            parser = ox.parse(data, syntax, base_iri=base)
            if syntax.supports_datasets:
                quads = _merged(parser, source.notes)
            else:
                quads = parser
            rows = list(map(nodes.numbers_of, quads))
            prefixes = parser.prefixes
            if syntax == ox.RdfFormat.JSON_LD:
                json_ld.refuse_text_without_language(data, base)
                note = json_ld.losses_note(data, base, len(rows))
                if note:
                    source.notes.append(note)
    return LoadedRows(len(rows), nodes.build(rows), worth_keeping(prefixes))


def _syntax_and_text(source: InputFile) -> tuple[ox.RdfFormat, str]:
    syntax = _SYNTAXES[source.suffix]
    data = source.read_bytes()
    if syntax != ox.RdfFormat.RDF_XML:
        return syntax, decode(data, source.encoding or "utf-8")
    text = decode(data, source.encoding or rdf_xml.encoding_of(data))
    rdf_xml.refuse_owl_syntaxes(text)
    if source.suffix != ".owl" or _XML_OPENING.match(text):
        return syntax, text
    # Editors give this suffix to any syntax.
    if _JSON_OPENING.match(text):
        return ox.RdfFormat.JSON_LD, text
    return ox.RdfFormat.TURTLE, text


@contextmanager
def _parser_errors(syntax: ox.RdfFormat, text: str, base: str) -> Iterator[None]:
    try:
        yield
    except SyntaxError as error:
        if "remote context" in error.msg:
            raise FileError(json_ld.REMOTE_CONTEXT) from None
        cause = re.sub(r"^Parser error .*?: ", "", error.msg)[:200]
        if error.lineno is not None:
            raise BadLine(error.lineno, f"at column {error.offset}, {cause}.") from None
        reader = rdf_xml if syntax == ox.RdfFormat.RDF_XML else json_ld
        line = reader.line_of_error(error, text, base)
        if line is None:
            raise FileError(f"it is not valid RDF: {cause}.") from None
        raise BadLine(line, f"it is not valid RDF: {cause}.") from None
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
    named = [str(graph) for graph in graphs if type(graph) is not ox.DefaultGraph]
    if named:
        notes.append(merging_note(named))


def merging_note(graphs: list[str]) -> str:
    others = and_more(len(graphs) - 1)
    verb = "were" if others else "was"
    return (
        f"a store is one graph, so the named graph {label(graphs[0], 70)}{others} "
        f"{verb} merged into it. Which graph held a triple is not kept."
    )


def write(triples: Tables, target: OutputFile) -> None:
    check_prefixes(target.prefixes)
    syntax = _SYNTAXES[target.suffix]
    statements = statements_of(triples)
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
                data = json_ld.serialized(some, prefixes)
                quads: Iterable[ox.Quad] = ox.parse(data, syntax)
            else:
                data = rdf_xml.serialized(some, prefixes)
                quads, _ = rdf_xml.parse(data.decode(), None)
            if {quad.triple for quad in quads} == set(some):
                return data
            return None
        except (OSError, SyntaxError, FileError):
            return None

    data = written(statements)
    if data is not None:
        return data
    while len(statements) > 1:  # Find one that it cannot hold, by halving.
        half = len(statements) // 2
        if written(statements[:half]) is None:
            statements = statements[:half]
        else:
            statements = statements[half:]
    if written([]) is not None:
        culprit = f"the triple {label(str(statements[0]), 200)}"
    else:
        culprit = "its prefixes"
    raise FileError(f"{syntax.name} cannot hold {culprit}. Save it as .ttl or .leap.")
