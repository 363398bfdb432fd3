"""The kinds of pattern.

Each can be matched in two ways. `within` is how it matches as a member of a list: one element, or for seg,
rep and opt a run of them. `as_run` takes a run that, as a sequence of its own, matches the pattern.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from types import FunctionType
from typing import Any
from weakref import WeakSet

from leap.language.conditions import Condition
from leap.language.expressions import Expression, Var
from leap.language.items import ANY, Item
from leap.language.triples import Triple
from leap.support.wording import brief
from matching.patterns.machine import (
    UNSET,
    Agenda,
    Data,
    EndsAt,
    Machine,
    Slice,
    State,
    Step,
    ends_from,
    then,
)
from matching.procedures.parameters import Parameters
from matching.procedures.subqueries import variables_in

PATTERN_FUNCTIONS: WeakSet[object] = WeakSet()


class Pattern:
    """A piece of a pattern, as made by seg(), rep(), opt(), alt(), both(), neg() or a @pattern function."""

    def __init__(self, name: str, *parts: object) -> None:
        self._name = name
        self._given = parts
        self._parts = list(map(as_pattern, parts))

    def __repr__(self) -> str:
        return f"{self._name}({', '.join(map(brief, self._given))})"

    def _variables(self) -> list[Var]:
        return [variable for part in self._parts for variable in part._variables()]

    def _within(self, machine: Machine, rest: Agenda, data: Data, at: int) -> Iterable[State]:
        raise NotImplementedError

    def _as_run(self, machine: Machine, rest: Agenda, data: Data, at: int) -> Iterable[State]:
        return self._within(machine, rest, data, at)


def as_pattern(given: object) -> Pattern:
    if isinstance(given, Pattern):
        return given
    if isinstance(given, list | tuple):
        return Nested("", *given)
    if isinstance(given, Triple):
        return Bracketed("Triple", *given)
    if isinstance(given, Condition):
        return Guard(given)
    if callable(given) and not isinstance(given, Item | Expression):
        name = getattr(given, "__name__", brief(given))
        is_named = isinstance(given, FunctionType) and given in PATTERN_FUNCTIONS
        if is_named:
            advice = f"Write {name}(…)."
        else:
            advice = "For a test, write satisfies(fn)."
        raise TypeError(f"The function or class {name} is not a pattern. {advice}")
    if given is Ellipsis:
        raise TypeError("... is not a pattern. For any run of elements, write seg().")
    return Value(given)


def _same(one: Any, other: Any) -> bool:
    """Equality, where a list and a tuple of the same elements are the same sequence."""
    if isinstance(one, list | tuple) and isinstance(other, list | tuple):
        return len(one) == len(other) and all(map(_same, one, other))
    return bool(one == other)


class Value(Pattern):
    """A plain value, a variable, an expression or ANY."""

    def __init__(self, value: object) -> None:
        self._value = value

    def _variables(self) -> list[Var]:
        if isinstance(self._value, Expression):
            return variables_in(self._value)
        return []

    def _resolved(self, machine: Machine) -> Any:
        if isinstance(self._value, Expression):
            return machine.evaluate(self._value)
        return self._value

    def _within(self, machine: Machine, rest: Agenda, data: Data, at: int) -> Iterator[State]:
        if at < len(data):
            value = self._resolved(machine)
            if isinstance(value, Var):
                machine.bind(value, data[at])
            elif value is not ANY and not _same(value, data[at]):
                return
            yield rest, data, at + 1

    def _as_run(self, machine: Machine, rest: Agenda, data: Data, at: int) -> Iterator[State]:
        value = self._resolved(machine)
        if isinstance(value, Var) or value is ANY:
            for end in ends_from(rest, data, at):
                if isinstance(value, Var):
                    machine.bind(value, Slice(data, at, end))
                yield rest, data, end
        elif isinstance(value, list | tuple | str) and _same(value, data[at : at + len(value)]):
            yield rest, data, at + len(value)


class Guard(Pattern):
    """A condition. It takes no element, and may test and bind variables."""

    def __init__(self, condition: Condition) -> None:
        self._condition = condition

    def _variables(self) -> list[Var]:
        return variables_in(self._condition)

    def _within(self, machine: Machine, rest: Agenda, data: Data, at: int) -> Iterable[State]:
        ahead = rest
        while ahead is not None and type(getattr(ahead[0], "__self__", None)) is Guard:
            ahead = ahead[1]
        if ahead is not None and isinstance(ahead[0], EndsAt) and ahead[0].end != at:
            return []  # Otherwise a recursive pattern would build a value for every prefix of its data.
        return ((rest, data, at) for _ in machine.satisfy(self._condition))


class Nested(Pattern):
    """A list or a tuple of patterns."""

    def _within(self, machine: Machine, rest: Agenda, data: Data, at: int) -> Iterable[State]:
        if at == len(data) or not isinstance(data[at], list | tuple):
            return []
        inner = data[at]
        return self._as_run(machine, (EndsAt(len(inner), data, at + 1), rest), inner, 0)

    def _as_run(self, machine: Machine, rest: Agenda, data: Data, at: int) -> Iterable[State]:
        return [(then([part._within for part in self._parts], rest), data, at)]


class Bracketed(Pattern):
    """A triple of patterns."""

    def _within(self, machine: Machine, rest: Agenda, data: Data, at: int) -> Iterable[State]:
        if at == len(data) or not isinstance(data[at], Triple):
            return []
        steps: list[Step] = [part._within for part in self._parts]
        agenda = then([*steps, EndsAt(3, data, at + 1)], rest)
        return [(agenda, tuple(data[at]), 0)]

    def _as_run(self, machine: Machine, rest: Agenda, data: Data, at: int) -> Iterable[State]:
        return []


class Segment(Pattern):
    def _within(self, machine: Machine, rest: Agenda, data: Data, at: int) -> Iterable[State]:
        return [((self._parts[0]._as_run, rest), data, at)]


class Alternatives(Pattern):
    def _within(self, machine: Machine, rest: Agenda, data: Data, at: int) -> Iterable[State]:
        return [((part._within, rest), data, at) for part in self._parts]

    def _as_run(self, machine: Machine, rest: Agenda, data: Data, at: int) -> Iterable[State]:
        return [((part._as_run, rest), data, at) for part in self._parts]


class Conjunction(Pattern):
    """The first part takes its elements, and each of the others must match just those."""

    def _within(self, machine: Machine, rest: Agenda, data: Data, at: int) -> Iterable[State]:
        return self._start([part._within for part in self._parts], rest, data, at)

    def _as_run(self, machine: Machine, rest: Agenda, data: Data, at: int) -> Iterable[State]:
        return self._start([part._as_run for part in self._parts], rest, data, at)

    def _start(self, steps: list[Step], rest: Agenda, data: Data, start: int) -> Iterable[State]:
        def again(step: Step, machine: Machine, rest: Agenda, data: Data, end: int) -> Iterable[State]:
            return [(then([step, EndsAt(end, data, end)], rest), data, start)]

        takers = [at for at, part in enumerate(self._parts) if not isinstance(part, Guard)]
        for at in takers[1:]:
            steps[at] = partial(again, steps[at])
        return [(then(steps, rest), data, start)]


class Filter(Pattern):
    """Takes one element, or a run, for which `_accepts` holds."""

    def _accepts(self, machine: Machine, data: Data, start: int, end: int, is_run: bool) -> bool:
        raise NotImplementedError

    def _within(self, machine: Machine, rest: Agenda, data: Data, at: int) -> Iterator[State]:
        if at < len(data) and self._accepts(machine, data, at, at + 1, False):
            yield rest, data, at + 1

    def _as_run(self, machine: Machine, rest: Agenda, data: Data, at: int) -> Iterator[State]:
        return (
            (rest, data, end)
            for end in ends_from(rest, data, at)
            if self._accepts(machine, data, at, end, True)
        )


class Complement(Filter):
    def _accepts(self, machine: Machine, data: Data, start: int, end: int, is_run: bool) -> bool:
        step = self._parts[0]._as_run if is_run else self._parts[0]._within
        return not machine.has_solution((then([step, EndsAt(end, data, end)], None), data, start))


class Predicate(Filter):
    def __init__(self, function: Callable[[Any], object]) -> None:
        self._name = "satisfies"
        self._given = (function,)
        self._parts = []
        self._function = function

    def _accepts(self, machine: Machine, data: Data, start: int, end: int, is_run: bool) -> bool:
        return bool(self._function(data[start:end] if is_run else data[start]))


class Repetition(Pattern):
    """rep() and opt(): as many rounds as possible first, and then one fewer each time."""

    def __init__(
        self, name: str, parts: tuple[object, ...], sep: object, least: int, most: float, into: object
    ) -> None:
        # Makes each round's pattern, if that is a function.
        self._round: Callable[[Var], object] | None = None
        each = Var("each")
        if len(parts) == 1 and type(parts[0]) is FunctionType:
            self._round = parts[0]
            parts = (self._round(each),)
        super().__init__(name, *parts)
        self._sep = [] if sep is UNSET else [as_pattern(sep)]
        self._into = [] if into is UNSET else [as_pattern(into)]
        self._least = least
        self._most = most
        self._own = [variable for variable in super()._variables() if variable is not each]

    def _variables(self) -> list[Var]:
        return [*self._own, *[variable for part in self._sep + self._into for variable in part._variables()]]

    def _within(self, machine: Machine, rest: Agenda, data: Data, at: int) -> Iterable[State]:
        return self._after(0, None, machine, rest, data, at)

    def _after(
        self, done: int, taken: Any, machine: Machine, rest: Agenda, data: Data, at: int
    ) -> Iterator[State]:
        """`taken` is a linked list of what the rounds so far have given."""
        if done < self._most:
            separator = [part._within for part in self._sep] if done else []
            yield then([*separator, partial(self._begin, done, taken, at)], rest), data, at
        if done < self._least:
            return
        if done == 0:
            for variable in self._own:
                if machine.value(variable) is UNSET:
                    machine.bind(variable, None)
        if not self._into:
            yield rest, data, at
            return
        values = []
        while taken is not None:
            value, taken = taken
            values.append(value)
        yield then([self._into[0]._within, EndsAt(1, data, at)], rest), [values[::-1]], 0

    def _begin(
        self, done: int, taken: Any, before: int, machine: Machine, rest: Agenda, data: Data, start: int
    ) -> Iterable[State]:
        each = Var("each")
        if self._round is None:
            parts = self._parts
        else:
            parts = [as_pattern(self._round(each))]

        def finish(machine: Machine, rest: Agenda, data: Data, end: int) -> Iterable[State]:
            if end == before and done >= self._least and self._most > 1:
                return []  # A round that takes nothing could go on for ever.
            value = machine.value(each)
            if value is UNSET:
                if end - start == 1 and len(parts) == 1:
                    value = data[start]
                else:
                    value = data[start:end]
            return self._after(done + 1, (value, taken), machine, rest, data, end)

        return [(then([*[part._within for part in parts], finish], rest), data, start)]


class Named(Pattern):
    """A call of a @pattern function, whose body is built each time matching gets there."""

    def __init__(self, function: Parameters, arguments: tuple[object, ...]) -> None:
        may_hold_variables = (Expression, Pattern, Condition, list, tuple)
        super().__init__(
            function.function_name, *[each for each in arguments if isinstance(each, may_hold_variables)]
        )
        self._given = arguments
        self._function = function

    def _body(self, machine: Machine) -> Pattern:
        machine.note_call(self._name)
        arguments = [machine.evaluate(a) if isinstance(a, Expression) else a for a in self._given]
        body = self._function.call(tuple(arguments))
        if body is None:
            raise TypeError(f"The @pattern function {self._name} must return its pattern.")
        return as_pattern(body)

    def _within(self, machine: Machine, rest: Agenda, data: Data, at: int) -> Iterable[State]:
        return [((self._body(machine)._within, rest), data, at)]

    def _as_run(self, machine: Machine, rest: Agenda, data: Data, at: int) -> Iterable[State]:
        return [((self._body(machine)._as_run, rest), data, at)]
