"""A PDDL instance as a store, a goal and actions."""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from leap.associations import value_of
from leap.language.conditions import Condition
from leap.language.expressions import Var, call
from leap.language.items import ANY, item
from leap.language.triples import Triple
from leap.store import Store
from matching.strips.actions import Action, Change, When, with_effects, with_task_store
from sail_leap._pddl.conditions import (
    TYPE,
    Assertion,
    Names,
    Translator,
    TypedVar,
    declare,
    declared_as,
    rules_for,
    terms_of,
    triple_of,
)
from sail_leap._pddl.instance import Instance, read_instance
from sail_leap._pddl.model import ActionSchema, Atom, Compound, Formula, Quantified
from sail_leap._pddl.source import FilePath


@dataclass(frozen=True, eq=False)
class Task:
    """What read_task() returns. Plan with `with task.store: find_plan(task.goal, task.actions)`."""

    store: Store
    """The facts of the problem's :init, with its objects' types and its functions' values."""
    goal: Condition
    actions: list[Action]

    def __repr__(self) -> str:
        return f"<Task: {len(self.store)} triples, {len(self.actions)} actions>"


def read_task(domain: FilePath, problem: FilePath) -> Task:
    """Read a PDDL domain and problem, given the paths of their files, as a task for find_plan().

        task = read_task("domain.pddl", "problem.pddl")
        with task.store:
            plan = find_plan(task.goal, task.actions)

    Objects and predicates become items, and derived predicates become rules. Raises FileError, with the line,
    for a file that is unreadable, wrong, or beyond classical planning. What is doubtful but can be read gets
    a warning.
    """
    instance = read_instance(domain, problem)
    for note in instance.notes:
        warnings.warn(note, stacklevel=2)
    return task_of(instance)


def task_of(instance: Instance) -> Task:
    problem = instance.problem
    store = Store()
    store.update(
        [
            item(TYPE)(item(str(name)), item(str(kind)))
            for name, types in instance.objects.items()
            for kind in sorted(types)
        ]
    )
    store.update([triple_of(fact, {}) for fact in problem.init])
    store.update([Triple(*_key(function, {}), value) for function, value in problem.values.items()])
    translator = Translator(rules_for(instance.derived))
    actions = [
        with_task_store(_action(schema, translator, instance.counts_costs), store)
        for schema in instance.domain.schemas
    ]
    return Task(store, translator.conjunction([Assertion(problem.goal, True, {})], []), actions)


def _key(function: Atom, names: Names) -> tuple[Any, Any]:
    """The attribute and the object of the triple that holds a function's value."""
    terms = terms_of(function, names)
    return item(str(function.predicate)), terms[0] if len(terms) == 1 else terms


def _effects(
    translator: Translator,
    effect: Formula,
    names: Names,
    variables: list[TypedVar],
    assertions: list[Assertion],
) -> Iterator[When]:
    """The changes that the effect makes itself, and then those under each when and forall in it."""
    assert isinstance(effect, Compound)
    erases = []
    makes = []
    nested: list[When] = []
    for part in effect.parts:
        match part:
            case Atom():
                makes.append(triple_of(part, names))
            case Compound("not", (Atom() as atom,)):
                erases.append(triple_of(atom, names))
            case Compound("when", (condition, body)):
                nested += _effects(
                    translator, body, names, variables, [*assertions, Assertion(condition, True, names)]
                )
            case Quantified(_, typed, body):
                more, inner = declare(typed, names)
                nested += _effects(translator, body, inner, variables + more, assertions)
    yield When([var for var, _ in variables], translator.conjunction(assertions, variables), erases, makes)
    yield from (each for each in nested if each.erases or each.makes)


def _sum_of_values(keys: Iterable[tuple[Any, Any]]) -> Any:
    return sum(value_of(*key) for key in keys)


def _action(schema: ActionSchema, translator: Translator, counts_costs: bool) -> Action:
    def describe(parameters: tuple[Var, ...]) -> Change:
        variables, names = declared_as(schema.parameters, parameters)
        needs = translator.conjunction([Assertion(schema.precondition, True, names)], variables)
        cost: Any = 1
        if counts_costs:
            cost = sum(each for each in schema.costs if not isinstance(each, Atom))
            keys = tuple(_key(each, names) for each in schema.costs if isinstance(each, Atom))
            for key in keys:
                needs &= Triple(*key, ANY)  # A step whose cost is undefined cannot be taken.
            if keys:
                cost += call(_sum_of_values, keys)
        plain, *conditional = _effects(translator, schema.effect, names, [], [])
        return with_effects(Change(needs, plain.erases, plain.makes, cost), conditional)

    return Action(str(schema.name), [name[1:] for name, _ in schema.parameters], describe)
