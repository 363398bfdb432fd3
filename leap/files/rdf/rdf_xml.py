"""RDF/XML.

pyoxigraph refuses CDATA and other encodings, keeps the line ends of Windows, and accepts a file that is cut
off. So Python's own XML parser reads the file first, and hands on the same elements in the plainest form.
"""

import codecs
import io
import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, NoReturn
from xml.parsers import expat

import pyoxigraph as ox

from leap.errors import FileError
from leap.files.common import BadLine
from leap.files.rdf.error_lines import Piece, line_of
from leap.files.rdf.iris import RDF, TEXT_WITH_A_LANGUAGE
from leap.support.wording import brief

_DEEPEST = 1000
_DECLARATION = re.compile(rb"""<\?xml[^>]*?encoding\s*=\s*["']([\w.-]+)""")
_IN_TEXT = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"})
_IN_QUOTES = _IN_TEXT | str.maketrans({'"': "&quot;", "\n": "&#10;", "\t": "&#9;"})
_WRITERS_OWN = ("its", "oxprefix")  # The prefixes that pyoxigraph makes up.
_TYPE = ox.NamedNode(RDF + "type")
_HIDDEN_TYPE = ox.NamedNode(RDF + "hidden-type")
_PLAIN_CLASS = re.compile(rf"(?!{re.escape(RDF)})(?a:.*[/#][A-Za-z_][\w.-]*)")
_NO_LANGUAGE = "x-sailleap-none"  # It stands in for xml:lang="", which pyoxigraph refuses.
_OWL_ADVICE = "Save it from the editor as RDF/XML or Turtle."


def encoding_of(data: bytes) -> str:
    """What the file declares. If the declaration can be read as ASCII, the file is not in UTF-16 or 32."""
    declared = _DECLARATION.match(data)
    name = declared[1].decode() if declared else "utf-8"
    try:
        b"text".decode(name, "replace")
    except (LookupError, ValueError):
        raise BadLine(1, f"there is no encoding {brief(name)}. Give the right one with encoding=.") from None
    if codecs.lookup(name).name.startswith(("utf-16", "utf-32")):
        return "utf-8"
    return name


def refuse_owl_syntaxes(text: str) -> None:
    if re.match(r"\s*(Prefix|Ontology)\s*[(:]", text):
        raise FileError(f"it is in one of OWL's own syntaxes, which are not RDF. {_OWL_ADVICE}")


def parse(text: str, base: str | None) -> tuple[Iterable[ox.Quad], dict[str, str]]:
    """The statements, and the prefixes. Going through the statements may raise SyntaxError."""
    copy = io.BytesIO()
    copier = _Copier(copy.write)
    copier.copy(text)
    quads: Iterable[ox.Quad] = ox.parse(copy.getvalue(), ox.RdfFormat.RDF_XML, base_iri=base)
    if copier.has_unset_a_language:
        quads = (ox.Quad(*_without_stand_in(quad.triple)) for quad in quads)
    return quads, copier.prefixes


def _without_stand_in(node: Any) -> Any:
    if type(node) is ox.Triple:
        return ox.Triple(node.subject, node.predicate, _without_stand_in(node.object))
    if type(node) is ox.Literal and node.language == _NO_LANGUAGE:
        return ox.Literal(node.value)
    return node


def line_of_error(error: SyntaxError, text: str, base: str) -> int | None:
    pieces: list[Piece] = []
    copier = _Copier(lambda piece: pieces.append((copier.line, piece)))
    copier.copy(text)
    return line_of(error, pieces, ox.RdfFormat.RDF_XML, base)


class _Inherited(NamedTuple):
    """What an element hands down to those inside it."""

    language: str
    is_literal: bool  # They are the text of an XML literal, and must stay as they are.


class _Copier:
    def __init__(self, write: Callable[[bytes], object]) -> None:
        self.prefixes: dict[str, str] = {}
        self.has_unset_a_language = False
        self._write = write
        self._scopes = [_Inherited("", False)]
        self._parser = parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = lambda text: write(text.translate(_IN_TEXT).encode())
        # expat fetches nothing, but would leave out in silence what such a file defines.
        parser.ExternalEntityRefHandler = parser.NotStandaloneHandler = self._refuse_other_file

    @property
    def line(self) -> int:
        return self._parser.CurrentLineNumber

    def copy(self, text: str) -> None:
        try:
            self._parser.Parse(text, True)
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            if cause == expat.errors.XML_ERROR_NO_ELEMENTS:
                cause = "the file ends too soon"
            raise BadLine(
                error.lineno, f"at column {error.offset + 1}, it is not valid XML: {cause}."
            ) from None

    def _refuse(self, cause: str) -> NoReturn:
        raise BadLine(self.line, cause)

    def _refuse_other_file(self, *details: object) -> NoReturn:
        self._refuse("its DOCTYPE refers to another document, and loading fetches nothing.")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if len(self._scopes) == 1 and name == "Ontology" and "rdf:about" not in attributes:
            self._refuse(f"this is OWL/XML, which is not RDF. {_OWL_ADVICE}")
        if name.endswith(":"):
            self._refuse(f"{brief(name)} is no name for an element.")
        if len(self._scopes) > _DEEPEST:
            self._refuse(f"it is nested deeper than the limit of {_DEEPEST:,}.")
        scope = self._scopes[-1]
        if "xml:lang" in attributes and not scope.is_literal:
            scope = _Inherited(attributes["xml:lang"], False)
            if not scope.language:
                attributes["xml:lang"] = _NO_LANGUAGE
                self.has_unset_a_language = True
        is_in_a_literal = scope.is_literal
        for key, value in attributes.items():
            prefix, _, local_name = key.partition(":")
            if prefix == "xmlns":
                if local_name not in _WRITERS_OWN:
                    self.prefixes.setdefault(local_name, value)
            elif local_name == "parseType" and value == "Literal":
                scope = scope._replace(is_literal=True)
            elif local_name == "datatype" and value in TEXT_WITH_A_LANGUAGE and not is_in_a_literal:
                if not scope.language:
                    self._refuse("an rdf:langString needs a language. Give it an xml:lang, or no datatype.")
                continue  # With a datatype, the parser would drop the language.
            name += f' {key}="{value.translate(_IN_QUOTES)}"'
        self._scopes.append(scope)
        self._write(f"<{name}>".encode())

    def _end(self, name: str) -> None:
        self._scopes.pop()
        self._write(f"</{name}>".encode())


def serialized(statements: list[ox.Triple], prefixes: dict[str, str]) -> bytes:
    free = {name: iri for name, iri in prefixes.items() if name not in ("rdf", "xml", "xmlns", *_WRITERS_OWN)}
    disguised = map(_with_odd_class_hidden, statements)
    data = ox.serialize(disguised, format=ox.RdfFormat.RDF_XML, prefixes=free) or b""
    data = re.sub(rb"(</?[^\s<>:]++:)hidden-type\b", rb"\1type", data)
    return data.replace(b"\r", b"&#13;") + b"\n"  # A bare one would be read as a line feed.


def _with_odd_class_hidden(triple: ox.Triple) -> ox.Triple:
    """The writer names an element after the class of its subject, even if that gives no XML name."""
    subject, predicate, value = triple
    if type(value) is ox.Triple:
        return ox.Triple(subject, predicate, _with_odd_class_hidden(value))
    if predicate == _TYPE and type(value) is ox.NamedNode and not _PLAIN_CLASS.fullmatch(value.value):
        return ox.Triple(subject, _HIDDEN_TYPE, value)
    return triple
