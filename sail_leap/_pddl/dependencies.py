"""How a domain's derived predicates depend on one another, and the check for recursion through `not`."""

from collections.abc import Mapping
from typing import NamedTuple

from sail_leap._pddl.forms import Word
from sail_leap._pddl.model import Definition, atoms_in
from sail_leap._pddl.source import Fault


class DerivedPredicate(NamedTuple):
    definitions: list[Definition]
    cycle: frozenset[str]  # The predicates that it depends on, and that depend on it.
    stratum: int  # It depends on none of a higher stratum, and negates only those of lower ones.


class _Use(NamedTuple):
    """A derived predicate in a definition."""

    predicate: Word
    is_negated: bool


def derived_predicates(definitions: list[Definition]) -> dict[str, DerivedPredicate]:
    """Raises Fault for recursion through `not`."""
    by_name: dict[str, list[Definition]] = {}
    for definition in definitions:
        by_name.setdefault(definition.predicate, []).append(definition)
    uses: dict[str, list[_Use]] = {name: [] for name in by_name}
    for definition in definitions:
        for atom, is_negated in atoms_in(definition.body):
            if atom.predicate in by_name:
                uses[definition.predicate].append(_Use(atom.predicate, is_negated))
    reached = {name: _reached_from(name, uses) for name in uses}
    for name in uses:
        for used, is_negated in uses[name]:
            if is_negated and name in reached[used]:
                raise _recursion_through_not(name, used, reached[used])

    strata = _strata(uses)
    predicates = {}
    for name in by_name:
        cycle = frozenset(other for other in reached[name] if name in reached[other])
        predicates[name] = DerivedPredicate(by_name[name], cycle, strata[name])
    return predicates


def _reached_from(start: str, uses: Mapping[str, list[_Use]]) -> dict[str, str]:
    """Each predicate that it depends on, with the one that uses it on a shortest way there."""
    users: dict[str, str] = {}
    pending = [start]
    for user in pending:  # The list grows.
        for used, _ in uses[user]:
            if used not in users:
                users[used] = user
                pending.append(used)
    return users


def _recursion_through_not(name: str, negated: Word, users: Mapping[str, str]) -> Fault:
    way_back = [name]
    while way_back[-1] != negated:
        way_back.append(users[way_back[-1]])
    chain = ", which depends on ".join(reversed(way_back))
    return Fault(
        negated.at,
        f"the derived predicate {name} depends on the negation of {chain}. Recursion through `not`, or "
        "through the first part of an `imply`, has no definite meaning. Define one of them without it.",
    )


def _strata(uses: Mapping[str, list[_Use]]) -> dict[str, int]:
    """The lowest that will do."""
    strata = dict.fromkeys(uses, 0)
    has_risen = True
    while has_risen:
        has_risen = False
        for name in uses:
            for used, is_negated in uses[name]:
                least = strata[used] + int(is_negated)
                if strata[name] < least:
                    strata[name] = least
                    has_risen = True
    return strata
