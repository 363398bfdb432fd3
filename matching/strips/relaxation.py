"""Conditions as they would be if nothing were ever erased, and which conditions can be read that way.

In a store with every fact that some step could make, a condition without its negations has all the matches
that it has in any state, and perhaps more. That holds for a rule too, if it only passes values on. It fails
for one that computes them. In such a store each block is on every other, so a tower's height has no end, and
a count of the blocks on the table is that of no real state.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from leap.language.conditions import Condition
from leap.language.nodes import (
    Aggregate,
    And,
    Equal,
    Exists,
    Maybe,
    Member,
    Node,
    Not,
    Or,
    Solve,
    Tabled,
    TripleOf,
    Value,
)
from leap.language.plans import aggregates_in, is_flat, variables_of, walk
from leap.language.terms import ATOMS, Term
from leap.search.scope import Scope
from leap.search.sources import Footprint, footprint_of
from matching.rules.calls import RuleCall
from matching.rules.drafts import Rule, RuleSource
from matching.rules.programs import program_alone, program_of
from matching.strips.actions import Schema
from matching.strips.built_rules import built_rule


class RelaxedCall(RuleCall):
    """It stands in the slot of a call of `original`, and gives the answers that the rule could ever have."""

    __slots__ = ("_footprint", "body", "body_values", "stratum")

    def __init__(self, original: Rule, relaxed: Rule) -> None:
        super().__init__(relaxed, ())
        program, drafts = program_of(original)
        self.body = program.bodies[original].plan
        self.body_values = drafts[original].values
        # Rules that call one another lead to the same rules, and one that they negate leads to fewer.
        self.stratum = len(drafts)
        self._footprint = program.footprint

    def footprint(self) -> Footprint:
        """It includes what the original reads under ~."""
        return self._footprint


class _Lowered(Condition):
    """A rule's body that is a plan already. The rule declares the parameters, which are the first slots."""

    __slots__ = ("_plan", "_values")

    def __init__(self, plan: Node, values: list[Any]) -> None:
        self._plan = plan
        self._values = values

    def _lower(self, scope: Scope) -> Any:
        scope.values += self._values[len(scope.values) :]
        return self._plan


class Relaxer:
    """It knows which attributes a task's actions change."""

    def __init__(self, schemas: Iterable[Schema]) -> None:
        self._changing = _changing_attributes(schemas)
        self._calls: dict[Rule, RelaxedCall] = {}  # One for each rule, so that all calls share its tables.

    def changes(self, node: Node, values: Sequence[Any]) -> bool:
        """Whether a step could change what the node reads."""
        return self._overlaps(footprint_of(node, values))

    def _overlaps(self, footprint: Footprint) -> bool:
        read = footprint.attributes
        if self._changing is None or read is None:
            return read != () and self._changing != frozenset()
        return not self._changing.isdisjoint(read)

    def has_changing_aggregate(self, value: Value, values: Sequence[Any]) -> bool:
        return any(self.changes(each.inner, values) for each in aggregates_in(value))

    def can_relax(self, node: Node, values: Sequence[Any]) -> bool:
        if not self.changes(node, values):
            return True
        if isinstance(node, And | Or | Exists | Not):
            return all(self.can_relax(each, values) for each in node.children() if isinstance(each, Node))
        if self.has_changing_aggregate(node, values):
            return False
        if isinstance(node, Tabled):
            # The grounder lists a call's answers, and has no way to match them with a pattern.
            has_inner_any = any(None in walk(each) for each in node.arguments if each is not None)
            return not has_inner_any and not _computes_values(values[node.source].rule)
        return isinstance(node, TripleOf)

    def relaxed(self, node: Node, values: Sequence[Any]) -> Node:
        """Without the negations that steps could make true. Run it on what relaxed_values() gives."""
        if not isinstance(node, And | Or | Exists | Not) or not self.changes(node, values):
            return node
        if isinstance(node, Not):
            return And(())
        return node.with_children(lambda child: self.relaxed(child, values))

    def relaxed_values(self, values: Iterable[Any]) -> list[Any]:
        """With a RelaxedCall for each call of a rule whose answers steps can change."""
        return list(map(self._relaxed_value, values))

    def _relaxed_value(self, value: Any) -> Any:
        if not isinstance(value, RuleSource):
            return value
        rule = value.rule
        if rule not in self._calls:
            if not self._overlaps(value.footprint()):
                return RuleCall(rule, ())  # A copy, since its tables will be those of another store.
            relaxed = built_rule(rule.function_name, rule.names, lambda _: self._relaxed_body(rule))
            self._calls[rule] = RelaxedCall(rule, relaxed)
        return self._calls[rule]

    def _relaxed_body(self, rule: Rule) -> Condition:
        call = self._calls[rule]
        values = self.relaxed_values(call.body_values)
        plan = self.relaxed(call.body, values)
        for slot, value in enumerate(values):
            if isinstance(value, RelaxedCall):
                values[slot] = RuleCall(value.rule, ())  # A call in a body belongs to that body alone.
        return _Lowered(plan, values)


def _changing_attributes(schemas: Iterable[Schema]) -> frozenset[Term] | None:
    """None if any may change."""
    attributes = set()
    for schema in schemas:
        for effect in schema.effects:
            for triple in (*effect.erases, *effect.makes):
                slot = triple.parts[0]
                if not isinstance(slot, int) or type(schema.values[slot]) not in ATOMS:
                    return None
                attributes.add(schema.values[slot])
    return frozenset(attributes)


def _computes_values(rule: Rule) -> bool:
    """Whether it does, or any rule that it leads to."""
    program = program_alone(rule)
    return any(body.best or makes_up_values(body.plan, body.arity) for body in program.bodies.values())


def makes_up_values(plan: Node, declared: int) -> bool:
    """Whether it may bind a variable, or call a rule, with a value that neither store nor plan has."""
    variables = variables_of(plan, declared)
    for node in walk(plan):
        match node:
            case Tabled() | Member() if not is_flat(node):
                return True
            case Equal(left, right) if not is_flat(node):
                is_with_constant = any(
                    isinstance(side, int) and side not in variables for side in (left, right)
                )
                if not is_with_constant:
                    return True
            case Maybe() | Aggregate() | Solve() if not isinstance(node, Tabled):
                return True
    return False
