"""Making sure that a domain is the four-action blocks world, whatever its actions and facts are called."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from sail_leap import FileError
from sail_leap._pddl.model import (
    OBJECT,
    ActionSchema,
    Atom,
    Compound,
    Domain,
    Formula,
    PddlProblem,
    text_of,
    types_of_objects,
)
from sail_leap._pddl.source import Fault
from sail_leap.handeye._model.actions import Spelling, Verb
from sail_leap.handeye._pddl.vocabulary import Fact, Vocabulary, vocabularies

# By the place that a block gains and the place that it loses.
_ROLES: dict[tuple[str | None, str | None], str] = {
    ("holding", "ontable"): "pick_up",
    ("ontable", "holding"): "put_down",
    ("on", "holding"): "stack",
    ("holding", "on"): "unstack",
}
# What each needs and takes away, and what it brings about. {0} is the block and {1} its support.
_RULES = {
    "pick_up": ("ontable {0},clear {0},handempty", "holding {0}"),
    "put_down": ("holding {0}", "ontable {0},clear {0},handempty"),
    "stack": ("holding {0},clear {1}", "on {0} {1},clear {0},handempty"),
    "unstack": ("on {0} {1},clear {0},handempty", "holding {0},clear {1}"),
}
_FOUR_ACTIONS = "The blocks world has four: pick up, put down, stack and unstack."


class _Parts(NamedTuple):
    """An action of a domain, sorted into what the blocks world's actions have, and the rest."""

    name: str
    parameters: tuple[str, ...]
    needs: list[Atom]
    adds: list[Atom]
    deletes: list[Atom]
    other_needs: list[Formula]
    other_effects: list[str]
    cost: float


def recognise(domain: Domain) -> tuple[Vocabulary, Spelling]:
    """Raises FileError unless the domain has the plans of the blocks world, and the same best ones."""
    for definition in domain.definitions:
        raise Fault(
            definition.predicate.at, f"it derives {definition.head}, but the blocks world derives nothing."
        )
    schemas = sorted(map(_parts_of, domain.schemas), key=lambda schema: schema.name)

    def distance(words: Vocabulary) -> tuple[int, int]:
        strange = sum(_role_of(schema, words) is None for schema in schemas)
        return strange, sum(1 for _ in _differences(schemas, words))

    # If none fits, the nearest gives the most telling difference.
    changed = [atom for schema in schemas for atom in schema.adds + schema.deletes]
    words = min(vocabularies(changed), key=distance)
    difference = next(_differences(schemas, words), None)
    if difference:
        raise FileError(difference)
    roles = [_role_of(schema, words) for schema in schemas]
    verbs = dict(role for role in roles if role is not None)
    return words, Spelling(**verbs)


def _parts_of(schema: ActionSchema) -> _Parts:
    parameters = tuple(str(name) for name, _ in schema.parameters)
    cost = sum(each for each in schema.costs if not isinstance(each, Atom))
    parts = _Parts(str(schema.name), parameters, [], [], [], [], [], cost)
    for need in schema.precondition.parts:
        if isinstance(need, Atom):
            parts.needs.append(need)
        else:
            parts.other_needs.append(need)
    for effect in schema.effect.parts:
        match effect:
            case Atom():
                parts.adds.append(effect)
            case Compound("not", (Atom() as atom,)):
                parts.deletes.append(atom)
            case _:
                parts.other_effects.append(text_of(effect))
    parts.other_effects.extend(
        f"(increase (total-cost) {each})" for each in schema.costs if isinstance(each, Atom)
    )
    return parts


def _role_of(schema: _Parts, words: Vocabulary) -> tuple[str, Verb] | None:
    """Which of the four actions it is, to judge by where it moves a block; None if it is none of them."""
    gained = _places(schema.adds, words)
    lost = _places(schema.deletes, words)
    if len(gained) != 1 or len(lost) != 1:
        return None
    role = _ROLES.get((gained[0].predicate, lost[0].predicate))
    if role is None:
        return None
    if gained[0].predicate == "holding":
        held, standing = gained + lost
    else:
        held, standing = lost + gained
    blocks = standing.blocks
    parameters = schema.parameters
    arity = 2 if standing.predicate == "on" else 1
    if len(parameters) == arity and held.blocks == blocks[:1] and parameters in (blocks, blocks[::-1]):
        return role, Verb(schema.name, support_first=parameters != blocks)
    return None


