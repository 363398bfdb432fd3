"""Compiling a polling point into each loop."""

from __future__ import annotations

import ast
import linecache
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType, FunctionType

from processes.timing import poll

# Stands for poll() until the code is compiled. As a constant, poll needs no name in the user's module.
_PLACEHOLDER = "\0poll"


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
        node.ifs.insert(0, ast.copy_location(ast.UnaryOp(ast.Not(), _poll_at(node.target)), node.target))
        return node


def _with_poll(code: CodeType) -> CodeType:
    return code.replace(
        co_consts=tuple(
            _with_poll(c) if isinstance(c, CodeType) else poll if type(c) is str and c == _PLACEHOLDER else c
            for c in code.co_consts
        )
    )


def compile_module(source: str | bytes, filename: str, preempt: bool, flags: int = 0) -> CodeType:
    tree = _AddPolls().visit(ast.parse(source, filename)) if preempt else source
    code: CodeType = compile(tree, filename, "exec", flags, dont_inherit=True)
    return _with_poll(code) if preempt else code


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


def preemptible_code(function: FunctionType) -> CodeType | None:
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
