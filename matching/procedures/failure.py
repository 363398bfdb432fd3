"""fail(), which matching procedures, theorems, methods and solutions() all listen for."""

from collections.abc import Callable
from types import GeneratorType
from typing import Any, NoReturn

from greenlet import getcurrent

from leap.errors import SearchError
from leap.language.conditions import Condition
from leap.language.sets import Set
from leap.language.triples import Triple
from leap.search.results import Search
from leap.support.wording import brief
from matching.procedures.subqueries import variables_in
from processes.kernel.greenlet_pool import current_routine


class Failed(BaseException):
    """Raised by fail(), and to unwind a coroutine whose search has no more use for it."""


class CatchesFailure:
    """Marks a routine that catches Failed."""

    __slots__ = ()


def allowing_failure(function: Callable[..., Any], *args: Any) -> Any:
    """function(*args), for a caller that catches Failed. Ctrl-C could keep a `with` block from ending."""
    here: Any = getcurrent()
    outer = getattr(here, "allows_failure", False)
    try:
        here.allows_failure = True
        return function(*args)
    finally:
        here.allows_failure = outer


def fail() -> NoReturn:
    """Give up, from any call depth: a matching procedure has no more matches.

    In an antecedent theorem it withdraws the make(); within solutions() it goes back to the latest select().
    """
    if not (getattr(getcurrent(), "allows_failure", False) or isinstance(current_routine(), CatchesFailure)):
        raise SearchError(outside_a_procedure("fail()"))
    raise Failed


def refuse_dropped_result(name: str, returned: object, instead: str) -> None:
    """For a function whose result nobody reads. A false triple is let by, as `a(x, y) and …` returns one."""
    if isinstance(returned, Search | Set | GeneratorType):
        raise SearchError(f"{name} returned {brief(returned)}, which would be ignored. Call {instead}.")
    if isinstance(returned, Condition):
        is_false_fact = isinstance(returned, Triple) and not variables_in(returned) and not returned
        if not is_false_fact:
            raise SearchError(
                f"{name} returned the condition {returned!r}, which would be ignored. Only a @rule or a "
                f"@consequent returns its condition; here, test or search it, and call {instead}."
            )


def outside_a_procedure(user: str) -> str:
    return (
        f"{user} was called outside a matching procedure. Decorate the function with @matching_procedure "
        "and use it in a search. A process that one sprouts is not inside it."
    )