def _places(atoms: list[Atom], words: Vocabulary) -> list[Fact]:
    facts = dict.fromkeys(map(words.fact, atoms))
    return [fact for fact in facts if fact.predicate in ("on", "ontable", "holding")]


def _oddity(schema: _Parts, words: Vocabulary) -> str:
    places = _places(schema.adds + schema.deletes, words)
    if places and all(fact.predicate != "holding" for fact in places):
        return ": it moves a block without taking it into the hand or out of it"
    spare = [name for name in schema.parameters if all(name not in fact.blocks for fact in places)]
    if places and spare:
        return f": its parameter {spare[0]} is neither the block nor its support"
    return ""


def _differences(schemas: list[_Parts], words: Vocabulary) -> Iterator[str]:
    """The plainest first."""
    found: dict[str, tuple[_Parts, Verb]] = {}
    for schema in schemas:
        recognised = _role_of(schema, words)
        if recognised is None:
            oddity = _oddity(schema, words)
            yield f"its action {schema.name} is none that one hand does to a block{oddity}. {_FOUR_ACTIONS}"
            continue
        role, action = recognised
        if role in found:
            yield f"its actions {found[role][0].name} and {schema.name} do the same. {_FOUR_ACTIONS}"
        if any(schema.name == other.name for other, _ in found.values()):
            yield f"it has two actions named {schema.name}."
        found[role] = schema, action
    for role in Spelling._fields:
        if role not in found:
            yield f"it has no action to {role.replace('_', ' ')} a block. {_FOUR_ACTIONS}"
    for role, (schema, action) in found.items():
        for difference in _differences_from(role, schema, action.support_first, words):
            standard = role.replace("_", " ")
            yield f"its action {schema.name} {difference}, unlike the blocks world's {standard}."
    yield from _double_spellings(schemas, words)
    yield from _uneven_costs(schemas)


def _differences_from(role: str, schema: _Parts, support_first: bool, words: Vocabulary) -> Iterator[str]:
    """One that allows more matters too: a shorter plan, or any plan at all, might then be missed."""
    blocks = schema.parameters
    if support_first:
        blocks = blocks[::-1]
    takes, gives = (_standard(facts, blocks, words) for facts in _RULES[role])
    # No block is ever on itself, so saying that the two differ changes nothing.
    harmless = [f"(not (= {one} {other}))" for one in blocks for other in blocks if one != other]
    yield from (f"needs {need}" for need in map(text_of, schema.other_needs) if need not in harmless)
    yield from (f"has the effect {each}" for each in schema.other_effects)
    for verb, found, usual in [
        ("need", schema.needs, takes),
        ("add", schema.adds, gives),
        ("delete", schema.deletes, takes),
    ]:
        meant = {words.fact(atom): atom for atom in found}
        yield from (f"{verb}s {atom}" for fact, atom in meant.items() if fact not in usual)
        yield from (f"does not {verb} {text}" for fact, text in usual.items() if fact not in meant)


def _standard(facts: str, blocks: tuple[str, ...], words: Vocabulary) -> dict[Fact, str]:
    """Each with its text in the domain's words."""
    standard = {}
    for predicate, *places in map(str.split, facts.split(",")):
        arguments = tuple(place.format(*blocks) for place in places)
        standard[Fact(predicate, arguments)] = words.written(predicate, *arguments)
    return standard


def _double_spellings(schemas: list[_Parts], words: Vocabulary) -> Iterator[str]:
    spellings: dict[str | None, str] = {}
    for schema in schemas:
        for atom in schema.needs + schema.adds + schema.deletes:
            first = spellings.setdefault(words.fact(atom).predicate, atom.predicate)
            if first != atom.predicate:
                yield f"it has both {first} and {atom.predicate}, where the blocks world has one."


def _uneven_costs(schemas: list[_Parts]) -> Iterator[str]:
    if len({schema.cost for schema in schemas}) > 1:
        cheap = min(schemas, key=lambda schema: schema.cost)
        dear = max(schemas, key=lambda schema: schema.cost)
        yield (
            f"its action {dear.name} costs {dear.cost:g} and {cheap.name} costs {cheap.cost:g}, "
            "so the plan with the fewest actions may not be the cheapest."
        )


def check_types(domain: Domain, problem: PddlProblem, blocks: Iterable[str]) -> None:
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
