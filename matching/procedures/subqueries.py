"""Running a condition from inside a source, with some of its variables already known."""

from collections.abc import Iterable, Sequence
from typing import Any

from leap.language.conditions import Condition
from leap.language.expressions import Var
from leap.search.foreach import foreach
from leap.search.results import Search
from leap.search.scope import Scope, Undeclared


def variables_in(*values: object) -> list[Var]:
    """The free variables of conditions, expressions and patterns, in the order they appear."""
    found: list[Var] = []
    while True:
        scope = Scope()
        scope.declare(found)
        try:
            for value in values:
                if isinstance(value, Condition):
                    scope.lower_condition(value)
                else:
                    scope.lower(value)
        except Undeclared as undeclared:
            found.append(undeclared.variable)
        else:
            return found


def search_given(known: Iterable[tuple[Var, Any]], wanted: Sequence[Var], condition: Condition) -> Search:
    """Yields rows that start with the values of `wanted`."""
    variables = list(wanted)
    for variable, value in known:
        variables.append(variable)
        condition = (variable == value) & condition
    return foreach(variables, condition)
