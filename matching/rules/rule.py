"""@rule: a named condition that may be recursive."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial, wraps
from typing import Any, ParamSpec, overload

from leap.language.conditions import Condition
from leap.language.functions import as_function, refuse_generator
from leap.language.nodes import Node
from leap.search.lambdas import vet_code
from leap.search.sources import Upkeep, keep_current_with
from leap.search.templates import builds_only
from leap.store import Store
from matching.procedures.parameters import TakesTerms

P = ParamSpec("P")


@overload
def rule(fn: Callable[P, Condition | bool]) -> TakesTerms[P, Condition]: ...


@overload
def rule(
    *, min: str | None = None, max: str | None = None
) -> Callable[[Callable[P, Condition | bool]], TakesTerms[P, Condition]]: ...


def rule(
    fn: Callable[..., Condition | bool] | None = None, *, min: str | None = None, max: str | None = None
) -> Any:
    """Decorates a function that returns a condition, so that it may refer to itself and to other rules.

    Calling it then builds a condition. That gives each distinct answer once, for the store as it is when the
    search reaches the call. It ends on cycles and on left recursion, and depth costs no stack. The cost
    follows the calls and answers that the bound arguments lead to.

    With @rule(min="cost") or max=, it gives only the best value of that parameter for each binding of the
    others. It is a SearchError if a rule depends on itself through ~, optional() or aggregate().
    """
    # Only now, since many programs have no rule.
    from matching.rules.calls import RuleCall
    from matching.rules.drafts import Rule

    if min is not None and max is not None:
        raise TypeError("@rule takes min= or max=, but not both.")
    if fn is None:
        return partial(rule, min=min, max=max)
    function = as_function(fn, "@rule", 'To keep the least value of a parameter, write @rule(min="cost").')
    refuse_generator(function, "@rule", "Return the condition.")
    best = None
    if min is not None:
        best = (min, True)
    elif max is not None:
        best = (max, False)
    defined = Rule(function, best)
    code = getattr(function, "__code__", None)
    if code is not None:
        vet_code(code, frozenset(defined.names))

    @wraps(function)
    def condition(*args: Any, **kwargs: Any) -> Condition:
        return RuleCall(defined, defined.flatten(args, kwargs))

    return builds_only(condition)


def _kept_answers(plan: Node, declared: int, values: Sequence[Any], store: Store) -> Upkeep | None:
    from matching.rules.upkeep.kept_answers import kept_answers  # Only standing queries pay for it.

    return kept_answers(plan, declared, values, store)


keep_current_with(_kept_answers)
