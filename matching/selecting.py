"""MLISP2's SELECT. A Python frame cannot be resumed twice, so going back means running the function again.

Each run repeats the recorded choices and takes the next alternative at the last one. It evaluates each
domain afresh and picks by position, so that an alternative is an object of this run and not of an old one.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Generator, Iterable, Iterator, Sized
from contextlib import suppress
from contextvars import ContextVar
from itertools import islice
from typing import Any, TypeAlias

from leap.errors import SearchError, brief
from leap.items import Item, as_function, next_serial
from leap.store import Store, current_store
from leap.terms import in_fixed_order, within
from matching.failing import Failed, allowing_failure
from matching.trail import Trail
from processes.control import refuse_generator
from processes.refusing import refusing

Reviser: TypeAlias = Callable[[Iterator[Any], tuple[Any, ...]], Iterable[Any]]
_NOTHING: Any = object()
_SEQUENCES = frozenset({range, list, tuple, str})
_SCALARS = frozenset({int, float, str, bytes, bool, type(None)})
_READ_AHEAD_FROM = 64
_NO_PROCESSES = (
    "Process and event calls are refused inside solutions(), because its function is run again for each "
    "alternative. Make them in the loop over solutions(), or write a matching procedure."
)


class _Exhausted(BaseException):
    """A select() has run out. Unlike fail(), this passes through a matching procedure."""


class _Choice:
    __slots__ = (
        "ahead",
        "former",
        "index",
        "is_last",
        "one_shot",
        "passed",
        "revisions",
        "site",
        "size",
        "value",
    )

    def __init__(self, site: object, size: int | None) -> None:
        self.site = site
        self.size = size
        self.index = 0
        self.is_last = False
        self.value = _NOTHING  # The present alternative, if it is the same in every run.
        self.former = _NOTHING  # Likewise the one before, which shows whether the domain has shifted.
        self.ahead: list[Any] = []  # Such alternatives still to come, the next one last.
        self.passed: tuple[Any, ...] = ()
        self.revisions: tuple[tuple[int, tuple[Any, ...]], ...] = ()
        self.one_shot: tuple[Iterator[Any], list[Any]] | None = None


class _Search:
    def __init__(self, name: str) -> None:
        self.name = name
        self.choices: list[_Choice] = []
        self.position = 0
        self.floor = 0  # The choices before this one were flushed.
        self.passing: list[Any] = []
        self._first_new_item = next_serial()

    def select(self, site: object, domain: Any, otherwise: Any, revise: Reviser | None) -> Any:
        is_sequence = type(domain) in _SEQUENCES
        size = len(domain) if is_sequence or isinstance(domain, Sized) else None
        if self.position == len(self.choices):
            self.choices.append(_Choice(site, size))
        choice = self.choices[self.position]
        if choice.site != site or choice.size != size:
            raise self.diverged("reached another select(), or one with other alternatives")
        self.position += 1
        if is_sequence and size is not None and revise is None:
            value = domain[choice.index] if choice.index < size else _NOTHING
            choice.is_last = choice.index + (otherwise is _NOTHING) >= size
            if choice.value is not _NOTHING:
                self._expect(choice.value, value)
            elif choice.former is not _NOTHING:
                self._expect(choice.former, domain[choice.index - 1])
        elif choice.value is not _NOTHING:
            return choice.value
        else:
            value = self._from_stream(choice, domain, revise)
        if value is _NOTHING:
            choice.is_last = True
            if otherwise is _NOTHING:
                if self.position < len(self.choices):
                    raise self.diverged("was offered fewer alternatives")
                raise _Exhausted
            return otherwise
        if type(value) in _SCALARS or self._is_lasting(value):
            choice.value = value if value == value else _NOTHING
        return value

    def _expect(self, before: Any, now: Any) -> None:
        if before != now:
            raise self.diverged(
                f"was offered {'nothing' if now is _NOTHING else brief(now)} in place of {brief(before)}"
            )

    def _is_lasting(self, value: Any) -> bool:
        return all(
            type(part) in _SCALARS
            or type(part) is tuple
            or (isinstance(part, Item) and part._serial < self._first_new_item)
            for part in within([value])
        )

    def _from_stream(self, choice: _Choice, domain: Any, revise: Reviser | None) -> Any:
        if choice.ahead:
            return choice.ahead.pop()
        stream = iter(in_fixed_order(domain))
        if stream is domain:
            if choice.one_shot is None or choice.one_shot[0] is not domain:
                choice.one_shot = (domain, [])
            stream = _rereadable(*choice.one_shot)  # It may be made outside the function, and so only once.
        position = 0
        if revise is not None:
            for index, passed in choice.revisions:
                stream, position = iter(revise(islice(stream, index - position, None), passed)), index
        if choice.index > position:
            former = next(islice(stream, choice.index - position - 1, None), _NOTHING)
            if choice.former is not _NOTHING:
                self._expect(choice.former, former)
        value = next(stream, _NOTHING)
        if choice.index >= _READ_AHEAD_FROM and revise is None:
            # Skipping to alternative n on every run would be quadratic. An error comes again in its turn.
            with suppress(Exception):
                for following in islice(stream, choice.index):
                    if not self._is_lasting(following):
                        break
                    choice.ahead.append(following)
            choice.ahead.reverse()
        return value

    def back_up(self) -> bool:
        """Move the latest open choice on. False if there is none."""
        choices, passed = self.choices, tuple(self.passing)
        self.passing.clear()
        while len(choices) > self.floor:
            choice = choices[-1]
            if not choice.is_last:
                choice.index += 1
                choice.former, choice.value = choice.value, _NOTHING
                if passed:
                    choice.passed += passed
                    choice.revisions += ((choice.index, passed),)
                return True
            passed = choices.pop().passed + passed
        return False

    def diverged(self, how: str) -> SearchError:
        return SearchError(
            f"{self.name} took a different path when it was run again: it {how}. It may depend only on its "
            "arguments, triples, datums and select(), and nothing else may change those meanwhile. Copy an "
            "argument before changing it; to learn from a failure, use pass_back()."
        )


def _rereadable(source: Iterator[Any], read: list[Any]) -> Iterator[Any]:
    yield from read
    for value in source:
        read.append(value)
        yield value


_current: ContextVar[_Search | None] = ContextVar("sail_leap solutions", default=None)


def solutions(fn: Callable[..., Any], *args: Any) -> Generator[Any, None, None]:
    """Yield each value that fn(*args) can return, over all the alternatives of its select() calls.

    `fn` is run again from its start for each alternative, so effects other than on triples and datums repeat.
    While a solution is yielded, the store and datums are as `fn` left them; afterwards, as they began.
    """
    function = as_function(fn, "solutions()", "Write solutions(queens, 8), not solutions(queens(8)).")
    refuse_generator(function, "solutions()", "Return one solution; select() and fail() give the others.")
    return _solutions(function, args, current_store())


def _solutions(
    function: Callable[..., Any], args: tuple[Any, ...], store: Store
) -> Generator[Any, None, None]:
    search, trail = _Search(getattr(function, "__name__", "The function")), Trail(store)
    try:
        while (found := _next_solution(function, args, search, trail, store)) is not _NOTHING:
            yield found
            if not search.back_up():
                return
    finally:
        trail.undo()


def _next_solution(
    function: Callable[..., Any], args: tuple[Any, ...], search: _Search, trail: Trail, store: Store
) -> Any:
    def run_until_one_returns() -> Any:
        while True:
            trail.undo()
            search.position = 0
            try:
                found = function(*args)
            except (Failed, _Exhausted):
                found = _NOTHING
            if search.position < len(search.choices):
                raise search.diverged("ended before a select() that it had reached before")
            if found is not _NOTHING or not search.back_up():
                return found

    outer = _current.get()
    try:
        _current.set(search)
        with store, trail:
            return refusing(_NO_PROCESSES, allowing_failure, run_until_one_returns)
    finally:
        _current.set(outer)


def _inside(user: str) -> _Search:
    search = _current.get()
    if search is None:
        raise SearchError(f"{user} was called outside solutions(). Write `for found in solutions(fn, …):`.")
    return search


def select(domain: Iterable[Any], *, otherwise: Any = _NOTHING, revise: Reviser | None = None) -> Any:
    """Return the domain's first alternative, and after each fail() the next. The domain may be endless.

    When they run out it returns `otherwise` once, if given, and then fails. After a branch has called
    pass_back(), revise(remaining, values) is given an iterator and returns the alternatives to go on with.
    """
    caller = sys._getframe(1)
    search = _current.get() or _inside("select()")
    if type(domain) not in _SEQUENCES and not isinstance(domain, Iterable):
        raise TypeError(
            f"select() needs an iterable of alternatives, but got {brief(domain)}. Write select(range(n))."
        )
    reviser = None if revise is None else as_function(revise, "select()'s revise")
    return search.select((caller.f_code, caller.f_lasti), domain, otherwise, reviser)


def flush() -> None:
    """Drop the alternatives left open so far: no failure goes back to before this call."""
    search = _inside("flush()")
    search.floor = max(search.floor, search.position)


def pass_back(value: Any) -> None:
    """Let `value` survive the next failure: the select() that it goes back to gets it. See passed_back()."""
    search = _inside("pass_back()")
    is_repeat = search.position < len(search.choices)
    if not is_repeat:
        search.passing.append(value)


def passed_back() -> tuple[Any, ...]:
    """What the failed alternatives of the latest select() have passed back, oldest first."""
    search = _inside("passed_back()")
    return search.choices[search.position - 1].passed if search.position else ()
