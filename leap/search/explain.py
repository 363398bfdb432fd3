"""explain(): a search's plan as text."""

from __future__ import annotations

from collections.abc import Iterable, Sequence, Sized
from typing import Any

from leap.language.conditions import Condition
from leap.language.nodes import (
    NEVER,
    CallOf,
    Equal,
    Exists,
    ListOf,
    Member,
    Node,
    Not,
    Operator,
    Or,
    Solve,
    Test,
    TripleOf,
    Try,
    Value,
)
from leap.language.plans import Slots, bound_after, elements_of, slots_in
from leap.search.engine.estimates import Domains, Estimator
from leap.search.engine.optimizer import estimator_for
from leap.search.engine.triple_loops import access_of
from leap.search.foreach import Query, final_plan, lower_query
from leap.store import current_store
from leap.support.reprs import brief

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


def explain(query: Query, condition: Condition | bool | None = None, *, optimize: bool = False) -> str:
    """The plan of a search as text: each element in running order, its index, and its estimated matches.

    `matches` is for each row that reaches the element, and `rows` is the total after it. Nothing is run.
    """
    scope, declared, written, _ = lower_query(query, condition, "explain()")
    plan = final_plan(scope, declared, written, optimize)
    report = _Report(estimator_for(plan, declared, current_store()._tables, scope.values), scope.values)
    report.sequence(plan, frozenset(range(declared)), {}, 1, "")
    widths = [max(len(line[column]) for line in report.lines) for column in range(4)]
    layout = "{{:{}}}  {{:{}}}  {{:>{}}}  {{:>{}}}  {{}}".format(*widths)
    return "\n".join(layout.format(*line).rstrip() for line in report.lines)


class _Report:
    def __init__(self, estimator: Estimator, values: Sequence[Any]) -> None:
        self._estimator = estimator
        self._values = values
        self.lines: list[tuple[str, ...]] = [_HEADINGS]

    def sequence(self, plan: Node, free: Slots, domains: Domains, rows: float | None, indent: str) -> None:
        for node in elements_of(plan):
            estimate, after = self._estimator.matches(node, free, domains)
            index, matches = self._service(node, free, estimate)
            remark = "cross product: shares no variable with what came before" * self._crosses(
                node, free, rows
            )
            total = None if rows is None or matches is None else rows * matches
            self.lines.append((indent + self._text(node), index, _figure(matches), _figure(total), remark))
            if isinstance(node, Or):
                for side in node.sides:
                    first = len(self.lines)
                    self.sequence(side, free, domains, rows, indent + "  ")
                    if len(self.lines) > first:
                        self.lines[first] = (
                            f"{indent}| {self.lines[first][0].lstrip()}",
                            *self.lines[first][1:],
                        )
            elif isinstance(node, Not | Exists):
                inner_free = free.union(node.private) if isinstance(node, Exists) else free
                self.sequence(node.inner, inner_free, domains, rows, indent + "  ")
            free, domains, rows = free - bound_after(node), after, total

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
                return "the collection", len(given) if isinstance(
                    given, Sized
                ) and given is not None else None
            case Solve():
                return "its own code", None
            case Equal() if binds:
                return "assignment", 1
            case Try():
                return "early test", estimate
        return "" if isinstance(node, Or | Not | Exists) else "test", estimate

    def _text(self, node: Value) -> str:
        match node:
            case None:
                return "ANY"
            case int():
                return brief(self._values[node])
            case Or():
                return "False" if node == NEVER else "either of"
            case Not():
                return "none of"
            case Exists(private):
                return f"exists {self._texts(private)}".strip()
            case Operator(template, operands):
                return template.format(*map(self._text, operands))
            case TripleOf((attribute, *ends)):
                return f"{self._text(attribute)}({self._texts(ends)})"
            case Solve(source, arguments):
                return f"{self._values[source].name}({self._texts(arguments)})"
            case CallOf(function, arguments):
                return f"{getattr(self._values[function], '__name__', 'fn')}({self._texts(arguments)})"
            case Equal(left, right):
                return f"({self._text(left)} == {self._text(right)})"
            case Test(inner) | Try(inner):
                return self._text(inner)
            case ListOf(parts):
                return f"[{self._texts(parts)}]"
        return f"{'member' * isinstance(node, Member)}({self._texts(node.children())})"

    def _texts(self, nodes: Iterable[Value]) -> str:
        return ", ".join(map(self._text, nodes))


def _figure(number: float | None) -> str:
    if number is None:
        return "?"
    return f"{number:,.0f}" if number >= 10 else f"{number:.2g}"
