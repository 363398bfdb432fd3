"""A term as text for people."""

from datetime import date

from leap.language.items import Item
from leap.language.terms import Term
from leap.language.triples import Triple
from leap.support.wording import printable

_LONGEST_DECIMAL = 2000  # In bits. Python may refuse to print an integer of over 640 digits.


def spelling(term: Term) -> str:
    """An item's bare name, a date as in ISO 8601, or a value as Python writes it."""
    if isinstance(term, Item):
        return str(term)
    if isinstance(term, Triple):
        return "{}({}, {})".format(*map(spelling, term))
    if isinstance(term, tuple):
        parts = ", ".join(map(spelling, term))
        return f"({parts},)" if len(term) == 1 else f"({parts})"
    if isinstance(term, int) and term.bit_length() > _LONGEST_DECIMAL:
        return hex(term)
    if isinstance(term, date):
        return term.isoformat()
    return repr(term)


def text_of(term: Term) -> str:
    """As spelling(), but a string has no quotes."""
    return term if isinstance(term, str) else spelling(term)


def label(term: Term, longest: int) -> str:
    """One printable line. A long one keeps both ends, since long names often differ only at the end."""
    text = spelling(term)
    if len(text) > longest:
        text = f"{text[: longest // 2]}…{text[-longest // 2 :]}"
    return printable(text)
