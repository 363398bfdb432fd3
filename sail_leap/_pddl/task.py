"""A PDDL instance as a store, a goal and actions."""

import operator
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

from leap.associations import value_of
from leap.language.conditions import Condition, as_condition
from leap.language.expressions import Var, call
from leap.language.items import ANY, item
from leap.language.triples import Triple
from leap.search.builtins import exists
from leap.store import Store
from matching.strips.actions import Action, Change, When, with_effects
from sail_leap._pddl.instance import Instance, read_instance
from sail_leap._pddl.model import OBJECT, ActionSchema, Atom, Compound, Formula, Quantified, Typed
from sail_leap._pddl.source import FilePath

Names = Mapping[str, Var]
_TYPE = ":type"  # No predicate begins with a colon.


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

    Objects and predicates become items. Raises FileError, with the line, for a file that is unreadable,
    wrong, or beyond classical planning. What is doubtful but can be read gets a warning.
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
            item(_TYPE)(item(str(name)), item(str(kind)))
            for name, types in instance.objects.items()
            for kind in sorted(types)
        ]
    )
    store.update([_triple(fact, {}) for fact in problem.init])
    store.update([Triple(*_key(function, {}), value) for function, value in problem.values.items()])
    actions = [_action(schema, instance.counts_costs) for schema in instance.domain.schemas]
    return Task(store, _conjunction([_Assertion(problem.goal, True, {})], []), actions)


def _terms(atom: Atom, names: Names) -> tuple[Any, ...]:
    return tuple([names[word] if word in names else item(str(word)) for word in atom.arguments])


def _triple(atom: Atom, names: Names) -> Triple:
    """A fact of any arity as a triple. The first argument is the object, and the rest are the value."""
    predicate = item(str(atom.predicate))
    match _terms(atom, names):
        case ():
            return predicate((), True)
        case (only,):
            return predicate(only, True)
        case (first, second):
            return predicate(first, second)
        case terms:
            return predicate(terms[0], terms[1:])


def _key(function: Atom, names: Names) -> tuple[Any, Any]:
    """The attribute and the object of the triple that holds a function's value."""
    terms = _terms(function, names)
    return item(str(function.predicate)), terms[0] if len(terms) == 1 else terms


class _Assertion(NamedTuple):
    """That a formula is true, or that it is false."""

    formula: Formula
    truth: bool
    names: Names


class _TypedVar(NamedTuple):
    var: Var
    types: Sequence[str]


def _declare(typed: Sequence[Typed], names: Names) -> tuple[list[_TypedVar], Names]:
    fresh: Names = {name: Var(name[1:]) for name, _ in typed}
    return [_TypedVar(fresh[name], types) for name, types in typed], {**names, **fresh}


def _parts(compound: Compound, truth: bool, names: Names) -> tuple[bool, list[_Assertion]]:
    """Whether an assertion about the compound needs all of some other assertions, or just one; and those."""
    assertions = [_Assertion(part, truth, names) for part in compound.parts]
    if compound.connective in ("not", "imply"):
        assertions[0] = _Assertion(compound.parts[0], not truth, names)
    if compound.connective == "not":
        return True, assertions
    # By De Morgan's laws, a false `or` needs all of its parts to be false.
    is_conjunction = compound.connective == "and"
    return is_conjunction == truth, assertions


def _flattened(assertions: Iterable[_Assertion]) -> Iterator[_Assertion]:
    for formula, truth, names in assertions:
        if isinstance(formula, Compound):
            needs_all, parts = _parts(formula, truth, names)
        else:
            needs_all = False
            parts = []
        if needs_all or len(parts) == 1:
            yield from _flattened(parts)
        else:
            yield _Assertion(formula, truth, names)


def _conjunction(assertions: Iterable[_Assertion], variables: Iterable[_TypedVar]) -> Condition:
    """Facts bind the variables, types bind those that are left, and only then can the rest be tested."""
    facts: list[Condition] = []
    tests: list[Condition] = []
    bound: set[int] = set()  # By id(), since == on a variable builds a condition.
    for assertion in _flattened(assertions):
        formula, truth, names = assertion
        if truth and isinstance(formula, Atom) and formula.predicate != "=":
            facts.append(_triple(formula, names))
            bound.update(map(id, _terms(formula, names)))
        else:
            tests.append(_test(assertion))
    types = [
        _any_of([item(_TYPE)(var, item(str(kind))) for kind in kinds or [OBJECT]])
        for var, kinds in variables
        if kinds or id(var) not in bound
    ]
    return reduce(operator.and_, [*facts, *types, *tests] or [as_condition(True)])


def _any_of(ways: Sequence[Condition]) -> Condition:
    if not ways:
        return as_condition(False)
    if len(ways) == 1:
        return ways[0]
    return exists([], reduce(operator.or_, ways))  # One match, however many ways hold.


def _test(assertion: _Assertion) -> Condition:
    formula, truth, names = assertion
    if isinstance(formula, Compound):
        return _any_of([_conjunction([way], []) for way in _parts(formula, truth, names)[1]])
    if isinstance(formula, Quantified):
        # A forall is true if there is no counterexample.
        sought = formula.quantifier == "exists"
        variables, inner = _declare(formula.variables, names)
        found = exists(
            [var for var, _ in variables], _conjunction([_Assertion(formula.body, sought, inner)], variables)
        )
        return found if truth == sought else ~found
    if formula.predicate == "=":
        left, right = _terms(formula, names)
        return as_condition(left == right if truth else left != right)
    return ~_triple(formula, names)


def _effects(
    effect: Formula, names: Names, variables: list[_TypedVar], assertions: list[_Assertion]
) -> Iterator[When]:
    """The changes that the effect makes itself, and then those under each when and forall in it."""
    assert isinstance(effect, Compound)
    erases = []
    makes = []
    nested: list[When] = []
    for part in effect.parts:
        match part:
            case Atom():
                makes.append(_triple(part, names))
            case Compound("not", (Atom() as atom,)):
                erases.append(_triple(atom, names))
            case Compound("when", (condition, body)):
                nested += _effects(body, names, variables, [*assertions, _Assertion(condition, True, names)])
            case Quantified(_, typed, body):
                more, inner = _declare(typed, names)
                nested += _effects(body, inner, variables + more, assertions)
    yield When([var for var, _ in variables], _conjunction(assertions, variables), erases, makes)
    yield from (each for each in nested if each.erases or each.makes)


def _sum_of_values(keys: Iterable[tuple[Any, Any]]) -> Any:
    return sum(value_of(*key) for key in keys)


def _action(schema: ActionSchema, counts_costs: bool) -> Action:
    def describe(parameters: tuple[Var, ...]) -> Change:
        names: Names = {name: var for (name, _), var in zip(schema.parameters, parameters, strict=True)}
        variables = [_TypedVar(names[name], types) for name, types in schema.parameters]
        needs = _conjunction([_Assertion(schema.precondition, True, names)], variables)
        cost: Any = 1
        if counts_costs:
            cost = sum(each for each in schema.costs if not isinstance(each, Atom))
            keys = tuple(_key(each, names) for each in schema.costs if isinstance(each, Atom))
            for key in keys:
                needs &= Triple(*key, ANY)  # A step whose cost is undefined cannot be taken.
            if keys:
                cost += call(_sum_of_values, keys)
        plain, *conditional = _effects(schema.effect, names, [], [])
        return with_effects(Change(needs, plain.erases, plain.makes, cost), conditional)

    return Action(str(schema.name), [name[1:] for name, _ in schema.parameters], describe)
