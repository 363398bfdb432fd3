"""Lowering a lambda that is used again and again, without calling it.

Most lambdas only put the values of outer names into triples. Such a one is called once with a stand-in for
each name, on which any other use raises. That shows which slot each name goes to. Its *template* then reads
the names afresh at every search, so it cannot go stale. If a value has another type than it had, or a
function such as `exists` has been rebound, the template declines, and the lambda is called as usual.

A helper that the lambda calls is treated in the same way, so the template reads the helper's names too.
"""

from __future__ import annotations

import builtins
import dis
from collections.abc import Callable, Iterator
from functools import cache, lru_cache, partial
from types import BuiltinFunctionType, CellType, CodeType, FunctionType
from typing import Any, TypeAlias, TypeVar
from weakref import WeakSet

from leap.language.expressions import Expression, Var, call
from leap.language.items import ANY, Item
from leap.language.terms import ATOMS
from leap.search.sources import OwnSource

Lowered: TypeAlias = tuple[Any, list[Any]]
F = TypeVar("F")

TEMPLATES: dict[int, Callable[[FunctionType], Any]] = {}  # By the id of the code, which `_calls` keeps alive.
_calls: dict[int, tuple[CodeType, int]] = {}
TEMPLATE_FILENAME = "<sail_leap template>"
_CALLS_BEFORE_A_TEMPLATE = 32
_CALLS_BEFORE_ANOTHER = 512  # That a template has declined, as when a rule has been defined anew.
_MOST_LAMBDAS = 4096
_PLAIN = ATOMS | {bool, float}
_FUNCTIONS = (FunctionType, BuiltinFunctionType, type)
_builders: WeakSet[Any] = WeakSet([call])
# No jumps, no `is`, and no stores but to locals. An instruction of a later Python only means no template.
_STRAIGHT_LINE = (
    *("RESUME", "NOP", "EXTENDED_ARG", "RETURN_VALUE", "RETURN_CONST"),
    *("LOAD_CONST", "LOAD_SMALL_INT", "LOAD_COMMON_CONSTANT", "LOAD_GLOBAL", "LOAD_DEREF"),
    *("LOAD_FAST", "LOAD_FAST_BORROW", "LOAD_FAST_LOAD_FAST", "LOAD_FAST_BORROW_LOAD_FAST_BORROW"),
    *("STORE_FAST", "STORE_FAST_LOAD_FAST", "STORE_FAST_STORE_FAST"),
    *("BINARY_OP", "COMPARE_OP", "UNARY_INVERT", "BUILD_TUPLE"),
    *("PUSH_NULL", "PRECALL", "KW_NAMES", "CALL", "CALL_KW"),
    *("COPY_FREE_VARS", "MAKE_CELL", "LOAD_CLOSURE", "MAKE_FUNCTION", "SET_FUNCTION_ATTRIBUTE"),
)


def builds_only(function: F) -> F:
    """Marks a function that does nothing but build a condition or an expression from its arguments."""
    _builders.add(function)
    return function


def _needs_no_stand_in(value: object) -> bool:
    return value is ANY or (type(value) is FunctionType and value in _builders)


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
    """If it is called, it calls a copy of its function that has stand-ins for the outer names."""

    __eq__ = _ValueStandIn.__eq__

    def __init__(self, copy_function: Callable[[], FunctionType]) -> None:
        self._copy = cache(copy_function)

    def __call__(self, *args: object, **kwargs: object) -> object:
        return self._copy()(*args, **kwargs)


def no_template(function: FunctionType) -> None:
    """In the place of a template, for a lambda that cannot have one."""


def note_call(function: FunctionType, lowered: Lowered, lower: Callable[[FunctionType], Lowered]) -> None:
    """Count a search with a lambda that no template has served, and write one if those are frequent."""
    if len(_calls) >= _MOST_LAMBDAS:
        TEMPLATES.clear()
        _calls.clear()
    code = function.__code__
    _, calls_to_go = _calls.get(id(code), (code, _CALLS_BEFORE_A_TEMPLATE))
    if calls_to_go > 1:
        _calls[id(code)] = (code, calls_to_go - 1)
        return
    _calls[id(code)] = (code, _CALLS_BEFORE_ANOTHER)
    form, _ = lowered
    try:
        TEMPLATES[id(code)] = _TemplateWriter().template(function, form, lower)
    except Exception:  # Whatever a stand-in has raised.
        TEMPLATES.setdefault(id(code), no_template)


