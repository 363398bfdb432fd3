"""explain(): a search's plan as text."""

from __future__ import annotations

from collections.abc import Sequence, Sized
from typing import Any

from leap.language.conditions import Condition
from leap.language.plans import Node, Slots, bound_after, elements_of, slots_in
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
_COMPOUNDS = {"or": "either of", "not": "none of", "exists": "exists"}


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
            if node[0] == "or":
                for side in node[1:]:
                    first = len(self.lines)
                    self.sequence(side, free, domains, rows, indent + "  ")
                    if len(self.lines) > first:
                        self.lines[first] = (
                            f"{indent}| {self.lines[first][0].lstrip()}",
                            *self.lines[first][1:],
                        )
            elif node[0] in _COMPOUNDS:
                inner_free = free.union(node[1]) if node[0] == "exists" else free
                self.sequence(node[-1], inner_free, domains, rows, indent + "  ")
            free, domains, rows = free - bound_after(node), after, total

    def _crosses(self, node: Node, free: Slots, rows: float | None) -> bool:
        variables = slots_in(node) & self._estimator.variables
        multiplies = node[0] in ("triple", "member", "source") and bool(variables) and variables <= free
        return multiplies and (rows is None or rows > 1)

    def _service(self, node: Node, free: Slots, estimate: float) -> tuple[str, float | None]:
        """What serves an element, and its matches if they can be told."""
        binds = not slots_in(node).isdisjoint(free)
        match node:
            case ("triple", *_):
                return _INDEXES[access_of(node, free)], estimate
            case ("member", _, collection) if binds:
                given = self._values[collection] if isinstance(collection, int) else None
                return "the collection", len(given) if isinstance(
                    given, Sized
                ) and given is not None else None
            case ("source", *_):
                return "its own code", None
            case ("equal", *_) if binds:
                return "assignment", 1
            case ("try", _):
                return "early test", estimate
        return "" if node[0] in _COMPOUNDS else "test", estimate

    def _text(self, node: Node) -> str:
        if node is None or isinstance(node, int):
            return "ANY" if node is None else brief(self._values[node])
        kind, *operands = node
        if kind in _COMPOUNDS:
            private = ", ".join(map(self._text, operands[0])) if kind == "exists" else ""
            return "False" if node == ("or",) else f"{_COMPOUNDS[kind]} {private}".strip()
        if kind == "operation":
            return str(operands[0].format(*map(self._text, operands[1:])))
        texts = list(map(self._text, operands))
        match kind:
            case "triple":
                return f"{texts[0]}({texts[1]}, {texts[2]})"
            case "source" | "call":
                function = self._values[operands[0]]
                name = function.name if kind == "source" else getattr(function, "__name__", "fn")
                return f"{name}({', '.join(texts[1:])})"
            case "equal":
                return f"({texts[0]} == {texts[1]})"
            case "test" | "try":
                return texts[0]
            case "list":
                return f"[{', '.join(texts)}]"
        return f"{'member' if kind == 'member' else ''}({', '.join(texts)})"


def _figure(number: float | None) -> str:
    if number is None:
        return "?"
    return f"{number:,.0f}" if number >= 10 else f"{number:.2g}"
