"""@action, the Change that it describes, and the steps of a plan."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import update_wrapper
from math import inf
from numbers import Real
from typing import Any, NamedTuple, ParamSpec

from leap.associations import erase, make
from leap.errors import SearchError
from leap.language.conditions import Condition, as_condition
from leap.language.expressions import Expression, Var
from leap.language.functions import as_function, refuse_generator
from leap.language.items import ANY
from leap.language.nodes import And, Node, TripleOf, TupleOf, Value, plan_from
from leap.language.plans import Slots, Unbound, checked, elements_of, slots_in
from leap.language.terms import Parts, Term, checked_term, within
from leap.language.triples import Triple
from leap.search.forms import compiled_for
from leap.search.lambdas import vet_code
from leap.search.plan_text import text_of
from leap.search.scope import Scope, Undeclared
from leap.storage.changes import ChangeSet
from leap.store import Store, current_store, tables_of
from leap.support.operations import operation, operations, unknown_reach
from leap.support.wording import brief
from matching.procedures.parameters import Parameters, TakesTerms

P = ParamSpec("P")


class Change:
    """What an @action returns: what it needs, and what it then does.

    `needs` is a condition, which binds the action's parameters. `erases` and `makes` are lists of triples,
    and erasing comes first. Only `erases` may hold ANY. `cost` is a number, 0 or more, or an expression of
    the parameters.
    """

    def __init__(
        self,
        needs: Condition | bool,
        erases: Iterable[Triple] | Triple = (),
        makes: Iterable[Triple] | Triple = (),
        cost: float | Expression = 1,
    ) -> None:
        self._needs = as_condition(needs)
        self._effects = [When([], as_condition(True), _triples(erases, "erases"), _triples(makes, "makes"))]
        self._cost = cost

    def __repr__(self) -> str:
        _, _, erases, makes = self._effects[0]
        return f"Change(needs={self._needs!r}, erases={erases}, makes={makes}, cost={self._cost!r})"


class When(NamedTuple):
    """An effect for each binding of the variables under which the condition held before the step."""

    variables: Sequence[Var]
    condition: Condition
    erases: Sequence[Triple]
    makes: Sequence[Triple]


def with_effects(change: Change, effects: Iterable[When]) -> Change:
    change._effects += effects
    return change


def _triples(given: Any, role: str) -> list[Triple]:
    is_one = isinstance(given, Condition | str) or not isinstance(given, Iterable)
    triples = [given] if is_one else list(given)
    for each in triples:
        if not isinstance(each, Triple):
            raise TypeError(f"{role}= takes a list of triples, as in [on(x, y)], but got {brief(each)}.")
        if role == "makes" and any(part is ANY for part in within(each)):
            raise TypeError(f"makes= got {each!r}, but ANY cannot be stored. Use a parameter.")
    return triples


class EffectPlan(NamedTuple):
    private: tuple[int, ...]
    condition: Node
    erases: tuple[TripleOf, ...]
    makes: tuple[TripleOf, ...]


class Schema(NamedTuple):
    """An action as plans. Its parameters are the first slots, and its first effect has no condition."""

    action: Action
    values: list[Any]
    parameters: Slots
    needs: Node
    effects: list[EffectPlan]
    cost: Value


class GoalPlan(NamedTuple):
    """A goal as a checked plan. Its variables are the first slots."""

    plan: Node
    variables: Slots
    values: list[Any]


class Action:
    """An operator on the store, made by @action. Calling it with values gives a step."""

    def __init__(
        self, name: str, parameters: Sequence[str], describe: Callable[[tuple[Var, ...]], Change]
    ) -> None:
        self.name = name
        self._parameters = parameters
        self._describe = describe
        self._task_store: Store | None = None  # If it was read from a file, with the facts of a problem.

    def __call__(self, *arguments: Any) -> Step:
        if len(arguments) != len(self._parameters):
            raise TypeError(f"A step of {self!r} needs a value for each parameter, but got {len(arguments)}.")
        return Step(self, checked_term(arguments))

    def __repr__(self) -> str:
        return f"<action {self.name}({', '.join(self._parameters)})>"


def with_task_store(action: Action, store: Store) -> Action:
    action._task_store = store
    return action


def is_away_from_its_facts(action: Action, store: Store) -> bool:
    """Whether the store is empty, though the action came with one that is not."""
    return action._task_store is not None and len(store) == 0 and len(action._task_store) > 0


def schema_of(action: Action) -> Schema:
    """It is built afresh for each use, since what the function refers to may have changed."""
    scope = Scope()
    variables = tuple(map(Var, action._parameters))
    parameters = frozenset(scope.declare(variables))
    change = action._describe(variables)
    if not isinstance(change, Change):
        raise TypeError(f"The action {action.name} must return a Change(…), but it returned {brief(change)}.")

    def lowered(condition: Condition) -> Any:
        return plan_from(scope.lower_condition(condition))

    try:
        needs = checked(lowered(change._needs), parameters, parameters)
        effects = []
        for own, condition, erases, makes in change._effects:
            with scope.privately(own) as private:
                plan = checked(lowered(condition), frozenset(private), private)
                # As make() does, it also makes the triples inside them.
                made = [inner for inner in within(makes) if isinstance(inner, Triple)]
                effects.append(
                    EffectPlan(private, plan, tuple(map(lowered, erases)), tuple(map(lowered, made)))
                )
        return Schema(action, scope.values, parameters, needs, effects, plan_from(scope.lower(change._cost)))
    except Unbound as unbound:
        raise SearchError(
            f"In the needs of the action {action.name}: {unbound.named(scope.values)}"
        ) from None
    except Undeclared as error:
        raise SearchError(
            f"The action {action.name} uses {error.variable!r}, which is not a parameter."
        ) from None


@operations
class Step:
    """An action with a value for each parameter.

    A plan is a list of these, and calling an action gives one.
    """

    __slots__ = ("_action", "_arguments")

    def __init__(self, action: Action, arguments: tuple[Term, ...]) -> None:
        self._action = action
        self._arguments = arguments

    @property
    def name(self) -> str:
        """The name of its action."""
        return self._action.name

    @property
    def arguments(self) -> tuple[Any, ...]:
        """The values of the action's parameters, in order."""
        return self._arguments

    def apply(self) -> None:
        """Make the change in the current store. If a need does not hold there, a SearchError says which."""
        erased, made = changes_of(self)
        for parts in erased:
            erase(*parts)
        for parts in made:
            make(*parts)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Step):
            return NotImplemented
        return self._action is other._action and self._arguments == other._arguments

    def __hash__(self) -> int:
        return hash((self._action, self._arguments))

    def __repr__(self) -> str:
        return f"{self.name}({', '.join(map(repr, self._arguments))})"


