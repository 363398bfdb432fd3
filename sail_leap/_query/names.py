"""What a name in a query stands for, and how two terms compare."""

import operator
import re
import unicodedata
from collections.abc import Callable, Collection
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import Any

from leap.files.values import date_in
from leap.language.literal_items import LiteralItem, create, same_value
from leap.language.literals import XSD
from leap.language.terms import Term, order_key
from sail_leap import Item, item, new
from sail_leap._query.tree import Name

_NUMBER = re.compile(r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]+)?")
_TYPED = re.compile(r'(".*"\^\^)([\w.-]*:\w+)', re.DOTALL)
_KEYWORDS = {"true": True, "True": True, "false": False, "False": False, "None": None}
_OPERATORS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_LONGEST_INT = 600  # Python may refuse to read more digits as an int.
Number = int | float | Decimal
ABSENT = new()  # What the variables of an optional part are when it has no match.
USUAL_PREFIXES = {
    "owl": "http://www.w3.org/2002/07/owl#",
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
    "xsd": XSD,
}


def in_full(name: Name, prefixes: dict[str, str]) -> Name:
    """With the IRI for its prefix, or for that of its datatype. The same name if it has no known one."""
    typed = _TYPED.fullmatch(name.text) if name.is_quoted else None
    prefix, colon, rest = (typed[2] if typed else name.text).partition(":")
    if not colon or prefix not in prefixes or rest.startswith("//") or (name.is_quoted and not typed):
        return name
    iri = prefixes[prefix] + rest
    return Name(name.at, f"{typed[1]}<{iri}>" if typed else iri, True)


def meanings(name: Name, among: Collection[Term]) -> list[Term]:
    """The terms that are spelled so: an item, a string, a date and, without quotes, a number or a keyword."""
    texts = [name.text, unicodedata.normalize("NFC", name.text), unicodedata.normalize("NFD", name.text)]
    for text in texts:
        candidates: list[Term] = [item(text), text]
        if not name.is_quoted and text in _KEYWORDS:
            candidates.append(_KEYWORDS[text])
        elif not name.is_quoted and not re.match("0[0-9]", text) and (number := number_in(text)) is not None:
            candidates.append(int(number) if isinstance(number, Decimal) else number)
        elif (moment := date_in(text)) is not None:
            candidates.append(moment)
        if found := [candidate for candidate in candidates if candidate in among]:
            return found
    return []


def as_written(name: str) -> str:
    """The name as a query would spell it."""
    if re.fullmatch(r"[\w/.:#-]+", name) and name != "ANY":
        return name
    return '"' + name.replace("\\", "\\\\").replace('"', '\\"') + '"'


def number_in(text: str) -> Number | None:
    if not _NUMBER.fullmatch(text):
        return None
    if not text.lstrip("+-").isdigit():
        return float(text)
    return int(text) if len(text) <= _LONGEST_INT else Decimal(text)


def comparison(symbol: str, mismatches: list[tuple[Term, Term]]) -> Callable[[Term, Term], bool]:
    """Numbers are ordered among numbers, and texts among texts. Anything else is only equal or not.

    The first pair that has no order is put in `mismatches`.
    """

    def holds(left: Term, right: Term) -> bool:
        if left is ABSENT or right is ABSENT:
            return False
        one, other = _comparand(left), _comparand(right)
        if symbol in ("==", "!="):
            return bool(same_value(one, other)) == (symbol == "==")
        kind = str if isinstance(one, str) else Number
        alike = isinstance(one, kind) and isinstance(other, kind)
        if alike or _have_order(one, other) or _have_order(other, one):
            return bool(_OPERATORS[symbol](one, other))
        if not mismatches:
            mismatches.append((left, right))
        return False

    holds.__name__ = symbol
    return holds


def number_of(term: Term) -> Number | None:
    value = _comparand(term)
    return value if isinstance(value, Number) and value == value else None


def sort_key(term: Term) -> tuple[Any, ...]:
    """As comparisons have it: numbers, then dates, durations and times, then texts, then all else."""
    if (number := number_of(term)) is not None:
        return 0, number
    value = _comparand(term)
    if type(value) is LiteralItem:
        return 1, value._kind, value._value
    return (2, value) if isinstance(value, str) else (3, order_key(term))


def _have_order(moment: Term, other: Term) -> bool:
    return type(moment) is LiteralItem and moment._beside(other) is not None


@lru_cache(maxsize=1 << 16, typed=True)
def _comparand(term: Term) -> Term:
    if isinstance(term, date):  # As a literal, it compares with dates of every kind, and with their texts.
        term = create(f'"{term.isoformat()}"^^<{XSD}dateTime>')
    if type(term) is LiteralItem:
        if term._kind not in ("number", "text"):  # Only the literal itself knows about time zones.
            return term
        term = term._value
    elif isinstance(term, Item) and term.name is not None:
        term = term.name
    if isinstance(term, str):
        if term not in _KEYWORDS:
            number = number_in(term)
            return unicodedata.normalize("NFC", term) if number is None else number
        term = _KEYWORDS[term]
    return repr(term) if term is None or isinstance(term, bool) else term
