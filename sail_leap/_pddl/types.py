"""Which types each object has."""

from collections import defaultdict
from collections.abc import Iterable

from sail_leap._pddl.model import Domain, Problem

OBJECT = "object"


def known_types(domain: Domain, problem: Problem) -> set[str]:
    """Those that the domain declares, or an object has."""
    given = {kind for _, types in (*domain.types, *domain.constants, *problem.objects) for kind in types}
    return {OBJECT, *given, *(name for name, _ in domain.types)}


def types_of_objects(domain: Domain, problem: Problem, wanted: Iterable[str]) -> dict[str, set[str]]:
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
