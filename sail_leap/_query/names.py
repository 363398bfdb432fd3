"""What a name in a query stands for, and how two terms compare."""

import operator
import re
import unicodedata
from collections.abc import Callable, Collection
from decimal import Decimal
from functools import lru_cache

from leap.language.literal_items import LiteralItem, same_value
from leap.language.terms import Term
from sail_leap import Item, item
from sail_leap._query.tree import Name

_NUMBER = re.compile(r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]+)?")
_KEYWORDS = {"true": True, "True": True, "false": False, "False": False, "None": None}
_OPERATORS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_LONGEST_INT = 600  # Python may refuse to read more digits as an int.
Number = int | float | Decimal


def meanings(name: Name, among: Collection[Term]) -> list[Term]:
    """The terms that are spelled so: an item, a string and, without quotes, a number or a keyword."""
    texts = [name.text, unicodedata.normalize("NFC", name.text), unicodedata.normalize("NFD", name.text)]
    for text in texts:
        candidates: list[Term] = [item(text), text]
        if not name.is_quoted and text in _KEYWORDS:
            candidates.append(_KEYWORDS[text])
        elif not name.is_quoted and not re.match("0[0-9]", text) and (number := number_in(text)) is not None:
            candidates.append(int(number) if isinstance(number, Decimal) else number)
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


def _have_order(moment: Term, other: Term) -> bool:
    return type(moment) is LiteralItem and moment._beside(other) is not None


@lru_cache(maxsize=1 << 16, typed=True)
def _comparand(term: Term) -> Term:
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
