"""@preemptible: compiling a function again, with a polling point in each loop."""

from __future__ import annotations

import ast
import linecache
from collections.abc import Callable, Iterator
from functools import lru_cache, update_wrapper
from types import CodeType, FunctionType
from typing import Any, TypeVar, cast

from leap.errors import ProcessError
from leap.language.functions import as_function
from leap.support.wording import brief
from processes.timing import poll

Function = TypeVar("Function", bound=Callable[..., Any])
# Stands for poll() until the code is compiled. As a constant, poll needs no name in the user's module.
_PLACEHOLDER = "\0poll"


def preemptible(fn: Function) -> Function:
    """Decorates a function so that each of its loops calls poll() every time round.

    Then it cannot keep other processes from running. The functions that it calls are not changed. Put it
    directly above the def. It compiles the function again, so it is a ProcessError if there is no source to
    read.
    """

    if isinstance(fn, classmethod):
        function = fn
    else:
        function = as_function(fn, "@preemptible")
    wrapped = getattr(function, "__wrapped__", None)
    if not isinstance(function, FunctionType) or wrapped is not None:
        raise TypeError(
            f"@preemptible needs a plain function, but got {brief(function)}. "
            "Put it directly above the def, below any other decorator."
        )
    code = _preemptible_code(function)
    if code is None:
        raise ProcessError(
            f"@preemptible cannot find the source of {function.__qualname__} in "
            f"{function.__code__.co_filename}. Define it in a file, or call poll() in its loops yourself."
        )
    rebuilt = FunctionType(code, function.__globals__, None, function.__defaults__, function.__closure__)
    rebuilt.__kwdefaults__ = function.__kwdefaults__
    update_wrapper(rebuilt, function)
    del rebuilt.__wrapped__  # type: ignore[attr-defined]
    return cast(Function, rebuilt)


def _poll_at(place: ast.expr | ast.stmt) -> ast.expr:
    call = ast.Call(ast.Attribute(ast.Constant(_PLACEHOLDER), "__call__", ast.Load()), [], [])
    for node in ast.walk(call):
        ast.copy_location(node, place)
    return call


class _AddPolls(ast.NodeTransformer):
    """Polls where a loop turns round, so that nothing comes between a `while`'s test and its body."""

    def visit_For(self, node: ast.For | ast.While) -> ast.AST:
        self.generic_visit(node)
        header = node.test if isinstance(node, ast.While) else node.target
        node.body.append(ast.copy_location(ast.Expr(_poll_at(header)), header))
        return node

    visit_While = visit_For

    def visit_Continue(self, node: ast.Continue) -> list[ast.stmt]:
        return [ast.copy_location(ast.Expr(_poll_at(node)), node), node]

    def visit_comprehension(self, node: ast.comprehension) -> ast.AST:
        self.generic_visit(node)
        always_true = ast.UnaryOp(ast.Not(), _poll_at(node.target))  # poll() returns None.
        node.ifs.insert(0, ast.copy_location(always_true, node.target))
        return node


def _with_poll(code: CodeType) -> CodeType:
    def replaced(constant: object) -> object:
        if isinstance(constant, CodeType):
            return _with_poll(constant)
        is_the_placeholder = type(constant) is str and constant == _PLACEHOLDER
        return poll if is_the_placeholder else constant

    return code.replace(co_consts=tuple(map(replaced, code.co_consts)))


def compile_module(source: str | bytes, filename: str, preempt: bool, flags: int = 0) -> CodeType:
    if not preempt:
        return compile(source, filename, "exec", flags, dont_inherit=True)  # type: ignore[no-any-return]
    tree = _AddPolls().visit(ast.parse(source, filename))
    return _with_poll(compile(tree, filename, "exec", flags, dont_inherit=True))


@lru_cache(maxsize=16)
def _compiled_file(source: str, filename: str, preempt: bool) -> CodeType:
    return compile_module(source, filename, preempt, ast.PyCF_ALLOW_TOP_LEVEL_AWAIT)  # As in an IPython cell.


def _namesakes(module: CodeType, wanted: CodeType) -> Iterator[CodeType]:
    for code in module.co_consts:
        if isinstance(code, CodeType):
            if _outline(code) == _outline(wanted):
                yield code
            yield from _namesakes(code, wanted)


def _outline(code: CodeType) -> tuple[object, ...]:
    return code.co_qualname, code.co_firstlineno, code.co_freevars, code.co_varnames[: code.co_argcount]


def _preemptible_code(function: FunctionType) -> CodeType | None:
    """Compiles the whole file, so that closures, super(), private names and line numbers come out right."""
    code = function.__code__
    source = "".join(linecache.getlines(code.co_filename, function.__globals__))
    try:
        found = list(_namesakes(_compiled_file(source, code.co_filename, True), code))
    except SyntaxError:
        return None
    if len(found) > 1:  # Lambdas on one line.
        plain = _namesakes(_compiled_file(source, code.co_filename, False), code)
        found = [new for new, old in zip(found, plain, strict=True) if code in (old, new)]
    return found[0] if found else None
