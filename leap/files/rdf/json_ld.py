"""JSON-LD."""

import json
import re
from collections.abc import Iterable, Iterator
from itertools import accumulate
from typing import Any

import pyoxigraph as ox

from leap.errors import FileError
from leap.files.common import BadLine
from leap.files.labels import label
from leap.files.rdf.error_lines import line_of
from leap.files.rdf.iris import TEXT_WITH_A_LANGUAGE
from leap.files.text_decoder import line_at
from leap.support.wording import and_more, brief

REMOTE_CONTEXT = (
    'its "@context" refers to another document, and loading fetches nothing. Put the context itself in '
    'the file. For schema.org, {"@vocab": "https://schema.org/"} gives the names.'
)
_DEEPEST = 200
_STEPS = {"[": 1, "{": 1, "]": -1, "}": -1, "\r": 0, "\n": 0}  # What each does to the depth.
_OTHER_BYTES = bytes(code for code in range(256) if chr(code) not in (*_STEPS, '"'))
_SCHEME = re.compile(rb'"([\w+.-]++):(?!//)')

_KEYWORDS = (
    b"id|type|value|language|base|container|context|direction|graph|import|included|index|json|list|nest|"
    b"none|prefix|propagate|protected|reverse|set|version|vocab"
)
_FALSE_KEYWORD = re.compile(rb'"(@(?!(?:%b)")[A-Za-z]++)"' % _KEYWORDS)
_MARK = "<>"  # No keyword ends in this, and no IRI.
_MARKED = re.compile(rf"(@[A-Za-z]+){_MARK}\Z")

# Why something is left out, and what to do about it.
_UNDEFINED_KEY = (
    'No "@context" defines the key {}. Define it, or give a "@vocab". To leave it out, define it as null.'
)
_NO_KEYWORD = "There is no keyword {}, and no key or IRI may look like one."
_BAD_IRI = "The IRI {} is not valid. It needs a scheme, and escapes such as %20 for a space."
_BAD_LABEL = "The blank node {} is an attribute, or has more than letters and digits in its label."
_BAD_LANGUAGE = "The language tag {} is not valid. Write it like 'en' or 'en-US'."
_LOOSE_LIST = 'The "@list" {} is the value of no key.'
_INVALID = "A part is not valid: {}."
_Fault = tuple[str, str]  # One of these sentences, and what it is about.


def for_parser(text: str) -> bytes:
    """pyoxigraph has no limit of its own on nesting, and overflows the C stack."""
    data = text.encode()
    brackets = _brackets_and_line_ends(data)
    for offset, depth in enumerate(accumulate(map(_STEPS.__getitem__, brackets))):
        if depth > _DEEPEST:
            raise BadLine(line_at(brackets, offset), f"it is nested deeper than the limit of {_DEEPEST}.")
    return data


def _brackets_and_line_ends(data: bytes) -> str:
    """Those outside strings. A loop over the tokens would take longer than the parser does."""
    without_escaped_quotes = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    between_quotes = without_escaped_quotes.translate(None, _OTHER_BYTES).decode().split('"')
    return "".join(between_quotes[::2])


def line_of_error(error: SyntaxError, text: str, base: str) -> int | None:
    """The usual parser takes in a whole object before it looks at any of it, so this asks the other."""
    lines = enumerate(text.encode().splitlines(keepends=True), 1)
    return line_of(error, lines, ox.RdfFormat.STREAMING_JSON_LD, base)


def refuse_text_without_language(data: bytes, base: str) -> None:
    """The other parsers refuse it themselves. No file could hold it again."""
    if b"angString" not in data:
        return
    for quad in ox.parse(data, ox.RdfFormat.JSON_LD, base_iri=base):
        value = quad.object
        if (
            type(value) is ox.Literal
            and value.language is None
            and value.datatype.value in TEXT_WITH_A_LANGUAGE
        ):
            raise FileError(
                f'{brief(value.value)} is an rdf:langString. Give it a "@language" in place of that type.'
            )


