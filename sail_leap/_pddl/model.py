"""What a domain and a problem say. Names are the words of the file, so that an error can point at them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from sail_leap._pddl.forms import Form, Word
from sail_leap._pddl.source import PddlFile

OBJECT = "object"


class Typed(NamedTuple):
    name: Word
    types: tuple[Word, ...]  # Several for `either`, and none for plain `object`.


class Atom(NamedTuple):
    """A fact, an equation, or a function with its arguments."""

    predicate: Word
    arguments: tuple[Word, ...]

    def __str__(self) -> str:
        return text_of(self)


@dataclass(frozen=True)
class Compound:
    connective: str  # and, or, not, imply or when
    parts: tuple[Formula, ...]


@dataclass(frozen=True)
class Quantified:
    quantifier: str  # exists or forall
    variables: tuple[Typed, ...]
    body: Formula


Formula: TypeAlias = Atom | Compound | Quantified  # A condition or an effect.


class ActionSchema(NamedTuple):
    """An action of a domain."""

    name: Word
    parameters: tuple[Typed, ...]
    precondition: Compound
    effect: Compound
    costs: tuple[float | Atom, ...]  # What it adds to total-cost.


class Definition(NamedTuple):
    """A (:derived ...) section. A predicate may have several, and holds if the body of any does."""

    predicate: Word
    parameters: tuple[Typed, ...]
    body: Compound

    @property
    def head(self) -> Atom:
        return Atom(self.predicate, tuple(name for name, _ in self.parameters))


class Domain(NamedTuple):
    source: PddlFile
    name: str
    types: list[Typed]
    constants: list[Typed]
    predicates: dict[str, tuple[Typed, ...]]
    functions: dict[str, tuple[Typed, ...]]
    schemas: list[ActionSchema]
    definitions: list[Definition]


class PddlProblem(NamedTuple):
    source: PddlFile
    name: str
    domain_name: str | None
    objects: list[Typed]
    init: list[Atom]
    values: dict[Atom, float]
    goal: Compound
    metric: list[Form]


def atoms_in(condition: Formula, is_negated: bool = False) -> Iterator[tuple[Atom, bool]]:
    """Each with whether it stands under an odd number of negations."""
    if isinstance(condition, Atom):
        yield condition, is_negated
    elif isinstance(condition, Quantified):
        yield from atoms_in(condition.body, is_negated)
    else:
        for at, part in enumerate(condition.parts):
            negates = at == 0 and condition.connective in ("not", "imply")
            yield from atoms_in(part, is_negated != negates)


def text_of(formula: Formula, binding: Mapping[str, str] | None = None) -> str:
    """As PDDL, with objects in place of the variables that have one."""
    binding = binding or {}
    match formula:
        case Atom(predicate, arguments):
            words = [predicate, *[binding.get(each, each) for each in arguments]]
        case Compound("and", (only,)):
            return text_of(only, binding)
        case Compound(connective, parts):
            words = [connective, *[text_of(part, binding) for part in parts]]
        case Quantified(quantifier, variables, body):
            inner = {name: value for name, value in binding.items() if name not in dict(variables)}
            words = [quantifier, f"({' '.join(map(_declaration, variables))})", text_of(body, inner)]
    return f"({' '.join(words)})"


def _declaration(variable: Typed) -> str:
    name, types = variable
    if len(types) > 1:
        return f"{name} - (either {' '.join(types)})"
    return " - ".join([name, *types])


def known_types(domain: Domain, problem: PddlProblem) -> set[str]:
    """Those that the domain declares, or an object has."""
    given = {kind for _, types in (*domain.types, *domain.constants, *problem.objects) for kind in types}
    return {OBJECT, *given, *(name for name, _ in domain.types)}


def types_of_objects(domain: Domain, problem: PddlProblem, wanted: Iterable[str]) -> dict[str, set[str]]:
    """With the types above them.

    A `wanted` type that is not known is a mere label: it fits untyped objects.
    """
    parents = defaultdict[str, set[str]](set)
    for name, types in domain.types:
        parents[name].update(types)
    labels = set(wanted) - known_types(domain, problem)
    closures: dict[tuple[str, ...], set[str]] = {(): {OBJECT, *labels}}
    objects: dict[str, set[str]] = {}
    for name, types in (*domain.constants, *problem.objects):
        if types not in closures:
            found = {OBJECT}
            above = set[str](types)
            while above:
                found |= above
                above = {parent for each in above for parent in parents[each]} - found
            closures[types] = found
        objects[name] = closures[types].union(objects.get(name, ()))
    return objects
