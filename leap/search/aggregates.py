"""aggregate() and optional(): what a search makes of all the matches of another, or of none."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from math import fsum
from typing import Any, TypeAlias

from leap.language.conditions import Condition, Optional, as_condition
from leap.language.expressions import Expression, Var, unbound
from leap.language.functions import as_function
from leap.language.nodes import Aggregate, Recipe, Sum
from leap.search.foreach import count
from leap.search.lambdas import open_query
from leap.search.scope import Scope
from leap.search.templates import builds_only

Query: TypeAlias = Callable[..., Condition | bool] | Sequence[Var]
_NOT_GIVEN: Any = object()
_USAGE = "Write aggregate(sum, lambda who, pay: salary(who, pay))."


def _is_a_sum(function: object) -> bool:
    return function in (sum, fsum, getattr(sys.modules.get("numpy"), "sum", sum))


class Aggregation(Expression):
    __slots__ = ("_default", "_function", "_inner", "_private")

    def __init__(
        self, function: Any, private: list[Var], inner: Condition, default: tuple[object, ...]
    ) -> None:
        self._function = function
        self._private = private
        self._inner = inner
        self._default = default

    def _lower(self, scope: Scope) -> Recipe:
        function = scope.constant(self._function)
        default = tuple(map(scope.lower, self._default))
        with scope.privately(self._private) as slots:
            inner = self._inner._lower(scope)
        return (Sum if _is_a_sum(self._function) else Aggregate), slots, inner, function, default

    def _has_an_aggregate(self) -> bool:
        return True

    def __repr__(self) -> str:
        query = f"lambda {', '.join(map(repr, self._private))}: {self._inner!r}"
        return f"aggregate({getattr(self._function, '__name__', 'fn')}, {query})"


def aggregate(
    fn: Callable[[list[Any]], object],
    query: Query,
    condition: Condition | None = None,
    *,
    default: Any = _NOT_GIVEN,
) -> Expression:
    """An expression: `fn` of the list of the query's last variable, with an entry for each distinct match.

    The matches are in canonical order. With none it is `default`, or 0 for sum and len; otherwise the row
    fails. For a search built at run time, write aggregate(fn, [x, y], condition) with Vars.

    min and max compare items by the numbers or dates that their names spell, as a table's cells do, and warn
    of a cell that they cannot read.
    """
    function = as_function(fn, "aggregate()", _USAGE)
    if function is count:
        raise TypeError("count() takes a query, not a list. Write aggregate(len, lambda x: condition).")
    if not isinstance(query, list | tuple) and condition is None:
        private, inner = open_query(as_function(query, "aggregate()", _USAGE), "aggregate()")
    elif isinstance(query, list | tuple) and condition is not None and all(map(unbound, query)):
        # A variable that is named twice counts where it comes last, since the last is the one aggregated.
        last_first = {id(variable): variable for variable in reversed(query)}
        private = list(reversed(last_first.values()))
        inner = as_condition(condition)
    else:
        raise TypeError("Write aggregate(fn, lambda x: condition), and give any default by name: default=0.")
    if not private:
        raise TypeError("The query of aggregate() needs a variable, whose values its function gets.")
    if default is _NOT_GIVEN and (function is len or _is_a_sum(function)):
        default = 0
    if function is min or function is max:
        from leap.language.cell_order import Extreme

        function = Extreme(function, f"aggregate({function.__name__}, …)")
    return Aggregation(function, private, inner, () if default is _NOT_GIVEN else (default,))


@builds_only
def optional(condition: Condition | bool, default: Any = None) -> Condition:
    """A condition: the given one's matches, or else one row in which its unbound variables are `default`.

    It is SQL's left join: works(who, ANY) & optional(mail(who, address)).
    """
    if callable(condition):
        raise TypeError(
            "optional() takes a condition on the search's own variables, not a lambda. "
            "Write foreach(lambda who, address: works(who, ANY) & optional(mail(who, address)))."
        )
    return Optional(as_condition(condition), default)