def rows_of(triples: Iterable[TripleOf]) -> TupleOf:
    """The value that lists those triples, each as a plain tuple."""
    return TupleOf(tuple(TupleOf(triple.parts) for triple in triples))


def changes_of(step: Step) -> tuple[list[Parts], list[Parts]]:
    """What the step would erase and make in the current store. A SearchError if it cannot be taken there."""
    schema = schema_of(step._action)
    store = current_store()
    values = [*step._arguments, *schema.values[len(step._arguments) :]]
    for need in elements_of(schema.needs):
        test = compiled_for(And((need,)), frozenset(), TupleOf(()))
        if next(test(store, values), None) is None:
            raise SearchError(f"{step!r} needs {text_of(need, values)}, which does not hold.")
    return effects_of(schema, store, values)


def effects_of(schema: Schema, store: Store, values: list[Any]) -> tuple[list[Parts], list[Parts]]:
    """What the action erases, which may hold ANY, and what it makes. `values` has a step's arguments."""
    changes: list[Any] = []
    for private, condition, erases, makes in schema.effects:
        free = slots_in(condition).intersection(private)
        search = compiled_for(condition, free, TupleOf((rows_of(erases), rows_of(makes))))
        changes += search(store, values)
    checked_term(tuple(made for _, made in changes))
    all_erased = [parts for erased, _ in changes for parts in erased]
    all_made = [parts for _, made in changes for parts in made]
    return all_erased, all_made


def as_change(store: Store, erased: list[Parts], made: list[Parts]) -> ChangeSet:
    """Those effects, with the store's own triples in place of each pattern that is erased."""
    matches = [found for parts in erased for found in tables_of(store).matching(*parts)]
    return ChangeSet(matches, checked_term(tuple(made)))


def check_cost(cost: Any, action: Action) -> None:
    if not isinstance(cost, Real) or not 0 <= float(cost) < inf:
        raise ValueError(
            f"The cost of {action.name} must be a finite number, 0 or more, but got {brief(cost)}."
        )


class DecoratedAction(TakesTerms[P, Step], Action):
    """An action whose parameters a type checker knows."""


@operation(unknown_reach)
def action(fn: Callable[P, Change]) -> DecoratedAction[P]:
    """Decorates a function that returns a Change, so that find_plan() can use it.

    The function is called with a variable for each parameter. Calling the result with values gives a Step,
    which can be applied: move(a, b).apply().
    """
    function = as_function(fn, "@action")
    refuse_generator(function, "@action", "Return a Change(…).")
    parameters = Parameters(function, "@action")
    code = getattr(function, "__code__", None)
    if code:
        vet_code(code, frozenset(parameters.names))
    made: DecoratedAction[P] = DecoratedAction(parameters.function_name, parameters.names, parameters.call)
    update_wrapper(made, function)
    return made
