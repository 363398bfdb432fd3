"""What a term is, and the canonical order of terms."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, date, datetime
from math import copysign
from operator import attrgetter
from typing import Any, TypeAlias

from leap.errors import SearchError
from leap.language.expressions import Expression, Var
from leap.language.foreign_values import NotATerm, plain_scalar, refuse_foreign
from leap.language.items import ANY, Item, Marker
from leap.language.literal_items import LiteralItem
from leap.language.triples import Triple
from leap.support.wording import brief

Term: TypeAlias = Any
Parts: TypeAlias = tuple[Term, Term, Term]

# Every value of these exact types is a term, and neither holds nor stands for another.
ATOMS = frozenset({Item, int, str, bytes, date, type(None)})
PLAIN_ITEMS = frozenset({Item, LiteralItem})  # Not processes or markers: those that a file can hold.
# These need no check in a pattern.
_SOUND = ATOMS | {bool, Var}
_SYMBOLS = (Item, Triple, Expression)
_VALUES = (int, float, str, bytes, date)
_FIRST_INSTANT = datetime.min.replace(tzinfo=UTC)
serial_of = attrgetter("_serial")


def parts_of(term: Term) -> tuple[Term, ...]:
    """The terms directly inside a triple or a tuple; none for anything else."""
    if isinstance(term, Triple):
        return term._parts
    return term if isinstance(term, tuple) else ()


def within(terms: Iterable[Term]) -> Iterator[Term]:
    """These terms and everything inside them, inner ones first."""
    for term in terms:
        if type(term) not in ATOMS:
            yield from within(parts_of(term))
        yield term


def checked_pattern(given: Any) -> Term:
    """The term that this stands for. It may hold variables and markers; anything else raises."""
    kind = type(given)
    if kind in _SOUND or (kind is float and given == given):
        return given
    if isinstance(given, tuple):
        return _checked_tuple(given, checked_pattern)
    if isinstance(given, _SYMBOLS):
        return given
    plain = plain_scalar(given)
    if isinstance(plain, float) and plain != plain:
        raise NotATerm("NaN is not a term, since it equals nothing. Use None, or new(datum).")
    if not isinstance(plain, _VALUES):
        refuse_foreign(given)
        instead = "a tuple, or " if isinstance(given, list) else ""
        raise TypeError(
            f"{brief(given)} is of type {type(given).__name__}, which is not a term (an item, a triple, "
            f"None, a number, a string, bytes, a date, or a tuple of those). Use {instead}an item that "
            "holds it: new(datum)."
        )
    return plain


def checked_term(given: Any) -> Term:
    """The term to store for this. Raises if there is none."""
    if isinstance(given, tuple):
        return _checked_tuple(given, checked_term)
    if isinstance(given, Triple):
        _checked_tuple(given._parts, checked_term)  # They were made plain when it was built.
        return given
    if isinstance(given, Marker):
        if given is ANY:
            meaning = "matches anything in a search"
        else:
            meaning = "means that nothing was found"
        raise TypeError(f"{given} cannot be stored: it {meaning}.")
    if isinstance(given, Expression):
        raise SearchError(
            f"{given!r} is a search variable, or made from one, and has no value here. "
            "Use the values that foreach() yields."
        )
    return checked_pattern(given)


def _checked_tuple(given: tuple[Any, ...], checked: Callable[[Any], Term]) -> Term:
    """The same tuple, unless a part stands for another term."""
    replaced = None
    for part in given:
        if type(part) not in ATOMS:
            plain = checked(part)
            if plain is not part:
                replaced = replaced or {}
                replaced[id(part)] = plain
    if replaced is None:
        return given
    same_kind_of_tuple = getattr(given, "_make", tuple)
    return same_kind_of_tuple(replaced.get(id(part), part) for part in given)


def has_twin(term: Term) -> bool:
    """Whether an equal term can be spelled more plainly, as 1 for True or 1.0."""
    kind = type(term)
    if kind is float:
        return bool(term.is_integer())
    if kind is tuple or kind is Triple:
        return any(map(has_twin, term))
    if kind is datetime:
        return term.tzinfo is not None
    return kind not in ATOMS and not isinstance(term, Item)


def has_literal(terms: Iterable[Term]) -> bool:
    return LiteralItem in map(type, within(terms))


def same_spelling(one: Term, other: Term) -> bool:
    """Whether two equal terms also have the same types, signs and time zones throughout."""
    if type(one) is type(other) is datetime:
        return bool(one.tzinfo == other.tzinfo and one.utcoffset() == other.utcoffset())
    if type(one) is type(other) is float:
        return copysign(1, one) == copysign(1, other)  # 0.0 equals -0.0.
    return type(one) is type(other) and all(map(same_spelling, parts_of(one), parts_of(other)))


def order_key(term: Term) -> tuple[Any, ...]:
    """Canonical order: items, None, numbers, strings, bytes, dates, tuples, triples."""
    if isinstance(term, Item):
        return (0, term._serial)
    if isinstance(term, int | float):
        return (2, term)
    if isinstance(term, str):
        return (3, term)
    if isinstance(term, tuple):
        return (6, *map(order_key, term))
    if isinstance(term, Triple):
        return (7, *map(order_key, term._parts))
    if isinstance(term, bytes):
        return (4, term)
    if term is None:
        return (1,)
    term = checked_term(term)
    if isinstance(term, date):
        return _date_key(term)
    return order_key(term)


def _date_key(term: date) -> tuple[Any, ...]:
    """By instant, in UTC if it has no zone. At one instant: the date, the naive time, the aware one."""
    if not isinstance(term, datetime):
        return (5, term - date.min, 0)
    if term.utcoffset() is None:
        return (5, term - datetime.min, 1)
    return (5, term - _FIRST_INSTANT, 2)


def sort_terms(terms: Iterable[Term]) -> list[Term]:
    """In canonical order. Terms of one kind sort without a key made in Python."""
    listed = list(terms)
    kinds = set(map(type, listed))
    if kinds <= PLAIN_ITEMS:
        listed.sort(key=serial_of)
    elif kinds == {str} or kinds == {date} or kinds <= {int, float}:
        listed.sort()
    else:
        listed.sort(key=order_key)
    return listed


def position(terms: Sequence[Term], term: Term) -> int:
    """Where `term` is, or belongs, among canonically sorted terms."""
    try:
        if type(term) is Item:
            return bisect_left(terms, term._serial, key=serial_of)
        # Wherever Python can compare two terms, it agrees with canonical order, but for RDF literals.
        if not LiteralItem.in_use:
            return bisect_left(terms, term)
        if isinstance(term, Item):
            return bisect_left(terms, term._serial, key=serial_of)
        if not (isinstance(term, tuple) or (terms and isinstance(terms[0], Item))):
            return bisect_left(terms, term)
    except (TypeError, AttributeError):
        pass
    return bisect_left(terms, order_key(term), key=order_key)


def in_fixed_order(collection: Iterable[Any]) -> Iterable[Any]:
    """The collection itself, unless it is a built-in set, whose order depends on hashes."""
    if isinstance(collection, set | frozenset):
        return sort_terms(collection)
    return collection


def is_term(value: object) -> bool:
    try:
        checked_term(value)
    except (TypeError, SearchError):
        return False
    return True
