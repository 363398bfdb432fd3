"""Lowering a lambda that is used again and again, without calling it.

Most lambdas only put the values of outer names into triples. Such a one is called once with a stand-in for
each name, on which any other use raises. That shows which slot each name goes to. Its *template* then reads
the names afresh at every search, so it cannot go stale. If a value has another type than it had, or a
function such as `exists` has been rebound, the template declines, and the lambda is called as usual.
"""

from __future__ import annotations

import builtins
import dis
from collections.abc import Callable, Iterator
from functools import lru_cache
from types import BuiltinFunctionType, CellType, CodeType, FunctionType
from typing import Any, NoReturn, TypeAlias, TypeVar

from leap.language.expressions import Expression, Var, call
from leap.language.items import ANY, Item
from leap.language.terms import ATOMS

Lowered: TypeAlias = tuple[Any, list[Any]]
F = TypeVar("F")

TEMPLATES: dict[int, Callable[[FunctionType], Any]] = {}  # By the id of the code, which `_calls` keeps alive.
_calls: dict[int, tuple[CodeType, int]] = {}
TEMPLATE_FILENAME = "<sail_leap template>"
_CALLS_BEFORE_A_TEMPLATE = 32
_MOST_LAMBDAS = 4096
_PLAIN = ATOMS | {bool, float}
_FUNCTIONS = (FunctionType, BuiltinFunctionType, type)
_as_they_are: list[object] = [ANY, call]
# No jumps, no `is`, and no stores. Any instruction of a later Python is safe too: it gets no template.
_STRAIGHT_LINE = (
    *("RESUME", "NOP", "EXTENDED_ARG", "RETURN_VALUE", "PUSH_NULL", "PRECALL", "CALL", "BUILD_TUPLE"),
    *("LOAD_CONST", "LOAD_SMALL_INT", "LOAD_GLOBAL", "LOAD_DEREF", "LOAD_FAST", "LOAD_FAST_BORROW"),
    *("LOAD_FAST_LOAD_FAST", "LOAD_FAST_BORROW_LOAD_FAST_BORROW", "BINARY_OP", "COMPARE_OP", "UNARY_INVERT"),
    *("COPY_FREE_VARS", "MAKE_CELL", "LOAD_CLOSURE", "MAKE_FUNCTION", "SET_FUNCTION_ATTRIBUTE"),
)


def builds_only(function: F) -> F:
    """Marks a function that does nothing but build a condition or an expression from its arguments."""
    _as_they_are.append(function)
    return function


class _Unfit(Exception):
    """The lambda does more than a template can."""


class _ValueStandIn(Item):
    """It has no name, age or datum, so whatever asks for those raises."""

    __slots__ = ()
    __hash__ = None  # type: ignore[assignment]

    def __init__(self) -> None:
        pass

    def __eq__(self, other: object) -> Any:
        if not isinstance(other, Expression):
            raise _Unfit
        return NotImplemented


class _FunctionStandIn:
    __eq__ = _ValueStandIn.__eq__

    def __call__(self, *args: object) -> NoReturn:
        raise _Unfit


def note_call(function: FunctionType, lowered: Lowered, lower: Callable[[FunctionType], Lowered]) -> None:
    """Count a search with a lambda that has no template yet, and write one if it has become frequent."""
    if len(_calls) >= _MOST_LAMBDAS:
        TEMPLATES.clear()
        _calls.clear()
    code = function.__code__
    _, count = _calls.get(id(code), (code, 0))
    count += 1
    _calls[id(code)] = code, count
    if count >= _CALLS_BEFORE_A_TEMPLATE:
        try:
            TEMPLATES[id(code)] = _TemplateWriter(function).template(lowered[0], lower)
        except Exception:  # Whatever a stand-in has raised.
            TEMPLATES[id(code)] = lambda function: None


