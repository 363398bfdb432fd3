"""Matching procedures: Python functions that bind a search's variables."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, wraps
from typing import Any, NoReturn, ParamSpec, cast

from greenlet import getcurrent

from leap.errors import SearchError
from leap.language.conditions import Condition, Rows
from leap.language.expressions import Expression, Var, Wildcard
from leap.language.functions import as_function, refuse_generator
from leap.language.terms import ATOMS
from leap.store import Store
from leap.support.wording import brief
from matching.procedures.coroutines import Coroutine
from matching.procedures.failure import outside_a_procedure
from matching.procedures.parameters import Parameters, TakesTerms
from matching.procedures.supervised_search import SupervisedSource

P = ParamSpec("P")


class Activation(Coroutine):
    """One run of a matching procedure."""

    __slots__ = ("arguments", "wanted")

    def __init__(self, name: str, function: Callable[[], object], arguments: dict[str, Any]) -> None:
        super().__init__(name, function)
        self.arguments = arguments
        self.wanted = tuple([name for name, value in arguments.items() if isinstance(value, Var)])

    def row_for(self, bindings: dict[str, Any], verb: str = "succeed") -> tuple[Any, ...] | None:
        """The values of the unbound arguments; None if the match contradicts a bound one."""
        if tuple(bindings) == self.wanted and ATOMS.issuperset(map(type, bindings.values())):
            return tuple(bindings.values())  # Just what was wanted, so there is nothing to check.
        arguments = self.arguments
        for name in bindings:
            if name not in arguments:
                raise SearchError(
                    f"{verb}() got {name}=…, but {self.name} has no such parameter. "
                    f"It has: {', '.join(arguments) or 'none'}."
                )
        for name, value in bindings.items():
            given = arguments[name]
            if name not in self.wanted and given is not value and (isinstance(value, Var) or given != value):
                return None
        row = tuple([bindings.get(name, arguments[name]) for name in self.wanted])
        for name, value in zip(self.wanted, row, strict=True):
            if isinstance(value, Expression) and not isinstance(arguments[name], Wildcard):
                raise SearchError(
                    f"{self.name} succeeded without a value for its unbound argument {name}. "
                    f"Write {verb}({name}=value)."
                )
        return row


class ProcedureCall(SupervisedSource):
    __slots__ = ("_parameters",)

    def __init__(self, parameters: Parameters, args: tuple[Any, ...], kwargs: dict[str, Any]) -> None:
        super().__init__(parameters.function_name, parameters.flatten(args, kwargs))
        self._parameters = parameters

    def solve(self, store: Store, arguments: tuple[Any, ...]) -> Rows:
        parameters = self._parameters
        named = dict(zip(parameters.names, arguments, strict=True))
        return Activation(self.name, partial(parameters.call, arguments), named).rows(store)


def matching_procedure(fn: Callable[P, object]) -> TakesTerms[P, Condition]:
    """Decorates a function so that calling it builds a condition.

    When a search reaches that, the function runs as a coroutine, and so may wait. Its unbound arguments
    arrive as variables, which unbound() tells. Each succeed() hands over one match, and fail() or returning
    ends them. It is a TypeError if the function yields, or takes * or ** arguments.
    """
    function = as_function(fn, "@matching_procedure")
    refuse_generator(function, "@matching_procedure", "Hand over each match with succeed(name=value).")
    parameters = Parameters(function, "@matching_procedure")

    @wraps(function)
    def condition(*args: Any, **kwargs: Any) -> Condition:
        return ProcedureCall(parameters, args, kwargs)

    return cast("TakesTerms[P, Condition]", condition)


def error_for_unnamed(verb: str, values: tuple[object, ...], activation: object) -> TypeError:
    """For `succeed(3)`. The advice has the running procedure's own names, since no others would work."""
    names: tuple[str, ...] = ("parameter",)
    if isinstance(activation, Activation):
        names = activation.wanted
        if len(values) > len(names):
            names = tuple(activation.arguments)
    named = ", ".join(f"{name}={brief(value)}" for name, value in zip(names, values, strict=False))
    return TypeError(f"{verb}() takes values by parameter name. Write {verb}({named}).")


def succeed(*_refused: NoReturn, **bindings: Any) -> None:
    """Hand one match to the search, as parameter=value. It returns when the search backs up for another.

    Each unbound argument needs a value. A value that contradicts a bound one is no match. If the search ends
    first, the procedure is unwound. Outside a matching procedure it is a SearchError.
    """
    activation = getattr(getcurrent(), "routine", None)  # That is current_routine(), without its call.
    if _refused:
        raise error_for_unnamed("succeed", _refused, activation)
    if not isinstance(activation, Activation):
        raise SearchError(outside_a_procedure("succeed()"))
    wanted = activation.wanted
    if len(bindings) == len(wanted) == 1 and wanted[0] in bindings:
        value = bindings[wanted[0]]
        if type(value) in ATOMS:
            activation.hand_over((value,))  # The usual case, with nothing to check.
            return
    row = activation.row_for(bindings)
    if row is not None:
        activation.hand_over(row)
