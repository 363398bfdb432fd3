"""IRIs for what RDF has no place for: plain names, tuples, bytes, None, and values or triples as subjects."""

import json
from collections.abc import Callable
from datetime import date, datetime
from typing import Any
from urllib.parse import quote, unquote

from leap.errors import FileError
from leap.files.common import DEEPEST
from leap.language.items import Item
from leap.language.terms import PLAIN_ITEMS, Term
from leap.language.triples import Triple, trusted_triple
from leap.support.wording import brief

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
TEXT_WITH_A_LANGUAGE = (RDF + "langString", RDF + "dirLangString")
RESERVED = "urn:sail-leap:"
NAMES = RESERVED + "name:"
_TERMS = RESERVED + "term:"


def iri_for(term: Term, number_of: Callable[[Item], int]) -> str:
    """`number_of` tells the file's nameless items apart."""
    if type(term) in PLAIN_ITEMS and term.name is not None:
        return NAMES + quote(term.name, safe="", errors="surrogatepass")
    text = json.dumps(_as_json(term, number_of), ensure_ascii=False, separators=(",", ":"))
    return _TERMS + quote(text, safe=",:", errors="surrogatepass")


def _as_json(term: Term, number_of: Callable[[Item], int]) -> Any:
    if isinstance(term, Item):
        if term.name is None:
            return {"new": number_of(term)}
        return {"item": term.name}
    if isinstance(term, tuple | Triple):
        parts = [_as_json(part, number_of) for part in term]
        return parts if isinstance(term, tuple) else {"triple": parts}
    if isinstance(term, date):
        return {type(term).__name__: term.isoformat()}
    if isinstance(term, bytes):
        return {"bytes": term.hex()}
    return term


def term_in(iri: str, named: Callable[[str], Term], nameless: Callable[[int], Term]) -> Term:
    """The term that a reserved IRI stands for."""

    def term_of(given: Any, depth: int) -> Term:
        match given:
            case list() if depth < DEEPEST:
                return tuple([term_of(part, depth + 1) for part in given])
            case {"triple": [_, _, _] as parts}:
                return trusted_triple(term_of(parts, depth))
            case {"item": str(name)}:
                return named(name)
            case {"new": int(number)}:
                return nameless(number)
            case {"bytes": str(digits)}:
                return bytes.fromhex(digits)
            case {"date": str(text)}:
                return date.fromisoformat(text)
            case {"datetime": str(text)}:
                return datetime.fromisoformat(text)
            case None | str() | int() | float() if given == given:
                return given
        raise ValueError

    try:
        if iri.startswith(NAMES):
            return named(unquote(iri.removeprefix(NAMES), errors="surrogatepass"))
        return term_of(json.loads(unquote(iri.removeprefix(_TERMS), errors="surrogatepass")), 0)
    except (ValueError, RecursionError):
        raise FileError(f"{brief(iri)} is in the reserved space {RESERVED}, but spells no term.") from None
