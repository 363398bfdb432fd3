"""Whether a domain's types let every action move every block of a problem."""

from collections.abc import Iterable, Iterator

from sail_leap import FileError
from sail_leap.handeye._pddl.forms import OBJECT, Types, section, typed
from sail_leap.handeye._pddl.parser import Domain, Parsed


def check_types(domain: Domain, problem: Parsed, blocks: Iterable[str]) -> None:
    parents = typed(section(domain.sections, ":types"))
    objects = dict(
        typed(section(domain.sections, ":constants")) + typed(section(problem.sections, ":objects"))
    )
    known = {kind for name, kinds in parents for kind in (name, *kinds)}.union(*objects.values())
    places = list(_typed_places(domain))
    for block in blocks:
        if block not in objects:
            raise FileError(f"the block {block} is neither among its :constants nor the problem's :objects.")
        kinds = _with_ancestors(objects[block], parents)
        for place, wanted in places:
            # A type that nothing declares or has is a mere label.
            if kinds.isdisjoint(wanted) and not (objects[block] == OBJECT and known.isdisjoint(wanted)):
                raise FileError(
                    f"{place} must be of type {' or '.join(wanted)}, but the block {block} is of type "
                    f"{' or '.join(objects[block])}. In the blocks world, any block goes anywhere."
                )


def _typed_places(domain: Domain) -> Iterator[tuple[str, Types]]:
    for schema in domain.schemas:
        for name, kinds in schema.parameters:
            yield f"{name} of its action {schema.name}", kinds
    used = {atom.predicate for schema in domain.schemas for atom in schema.adds}
    for predicate in section(domain.sections, ":predicates"):
        if isinstance(predicate, list) and predicate[0] in used:
            for name, kinds in typed(predicate[1:]):
                yield f"{name} of its predicate {predicate[0]}", kinds


def _with_ancestors(kinds: Types, parents: list[tuple[str, Types]]) -> set[str]:
    found = {*kinds, *OBJECT}
    while above := {each for name, over in parents if name in found for each in over} - found:
        found |= above
    return found
