"""The reason of a whole query, and the proofs of one of its matches."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count
from typing import Any

from leap.language.nodes import And, Node
from leap.language.plans import Unbound, bound_in_place, checked, opened
from leap.search.plan_text import text_of
from leap.search.reasons.elements import Element, padded
from leap.search.reasons.failures import FailureFinder
from leap.search.reasons.proofs import Prover
from leap.search.reasons.reading_order import with_scans_postponed
from leap.search.reasons.reason import Reason, new_reason
from leap.search.reasons.tracks import first_way
from leap.search.takes import Noting, with_takes


def reason_for(plan: Node, declared: int, values: list[Any], prover: Prover) -> Reason:
    """For a plan as it is written."""
    query = _ready_to_run(plan, declared, values)
    way = first_way(query, prover.store)
    if way is None:
        return new_reason(False, "no match", FailureFinder(prover).reasons(query))
    proofs = prover.proofs(way.elements)
    if len(proofs) == 1:
        return proofs[0]
    return new_reason(True, text_of(plan, way.values[:declared] + values[declared:], prover.show), proofs)


def proofs_of_match(
    plan: Node, declared: int, values: list[Any], match: Sequence[Any], prover: Prover
) -> list[Reason]:
    """For each element of a plan as it is written. The match has a value for each declared variable."""
    query = _ready_to_run(plan, declared, values)
    elements = opened(query.node)
    found_late = bound_in_place(And(tuple(elements)), query.free)
    for slot, value in enumerate(match):
        if slot in found_late:
            elements.append(Noting(slot, len(query.values)))
            query.values.append(value)
        else:
            query.values[slot] = value
    ordered = And(tuple(with_scans_postponed(elements, query.free)))
    way = first_way(Element(ordered, query.values), prover.store)
    return prover.proofs(way.elements if way else ())


def _ready_to_run(plan: Node, declared: int, values: list[Any]) -> Element:
    spare_slots = count(len(values))
    plan, _ = with_takes(plan, spare_slots)
    query = Element(plan, padded(values, next(spare_slots)))
    try:
        return query._replace(node=checked(plan, query.free, range(declared)))
    except Unbound as unbound:
        raise unbound.named(query.values) from None
