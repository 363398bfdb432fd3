"""Turtle, TriG, N-Triples and N-Quads."""

import re

import pyoxigraph as ox

from leap.files.common import DEEPEST, BadLine
from leap.files.rdf.iris import NAMES, RDF
from leap.files.text_decoder import line_at
from leap.language.literals import XSD

_USUAL_PREFIXES = {
    "leap": NAMES,
    "rdf": RDF,
    "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
    "xsd": XSD,
}
# The brackets of a triple term, and all that could hide them: IRIs, comments, escapes and strings.
_BRACKETS = re.compile(
    r"""<<|>>|<[^>]*+>?|\#[^\r\n]*+|\\.
    |(["'])\1\1(?:(?!\1\1\1)[^\\]|\\.)*+(?:\1\1\1)?|(["'])(?:(?!\2)[^\\]|\\.)*+\2?""",
    re.VERBOSE | re.DOTALL,
)
# In what pyoxigraph writes: a string, an IRI, or a prefixed name that ends in a full stop.
_FINAL_STOP = re.compile(rb'"(?:[^"\\]++|\\.)*+"|<[^<>\s]*+>|(?<![^\s^])([^\s"<^:]*+):(\S*\\\.)(?=\s)')


def for_parser(text: str) -> bytes:
    """pyoxigraph has no limit of its own on nesting, and overflows the C stack."""
    if text.count("<<") > DEEPEST:
        depth = 0
        for token in _BRACKETS.finditer(text):
            if token[0] == "<<":
                depth += 1
            elif token[0] == ">>":
                depth -= 1
            if depth > DEEPEST:
                line = line_at(text, token.start())
                raise BadLine(line, f"triple terms are nested deeper than the limit of {DEEPEST}.")
    return text.encode()


def serialized(statements: list[ox.Triple], syntax: ox.RdfFormat, given: dict[str, str]) -> bytes:
    if syntax in (ox.RdfFormat.N_TRIPLES, ox.RdfFormat.N_QUADS):
        return ox.serialize(statements, format=syntax) or b""
    usual = {name: iri for name, iri in _USUAL_PREFIXES.items() if iri not in given.values()}
    prefixes = usual | given
    body = ox.serialize(statements, format=syntax, prefixes=prefixes) or b""
    body = re.sub(rb"\A(?:@prefix .*\n)*", b"", body)

    def in_full(token: re.Match[bytes]) -> bytes:
        prefix, local_name = token.groups()
        if local_name is None:
            return token[0]
        return b"<%b%b>" % (prefixes[prefix.decode()].encode(), local_name.replace(b"\\", b""))

    if b"\\." in body:  # Turtle allows it, but rdflib takes such a stop for the end of the statement.
        body = _FINAL_STOP.sub(in_full, body)
    # One that is only ours, and not used, would come back as a prefix of the store.
    declared = [name for name in sorted(prefixes) if name in given or f"{name}:".encode() in body]
    return "".join(f"@prefix {name}: <{prefixes[name]}> .\n" for name in declared).encode() + body
