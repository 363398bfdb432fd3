"""The outline of a task that cannot be grounded: what is left without the conditions that compute values.

Leaving a condition out only lets more happen. So each plan for the task is also one for its outline, and
costs no more there. The outline can be grounded, and its estimates never overrate a state of the task.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from leap.language.nodes import And, Equal, Exists, Node, Or, Structure, TripleOf, Value
from leap.language.plans import Slots, bound_after, elements_of, slots_in, walk
from matching.strips.actions import Action, GoalPlan, Schema
from matching.strips.relaxation import Relaxer, makes_up_values


class Outline(NamedTuple):
    schemas: list[Schema]
    goal: GoalPlan
    unknown: dict[Action, Slots]  # The parameters that nothing binds any more. Their value is None.


def can_ground(schemas: list[Schema], goal: GoalPlan, relaxer: Relaxer) -> bool:
    return relaxer.can_relax(goal.plan, goal.values) and all(
        relaxer.can_relax(schema.needs, schema.values)
        and not relaxer.has_changing_aggregate(schema.cost, schema.values)
        and _can_ground_effects(schema, relaxer)
        for schema in schemas
    )


def _can_ground_effects(schema: Schema, relaxer: Relaxer) -> bool:
    return all(relaxer.can_relax(part, schema.values) for part in _parts_of_effects(schema))


def _parts_of_effects(schema: Schema) -> Iterator[Node]:
    for effect in schema.effects:
        yield effect.condition
        yield from effect.erases
        yield from effect.makes


def outline_of(schemas: list[Schema], goal: GoalPlan, relaxer: Relaxer) -> Outline | None:
    """None if what an action changes depends on what is left out."""
    outlined = []
    unknown = {}
    for schema in schemas:
        needs = _loosened(schema.needs, schema.parameters, schema.values, relaxer)
        lost = schema.parameters - bound_after(needs)
        if not _can_ground_effects(schema, relaxer) or lost & slots_in(*_parts_of_effects(schema)):
            return None
        if needs != schema.needs and _may_count_up(schema, needs):
            return None
        outlined.append(_with_needs(schema, needs, lost, relaxer))
        unknown[schema.action] = lost
    plan = _loosened(goal.plan, goal.variables, goal.values, relaxer)
    return Outline(outlined, goal._replace(plan=plan), unknown)


def _may_count_up(schema: Schema, needs: Node) -> bool:
    """If so, what was left out of its needs may have been the only bound."""
    made = [part for effect in schema.effects for triple in effect.makes for part in triple.parts]
    return makes_up_values(needs, len(schema.parameters)) or not all(map(_is_pattern, made))


def _with_needs(schema: Schema, needs: Node, lost: Slots, relaxer: Relaxer) -> Schema:
    none_slot = len(schema.values)
    zero_slot = none_slot + 1
    cost = schema.cost
    if lost & slots_in(cost) or relaxer.has_changing_aggregate(cost, schema.values):
        cost = zero_slot
    blanks = [Equal(slot, none_slot) for slot in sorted(lost)]
    return schema._replace(values=[*schema.values, None, 0], needs=And((needs, *blanks)), cost=cost)


def _loosened(
    plan: Node, free: Slots, values: Sequence[Any], relaxer: Relaxer, lost: Slots = frozenset()
) -> Node:
    """Without what cannot be relaxed, nor what depends on that for the values of its variables.

    `lost` are the free slots that the written plan has bound by now.
    """
    if not lost and relaxer.can_relax(plan, values):
        return plan
    kept = []
    for written in elements_of(plan):
        element = _loosened_element(written, free, values, relaxer, lost)
        is_even = free & slots_in(element) <= bound_after(element)  # Unlike a | that binds on one side only.
        if is_even:
            kept.append(element)
            free -= bound_after(element)
        lost = (lost | slots_in(written)) & free
    return And(tuple(kept))


def _loosened_element(node: Node, free: Slots, values: Sequence[Any], relaxer: Relaxer, lost: Slots) -> Node:
    if isinstance(node, Or):
        return Or(tuple(_loosened(side, free, values, relaxer, lost) for side in node.sides))
    if isinstance(node, Exists):
        inner = _loosened(node.inner, free.union(node.private), values, relaxer, lost)
        return Exists(tuple(slot for slot in node.private if slot in slots_in(inner)), inner)
    has_its_values = lost.isdisjoint(slots_in(node)) or (isinstance(node, TripleOf) and _is_pattern(node))
    if has_its_values and relaxer.can_relax(node, values):
        return node
    return And(())


def _is_pattern(value: Value) -> bool:
    """Whether it has no expression, and so can bind all its variables."""
    return all(isinstance(each, Structure) for each in walk(value) if isinstance(each, Node))
