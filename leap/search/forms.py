"""A query as a form and its values. All searches of one structure share a form, which is compiled once."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, lru_cache
from types import FunctionType
from typing import TYPE_CHECKING, Any, TypeAlias

from leap.errors import SearchError
from leap.language.conditions import Condition, Rows, as_condition
from leap.language.expressions import Expression, Var
from leap.language.items import ANY, Item
from leap.language.nodes import (
    Aggregate,
    CallOf,
    Member,
    Node,
    Recipe,
    Solve,
    TripleOf,
    TupleOf,
    Value,
    plan_from,
)
from leap.language.plans import Slots, Unbound, checked, conditions_in, has_any
from leap.search.lambdas import open_query
from leap.search.results import Search
from leap.search.scope import Scope, Undeclared
from leap.search.sources import footprint_of
from leap.search.templates import TEMPLATES, no_template, note_call
from leap.store import HAS_OPENED, current_store, current_tables
from leap.support.operations import Effect, has_effects, searches
from leap.support.wording import brief

if TYPE_CHECKING:
    from leap.search.engine.compiler import Compiled

Query: TypeAlias = Callable[..., Condition | bool] | Sequence[Any]
_COUNT_WITHIN_A_SEARCH = (
    "count() runs at once, so it cannot use the variables of a search around it. There, write "
    "n == aggregate(len, lambda x: condition)."
)


class Form:
    """Its first `declared` slots are the binding list, and `result` is what it yields."""

    def __init__(self, recipe: Recipe, declared: int, result: Recipe, search_class: type[Search]) -> None:
        self.plan: Node = plan_from(recipe)
        self.declared = declared
        self.variables = frozenset(range(declared))
        self.result: Value = plan_from(result)
        self.search_class = search_class
        self._search: Compiled | None = None

    @cached_property
    def _checked(self) -> Node:
        return checked(self.plan, self.variables, self.variables)

    @has_effects(lambda self, values, optimize: self._effects(values, optimize))
    def final_plan(self, values: Sequence[Any], optimize: bool) -> Node:
        """The plan as it will run. Its binding is checked in the written order."""
        try:
            plan = self._checked
        except Unbound as unbound:
            raise unbound.named(values) from None
        if optimize:
            from leap.search.engine.optimizer import optimized

            return optimized(plan, self.declared, current_tables(), values)
        return plan

    @has_effects(lambda self, values: self._effects(values, optimize=False))
    def start(self, values: Sequence[Any]) -> Rows:
        if self._search is None:
            self._search = compiled_for(self.final_plan(values, False), self.variables, self.result)
        if HAS_OPENED:
            return self.run(self._search, values)
        return self._search(current_store(), values)

    def run(self, search: Compiled, values: Sequence[Any]) -> Rows:
        """Start a search that was compiled from this form, in the current store."""
        store = current_store()
        if store._replica is None:
            return search(store, values)
        store._replica.catch_up()
        rows = search(store, values)
        if self.runs_code:
            return store._replica.steadied(rows)
        return rows

    @cached_property
    def runs_code(self) -> bool:
        """Whether it may call the program's functions, which may read the store themselves."""
        return has_any(self.plan, CallOf, Solve, Member, Aggregate)

    def _effects(self, values: Sequence[Any], optimize: bool) -> Iterator[Effect]:
        """What a search of this form reads. An optimised one also reads each attribute's size."""
        for node, _ in conditions_in(self.plan):
            if isinstance(node, TripleOf) and not optimize:
                yield searches(*[values[part] if isinstance(part, int) else ANY for part in node.parts])
                continue
            attributes = footprint_of(node, values).attributes
            if attributes is None:
                attributes = (ANY,)
            for a in attributes:
                yield searches(a, ANY, ANY)


form_of = lru_cache(maxsize=2048)(Form)


@lru_cache(maxsize=2048)
def compiled_for(plan: Node, free: Slots, result: Value) -> Compiled:
    from leap.search.engine.compiler import compile_plan

    return compile_plan(plan, free, result)


def lower_query(query: Query, condition: Condition | bool | None, user: str) -> tuple[Form, list[Any]]:
    if condition is not None or isinstance(query, (list, tuple)):
        return _lower_binding_list(query, condition, user)
    if type(query) is not FunctionType:
        return _lower_function(query, user)
    template = TEMPLATES.get(id(query.__code__))
    if template is not None:
        lowered: tuple[Form, list[Any]] | None = template(query)
        if lowered is not None:
            return lowered
    lowered = _lower_function(query, user)
    if template is not no_template:
        note_call(query, lowered, _lower_function)
    return lowered


def _lower_function(query: object, user: str = "") -> tuple[Form, list[Any]]:
    variables, condition = open_query(query, user)
    scope = Scope()
    slots = scope.declare(variables)
    result = slots[0] if len(slots) == 1 else (TupleOf, slots)
    return _lower(scope, condition, len(slots), result, user)


def _lower_binding_list(entries: object, condition: object, user: str) -> tuple[Form, list[Any]]:
    if not isinstance(entries, list | tuple) or condition is None:
        raise TypeError(f"Write {user[:-2]}(lambda x, y: condition) or {user[:-2]}([x, y], condition).")
    for entry in entries:
        if isinstance(entry, Expression) and not isinstance(entry, Var):
            raise TypeError(
                f"A binding list holds variables and values, but got {brief(entry)}. "
                f"Bind a variable to it in the condition: & (v == {brief(entry)})."
            )
    scope = Scope()
    slots = scope.declare({id(entry): entry for entry in entries if isinstance(entry, Var)}.values())
    row = tuple([scope.slot_of(e) if isinstance(e, Var) else scope.constant(e) for e in entries])
    return _lower(scope, as_condition(condition), len(slots), (TupleOf, row), user)


def _lower(
    scope: Scope, condition: Condition, declared: int, result: Recipe, user: str
) -> tuple[Form, list[Any]]:
    try:
        recipe = condition._lower(scope)
    except Undeclared as error:
        if user == "count()":
            raise SearchError(f"{_COUNT_WITHIN_A_SEARCH} Otherwise: {error}") from None
        raise SearchError(*error.args) from None  # The class that a program knows.
    return form_of(recipe, declared, result, scope.search_class), scope.values


def lower_condition(condition: Condition) -> tuple[Form, list[Any]]:
    """For one without free variables. Raises Undeclared."""
    scope = Scope()
    return form_of(condition._lower(scope), 0, (TupleOf, ()), scope.search_class), scope.values


def lower_given(given: object, user: str, advice: str = "") -> tuple[Form, list[Any]]:
    """A lambda, or a condition without free variables. The advice is for what is neither."""
    if isinstance(given, Condition):
        try:
            return lower_condition(given)
        except Undeclared as free:
            raise SearchError(
                f"The variable {free.variable!r} is free in the query of {user}. "
                f"Write {user[:-2]}(lambda {free.variable!r}: …), or ANY."
            ) from None
    if not callable(given) or (isinstance(given, Item) and not callable(given.datum)):
        raise TypeError(f"{user} needs a condition or a lambda, but got {brief(given)}. {advice}".rstrip())
    return lower_query(given, None, user)
