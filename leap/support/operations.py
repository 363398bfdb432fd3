"""Marks that tell the explorer what a call does to the state that processes share.

The explorer needs to know two things. Before which calls may it switch to another process? And which calls
could be swapped without changing the result? A decorator that wrapped each call to report this would slow
down every program. So a mark only files the function's code here, and returns the function as it was. While a
program is explored, Python's trace hook shows each frame that starts, and its code leads to the mark.

    @operation(lambda a, o: [reads(TRIPLE, a, o, ANY)])
    def values_of(a, o): ...

The lambda is given those of the call's arguments that it names, and lists the call's effects. An operation
of `unknown_reach` is taken to touch everything. That is always safe, and only costs more runs.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from types import CodeType, FrameType, FunctionType
from typing import Any, NamedTuple, TypeAlias, TypeVar

F = TypeVar("F", bound=Callable[..., Any])
C = TypeVar("C", bound=type)

# The kinds of thing that a call can touch, and the parts that name one. ANY as a part stands for any.
TRIPLE = "triple"  # attribute, object, value
DATUM = "datum"  # item
EVENT = "event"  # event type
ENDING = "ending"  # process
OBJECT = "object"  # a resource, a container or a statistic

# The verbs of the effects that have subjects.
READS = "reads"
WRITES = "writes"
ADDS = "adds"
SEARCHES = "searches"
CREATES = "creates"
SHARES = "shares"
GIVES_TO_CHILD = "gives to child"
ASSIGNS_DATUM = "assigns datum"


class Effect(NamedTuple):
    """One thing that a call does. The functions and constants below are all that there are."""

    verb: str
    subjects: tuple[Any, ...] = ()


def reads(kind: str, *parts: Any) -> Effect:
    """Two reads can be swapped."""
    return Effect(READS, (kind, *parts))


def writes(kind: str, *parts: Any) -> Effect:
    return Effect(WRITES, (kind, *parts))


def adds_to(kind: str, *parts: Any) -> Effect:
    """Two additions can be swapped, but not with a read."""
    return Effect(ADDS, (kind, *parts))


def searches(attribute: Any, object: Any, value: Any) -> Effect:
    """It starts a lazy search, which reads such triples now and whenever it is asked for another match."""
    return Effect(SEARCHES, (attribute, object, value))


def creates(thing: object) -> Effect:
    """Later calls will touch it as an OBJECT."""
    return Effect(CREATES, (thing,))


def shares(*things: object) -> Effect:
    """The caller has these Python objects, and other processes may come to have them too."""
    return Effect(SHARES, things)


def gives_to_child(*things: object) -> Effect:
    """The process that it sprouts gets these Python objects."""
    return Effect(GIVES_TO_CHILD, things)


def assigns_datum(it: object) -> Effect:
    return Effect(ASSIGNS_DATUM, (it,))


RETURNS_SHARED = Effect("returns shared")  # Its result is a Python object that others may have.
RETURNS_LIVE = Effect("returns live")  # The library itself goes on changing its result.
RETURNS_WITH_DATUM = Effect("returns with datum")  # Its result is an item that it has given a datum.
TOUCHES_EVERYTHING = Effect("touches everything")
SEES_ORDER_OF_ENDINGS = Effect("sees order of endings")
LETS_TIME_PASS = Effect("lets time pass")

Declaration: TypeAlias = Callable[..., Iterable[Effect]]


def through_its_calls() -> Iterable[Effect]:
    """What it touches shows in the marked calls that it makes, or in what the scheduler reports."""
    return ()


def unknown_reach() -> Iterable[Effect]:
    """Where a program calls it, it may touch anything, and share its arguments and its result."""
    return (TOUCHES_EVERYTHING, RETURNS_SHARED)


class Mark(NamedTuple):
    code: CodeType  # This keeps it alive, and so its id its own.
    is_an_operation: bool
    declaration: Declaration

    def effects_in(self, frame: FrameType) -> Iterable[Effect]:
        """Those of one call, whose frame has just started."""
        names = _parameters_of(self.declaration.__code__)
        if not names:
            return self.declaration()
        arguments = frame.f_locals
        return self.declaration(*[arguments[name] for name in names])


# By the id of the code. Hashing a code object would go through all of its constants, for each frame.
_marks: dict[int, Mark] = {}
_running_users_code: dict[int, CodeType] = {}
_SPECIAL_OPERATIONS = ("__enter__", "__exit__", "__len__", "__iter__", "__contains__")


def operation(declaration: Declaration) -> Callable[[F], F]:
    """Marks a call on shared state. Where a program makes it, the explorer may first switch."""
    return _marker(declaration, is_an_operation=True)


def has_effects(declaration: Declaration) -> Callable[[F], F]:
    """Marks a function whose effects count, but before which there is no switch: a part of an operation."""
    return _marker(declaration, is_an_operation=False)


def touches_nothing(function: F) -> F:
    """Marks a public call that is no operation, though it may look like one."""
    return has_effects(through_its_calls)(function)


def operations(owner: C) -> C:
    """Marks each public method and property that has no mark as an operation of unknown reach."""
    for name, member in vars(owner).items():
        if name.startswith("_") and name not in _SPECIAL_OPERATIONS:
            continue
        functions = [getattr(member, "__func__", member)]
        if isinstance(member, property):
            functions = [member.fget, member.fset]
        for function in functions:
            if isinstance(function, FunctionType) and mark_of(function.__code__) is None:
                operation(unknown_reach)(function)
    return owner


def runs_users_code(function: F) -> F:
    """Marks a function that calls a program's own, and is not in the middle of a change while it does."""
    _running_users_code[id(function.__code__)] = function.__code__
    return function


def mark_of(code: CodeType) -> Mark | None:
    return _marks.get(id(code))


def is_running_users_code(frame: FrameType) -> bool:
    return id(frame.f_code) in _running_users_code


def _marker(declaration: Declaration, is_an_operation: bool) -> Callable[[F], F]:
    def mark(function: F) -> F:
        code = function.__code__
        for name in _parameters_of(declaration.__code__):
            if name not in code.co_varnames:
                raise TypeError(f"The mark of {code.co_qualname} names {name}, which is no parameter of it.")
        _marks[id(code)] = Mark(code, is_an_operation, declaration)
        return function

    return mark


def _parameters_of(code: CodeType) -> tuple[str, ...]:
    return code.co_varnames[: code.co_argcount]
