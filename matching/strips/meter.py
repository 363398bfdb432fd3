"""Counting the work of the searches that list a task's steps.

Counting their matches is not enough: one may try a hundred million bindings and reject them all. So a call of
the meter is put after each element that binds a variable.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice, repeat
from typing import Any

from leap.errors import SearchError
from leap.language.nodes import And, Exists, Member, Node, Not, Operator, Or, Tabled, Test, TripleOf
from leap.language.plans import Slots, bound_after, elements_of, slots_in

# For the quantifiers of one step, or of the goal. A case that is kept in a formula costs far more than a try.
MOST_TRIES = 20_000_000
MOST_KEPT = 500_000
MOST_KEPT_IN_ALL = 5_000_000
_BATCH = 20_000  # Bindings between two reports of progress.


class TooLarge(SearchError):
    """A task has more steps, or its quantifiers more cases, than the planner takes."""


class Meter:
    """Searches call count_parameter(), count_case() and reset() as tests, so those return True."""

    def __init__(self, on_progress: Callable[[int], object]) -> None:
        self.where = ""  # For the error.
        self._on_progress = on_progress
        self._tries = 0
        self._kept = 0
        self._kept_in_all = 0
        # A Python call for each binding would double a search's time. These run Python once in a batch.
        self.count_parameter = chain.from_iterable(self._batches(is_limited=False)).__next__
        self.count_case = chain.from_iterable(self._batches(is_limited=True)).__next__

    def reset(self) -> bool:
        """Another step begins, or the goal."""
        self._tries = 0
        self._kept = 0
        return True

    def kept(self, cases: Iterable[Any]) -> list[Any]:
        """All the cases, if there is room for them."""
        self._on_progress(0)
        listed = list(islice(cases, MOST_KEPT + 1))
        self._kept += len(listed)
        self._kept_in_all += len(listed)
        if self._kept > MOST_KEPT:
            raise _too_many_cases(self.where, MOST_KEPT)
        if self._kept_in_all > MOST_KEPT_IN_ALL:
            raise _too_many_cases(f"{self.where}, with the steps before it,", MOST_KEPT_IN_ALL)
        return listed

    def _batches(self, is_limited: bool) -> Iterator[Iterator[bool]]:
        while True:
            yield repeat(True, _BATCH)
            self._on_progress(0)
            if is_limited:
                self._tries += _BATCH
                if self._tries > MOST_TRIES:
                    raise _too_many_cases(self.where, MOST_TRIES)


def _too_many_cases(where: str, limit: int) -> TooLarge:
    return TooLarge(
        f"{where} leads to more than {limit:,} cases of forall or exists, which is the limit. "
        "Give those fewer variables, or facts that narrow them."
    )


def metered(node: Node, free: Slots, meter: int, in_quantifier: bool) -> Node:
    """A checked condition, with calls of the Meter in the slot `meter`."""
    count = Test(Operator("{}.count_case()" if in_quantifier else "{}.count_parameter()", (meter,)))
    elements: list[Node] = []
    for element in elements_of(node):
        binds = not free.isdisjoint(slots_in(element))
        match element:
            case TripleOf() | Member() | Tabled() if binds:
                elements += [element, count]
            case Exists(private, inner):
                # One that binds a parameter is a part of the search for steps, rather than a test of a step.
                is_outermost = bool(private) and not in_quantifier and not binds
                if is_outermost:
                    elements.append(Test(Operator("{}.reset()", (meter,))))
                inner = metered(inner, free.union(private), meter, in_quantifier or is_outermost)
                elements.append(Exists(private, inner))
            case Or(sides):
                elements.append(Or(tuple(metered(side, free, meter, in_quantifier) for side in sides)))
            case Not(inner):
                elements.append(Not(metered(inner, free, meter, in_quantifier)))
            case _:
                elements.append(element)
        free -= bound_after(element)
    return And(tuple(elements))
