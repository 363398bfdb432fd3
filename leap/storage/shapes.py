"""Indexes built on first need, for the searches that an attribute's two indexes cannot serve.

Those are an unknown attribute, a pattern inside a triple or a tuple, and a repeated variable. A *shape* is
a pattern with its values taken out: ("triple", a, o, v), where a part is KNOWN, None for ANY, the number
of a variable, or a nested ("triple", …) or ("tuple", …).
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, TypeAlias

from leap.language.items import ANY, Item
from leap.language.terms import ATOMS, Parts, Term, parts_of, within
from leap.language.triples import Triple

KNOWN = "known"
Shape: TypeAlias = Any

# Says under which keys a triple is filed, and as which entries. An entry ends with the triple's parts.
Filing: TypeAlias = Callable[[Parts], Iterable[tuple[Term, tuple[Any, ...]]]]


def by_mention(parts: Parts) -> Iterable[tuple[Term, tuple[Any, ...]]]:
    """Files a triple under each item in it, at any depth."""
    entry = (parts,)
    mentioned = dict.fromkeys(term for term in within(parts) if isinstance(term, Item))
    return [(it, entry) for it in mentioned]


def has_wildcard(term: Term) -> bool:
    return term is ANY or (type(term) not in ATOMS and any(map(has_wildcard, parts_of(term))))


def shape_of(term: Term, known: list[Term]) -> Shape:
    """The shape of a pattern without variables. Its values are appended to `known`."""
    if term is ANY:
        return None
    if not has_wildcard(term):
        known.append(term)
        return KNOWN
    kind = "triple" if isinstance(term, Triple) else "tuple"
    return kind, *[shape_of(part, known) for part in term]


def _leaves(shape: Shape) -> list[Shape]:
    """Its parts, with each nested shape replaced by its own."""
    if not isinstance(shape, tuple):
        return [shape]
    return [leaf for part in shape[1:] for leaf in _leaves(part)]


def _flatten(shapes: Iterable[Shape], terms: Iterable[Term], into: list[Term]) -> bool:
    """Append the terms that stand at the shapes' leaves. False if they are not built that way."""
    for shape, term in zip(shapes, terms, strict=True):
        if type(shape) is not tuple:
            into.append(term)
            continue
        kind = Triple if shape[0] == "triple" else tuple
        inner_shapes = shape[1:]
        if not isinstance(term, kind) or len(parts_of(term)) != len(inner_shapes):
            return False
        if not _flatten(inner_shapes, term, into):
            return False
    return True


@cache  # A store finds its index by the identity of the function returned.
def by_shape(shape: Shape) -> Filing:
    """Files a triple under its known parts, as its variables' values. So a leaf is the answer, in order."""
    leaves = _leaves(shape)
    is_nested = any(isinstance(part, tuple) for part in shape)
    # These are all positions among the leaves.
    known = [at for at, leaf in enumerate(leaves) if leaf == KNOWN]
    variables = [at for at, leaf in enumerate(leaves) if isinstance(leaf, int)]
    first_uses = [at for at in variables if leaves.index(leaves[at]) == at]
    repeats = [(at, leaves.index(leaves[at])) for at in variables if at not in first_uses]

    def filing(parts: Parts) -> Iterable[tuple[Term, tuple[Any, ...]]]:
        terms: Any = parts
        if is_nested:
            terms = []
            if not _flatten(shape[1:], parts, terms):
                return ()
        if repeats and any(terms[repeat] != terms[first] for repeat, first in repeats):
            return ()
        term_at = terms.__getitem__
        key = tuple(map(term_at, known))
        entry = (*map(term_at, first_uses), parts)
        return ((key, entry),)

    return filing
