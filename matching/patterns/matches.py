"""matches(), and the functions that patterns are written with."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import wraps
from math import inf
from typing import Any

from leap.errors import SearchError
from leap.language.arguments import as_integer
from leap.language.conditions import Condition, Rows
from leap.language.expressions import Var
from leap.language.functions import as_function
from leap.language.items import ANY
from leap.language.terms import in_fixed_order
from leap.language.triples import Triple
from leap.search.engine.runtime import unique
from leap.store import Store
from leap.support.wording import brief
from matching.patterns import parts
from matching.patterns.machine import UNSET, EndsAt, Machine, then
from matching.patterns.parts import Pattern
from matching.procedures.parameters import Parameters
from matching.procedures.supervised_search import SupervisedSource


class Matches(SupervisedSource):
    __slots__ = ("_pattern",)

    def __init__(self, pattern: Pattern, data: object) -> None:
        variables = {id(variable): variable for variable in pattern._variables()}
        super().__init__("matches", (data, *variables.values()))
        self._pattern = pattern

    def solve(self, store: Store, arguments: tuple[Any, ...]) -> Rows:
        return unique(self._rows(store, *arguments))

    def _rows(self, store: Store, data: Any, *values: Any) -> Rows:
        if isinstance(data, Var):
            raise SearchError(
                f"matches() needs its data to be known, but {brief(self.arguments[0])} is unbound."
            )
        if isinstance(data, Iterable) and not isinstance(data, list | tuple | str | Triple):
            data = list(in_fixed_order(data))
        machine = Machine(store)
        unknowns = []
        for variable, value in zip(self.arguments[1:], values, strict=True):
            if isinstance(value, Var):
                unknowns.append(variable)
            else:
                machine.bind(variable, value)
        # A string given whole is a sequence of letters. Inside a list it is a plain value.
        is_sequence = isinstance(data, list | tuple | str)
        if is_sequence:
            step = self._pattern._as_run
            sequence = data
        else:
            step = self._pattern._within
            sequence = (data,)
        agenda = then([step, EndsAt(len(sequence), (), 0)], None)
        for _ in machine.solutions((agenda, sequence, 0)):
            row = tuple(map(machine.value, unknowns))
            for variable, value in zip(unknowns, row, strict=True):
                if value is UNSET:
                    raise SearchError(
                        f"The pattern matched without binding the variable {variable!r}. "
                        "Bind it on each side of an alt(), and outside neg()."
                    )
            yield row


def matches(pattern: object, data: object) -> Condition:
    """A condition: each distinct way in which the pattern fits the data, a nest of lists and tuples.

    A pattern holds values, variables, ANY, lists of patterns, what seg() and the like make, and conditions,
    which take no element. The data must be known when the search gets here, or it is a SearchError. It
    backtracks, so each seg() multiplies the work by up to the length of the data.
    """
    head = data[:64] if isinstance(data, list | tuple) else [data]
    if any(isinstance(part, Pattern) for part in head):
        raise TypeError("matches(pattern, data) takes the pattern first.")
    return Matches(parts.as_pattern(pattern), data)


def seg(p: object = ANY) -> Pattern:
    """A run of elements that, taken as a sequence, matches `p`. A variable gets the shortest run first."""
    return parts.Segment("seg", p)


def rep(
    *p: object, sep: object = UNSET, min: int = 0, max: int | None = None, into: object = UNSET
) -> Pattern:
    """The patterns again and again, from `min` to `max` times, with `sep` between rounds; the most first.

    `into` matches the list of what each round took. For a function, as in rep(lambda v: term(v)), each round
    has a fresh variable, and `into` gets those values.
    """
    rule = "rep() needs whole numbers for min and max"
    min = as_integer(min, rule)
    if max is not None:
        max = as_integer(max, rule)
    if min < 0 or (max is not None and max < min):
        raise ValueError(f"rep() needs 0 <= min <= max, but got min={min} and max={max}.")
    return parts.Repetition("rep", _some(p, "rep()"), sep, min, inf if max is None else max, into)


def opt(*p: object) -> Pattern:
    """The patterns, or else nothing. When they are left out, their unbound variables become None."""
    return parts.Repetition("opt", _some(p, "opt()"), UNSET, 0, 1, UNSET)


def alt(*p: object) -> Pattern:
    """Any one of the patterns, tried in order."""
    return parts.Alternatives("alt", *p)


def both(*p: object) -> Pattern:
    """What the first pattern takes, if each of the others matches that too."""
    return parts.Conjunction("both", *_some(p, "both()"))


def neg(p: object) -> Pattern:
    """One element that does not match `p`. It binds nothing."""
    return parts.Complement("neg", p)


def satisfies(fn: Callable[[Any], object]) -> Pattern:
    """One element for which `fn` returns something true."""
    return parts.Predicate(as_function(fn, "satisfies()"))


def pattern(fn: Callable[..., object]) -> Callable[..., Pattern]:
    """Decorates a function that returns a pattern, so that it may be recursive.

    A Var made inside it is local to each call. It builds a value with a condition such as `value == (a, b)`.
    """
    function = as_function(fn, "@pattern")
    parameters = Parameters(function, "@pattern")

    @wraps(function)
    def named(*args: Any, **kwargs: Any) -> Pattern:
        return parts.Named(parameters, parameters.flatten(args, kwargs))

    parts.PATTERN_FUNCTIONS.add(named)
    return named


def _some(patterns: tuple[object, ...], user: str) -> tuple[object, ...]:
    if not patterns:
        raise TypeError(f"{user} needs at least one pattern.")
    return patterns
