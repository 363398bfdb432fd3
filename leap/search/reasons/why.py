"""why()."""

from __future__ import annotations

from collections.abc import Callable

from leap.errors import SearchError
from leap.language.conditions import Condition
from leap.search.forms import lower_given
from leap.search.reasons.reason import Reason
from leap.search.sources import footprint_of
from leap.store import current_store, held_still
from leap.support.operations import operation, unknown_reach


@operation(unknown_reach)
def why(query: Callable[..., Condition | bool] | Condition) -> Reason:
    """A Reason: how the query's first match follows from the current store, or else why it has none.

    `query` is a lambda or a condition, as for wait_for(). A take() in it takes nothing.

    A proof follows the rules as they are written, and never leans on itself. For a rule with one recursive
    call it is a shallowest one. A failure shows, for each alternative, the way that got furthest and the
    element at which it stopped, down through rules. If a term that only looks the same would match there, as
    item("Ann") for "Ann", a line below says so. It is a SearchError if the query has a matching procedure.
    """
    # Only now, since many programs never ask.
    from leap.search.reasons.proofs import Prover
    from leap.search.reasons.queries import reason_for

    form, values = lower_given(query, "why()")
    for source in footprint_of(form.plan, values).procedures:
        raise SearchError(
            f"why() cannot see how {source!r} comes to its answer, as that is a matching procedure or runs "
            "like one. Write it as a @rule, or use where() or call()."
        )
    store = current_store()
    with held_still(store):  # All its searches must see one state.
        return reason_for(form.plan, form.declared, values, Prover(store))