def _global_names(code: CodeType, attributes: tuple[str, ...] = ("datum", "name")) -> Iterator[str]:
    """Raises _Unfit unless the code is a straight line, which reads no attributes but these."""
    for instruction in dis.get_instructions(code):
        if instruction.opname == "LOAD_GLOBAL":
            yield instruction.argval
        elif isinstance(instruction.argval, CodeType):
            yield from _global_names(instruction.argval, attributes)
        elif instruction.opname == "LOAD_ATTR" and instruction.argval in attributes:
            continue
        elif instruction.opname not in _STRAIGHT_LINE:
            raise _Unfit


@lru_cache(maxsize=_MOST_LAMBDAS)
def global_names_if_plain(code: CodeType) -> tuple[str, ...] | None:
    """The globals that it reads, if it only calls things and combines values, and reads no attribute."""
    try:
        return tuple(dict.fromkeys(_global_names(code, attributes=())))
    except _Unfit:
        return None


def is_inert(value: object) -> bool:
    """Whether it always adds the same to a condition: an atom or a number, or a function such as exists()."""
    return type(value) in _PLAIN or any(value is each for each in _as_they_are)


class _TemplateWriter:
    """Writes a template's source. Names and constants reach it as globals, never as text."""

    def __init__(self, function: FunctionType) -> None:
        self._function = function
        self._kept: dict[str, Any] = {}
        self._reads: list[str] = []
        self._guards = [f"len(defaults) == {len(function.__defaults__ or ())}", "code is f.__code__"]
        self._local_of: dict[int, str] = {}  # By the id of the stand-in.

    def _keep(self, value: object) -> str:
        name = f"k{len(self._kept)}"
        self._kept[name] = value
        return name

    def _stand_in(self, source: str, value: object) -> object:
        local = f"v{len(self._reads)}"
        kind = type(value)
        self._reads.append(f"{local} = {source}")
        if any(value is each for each in _as_they_are):
            self._guards.append(f"{local} is {self._keep(value)}")
            return value
        if kind not in _PLAIN and kind not in _FUNCTIONS:
            raise _Unfit
        self._guards.append(f"type({local}) is {self._keep(kind)}")
        if kind is float:
            self._guards.append(f"{local} == {local}")  # NaN is no term.
        stand_in = _ValueStandIn() if kind in _PLAIN else _FunctionStandIn()
        self._local_of[id(stand_in)] = local
        return stand_in

    def _global_stand_in(self, name: str) -> object:
        key = self._keep(name)
        names = self._function.__globals__
        if name in names:
            return self._stand_in(f"names[{key}]", names[name])
        source = f"names[{key}] if {key} in names else f.__builtins__[{key}]"
        return self._stand_in(source, vars(builtins)[name])

    def _slot_source(self, value: object) -> str:
        if id(value) in self._local_of:
            return self._local_of[id(value)]
        if type(value) not in _PLAIN and type(value) is not Var:
            raise _Unfit
        return self._keep(value)

    def template(self, form: object, lower: Callable[[FunctionType], Lowered]) -> Any:
        function = self._function
        code = self._function.__code__
        if code.co_kwonlyargcount or vars(function):  # It may have a __signature__.
            raise _Unfit
        names = {name: self._global_stand_in(name) for name in dict.fromkeys(_global_names(code))}
        defaults = [self._stand_in(f"defaults[{at}]", v) for at, v in enumerate(function.__defaults__ or ())]
        cells = [
            CellType(self._stand_in(f"cells[{at}].cell_contents", cell.cell_contents))
            for at, cell in enumerate(function.__closure__ or ())
        ]
        same_form, values = lower(FunctionType(code, names, None, tuple(defaults), tuple(cells)))
        if same_form is not form:
            raise _Unfit
        source = f"""def template(f):
            names, cells, defaults = f.__globals__, f.__closure__, f.__defaults__ or ()
            try: {"; ".join(self._reads) or "pass"}
            except (LookupError, ValueError): return None
            if {" and ".join(self._guards)}: return form, [{", ".join(map(self._slot_source, values))}]"""
        scope = {**self._kept, "form": form, "code": code}
        exec(compile(source, TEMPLATE_FILENAME, "exec"), scope)
        return scope["template"]
