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
    return [(it, entry) for it in dict.fromkeys(t for t in within(parts) if isinstance(t, Item))]


def has_wildcard(term: Term) -> bool:
    return term is ANY or (type(term) not in ATOMS and any(map(has_wildcard, parts_of(term))))


def shape_of(term: Term, known: list[Term]) -> Shape:
    """The shape of a pattern without variables. Its values are appended to `known`."""
    if term is ANY:
        return None
    if not has_wildcard(term):
        known.append(term)
        return KNOWN
    return ("triple" if isinstance(term, Triple) else "tuple", *[shape_of(part, known) for part in term])


def _leaves(shape: Shape) -> list[Shape]:
    return [leaf for part in shape[1:] for leaf in _leaves(part)] if isinstance(shape, tuple) else [shape]


def _flatten(shapes: Iterable[Shape], terms: Iterable[Term], into: list[Term]) -> bool:
    """Append the terms that stand at the shapes' leaves. False if they are not built that way."""
    for shape, term in zip(shapes, terms, strict=True):
        if type(shape) is not tuple:
            into.append(term)
        elif not (
            isinstance(term, Triple if shape[0] == "triple" else tuple)
            and len(parts_of(term)) == len(shape) - 1
            and _flatten(shape[1:], term, into)
        ):
            return False
    return True


@cache  # A store finds its index by the identity of the function returned.
def by_shape(shape: Shape) -> Filing:
    """Files a triple under its known parts, as its variables' values. So a leaf is the answer, in order."""
    leaves = _leaves(shape)
    nested = any(isinstance(part, tuple) for part in shape)
    known = [at for at, leaf in enumerate(leaves) if leaf == KNOWN]
    variables = [at for at, leaf in enumerate(leaves) if isinstance(leaf, int)]
    firsts = [at for at in variables if leaves.index(leaves[at]) == at]
    repeats = [(at, leaves.index(leaves[at])) for at in variables if at not in firsts]

    def filing(parts: Parts) -> Iterable[tuple[Term, tuple[Any, ...]]]:
        terms: Any = parts
        if nested and not _flatten(shape[1:], parts, terms := []):
            return ()
        if repeats and any(terms[one] != terms[other] for one, other in repeats):
            return ()
        part_at = terms.__getitem__
        return ((tuple(map(part_at, known)), (*map(part_at, firsts), parts)),)

    return filing
