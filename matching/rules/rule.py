"""@rule: a named condition that may be recursive."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, wraps
from typing import Any, overload

from leap.language.conditions import Condition
from leap.language.functions import as_function, refuse_generator
from leap.search.lambdas import vet_code

Body = Callable[..., Condition | bool]


@overload
def rule(fn: Body) -> Callable[..., Condition]: ...


@overload
def rule(*, min: str | None = None, max: str | None = None) -> Callable[[Body], Callable[..., Condition]]: ...


def rule(fn: Body | None = None, *, min: str | None = None, max: str | None = None) -> Any:
    """Decorates a function that returns a condition, so that it may refer to itself and to other rules.

    A call gives each distinct answer once, for the store as it is when the search reaches the call. With
    @rule(min="cost") or max=, it gives only the best value of that parameter for each binding of the others.
    """
    # Only now, since many programs have no rule.
    from matching.rules.calls import RuleCall
    from matching.rules.programs import Rule

    if min is not None and max is not None:
        raise TypeError("@rule takes min= or max=, but not both.")
    if fn is None:
        return partial(rule, min=min, max=max)
    function = as_function(fn, "@rule", 'To keep the least value of a parameter, write @rule(min="cost").')
    refuse_generator(function, "@rule", "Return the condition.")
    defined = Rule(function, (min, True) if min is not None else (max, False) if max is not None else None)
    if code := getattr(function, "__code__", None):
        vet_code(code, frozenset(defined.names))

    @wraps(function)
    def condition(*args: Any, **kwargs: Any) -> Condition:
        return RuleCall(defined, defined.flatten(args, kwargs))

    return condition
