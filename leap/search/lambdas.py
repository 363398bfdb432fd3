"""Reading a query written as a function: its parameters are the variables, its result the condition."""

import inspect
from collections.abc import Callable
from functools import lru_cache
from types import CodeType, FunctionType
from typing import Any

from leap.errors import note_once
from leap.language.bytecode import refuse_identity_tests
from leap.language.conditions import Condition, as_condition
from leap.language.expressions import Var
from leap.language.functions import as_function
from leap.support.signature import signature_of


def open_query(query: object, user: str) -> tuple[list[Var], Condition]:
    """Call the query with a fresh variable for each parameter that has no default."""
    function: Callable[..., Any]
    if type(query) is FunctionType:
        function = query
    else:
        function = as_function(query, user, f"Write {user[:-2]}(lambda x: condition).")
    variables = list(map(Var, parameters_of(function, user)))
    try:
        condition = function(*variables)
    except RecursionError as error:
        note_once(error, "If a function that builds a condition calls itself, decorate it with @rule.")
        raise
    if not isinstance(condition, Condition):
        condition = as_condition(condition)
    return variables, condition


def parameters_of(function: Callable[..., Any], user: str) -> tuple[str, ...]:
    """The names of its variables. A plain function's come from its code, since a signature is slow to get."""
    if type(function) is FunctionType and not function.__code__.co_flags & inspect.CO_VARARGS:
        defaults = function.__defaults__
        return _vetted_parameters(function.__code__, len(defaults) if defaults else 0)
    parameters = signature_of(function).parameters.values()
    if any(parameter.kind is parameter.VAR_POSITIONAL for parameter in parameters):
        raise TypeError(
            f"{user} cannot tell how many variables *args stands for. Name each one, "
            'or build the search with foreach([Var("x"), …], condition).'
        )
    names = tuple(p.name for p in parameters if p.default is p.empty and p.kind < p.KEYWORD_ONLY)
    code = getattr(inspect.unwrap(getattr(function, "func", function)), "__code__", None)
    if code:
        vet_code(code, frozenset(names))
    return names


vet_code = lru_cache(maxsize=1024)(refuse_identity_tests)


@lru_cache(maxsize=4096)
def _vetted_parameters(code: CodeType, defaults: int) -> tuple[str, ...]:
    names = code.co_varnames[: code.co_argcount - defaults]
    refuse_identity_tests(code, frozenset(names))
    return names
