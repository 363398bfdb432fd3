"""FOREACH, and the other ways to run a condition."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from operator import countOf
from typing import Any, TypeAlias

from leap.errors import SearchError
from leap.language.conditions import Condition, Primitive, Rows, as_condition
from leap.language.expressions import Expression, Var
from leap.language.items import ANY, NIC
from leap.language.nodes import Equal, Member, Node, Recipe, TripleOf, TupleOf, plan_from
from leap.language.plans import Unbound, checked
from leap.language.terms import ATOMS
from leap.language.triples import Triple
from leap.language.truth import decide_truth_with
from leap.search.engine.compiler import Compiled, compile_plan
from leap.search.engine.optimizer import optimized
from leap.search.lambdas import open_query
from leap.search.results import Search
from leap.search.scope import Scope, Undeclared
from leap.store import current_store
from leap.support.reprs import brief

Query: TypeAlias = Callable[..., Any] | Sequence[Any]
_NOT_GIVEN: Any = object()
_NO_VALUES: Recipe = TupleOf, ()


def lower_query(
    query: Query, condition: Condition | bool | None, user: str
) -> tuple[Scope, int, Recipe, Recipe]:
    """The scope, how many of its first slots are the binding list, and recipes of the plan and its result."""
    scope = Scope()
    result: Recipe
    if condition is None and not isinstance(query, (list, tuple)):
        variables, condition = open_query(query, user)
        slots = scope.declare(variables)
        result = 0 if len(slots) == 1 else (TupleOf, slots)
    else:
        entries = _binding_list(query, condition, user)
        variables = list({id(entry): entry for entry in entries if isinstance(entry, Var)}.values())
        scope.declare(variables)
        result = (
            TupleOf,
            tuple([scope.slot_of(e) if isinstance(e, Var) else scope.constant(e) for e in entries]),
        )
        condition = as_condition(condition)
    try:
        return scope, len(variables), condition._lower(scope), result
    except Undeclared as error:
        raise SearchError(*error.args) from None  # The class that a program knows.


def _binding_list(query: object, condition: object, user: str) -> Sequence[Any]:
    if not isinstance(query, list | tuple) or condition is None:
        raise TypeError(f"Write {user[:-2]}(lambda x, y: condition) or {user[:-2]}([x, y], condition).")
    for entry in query:
        if isinstance(entry, Expression) and not isinstance(entry, Var):
            raise TypeError(
                f"A binding list holds variables and values, but got {brief(entry)}. "
                f"Bind a variable to it in the condition: & (v == {brief(entry)})."
            )
    return query


@lru_cache(maxsize=2048)
def _checked(recipe: Recipe, variables: int) -> Node:
    free = frozenset(range(variables))
    return checked(plan_from(recipe), free, free)


def final_plan(scope: Scope, variables: int, recipe: Recipe, optimize: bool) -> Node:
    """The plan as it will run. Its binding is checked in the written order."""
    try:
        plan = _checked(recipe, variables)
    except Unbound as unbound:
        raise unbound.named(scope.values) from None
    return optimized(plan, variables, current_store()._tables, scope.values) if optimize else plan


@lru_cache(maxsize=2048)
def _compiled(plan: Node | Recipe, variables: int, result: Recipe) -> Compiled:
    final = plan if isinstance(plan, Node) else _checked(plan, variables)
    return compile_plan(final, frozenset(range(variables)), plan_from(result))


def _start(scope: Scope, variables: int, recipe: Recipe, result: Recipe, optimize: bool = False) -> Rows:
    plan = final_plan(scope, variables, recipe, optimize) if optimize else recipe
    try:
        search = _compiled(plan, variables, result)
    except Unbound as unbound:
        raise unbound.named(scope.values) from None
    return search(current_store(), scope.values)


def foreach(query: Query, condition: Condition | bool | None = None, *, optimize: bool = False) -> Search:
    """Search the current store: foreach(lambda x, y: condition), or foreach([x, y], condition) with Vars.

    Lazily yields a tuple for each match; the bare value if the lambda has one parameter. With `optimize`,
    triple searches and comparisons are reordered by the store's sizes: the same results, in another order.
    """
    scope, variables, recipe, result = lower_query(query, condition, "foreach()")
    rows = _start(scope, variables, recipe, result, optimize)
    search = scope.search_class(rows)
    search._rows, search._variables = rows, scope.values[:variables]
    return search


def first(query: Query, condition: Condition | bool = _NOT_GIVEN, *, default: Any = NIC) -> Any:
    """What foreach() would yield first, or `default` if there is no match."""
    if condition is not _NOT_GIVEN and callable(query):
        raise TypeError(f"first() takes its default by name. Write first(query, default={brief(condition)}).")
    lowered = lower_query(query, None if condition is _NOT_GIVEN else condition, "first()")
    return _first(_start(*lowered), default)


def _first(search: Rows, default: Any) -> Any:
    try:
        return next(search, default)
    finally:
        search.close()


def count(query: Query, condition: Condition | bool | None = None) -> int:
    """How many matches foreach() would yield. The search may be reordered, as with optimize=True."""
    scope, variables, recipe, _ = lower_query(query, condition, "count()")
    is_one_triple = isinstance(recipe, tuple) and recipe[0] is TripleOf
    return countOf(_start(scope, variables, recipe, _NO_VALUES, optimize=not is_one_triple), ())


def holds(condition: Condition) -> bool:
    """The truth value of a condition without free variables."""
    if type(condition) is Triple:  # A short cut for those that `if` usually tests.
        a, o, v = condition._parts
        if type(a) in ATOMS:
            tables = current_store()._tables
            if type(o) in ATOMS:
                if type(v) in ATOMS:
                    return tables.holds(a, o, v)
                if v is ANY:
                    return tables.forward(a)(o) is not None
            elif o is ANY and type(v) in ATOMS:
                return tables.backward(a)(v) is not None
    scope = Scope()
    try:
        recipe = condition._lower(scope)
    except Undeclared as free:
        raise SearchError(
            f"{condition!r} has no truth value, because the variable {free.variable!r} is free in it. "
            f"Join conditions with &, not `and`; likewise | for `or` and ~ for `not`. {_advice(condition)}"
        ) from None
    return _first(_start(scope, 0, recipe, _NO_VALUES), None) is not None


def _advice(condition: Condition) -> str:
    if not isinstance(condition, Primitive) or condition._kind is Member:
        return "To ask whether there is any match, use exists()."
    if condition._kind is Equal:
        return "Compare tuples part by part, or write member((x, y), [pair]). For `in`, use member() too."
    return "Do not chain comparisons: write (1 < x) & (x < 9). For max() and the like, write call(max, x, 9)."


decide_truth_with(holds)
