"""What a name in a query stands for, and how two terms compare."""

import operator
import re
import unicodedata
from collections.abc import Callable, Collection
from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import Any

from leap.files.labels import text_of
from leap.language.cell_order import HOW_TO_SPELL
from leap.language.items import labelled
from leap.language.literal_items import LiteralItem, create, has_order_with, kind_and_value_of, same_value
from leap.language.literals import XSD
from leap.language.spellings import Spelled, date_in, reading_of
from leap.language.terms import Term, order_key
from leap.support.wording import brief
from sail_leap import Item, item
from sail_leap._query.tree import Name

_NUMBER = re.compile(r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]+)?")
_TYPED = re.compile(r'(".*"\^\^)([\w.-]*:\w+)', re.DOTALL)
_KEYWORDS = {"true": True, "True": True, "false": False, "False": False, "None": None}
_OPERATORS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_LONGEST_INT = 600  # Python may refuse to read more digits as an int.
_MOMENT_RANKS = {"date": 1, "duration": 2, "time": 3}
TEXT_RANK = 4
Number = int | float | Decimal
ABSENT = labelled("empty")  # What the variables of an optional part are when it has no match.
USUAL_PREFIXES = {
    "owl": "http://www.w3.org/2002/07/owl#",
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
    "xsd": XSD,
}


def in_full(name: Name, prefixes: dict[str, str]) -> Name:
    """With the IRI for its prefix, or for that of its datatype. The same name if it has no known one."""
    typed = _TYPED.fullmatch(name.text) if name.is_quoted else None
    abbreviated = typed[2] if typed else name.text
    prefix, colon, rest = abbreviated.partition(":")
    if not colon or prefix not in prefixes or rest.startswith("//") or (name.is_quoted and not typed):
        return name
    iri = prefixes[prefix] + rest
    return Name(name.at, f"{typed[1]}<{iri}>" if typed else iri, True)


def meanings(name: Name, among: Collection[Term]) -> list[Term]:
    """Those of the terms that are spelled so. Accents are composed or decomposed only if that finds none."""
    for text in _ways_to_write(name.text):
        found = [term for term in _terms_spelled(text, name.is_quoted) if term in among]
        if found:
            return found
    return []


def possible_meanings(name: Name) -> list[Term]:
    return [term for text in _ways_to_write(name.text) for term in _terms_spelled(text, name.is_quoted)]


def _ways_to_write(text: str) -> Collection[str]:
    return dict.fromkeys([text, unicodedata.normalize("NFC", text), unicodedata.normalize("NFD", text)])


def _terms_spelled(text: str, is_quoted: bool) -> list[Term]:
    """An item, a string, a date and, without quotes, a number or a keyword."""
    terms: list[Term] = [item(text), text]
    is_a_code = re.match("0[0-9]", text)  # Such as 007.
    number = None if is_quoted or is_a_code else number_in(text)
    moment = date_in(text)
    if not is_quoted and text in _KEYWORDS:
        terms.append(_KEYWORDS[text])
    elif number is not None:
        terms.append(int(number) if isinstance(number, Decimal) else number)
    elif moment is not None:
        terms.append(moment)
    return terms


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
    if len(text) <= _LONGEST_INT:
        return int(text)
    return Decimal(text)


def comparison(symbol: str, notes: dict[str, str]) -> Callable[[Term, Term], bool]:
    """Numbers are ordered among numbers, dates among dates, and texts among texts.

    Anything else is only equal or not. The first doubtful pair of each sort is described in `notes`.
    """

    def holds(left: Term, right: Term) -> bool:
        if left is ABSENT or right is ABSENT:
            return False
        one = _comparand(left)
        other = _comparand(right)
        if symbol in ("==", "!="):
            return bool(same_value(one, other)) == (symbol == "==")
        if isinstance(one, Number) and isinstance(other, Number):
            return bool(_OPERATORS[symbol](one, other))
        pair = _ordered_pair(one, other, notes)
        if pair is not None:
            return bool(_OPERATORS[symbol](*pair))
        if "no order" not in notes:
            notes["no order"] = (
                f"{brief(text_of(left))} is neither less nor greater than {brief(text_of(right))}, so that "
                f"comparison was false. {HOW_TO_SPELL}"
            )
        return False

    holds.__name__ = symbol
    return holds


def _ordered_pair(one: Term, other: Term, notes: dict[str, str]) -> tuple[Any, Any] | None:
    """Two comparands in the form in which Python orders them. None if they have no order."""
    are_texts = isinstance(one, str) and isinstance(other, str)
    if not (are_texts or has_order_with(one, other) or has_order_with(other, one)):
        return None
    kinds = kind_of(one), kind_of(other)
    if are_texts and kinds == (Spelled.DATE, Spelled.DATE):  # As texts, their time zones would not count.
        return reading_of(one).value, reading_of(other).value
    if Spelled.LOCAL_FORM in kinds:
        if "as text" not in notes:
            text = one if kinds[0] is Spelled.LOCAL_FORM else other
            notes["as text"] = f"{brief(text)} was compared as text. {HOW_TO_SPELL}"
    elif Spelled.DATE in kinds and (_has_no_digit(one) or _has_no_digit(other)):  # Such as N/A.
        return None
    return one, other


def _has_no_digit(comparand: Term) -> bool:
    return isinstance(comparand, str) and not re.search(r"\d", comparand)


def number_of(term: Term) -> Number | None:
    value = _comparand(term)
    if isinstance(value, Number) and value == value:
        return value
    return None


def kind_of(term: Term) -> Spelled:
    """Durations and times count as dates here, and whatever is no text as a word."""
    value = _comparand(term)
    if isinstance(value, str):
        return reading_of(value).kind
    if type(value) is LiteralItem:
        return Spelled.DATE
    if number_of(term) is None:
        return Spelled.WORD
    return Spelled.NUMBER


def sort_key(term: Term) -> tuple[Any, ...]:
    """As comparisons have it. It starts with a rank: numbers, dates, durations, times, texts, all else."""
    number = number_of(term)
    if number is not None:
        return 0, number
    value = _comparand(term)
    if type(value) is LiteralItem:
        kind, measure = kind_and_value_of(value)
        return _MOMENT_RANKS[kind], measure
    if not isinstance(value, str):
        return TEXT_RANK + 1, order_key(term)
    reading = reading_of(value)
    if reading.kind is Spelled.DATE:
        return _MOMENT_RANKS["date"], reading.value
    return TEXT_RANK, value


@lru_cache(maxsize=1 << 16, typed=True)
def _comparand(term: Term) -> Term:
    """What a term is compared as: a number, a text, or a literal for a date, whatever spells it."""
    if isinstance(term, date):  # As a literal, it compares with dates of every kind, and with their texts.
        term = create(f'"{term.isoformat()}"^^<{XSD}dateTime>')
    if type(term) is LiteralItem:
        kind, value = kind_and_value_of(term)
        if kind not in ("number", "text"):  # Only the literal itself knows about time zones.
            return term
        term = value
    elif isinstance(term, Item) and term.name is not None:
        term = term.name
    if isinstance(term, str):
        if term not in _KEYWORDS:
            number = number_in(term)
            if number is None:
                return unicodedata.normalize("NFC", term)
            return number
        term = _KEYWORDS[term]
    if term is None or isinstance(term, bool):
        return repr(term)
    return term
