"""Which cases of a quantifier can make a difference, so that the validator need not try them all.

`(forall (?a ?b ?c ?d) (not (clash ?a ?b ?c ?d)))` has 100 million cases with 100 objects. But only one in
which the clash is true can make it false, and an index of the true facts gives those directly.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple, TypeAlias

from sail_leap._pddl.model import Atom, Compound, Formula, Quantified, Typed

Binding: TypeAlias = Mapping[str, str]
Fact: TypeAlias = tuple[str, ...]
_Index: TypeAlias = defaultdict[Fact, Counter[str]]

ANY = " "  # No name has a space.


def ground(atom: Atom, binding: Binding) -> Fact:
    return (atom.predicate, *[binding.get(each, each) for each in atom.arguments])


def _required(formula: Formula, truth: bool) -> list[Fact]:
    """Some facts without which it cannot have this truth value. They may have variables."""
    match formula:
        case Atom():
            return [ground(formula, {})] if truth else []
        case Compound("not", (inner,)):
            return _required(inner, not truth)
        case Compound("imply", (condition, then)) if not truth:
            return _required(condition, True) + _required(then, False)
        case Compound("and" | "or" as connective, parts) if len(parts) == 1 or (connective == "and") == truth:
            return [fact for part in parts for fact in _required(part, truth)]
        case Quantified(quantifier, variables, body) if (quantifier == "exists") == truth:
            return _for_any(variables, _required(body, truth))
    return []


def _required_for_change(effect: Formula) -> list[Fact]:
    """Some facts without which the effect changes nothing."""
    match effect:
        case Compound("and", (only,)):
            return _required_for_change(only)
        case Compound("when", (condition, body)):
            return _required(condition, True) + _required_for_change(body)
        case Compound("not", (Atom() as erased,)):
            return [ground(erased, {})]
        case Quantified(_, variables, body):
            return _for_any(variables, _required_for_change(body))
    return []


def _for_any(variables: Iterable[Typed], facts: list[Fact]) -> list[Fact]:
    names = {name for name, _ in variables}
    return [tuple(ANY if word in names else word for word in fact) for fact in facts]


def _words_in(formula: Formula) -> set[str]:
    if isinstance(formula, Atom):
        return set(formula.arguments)
    parts = formula.parts if isinstance(formula, Compound) else [formula.body]
    return set[str]().union(*map(_words_in, parts))


class Loop(NamedTuple):
    """How to find the values of one variable of a quantifier, once those before it have theirs."""

    name: str
    types: tuple[str, ...]
    is_used: bool  # If not, one value does as well as any other.
    needed: list[tuple[Fact, int]]  # Facts that must hold, with ANY for what is unbound, and its position.


def loops_of(quantified: Quantified, is_effect: bool) -> list[Loop]:
    if is_effect:
        required = _required_for_change(quantified.body)
    else:
        required = _required(quantified.body, quantified.quantifier == "exists")
    used = _words_in(quantified.body)
    loops = []
    for at, (name, types) in enumerate(quantified.variables):
        mentions = [fact for fact in required if name in fact]
        patterns = _for_any(quantified.variables[at:], mentions)
        positions = [fact.index(name) for fact in mentions]
        loops.append(Loop(name, types, name in used, list(zip(patterns, positions, strict=True))))
    return loops


class TrueFacts:
    """What is true, with the indexes that quantifiers have needed so far."""

    def __init__(self, facts: Iterable[Fact]) -> None:
        self._by_predicate = defaultdict[str, set[Fact]](set)
        # By predicate, and then by the positions that are known and the one that is wanted.
        self._indexes = defaultdict[str, dict[tuple[tuple[int, ...], int], _Index]](dict)
        for fact in facts:
            self._by_predicate[fact[0]].add(fact)

    def __contains__(self, fact: Fact) -> bool:
        if fact[0] == "=":
            return fact[1] == fact[2]
        return fact in self._by_predicate[fact[0]]

    def change(self, fact: Fact, is_made: bool) -> None:
        if (fact in self) == is_made:
            return
        self._by_predicate[fact[0]] ^= {fact}
        for (known, wanted), index in self._indexes[fact[0]].items():
            counts = index[tuple(fact[at] for at in known)]
            counts[fact[wanted]] += 1 if is_made else -1
            if not counts[fact[wanted]]:
                del counts[fact[wanted]]

    def fillers(self, pattern: Fact, wanted: int) -> Collection[str]:
        """What stands at the wanted position in the facts that fit the pattern, which has ANY there."""
        predicate = pattern[0]
        known = tuple(at for at, word in enumerate(pattern) if word != ANY)
        indexes = self._indexes[predicate]
        if (known, wanted) not in indexes:
            index = indexes[known, wanted] = defaultdict(Counter)
            for fact in self._by_predicate[predicate]:
                index[tuple(fact[at] for at in known)][fact[wanted]] += 1
        return indexes[known, wanted].get(tuple(pattern[at] for at in known), ())
