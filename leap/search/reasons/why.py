"""why()."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import closing
from itertools import count
from typing import Any

from leap.errors import SearchError
from leap.language.conditions import Condition, Rows
from leap.language.nodes import And, Node
from leap.language.plans import Unbound, bound_in_place, checked
from leap.search.forms import lower_given
from leap.search.reasons.elements import Element, padded
from leap.search.reasons.failures import FailureFinder
from leap.search.reasons.proofs import Prover
from leap.search.reasons.reading_order import opened, with_scans_postponed
from leap.search.reasons.reason import Reason, new_reason
from leap.search.reasons.tracks import first_way
from leap.search.sources import footprint_of
from leap.search.takes import Noting, with_takes
from leap.store import Store, current_store
from leap.support.operations import operation, unknown_reach


@operation(unknown_reach)
def why(query: Callable[..., Condition | bool] | Condition) -> Reason:
    """A Reason: how the query's first match follows from the current store, or else why it has none.

    `query` is a lambda or a condition, as for wait_for(). A take() in it takes nothing.

    A proof follows the rules as they are written, and never leans on itself. For a rule with one recursive
    call it is a shallowest one. A failure shows, for each alternative, the way that got furthest and the
    element at which it stopped, down through rules. It is a SearchError if the query has a matching
    procedure.
    """
    form, values = lower_given(query, "why()")
    for source in footprint_of(form.plan, values).procedures:
        raise SearchError(
            f"why() cannot see how {source!r} comes to its answer, as that is a matching procedure or runs "
            "like one. Write it as a @rule, or use where() or call()."
        )
    store = current_store()

    def the_reason() -> Rows:
        yield reason_for(form.plan, form.declared, values, store)

    rows = the_reason()
    if store._replica is not None:  # All its searches must see one state.
        store._replica.catch_up()
        rows = store._replica.steadied(rows)

    with closing(rows):
        reason: Reason = next(rows)
    return reason


def reason_for(plan: Node, declared: int, values: list[Any], store: Store) -> Reason:
    """For a plan as it is written."""
    query = _ready_to_run(plan, declared, values)
    prover = Prover(store)
    way = first_way(query, store)
    if way is None:
        return new_reason(False, "no match", FailureFinder(prover).reasons(query))
    proofs = prover.proofs(way.elements)
    if len(proofs) == 1:
        return proofs[0]
    return new_reason(True, Element(plan, way.values[:declared] + values[declared:]).text, proofs)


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
