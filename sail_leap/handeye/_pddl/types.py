"""Whether a domain's types let every action move every block of a problem."""

from collections.abc import Iterable, Iterator

from sail_leap import FileError
from sail_leap._pddl.model import Atom, Domain, Problem
from sail_leap._pddl.types import OBJECT, types_of_objects


def check_types(domain: Domain, problem: Problem, blocks: Iterable[str]) -> None:
    places = [(place, wanted) for place, wanted in _typed_places(domain) if wanted]
    objects = types_of_objects(domain, problem, [kind for _, wanted in places for kind in wanted])
    declared = {str(name): types for name, types in (*domain.constants, *problem.objects)}
    for block in blocks:
        if block not in objects:
            raise FileError(f"the block {block} is neither among its :constants nor the problem's :objects.")
        for place, wanted in places:
            if objects[block].isdisjoint(wanted):
                raise FileError(
                    f"{place} must be of type {' or '.join(wanted)}, but the block {block} is of type "
                    f"{' or '.join(declared[block]) or OBJECT}. In the blocks world, any block goes anywhere."
                )


def _typed_places(domain: Domain) -> Iterator[tuple[str, tuple[str, ...]]]:
    for schema in domain.schemas:
        for name, kinds in schema.parameters:
            yield f"{name} of its action {schema.name}", kinds
    used = {part.predicate for each in domain.schemas for part in each.effect.parts if isinstance(part, Atom)}
    for predicate, variables in domain.predicates.items():
        if predicate in used:
            for name, kinds in variables:
                yield f"{name} of its predicate {predicate}", kinds
