"""Making sure that a domain is the four-action blocks world, whatever its actions are called."""

import re
from collections.abc import Iterable, Iterator

from sail_leap import FileError
from sail_leap.handeye._model.actions import Action, Spelling
from sail_leap.handeye._pddl.forms import section, written
from sail_leap.handeye._pddl.parser import Atom, Domain, Parsed, Schema
from sail_leap.handeye._pddl.types import check_types

# By the place that a block gains and the place that it loses.
_ROLES = {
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
_COST = re.compile(r"\(increase \(?total-cost\)? ([0-9]+(?:\.[0-9]*)?)\)")
_SHORTEST = re.compile(r"\((?:minimize \(?total-(?:cost|time)\)?)?\)")
_FOUR_ACTIONS = "The blocks world has four: pick up, put down, stack and unstack."


def spelling_of(domain: Domain, problem: Parsed, blocks: Iterable[str]) -> Spelling:
    """Raises FileError unless the domain has the same plans for the problem, and the same best ones."""
    actions: dict[str, Action] = {}
    for schema in domain.schemas:
        role, action = _recognise(schema)
        if role in actions:
            raise FileError(
                f"its actions {actions[role].name} and {action.name} do the same. {_FOUR_ACTIONS}"
            )
        if any(action.name == other.name for other in actions.values()):
            raise FileError(f"it has two actions named {action.name}.")
        actions[role] = action
    for role in Spelling._fields:
        if role not in actions:
            raise FileError(f"it has no action to {role.replace('_', ' ')} a block. {_FOUR_ACTIONS}")
    for (role, action), schema in zip(actions.items(), domain.schemas, strict=True):
        if difference := next(_differences(schema, role, action.support_first), None):
            standard = role.replace("_", " ")
            raise FileError(f"its action {schema.name} {difference}, unlike the blocks world's {standard}.")
    if derived := section(domain.sections, ":derived"):
        raise FileError(f"it derives {written(derived[0])}, and the blocks world has no derived facts.")
    _check_predicates(domain.schemas)
    _check_costs(domain.schemas, problem)
    check_types(domain, problem, blocks)
    return Spelling(**actions)


def _recognise(schema: Schema) -> tuple[str, Action]:
    match _places(schema.adds), _places(schema.deletes):
        case [gained], [lost] if role := _ROLES.get((gained.meaning, lost.meaning)):
            held, standing = (gained, lost) if gained.meaning == "holding" else (lost, gained)
            blocks = standing.arguments
            parameters = tuple(dict(schema.parameters))
            fits = len(parameters) == len(schema.parameters) == 1 + (standing.meaning == "on")
            if fits and held.arguments == blocks[:1] and parameters in (blocks, blocks[::-1]):
                return role, Action(schema.name, support_first=parameters != blocks)
    raise FileError(f"its action {schema.name} is none that one hand does to a block. {_FOUR_ACTIONS}")


def _places(atoms: list[Atom]) -> list[Atom]:
    return [atom for atom in dict.fromkeys(atoms) if atom.meaning in ("on", "ontable", "holding")]


def _differences(schema: Schema, role: str, support_first: bool) -> Iterator[str]:
    """One that allows more matters too: a shorter plan, or any plan at all, might then be missed."""
    blocks = [name for name, _ in schema.parameters][:: -1 if support_first else 1]
    takes, gives = (_standard(facts, blocks) for facts in _RULES[role])
    # No block is ever on itself, so saying that the two differ changes nothing.
    harmless = [f"(not (= {one} {other}))" for one in blocks for other in blocks if one != other]
    yield from (f"needs {need}" for need in schema.other_needs if need not in harmless)
    yield from (f"has the effect {each}" for each in schema.other_effects if not _COST.fullmatch(each))
    for verb, found, usual in [
        ("need", schema.needs, takes),
        ("add", schema.adds, gives),
        ("delete", schema.deletes, takes),
    ]:
        meant = {Atom(atom.meaning, atom.arguments): atom for atom in found}
        yield from (f"{verb}s {atom}" for meaning, atom in meant.items() if meaning not in usual)
        yield from (f"does not {verb} {atom}" for atom in usual if atom not in meant)


def _standard(facts: str, blocks: list[str]) -> list[Atom]:
    return [
        Atom(predicate, tuple(argument.format(*blocks) for argument in arguments))
        for predicate, *arguments in map(str.split, facts.split(","))
    ]


def _check_predicates(schemas: list[Schema]) -> None:
    spellings: dict[str, str] = {}
    for schema in schemas:
        for atom in schema.needs + schema.adds + schema.deletes:
            if (first := spellings.setdefault(atom.meaning, atom.predicate)) != atom.predicate:
                raise FileError(f"it has both {first} and {atom.predicate}, where the blocks world has one.")


def _check_costs(schemas: list[Schema], problem: Parsed) -> None:
    costs = {
        schema.name: sum(float(cost[1]) for each in schema.other_effects if (cost := _COST.fullmatch(each)))
        for schema in schemas
    }
    cheap, dear = min(costs, key=costs.__getitem__), max(costs, key=costs.__getitem__)
    if costs[cheap] != costs[dear]:
        raise FileError(
            f"its action {dear} costs {costs[dear]:g} and {cheap} costs {costs[cheap]:g}, "
            "so the plan with the fewest actions may not be the cheapest."
        )
    if not _SHORTEST.fullmatch(metric := written(section(problem.sections, ":metric"))):
        raise FileError(f"the problem's :metric is {metric}, but the robot seeks the fewest actions.")
