"""What a file calls the five predicates of the blocks world."""

from collections.abc import Iterator, Sequence
from itertools import permutations, product
from typing import NamedTuple

from sail_leap._pddl.model import Atom

_STANDARD = ("handempty", "on", "ontable", "clear", "holding")
_MOST_PREDICATES = 8  # A domain with more is far from the blocks world, and has many ways to be tried.


class Fact(NamedTuple):
    """In the standard words. The predicate is None if the blocks world has no such one."""

    predicate: str | None
    blocks: tuple[str, ...]


def _unspelled(predicate: str) -> str:
    return predicate.replace("-", "").replace("_", "").replace("armempty", "handempty")


class Vocabulary:
    def __init__(self, names: Sequence[str] = _STANDARD, support_first: bool = False) -> None:
        """`support_first` is whether `on` takes its arguments the other way round."""
        self._names = dict(zip(_STANDARD, names, strict=True))
        self._support_first = support_first
        exact = dict(zip(names, _STANDARD, strict=True))
        self._meanings = {_unspelled(name): meaning for name, meaning in exact.items()} | exact

    def fact(self, atom: Atom) -> Fact:
        """A predicate may be spelled a little differently, as on-table is for ontable."""
        meaning = self._meanings.get(atom.predicate) or self._meanings.get(_unspelled(atom.predicate))
        return Fact(meaning, self._ordered(meaning, tuple(map(str, atom.arguments))))

    def written(self, predicate: str, *blocks: str) -> str:
        return f"({' '.join([self._names[predicate], *self._ordered(predicate, blocks)])})"

    def _ordered(self, predicate: str | None, blocks: tuple[str, ...]) -> tuple[str, ...]:
        if predicate == "on" and self._support_first:
            return blocks[::-1]
        return blocks


def vocabularies(changed: Sequence[Atom]) -> Iterator[Vocabulary]:
    """The standard one, and each other that fits the arities of the facts that a domain changes."""
    yield Vocabulary()
    arities = {str(atom.predicate): len(atom.arguments) for atom in changed}
    if len(arities) <= _MOST_PREDICATES:
        none, one, two = ([name for name in arities if arities[name] == arity] for arity in range(3))
        for hand, on, others, flipped in product(none, two, permutations(one, 3), (False, True)):
            yield Vocabulary([hand, on, *others], flipped)