def losses_note(data: bytes, base: str, kept: int) -> str | None:
    """A warning of what the parser left out, if anything. It gave `kept` statements.

    JSON-LD's standard has a parser skip what RDF cannot hold, and pyoxigraph does so without a word.
    """
    subjects_by_cause: dict[str, dict[str, None]] = {}
    for cause, subject in (*_faults_in_statements(data, base, kept), *_loose_lists(data)):
        subjects_by_cause.setdefault(cause, {})[subject] = None
    sentences = [cause.format(_first_of(list(subjects))) for cause, subjects in subjects_by_cause.items()]
    if not kept:
        return " ".join(["it gives no triples.", *sentences])
    if sentences:
        return " ".join(["some of it is left out.", *sentences])
    return None


def _first_of(subjects: list[str]) -> str:
    if len(subjects) == 1:
        return subjects[0]
    return f"{subjects[0]} ({and_more(len(subjects) - 1).lstrip()})"


def _faults_in_statements(data: bytes, base: str, kept: int) -> Iterator[_Fault]:
    """A lenient parser skips nothing, so the faults are those of its terms.

    Even that one skips a word such as "@Type", unless it is marked so that it looks like no keyword.
    """
    marked, marks = _FALSE_KEYWORD.subn(rb'"\1%b"' % _MARK.encode(), data)

    def all_quads() -> Iterable[ox.Quad]:
        return ox.parse(marked, ox.RdfFormat.JSON_LD, base_iri=base, lenient=True)

    try:
        if not marks and sum(1 for _ in all_quads()) == kept:
            return
        attributes: dict[Any, None] = {}
        nodes: dict[Any, None] = {}
        for subject, attribute, value, graph in all_quads():
            attributes[attribute] = None
            nodes[subject] = nodes[value] = nodes[graph] = None
    except SyntaxError as error:
        yield _INVALID, brief(error.msg.replace(_MARK, ""))
        return
    yield from filter(None, map(_fault_in_attribute, attributes))
    yield from filter(None, map(_fault_in_node, nodes))


def _fault_in_attribute(attribute: ox.NamedNode) -> _Fault | None:
    if ":" not in attribute.value and not _MARKED.search(attribute.value):
        return _UNDEFINED_KEY, brief(attribute.value)
    if attribute.value.startswith("_:"):
        return _BAD_LABEL, brief(attribute.value)
    return _fault_in_node(attribute)


def _fault_in_node(node: Any) -> _Fault | None:
    """A node is sound if it can be built again, since the constructors check what the parser did not."""
    if type(node) is ox.NamedNode:
        try:
            ox.NamedNode(node.value)
        except ValueError:
            false_keyword = _MARKED.search(node.value)
            if false_keyword:
                return _NO_KEYWORD, brief(false_keyword[1])
            return _BAD_IRI, _quoted(node.value)
    elif type(node) is ox.BlankNode:
        try:
            ox.BlankNode(node.value)
        except ValueError:
            return _BAD_LABEL, brief(str(node))
    elif type(node) is ox.Literal and node.language is not None:
        try:
            ox.Literal("", language=node.language)
        except ValueError:
            return _BAD_LANGUAGE, brief(node.language)
    return None


def _quoted(iri: str) -> str:
    return label(iri, 120)


def _loose_lists(data: bytes) -> Iterator[_Fault]:
    """A list that stands in a graph as if it were a node is skipped, with all the nodes in it."""
    if b'"@list"' not in data:
        return
    members = [json.loads(data, parse_int=str)]  # Python limits the length of decimal numbers.
    while members:
        member = members.pop()
        if isinstance(member, list):
            members += member
        elif isinstance(member, dict):
            if member.get("@list"):
                yield _LOOSE_LIST, brief(member["@list"])
            members.append(member.get("@graph"))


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
