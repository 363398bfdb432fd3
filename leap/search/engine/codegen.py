"""Writing a compiled search's Python source.

The source holds structure only. Slot n is the local `sn`, and every user's value arrives in `given`.
"""

from __future__ import annotations

from collections.abc import Iterable

from leap.language.nodes import CallOf, ListOf, Operator, TripleOf, Unequal, Value
from leap.language.plans import Slots


def value_source(node: Value) -> str:
    match node:
        case None:
            return "ANY"
        case int():
            return f"s{node}"
        case Unequal(_, (left, right)):
            one = value_source(left)
            other = value_source(right)
            return f"(not same_value({one}, {other}) if LiteralItem.in_use else {one} != {other})"
        case Operator(template, operands):
            return template.format(*map(value_source, operands))
        case CallOf(function, arguments):
            return _call_source("call_in", function, arguments)
        case ListOf(parts):
            return f"[{', '.join(map(value_source, parts))}]"
    row = row_source(map(value_source, node.children()))
    return f"Triple{row}" if isinstance(node, TripleOf) else row


def _call_source(in_its_store: str, function: int, arguments: Iterable[Value]) -> str:
    """The user's function sees the search's store, though another may be current by now."""
    chosen = f"(s{function} if current_store() is store else partial({in_its_store}, store, s{function}))"
    return f"{chosen}({', '.join(map(value_source, arguments))})"


def truth_source(node: Value) -> str:
    if isinstance(node, CallOf):
        return _call_source("test_in", node.function, node.arguments)
    return value_source(node)


def row_source(names: Iterable[str]) -> str:
    return "(" + "".join(f"{name}, " for name in names) + ")"


class FunctionWriter:
    """The body of one generator function, and which slots have values so far."""

    def __init__(self, free: Slots) -> None:
        self.free = free
        self.preamble = ["tables = store._tables"]
        self.lines: list[str] = []
        self.depth = 0
        # Where this function assigns a slot: after how many lines, and at what depth.
        self.varying: dict[int, tuple[int, int]] = {}
        self.resets: list[tuple[tuple[int, int], str]] = []  # Lines to insert at such places.
        self._names = 0

    def fresh(self, stem: str) -> str:
        """A new name for a local variable."""
        self._names += 1
        return f"{stem}{self._names}"

    def line(self, text: str) -> None:
        self.lines.append("    " * self.depth + text)

    def block(self, header: str) -> None:
        self.line(header)
        self.depth += 1

    def backtrack(self) -> str:
        return "continue" if self.depth else "return"

    def reject_if(self, test: str) -> None:
        self.line(f"if {test}: {self.backtrack()}")

    def bind(self, slots: Iterable[int]) -> None:
        self.varying.update(dict.fromkeys(slots, (len(self.lines), self.depth)))
        self.free = self.free.difference(self.varying)

    def source(self) -> list[str]:
        lines = self.lines.copy()
        for (at, depth), text in sorted(self.resets, reverse=True):
            lines.insert(at, "    " * depth + text)
        return self.preamble + lines
