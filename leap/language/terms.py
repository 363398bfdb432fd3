"""What a term is, and the canonical order of terms."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from operator import attrgetter
from typing import Any, TypeAlias

from leap.errors import SearchError
from leap.language.expressions import Expression
from leap.language.foreign_triples import refuse_foreign
from leap.language.items import ANY, Item, Marker
from leap.language.literal_items import LiteralItem
from leap.language.triples import Triple
from leap.support.reprs import brief

Term: TypeAlias = Any
Parts: TypeAlias = tuple[Term, Term, Term]

# Every value of these exact types is a term, and neither holds nor stands for another.
ATOMS = frozenset({Item, int, str, bytes, type(None)})
PLAIN_ITEMS = frozenset({Item, LiteralItem})  # Not processes or markers: those that a file can hold.
_serial = attrgetter("_serial")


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


def check_pattern(given: object) -> None:
    """Raise unless this is a term, or would be but for the variables and markers in it."""
    if isinstance(given, tuple):
        for part in given:
            check_pattern(part)
    elif isinstance(given, float):
        if given != given:
            raise NotANumber("NaN is not a term, since it equals nothing. Use None, or new(datum).")
    elif not (given is None or isinstance(given, Item | int | str | bytes | Triple | Expression)):
        refuse_foreign(given)
        instead = "a tuple, or " if isinstance(given, list) else ""
        raise TypeError(
            f"{brief(given)} is of type {type(given).__name__}, which is not a term (an item, a triple, "
            f"None, a number, a string, bytes, or a tuple of those). Use {instead}an item that holds it: "
            "new(datum)."
        )


class NotANumber(TypeError, ValueError):
    """NaN is no term, though it has a term's type; callers may expect either error."""


def check_term(given: object) -> None:
    """Raise unless this can be stored."""
    if isinstance(given, tuple | Triple):
        for part in given:
            if type(part) not in ATOMS:
                check_term(part)
    elif isinstance(given, Marker):
        meaning = "matches anything in a search" if given is ANY else "means that nothing was found"
        raise TypeError(f"{given} cannot be stored: it {meaning}.")
    elif isinstance(given, Expression):
        raise SearchError(
            f"{given!r} is a search variable, or made from one, and has no value here. "
            "Use the values that foreach() yields."
        )
    else:
        check_pattern(given)


def has_twin(term: Term) -> bool:
    """Whether an equal term can be spelled more plainly, as 1 for True or 1.0."""
    kind = type(term)
    if kind is float:
        return bool(term.is_integer())
    if kind is tuple or kind is Triple:
        return any(map(has_twin, term))
    return kind not in ATOMS and not isinstance(term, Item)


def has_literal(terms: Iterable[Term]) -> bool:
    return LiteralItem in map(type, within(terms))


def same_spelling(one: Term, other: Term) -> bool:
    """Whether two equal terms also have the same types throughout."""
    return type(one) is type(other) and all(map(same_spelling, parts_of(one), parts_of(other)))


def order_key(term: Term) -> tuple[Any, ...]:
    """Canonical order: items, None, numbers, strings, bytes, tuples, triples."""
    if isinstance(term, Item):
        return (0, term._serial)
    if isinstance(term, int | float):
        return (2, term)
    if isinstance(term, str):
        return (3, term)
    if isinstance(term, tuple):
        return (5, *map(order_key, term))
    if isinstance(term, Triple):
        return (6, *map(order_key, term._parts))
    if isinstance(term, bytes):
        return (4, term)
    check_term(term)
    return (1,)


def sort_terms(terms: Iterable[Term]) -> list[Term]:
    """In canonical order. Terms of one kind sort without a key made in Python."""
    listed = list(terms)
    kinds = set(map(type, listed))
    if kinds <= PLAIN_ITEMS:
        listed.sort(key=_serial)
    elif kinds == {str} or kinds <= {int, float}:
        listed.sort()
    else:
        listed.sort(key=order_key)
    return listed


def position(terms: Sequence[Term], term: Term) -> int:
    """Where `term` is, or belongs, among canonically sorted terms."""
    try:
        if type(term) is Item:
            return bisect_left(terms, term._serial, key=_serial)
        # Wherever Python can compare two terms, it agrees with canonical order, but for RDF literals.
        if not LiteralItem.in_use:
            return bisect_left(terms, term)
        if isinstance(term, Item):
            return bisect_left(terms, term._serial, key=_serial)
        if not (isinstance(term, tuple) or (terms and isinstance(terms[0], Item))):
            return bisect_left(terms, term)
    except (TypeError, AttributeError):
        pass
    return bisect_left(terms, order_key(term), key=order_key)


def in_fixed_order(collection: Iterable[Any]) -> Iterable[Any]:
    """The collection itself, unless it is a built-in set, whose order depends on hashes."""
    return sort_terms(collection) if isinstance(collection, set | frozenset) else collection
