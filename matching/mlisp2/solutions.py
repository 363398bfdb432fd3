"""MLISP2's SELECT. A Python frame cannot be resumed twice, so going back means running the function again."""

from __future__ import annotations

import sys
from collections.abc import Callable, Generator, Iterable
from contextvars import ContextVar
from typing import Any, NoReturn, TypeVar, overload

from leap.errors import SearchError
from leap.language.functions import as_function, refuse_generator
from leap.language.items import Item
from leap.store import Store, current_store
from leap.support.operations import operation, unknown_reach
from leap.support.wording import brief
from leap.trail import Trail
from matching.mlisp2.choices import NOTHING, SEQUENCES, Choices, Exhausted, Reviser
from matching.procedures.failure import Failed, allowing_failure
from processes.refusal import refusing

T = TypeVar("T")
U = TypeVar("U")
_NO_PROCESSES = (
    "Process and event calls are refused inside solutions(), because its function is run again for each "
    "alternative. Make them in the loop over solutions(), or write a matching procedure."
)


_current: ContextVar[Choices | None] = ContextVar("sail_leap solutions", default=None)


@overload
def solutions(fn: Item, *args: Any) -> Generator[Any, None, None]: ...
@overload
def solutions(fn: Callable[..., T], *args: Any) -> Generator[T, None, None]: ...
@operation(unknown_reach)
def solutions(fn: Callable[..., Any], *args: Any) -> Generator[Any, None, None]:
    """Yield each value that fn(*args) can return, over all the alternatives of its select() calls.

    `fn` is run again from its start for each alternative, so effects other than on triples and datums repeat,
    and calls on processes and events are a ProcessError. If it then takes another path, that is a
    SearchError. While a solution is yielded, the store and datums are as `fn` left them; afterwards, as they
    began.
    """
    function = as_function(fn, "solutions()", "Write solutions(queens, 8), not solutions(queens(8)).")
    refuse_generator(function, "solutions()", "Return one solution; select() and fail() give the others.")
    return _solutions(function, args, current_store())


def _solutions(
    function: Callable[..., Any], args: tuple[Any, ...], store: Store
) -> Generator[Any, None, None]:
    search = Choices(getattr(function, "__name__", "The function"))
    trail = Trail(store, is_ours=lambda: _current.get() is not None)  # Other threads may assign datums.
    try:
        while (found := _next_solution(function, args, search, trail, store)) is not NOTHING:
            yield found
            if not search.back_up():
                return
    finally:
        trail.undo()


def _next_solution(
    function: Callable[..., Any], args: tuple[Any, ...], search: Choices, trail: Trail, store: Store
) -> Any:
    def run_until_one_returns() -> Any:
        while True:
            trail.undo()
            search.position = 0
            try:
                found = function(*args)
            except (Failed, Exhausted):
                found = NOTHING
            if search.position < len(search.choices):
                raise search.diverged("ended before a select() that it had reached before")
            if found is not NOTHING or not search.back_up():
                return found

    outer = _current.get()
    try:
        _current.set(search)
        with store, trail:
            return refusing(_NO_PROCESSES, allowing_failure, run_until_one_returns)
    finally:
        _current.set(outer)


def _inside(user: str) -> Choices:
    search = _current.get()
    if search is None:
        raise SearchError(f"{user} was called outside solutions(). Write `for found in solutions(fn, …):`.")
    return search


@overload
def select(domain: Iterable[T], *, revise: Reviser | None = None) -> T: ...
@overload
def select(domain: Iterable[T], *, otherwise: U, revise: Reviser | None = None) -> T | U: ...
@operation(unknown_reach)
def select(
    domain: Iterable[Any], *_refused: NoReturn, otherwise: Any = NOTHING, revise: Reviser | None = None
) -> Any:
    """Return the domain's first alternative, and after each fail() the next. The domain may be endless.

    When they run out it returns `otherwise` once, if given, and then fails. After a branch has called
    pass_back(), revise(remaining, values) is given an iterator and returns the alternatives to go on with.
    """
    caller = sys._getframe(1)
    search = _current.get() or _inside("select()")
    if _refused:
        listed = ", ".join(map(brief, [domain, *_refused]))  # A shortened list would offer `...` too.
        raise TypeError(f"select() takes its alternatives in one iterable. Write select([{listed}]).")
    if type(domain) not in SEQUENCES and not isinstance(domain, Iterable):
        raise TypeError(
            f"select() needs an iterable of alternatives, but got {brief(domain)}. Write select(range(n))."
        )
    if revise is None:
        reviser = None
    else:
        reviser = as_function(revise, "select()'s revise")
    return search.select((caller.f_code, caller.f_lasti), domain, otherwise, reviser)


@operation(unknown_reach)
def flush() -> None:
    """Within solutions(): drop the alternatives left open so far.

    No failure goes back to before this call.
    """
    search = _inside("flush()")
    search.floor = max(search.floor, search.position)


@operation(unknown_reach)
def pass_back(value: Any) -> None:
    """Let `value` survive the next failure: the select() that it goes back to gets it. See passed_back()."""
    search = _inside("pass_back()")
    is_repeat = search.position < len(search.choices)
    if not is_repeat:
        search.passing.append(value)


@operation(unknown_reach)
def passed_back() -> tuple[Any, ...]:
    """What the failed alternatives of the latest select() have passed back, oldest first."""
    search = _inside("passed_back()")
    if search.position:
        return search.choices[search.position - 1].passed
    return ()
