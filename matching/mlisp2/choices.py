"""The choices that select() has made in one solutions(), and the way back through them.

Each run repeats the recorded choices and takes the next alternative at the last one. It evaluates each
domain afresh and picks by position, so that an alternative is an object of this run and not of an old one.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import suppress
from itertools import islice
from typing import Any, TypeAlias

from leap.errors import SearchError
from leap.language.items import Item, next_serial
from leap.language.terms import in_fixed_order, serial_of, within
from leap.support.wording import brief

Reviser: TypeAlias = Callable[[Iterator[Any], tuple[Any, ...]], Iterable[Any]]
NOTHING: Any = object()
SEQUENCES = frozenset({range, list, tuple, str})
_SCALARS = frozenset({int, float, str, bytes, bool, type(None)})
_READ_AHEAD_FROM = 64


class Exhausted(BaseException):
    """A select() has run out. Unlike fail(), this passes through a matching procedure."""


class _Choice:
    """One call of select(), and which of its alternatives is being tried."""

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
        self.value = NOTHING  # The present alternative, if it is the same in every run.
        self.former = NOTHING  # Likewise the one before, which shows whether the domain has shifted.
        self.ahead: list[Any] = []  # Such alternatives still to come, the next one last.
        self.passed: tuple[Any, ...] = ()  # By pass_back().
        self.revisions: tuple[
            tuple[int, tuple[Any, ...]], ...
        ] = ()  # The same, with the index at which each came.
        self.one_shot: tuple[Iterator[Any], list[Any]] | None = None  # An iterator, and what it has given.


class Choices:
    def __init__(self, name: str) -> None:
        self.name = name
        self.choices: list[_Choice] = []
        self.position = 0  # How many of them this run has reached.
        self.floor = 0  # The choices before this one were flushed.
        self.passing: list[Any] = []
        self._first_new_item = next_serial()

    def select(self, site: object, domain: Any, otherwise: Any, revise: Reviser | None) -> Any:
        is_sequence = type(domain) in SEQUENCES
        size = len(domain) if is_sequence or isinstance(domain, Sized) else None
        if self.position == len(self.choices):
            self.choices.append(_Choice(site, size))
        choice = self.choices[self.position]
        if choice.site != site or choice.size != size:
            raise self.diverged("reached another select(), or one with other alternatives")
        self.position += 1
        if is_sequence and size is not None and revise is None:
            value = domain[choice.index] if choice.index < size else NOTHING
            last_index = size - 1 if otherwise is NOTHING else size
            choice.is_last = choice.index >= last_index
            if choice.value is not NOTHING:
                self._expect(choice.value, value)
            elif choice.former is not NOTHING:
                self._expect(choice.former, domain[choice.index - 1])
        elif choice.value is not NOTHING:
            return choice.value
        else:
            value = self._from_stream(choice, domain, revise)
        if value is NOTHING:
            choice.is_last = True
            if otherwise is NOTHING:
                if self.position < len(self.choices):
                    raise self.diverged("was offered fewer alternatives")
                raise Exhausted
            return otherwise
        if (type(value) in _SCALARS or self._is_lasting(value)) and value == value:  # NaN equals nothing.
            choice.value = value
        return value

    def _expect(self, before: Any, now: Any) -> None:
        if before != now:
            offered = "nothing" if now is NOTHING else brief(now)
            raise self.diverged(f"was offered {offered} in place of {brief(before)}")

    def _is_lasting(self, value: Any) -> bool:
        """Whether it is the same in every run, and cannot be changed."""
        return all(
            type(part) in _SCALARS
            or type(part) is tuple
            or (isinstance(part, Item) and serial_of(part) < self._first_new_item)
            for part in within([value])
        )

    def _from_stream(self, choice: _Choice, domain: Any, revise: Reviser | None) -> Any:
        """The present alternative of a domain that can only be iterated, or that `revise` changes."""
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
                remaining = islice(stream, index - position, None)
                stream = iter(revise(remaining, passed))
                position = index
        if choice.index > position:
            former = next(islice(stream, choice.index - position - 1, None), NOTHING)
            if choice.former is not NOTHING:
                self._expect(choice.former, former)
        value = next(stream, NOTHING)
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
        choices = self.choices
        passed = tuple(self.passing)
        self.passing.clear()
        while len(choices) > self.floor:
            choice = choices[-1]
            if not choice.is_last:
                choice.index += 1
                choice.former = choice.value
                choice.value = NOTHING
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
