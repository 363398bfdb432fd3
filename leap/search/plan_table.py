"""The table that explain() gives: a line for each element of a plan, with its index and its estimates."""

from __future__ import annotations

from collections.abc import Sequence, Sized
from typing import Any

from leap.language.nodes import (
    Aggregate,
    CallOf,
    Equal,
    Exists,
    Maybe,
    Member,
    Node,
    Not,
    Or,
    Solve,
    TripleOf,
    Try,
)
from leap.language.plans import (
    Slots,
    aggregates_in,
    bound_after,
    elements_of,
    is_known,
    slots_in,
    with_aggregates,
)
from leap.search.engine.estimates import Domains, Estimator
from leap.search.engine.optimizer import estimator_for
from leap.search.engine.triple_loops import access_of
from leap.search.forms import Form
from leap.search.plan_text import text_of
from leap.search.sources import OwnSource
from leap.store import current_store, current_tables

_INDEXES = {
    "probe": "look-up",
    "forward": "index by object",
    "backward": "index by value",
    "pairs": "scan of the attribute",
    "objects": "scan of its objects",
    "values": "scan of its values",
    "attribute": "look-up",
    "everything": "scan of the store",
    "shape": "index for this shape",
}
_HEADINGS = ("element", "index", "matches", "rows", "")
_CROSS_PRODUCT = "cross product: shares no variable with what came before"


def plan_table(form: Form, values: Sequence[Any], optimize: bool) -> str:
    plan = form.final_plan(values, optimize)
    declared = form.declared
    tables = current_tables()
    explanation = _Explanation(estimator_for(plan, declared, tables, values), values)
    explanation.sequence(plan, frozenset(range(declared)), {}, 1, "")
    sections = [_table(explanation.lines)]
    calls = explanation.calls
    shown = set()
    for source, mode in calls:  # The list grows.
        inner = source.inner_plan(current_store(), mode)
        if inner is not None and inner.identity not in shown:
            shown.add(inner.identity)
            with_variables = Exists(tuple(inner.variables), inner.plan)
            explanation = _Explanation(estimator_for(with_variables, 0, tables, inner.values), inner.values)
            explanation.sequence(inner.plan, inner.free, {}, 1, "")
            sections.append(f"{inner.heading}\n{_table(explanation.lines)}")
            calls += explanation.calls
    return "\n\n".join(sections)


def _table(lines: list[tuple[str, ...]]) -> str:
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    alignments = (str.ljust, str.ljust, str.rjust, str.rjust, str.ljust)
    rows = []
    for line in lines:
        cells = [align(cell, width) for align, cell, width in zip(alignments, line, widths, strict=True)]
        rows.append("  ".join(cells).rstrip())
    return "\n".join(rows)


class _Explanation:
    def __init__(self, estimator: Estimator, values: Sequence[Any]) -> None:
        self._estimator = estimator
        self._values = values
        self.lines: list[tuple[str, ...]] = [_HEADINGS]
        self.calls: list[tuple[OwnSource, tuple[bool, ...]]] = []  # Each with the arguments that are bound.

    def sequence(self, plan: Node, free: Slots, domains: Domains, rows: float | None, indent: str) -> None:
        for node in elements_of(plan):
            estimate, after = self._estimator.matches(node, free, domains)
            index, matches = self._service(node, free, estimate)
            remark = _CROSS_PRODUCT if self._crosses(node, free, rows) else ""
            total = None if rows is None or matches is None else rows * matches
            self.lines.append((indent + self._text(node), index, _figure(matches), _figure(total), remark))
            if isinstance(node, Solve) and isinstance(self._values[node.source], OwnSource):
                mode = tuple(is_known(argument, free) for argument in node.arguments)
                self.calls.append((self._values[node.source], mode))
            for each in aggregates_in(node):
                self.sequence(each.inner, free.union(each.private), domains, rows, indent + "  ")
            if isinstance(node, Or):
                for side in node.sides:
                    first = len(self.lines)
                    self.sequence(side, free, domains, rows, indent + "  ")
                    if len(self.lines) > first:
                        element, *other_cells = self.lines[first]
                        self.lines[first] = (f"{indent}| {element.lstrip()}", *other_cells)
            elif isinstance(node, Not | Exists | Maybe):
                inner_free = free.union(node.private) if isinstance(node, Exists) else free
                self.sequence(node.inner, inner_free, domains, rows, indent + "  ")
            free -= bound_after(node)
            domains = after
            rows = total

    def _crosses(self, node: Node, free: Slots, rows: float | None) -> bool:
        variables = slots_in(node) & self._estimator.variables
        multiplies = isinstance(node, TripleOf | Member | Solve) and bool(variables) and variables <= free
        return multiplies and (rows is None or rows > 1)

    def _service(self, node: Node, free: Slots, estimate: float) -> tuple[str, float | None]:
        """What serves an element, and its matches if they can be told."""
        binds = not slots_in(node).isdisjoint(free)
        match node:
            case TripleOf():
                return _INDEXES[access_of(node, free)], estimate
            case Member(_, collection) if binds:
                given = self._values[collection] if isinstance(collection, int) else None
                return "the collection", len(given) if isinstance(given, Sized) else None
            case Solve():
                return "its own code", None
            case Equal() if binds:
                return "assignment", 1
            case Try():
                return "early test", estimate
            case Or() | Not() | Exists() | Maybe():
                return "", estimate
        return "test", estimate

    def _text(self, node: Node) -> str:
        match node:
            case Or(sides) if sides:
                return "either of"
            case Not():
                return "none of"
            case Exists(private):
                return f"exists {', '.join(text_of(slot, self._values) for slot in private)}".strip()
            case Maybe():
                return "optional"
        return text_of(with_aggregates(node, _in_short), self._values)


def _in_short(node: Aggregate) -> Node:
    return CallOf(node.function, node.private[-1:])


def _figure(number: float | None) -> str:
    if number is None:
        return "?"
    return f"{number:,.0f}" if number >= 10 else f"{number:.2g}"
