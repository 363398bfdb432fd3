"""Procedure items, and the check on every function that a user passes in."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from inspect import CO_ASYNC_GENERATOR, CO_COROUTINE, CO_GENERATOR
from typing import Any

from leap.language import expressions, terms
from leap.language.items import Item
from leap.support.operations import runs_users_code
from leap.support.signature import signature_of
from leap.support.wording import brief

YIELDS_OR_AWAITS = CO_GENERATOR | CO_COROUTINE | CO_ASYNC_GENERATOR


def as_function(given: object, user: str, advice: str = "") -> Callable[..., Any]:
    """`given` if it is a function, or the datum of a procedure item. `user` names the call for errors."""
    if isinstance(given, Item):
        function = given._datum
        if isinstance(function, Item) or not callable(function):
            raise TypeError(
                f"{user} needs a function or a procedure item, but the datum of {given} is "
                f"{brief(function)}. Give it a function with assign({given}, fn)."
            )
        return function  # type: ignore[no-any-return]
    if not callable(given) or isinstance(given, expressions.Expression):
        raise TypeError(f"{user} needs a function, but got {brief(given)}. {advice}".rstrip())
    return given


def assign(it: Item, fn: Callable[..., Any]) -> None:
    """Make `it` a procedure item, by setting its datum to the function `fn`, or to that of a procedure item.

    A procedure item can stand in triples, and be given wherever a function is taken.
    """
    if not isinstance(it, Item):
        raise TypeError(f"assign() needs an item first, but got {brief(it)}. Write assign(item, fn).")
    it.datum = as_function(fn, "assign()", "Write assign(it, glue), not assign(it, glue()).")


@runs_users_code
def apply(proc: Callable[..., Any], args: Iterable[Any] = ()) -> Any:
    """Call a procedure item, or a function, with a list of arguments, and return its result.

    It is a TypeError if the item's datum is no function.
    """
    function = as_function(proc, "apply()")
    if isinstance(args, str | bytes) or not isinstance(args, Iterable):
        raise TypeError(f"apply() needs a list of arguments. Write apply(proc, [{brief(args)}]).")
    return function(*terms.in_fixed_order(args))


def cannot_take(function: Callable[..., Any], count: int) -> bool:
    """Whether a call with so many arguments is sure to be refused."""
    try:
        parameters = signature_of(function, follow_wrapped=False)  # A decorator may supply some.
    except (TypeError, ValueError):  # Some built-in functions do not tell.
        return False
    try:
        parameters.bind(*range(count))
    except TypeError:
        return True
    return False


def refuse_generator(function: object, user: str, advice: str) -> None:
    code = getattr(getattr(function, "func", function), "__code__", None)
    if code is not None and code.co_flags & YIELDS_OR_AWAITS:
        raise TypeError(f"{user} needs a plain function, but {code.co_name} uses yield or async. {advice}")
