"""JSON-LD."""

import json
import re

import pyoxigraph as ox

from leap.files.source import BadLine
from leap.files.text_decoder import line_at

REMOTE_CONTEXT = (
    'its "@context" refers to another document, and loading fetches nothing. Put the context itself in '
    'the file. For schema.org, {"@vocab": "https://schema.org/"} gives the names.'
)
_DEEPEST = 200
_BRACKETS = re.compile(r'([\[{])|([\]}])|"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_SCHEME = re.compile(rb'"([\w+.-]++):(?!//)')


def for_parser(text: str) -> bytes:
    """pyoxigraph has no limit of its own on nesting, and overflows the C stack."""
    depth = 0
    for token in _BRACKETS.finditer(text):
        depth += bool(token[1]) - bool(token[2])
        if depth > _DEEPEST:
            raise BadLine(line_at(text, token.start()), f"it is nested deeper than the limit of {_DEEPEST}.")
    return text.encode()


def serialized(statements: list[ox.Triple], prefixes: dict[str, str]) -> bytes:
    """One node to a line. pyoxigraph writes no context, so that is added here."""
    data = ox.serialize(statements, format=ox.RdfFormat.JSON_LD) or b"[]"
    # With a prefix `urn`, the IRI urn:x would be read as a prefixed name.
    schemes = {
        *map(bytes.decode, _SCHEME.findall(data)),
        *(iri.partition(":")[0] for iri in prefixes.values()),
    }
    context = {
        name: iri if iri.endswith(tuple(":/?#[]@")) else {"@id": iri, "@prefix": True}
        for name, iri in prefixes.items()
        if name and name not in schemes
    }
    encode = json.JSONEncoder(ensure_ascii=False).encode
    nodes = ",\n".join(map(encode, json.loads(data)))
    return f'{{"@context": {encode(context)},\n"@graph": [\n{nodes}\n]}}\n'.encode()
