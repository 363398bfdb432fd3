"""FOREACH, and the other ways to run a condition."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from operator import countOf
from typing import TYPE_CHECKING, Any, Concatenate, overload

from leap.errors import SearchError
from leap.language.conditions import Condition, Primitive, Rows
from leap.language.items import ANY, NIC
from leap.language.nodes import Equal, Test, TripleOf, TupleOf, Value
from leap.language.terms import ATOMS
from leap.language.triples import Triple
from leap.language.truth import decide_truth_with
from leap.search.forms import Form, Query, compiled_for, lower_condition, lower_query
from leap.search.results import Search
from leap.search.scope import Undeclared
from leap.store import current_tables
from leap.support.operations import operation, through_its_calls
from leap.support.wording import brief

if TYPE_CHECKING:
    from typing_extensions import TypeVar

    D = TypeVar("D", default=Any)  # The type of a default. Any keeps both `is NIC` and unpacking possible.

_NOT_GIVEN: Any = object()
_NO_VALUES = TupleOf(())


def _start_optimized(form: Form, values: Sequence[Any], result: Value) -> Rows:
    plan = form.final_plan(values, not isinstance(form.plan, TripleOf))
    return form.run(compiled_for(plan, form.variables, result), values)


def foreach(query: Query, condition: Condition | bool | None = None, *, optimize: bool = False) -> Search:
    """Search the current store: foreach(lambda x, y: condition), or foreach([x, y], condition) with Vars.

    It lazily yields a tuple for each match; the bare value if the lambda has one parameter. The loop may
    change the store. The result also has close() and to_pandas().

    Elements run left to right, each as an index look-up where it can. A variable that is needed before
    anything binds it is a SearchError. With `optimize`, triples and comparisons are reordered by the store's
    sizes: the same results, in another order. explain() shows the plan.
    """
    form, values = lower_query(query, condition, "foreach()")
    if optimize:
        rows = _start_optimized(form, values, form.result)
    else:
        rows = form.start(values)
    search = form.search_class(rows)
    search._rows = rows
    search._variables = values[: form.declared]
    search._form = form
    return search


@overload
def first(
    query: Callable[[], Condition | bool] | Callable[[Any], Condition | bool], *, default: object = ...
) -> Any: ...


@overload
def first(query: Callable[[Any, Any], Condition | bool], *, default: D = ...) -> tuple[Any, Any] | D: ...


@overload
def first(
    query: Callable[[Any, Any, Any], Condition | bool], *, default: D = ...
) -> tuple[Any, Any, Any] | D: ...


@overload
def first(
    query: Callable[Concatenate[Any, Any, Any, Any, ...], Condition | bool], *, default: object = ...
) -> Any: ...


@overload
def first(query: Sequence[Any], condition: Condition | bool, *, default: D = ...) -> tuple[Any, ...] | D: ...


@operation(through_its_calls)
def first(query: Query, condition: Condition | bool = _NOT_GIVEN, *, default: Any = NIC) -> Any:
    """What foreach() would yield first, or `default` if there is no match. It searches no further.

    Test the result with `is NIC`, since a match may itself be false.
    """
    if condition is not _NOT_GIVEN and callable(query):
        raise TypeError(f"first() takes its default by name. Write first(query, default={brief(condition)}).")
    form, values = lower_query(query, None if condition is _NOT_GIVEN else condition, "first()")
    return _first(form.start(values), default)


def _first(search: Rows, default: Any) -> Any:
    try:
        return next(search, default)
    finally:
        search.close()


@operation(through_its_calls)
def count(query: Query, condition: Condition | bool | None = None) -> int:
    """How many matches foreach() would yield. The search may be reordered, as with optimize=True."""
    form, values = lower_query(query, condition, "count()")
    return countOf(_start_optimized(form, values, _NO_VALUES), ())  # Each match is an empty tuple.


def holds(condition: Condition) -> bool:
    """The truth value of a condition without free variables."""
    if type(condition) is Triple:  # A short cut for those that `if` usually tests.
        a, o, v = condition._parts
        if type(a) in ATOMS:
            tables = current_tables()
            if type(o) in ATOMS:
                if type(v) in ATOMS:
                    return tables.holds(a, o, v)
                if v is ANY:
                    return tables.forward(a)(o) is not None
            elif o is ANY and type(v) in ATOMS:
                return tables.backward(a)(v) is not None
    try:
        form, values = lower_condition(condition)
    except Undeclared as free:
        raise SearchError(
            f"{condition!r} has no truth value, because the variable {free.variable!r} is free in it. "
            f"Join conditions with &, not `and`; likewise | for `or` and ~ for `not`. {_advice(condition)}"
        ) from None
    return _first(form.start(values), None) is not None


def _advice(condition: Condition) -> str:
    if not isinstance(condition, Primitive) or condition._kind not in (Equal, Test):
        return "To ask whether there is any match, use exists()."
    if condition._kind is Equal:
        return "Compare tuples part by part, or write member((x, y), [pair]). For `in`, use member() too."
    return "Do not chain comparisons: write (1 < x) & (x < 9). For max() and the like, write call(max, x, 9)."


decide_truth_with(holds)
