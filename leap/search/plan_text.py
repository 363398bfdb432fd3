"""A plan as the text that a program would write."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from leap.language.nodes import (
    Aggregate,
    And,
    CallOf,
    Equal,
    Exists,
    ListOf,
    Maybe,
    Member,
    Not,
    Operator,
    Or,
    Solve,
    Taking,
    Test,
    TripleOf,
    Try,
    Value,
)
from leap.support.wording import brief

_COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")  # A query's text has functions of these names.


def text_of(node: Value, values: Sequence[Any], show: Callable[[Any], str] = brief) -> str:
    def text(node: Value) -> str:
        return text_of(node, values, show)

    def operand(node: Value) -> str:
        if isinstance(node, And | Or) and len([*node.children()]) > 1:
            return f"({text(node)})"
        return text(node)

    def listed(nodes: Iterable[Value]) -> str:
        return ", ".join(map(text, nodes))

    match node:
        case None:
            return "ANY"
        case int():
            return show(values[node])
        case And(parts):
            return " & ".join(map(operand, parts)) or "True"
        case Or(sides):
            return " | ".join(map(operand, sides)) or "False"
        case Not(inner):
            return f"~{operand(inner)}"
        case Exists((), Solve() | Member() as inner):  # That is how ANY in one of these is run.
            return text(inner)
        case Exists(private, inner):
            return f"exists(lambda {listed(private)}: {text(inner)})"
        case Maybe(inner):
            return f"optional({text(inner)})"
        case Aggregate(private, inner, function):
            return f"aggregate({name_of(values[function])}, lambda {listed(private)}: {text(inner)})"
        case Operator(template, operands):
            return template.format(*map(text, operands))
        case TripleOf((attribute, *ends)):
            return f"{text(attribute)}({listed(ends)})"
        case Taking():
            return f"take({text(TripleOf(tuple(node.children())))})"
        case Solve(source, arguments):
            return f"{values[source].name}({listed(arguments)})"
        case CallOf(function, (left, right)) if name_of(values[function]) in _COMPARISONS:
            return f"({text(left)} {name_of(values[function])} {text(right)})"
        case CallOf(function, arguments):
            return f"{name_of(values[function])}({listed(arguments)})"
        case Equal(left, right):
            return f"({text(left)} == {text(right)})"
        case Test(value) | Try(value):
            return text(value)
        case ListOf(elements):
            return f"[{listed(elements)}]"
        case Member():
            return f"member({listed(node.children())})"
    return f"({listed(node.children())})"


def name_of(function: object) -> str:
    return getattr(function, "__name__", "fn")
