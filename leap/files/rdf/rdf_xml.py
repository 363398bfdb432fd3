"""RDF/XML.

pyoxigraph refuses CDATA and other encodings, keeps the line ends of Windows, and accepts a file that is cut
off. So Python's own XML parser reads the file first, and hands on the same elements in the plainest form.
"""

import codecs
import io
import re
from typing import NoReturn
from xml.parsers import expat

import pyoxigraph as ox

from leap.errors import FileError
from leap.files.source import BadLine
from leap.support.reprs import brief

_DEEPEST = 1000
_DECLARATION = re.compile(rb"""<\?xml[^>]*?encoding\s*=\s*["']([\w.-]+)""")
_IN_TEXT = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"})
_IN_QUOTES = _IN_TEXT | str.maketrans({'"': "&quot;", "\n": "&#10;", "\t": "&#9;"})
_WRITERS_OWN = ("its", "oxprefix")  # The prefixes that pyoxigraph makes up.
_OWL_ADVICE = "Save it from the editor as RDF/XML or Turtle."


def encoding_of(data: bytes) -> str:
    """What the file declares. If the declaration can be read as ASCII, the file is not in UTF-16 or 32."""
    declared = _DECLARATION.match(data)
    name = declared[1].decode() if declared else "utf-8"
    try:
        b"text".decode(name, "replace")
    except (LookupError, ValueError):
        raise BadLine(1, f"there is no encoding {brief(name)}. Give the right one with encoding=.") from None
    return "utf-8" if codecs.lookup(name).name.startswith(("utf-16", "utf-32")) else name


def for_parser(text: str) -> tuple[bytes, dict[str, str]]:
    """The plain XML, and its prefixes."""
    if re.match(r"\s*(Prefix|Ontology)\s*[(:]", text):
        raise FileError(f"it is in one of OWL's own syntaxes, which are not RDF. {_OWL_ADVICE}")
    copier = _Copier()
    try:
        copier.parser.Parse(text, True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        if cause == expat.errors.XML_ERROR_NO_ELEMENTS:
            cause = "the file ends too soon"
        raise BadLine(error.lineno, f"at column {error.offset + 1}, it is not valid XML: {cause}.") from None
    return copier.copy.getvalue(), copier.prefixes


class _Copier:
    def __init__(self) -> None:
        self.copy = io.BytesIO()
        self.prefixes: dict[str, str] = {}
        self._depth = 0
        self.parser = parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = lambda text: self.copy.write(text.translate(_IN_TEXT).encode())
        # expat fetches nothing, but would leave out in silence what such a file defines.
        parser.ExternalEntityRefHandler = parser.NotStandaloneHandler = self._refuse_other_file

    def _refuse(self, cause: str) -> NoReturn:
        raise BadLine(self.parser.CurrentLineNumber, cause)

    def _refuse_other_file(self, *details: object) -> NoReturn:
        self._refuse("its DOCTYPE refers to another document, and loading fetches nothing.")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if self._depth == 0 and name == "Ontology" and "rdf:about" not in attributes:
            self._refuse(f"this is OWL/XML, which is not RDF. {_OWL_ADVICE}")
        if name.endswith(":"):
            self._refuse(f"{brief(name)} is no name for an element.")
        self._depth += 1
        if self._depth > _DEEPEST:
            self._refuse(f"it is nested deeper than the limit of {_DEEPEST:,}.")
        for key, value in attributes.items():
            kind, _, prefix = key.partition(":")
            if kind == "xmlns" and prefix not in _WRITERS_OWN:
                self.prefixes.setdefault(prefix, value)
            name += f' {key}="{value.translate(_IN_QUOTES)}"'
        self.copy.write(f"<{name}>".encode())

    def _end(self, name: str) -> None:
        self._depth -= 1
        self.copy.write(f"</{name}>".encode())


def serialized(statements: list[ox.Triple], prefixes: dict[str, str]) -> bytes:
    free = {name: iri for name, iri in prefixes.items() if name not in ("rdf", "xml", "xmlns", *_WRITERS_OWN)}
    data = ox.serialize(statements, format=ox.RdfFormat.RDF_XML, prefixes=free) or b""
    return data.replace(b"\r", b"&#13;") + b"\n"  # A bare one would be read as a line feed.