def _global_names(code: CodeType, attributes: tuple[str, ...] = ("datum", "name")) -> Iterator[str]:
    """Raises _Unfit unless the code is a straight line, which reads no attributes but these."""
    for instruction in dis.get_instructions(code):
        if instruction.opname == "LOAD_GLOBAL":
            yield instruction.argval
        elif isinstance(instruction.argval, CodeType):
            # From Python 3.14 on, the annotations of an inner def are code too, which no search runs.
            if instruction.argval.co_name != "__annotate__":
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
    return type(value) in _PLAIN or _needs_no_stand_in(value)


class _TemplateWriter:
    """Writes a template's source. Names and constants reach it as globals, never as text."""

    def __init__(self) -> None:
        self._kept: dict[str, Any] = {}
        self._reads: list[str] = []
        self._guards: list[str] = []
        self._local_of: dict[int, str] = {}  # By the id of the stand-in.

    def _keep(self, value: object) -> str:
        name = f"k{len(self._kept)}"
        self._kept[name] = value
        return name

    def _stand_in(self, source: str, value: object) -> object:
        local = f"v{len(self._reads)}"
        kind = type(value)
        self._reads.append(f"{local} = {source}")
        if _needs_no_stand_in(value):
            self._guards.append(f"{local} is {self._keep(value)}")
            return value
        stand_in: object
        if kind in _PLAIN:
            stand_in = _ValueStandIn()
        elif kind in _FUNCTIONS:
            stand_in = _FunctionStandIn(partial(self._with_stand_ins, local, value))
        else:
            raise _Unfit
        self._guards.append(f"type({local}) is {self._keep(kind)}")
        if kind is float:
            self._guards.append(f"{local} == {local}")  # NaN is no term.
        self._local_of[id(stand_in)] = local
        return stand_in

    def _global_stand_in(self, local: str, function: FunctionType, name: str) -> object:
        key = self._keep(name)
        source = f"{local}.__globals__[{key}]"
        if name in function.__globals__:
            return self._stand_in(source, function.__globals__[name])
        source += f" if {key} in {local}.__globals__ else {local}.__builtins__[{key}]"
        return self._stand_in(source, vars(builtins)[name])

    def _with_stand_ins(self, local: str, function: object) -> FunctionType:
        """A copy of the function that the template will have in `local`."""
        if type(function) is not FunctionType or function.__code__.co_kwonlyargcount:
            raise _Unfit
        code = function.__code__
        defaults = function.__defaults__ or ()
        self._guards.append(f"{local}.__code__ is {self._keep(code)}")
        self._guards.append(f"len({local}.__defaults__ or ()) == {len(defaults)}")
        names = {
            name: self._global_stand_in(local, function, name) for name in dict.fromkeys(_global_names(code))
        }
        default_stand_ins = [
            self._stand_in(f"{local}.__defaults__[{at}]", value) for at, value in enumerate(defaults)
        ]
        cells = [
            CellType(self._stand_in(f"{local}.__closure__[{at}].cell_contents", cell.cell_contents))
            for at, cell in enumerate(function.__closure__ or ())
        ]
        return FunctionType(code, names, None, tuple(default_stand_ins), tuple(cells))

    def _slot_source(self, value: object) -> str:
        if id(value) in self._local_of:
            return self._local_of[id(value)]
        if isinstance(value, OwnSource):  # Each search needs its own.
            arguments = "".join(f"{self._slot_source(each)}, " for each in value.arguments)
            blank = value.with_arguments(())  # No stand-in may outlive the writing.
            return f"{self._keep(blank.with_arguments)}(({arguments}))"
        if type(value) not in _PLAIN and type(value) is not Var and value is not ANY:
            raise _Unfit
        return self._keep(value)

    def template(self, function: FunctionType, form: object, lower: Callable[[FunctionType], Lowered]) -> Any:
        if vars(function):  # It may have a __signature__.
            raise _Unfit
        # The copy keeps the stand-ins alive, and so their ids apart.
        copy = self._with_stand_ins("f", function)
        same_form, values = lower(copy)
        if same_form is not form:
            raise _Unfit
        source = f"""def template(f):
            try: {"; ".join(self._reads) or "pass"}
            except (AttributeError, LookupError, TypeError, ValueError): return None
            if {" and ".join(self._guards)}: return form, [{", ".join(map(self._slot_source, values))}]"""
        scope = {**self._kept, "form": form}
        exec(compile(source, TEMPLATE_FILENAME, "exec"), scope)
        return scope["template"]
