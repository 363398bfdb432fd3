"""The look-ups that a failed search has made. Only a change to one of those can give it a match.

A waiter listens for its query's triples, with ANY for each variable. So a patient who needs a skill that
nobody has is searched for again whenever any nurse comes free, and a thousand such patients cost a thousand
searches each time. But that search never got as far as asking who is free. Here it is run once more, and
notes each look-up that it reaches, with the values that its variables have by then.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any

from events.standing.forms import StandingForm, kind_that_helps
from events.standing.query import StandingQuery, rule_out_a_full_stack
from events.standing.triggers import ChangePattern
from leap.language.items import ANY
from leap.language.nodes import And, CallOf, Node, Not, Or, Tabled, Taking, Test, TripleOf, TupleOf, Value
from leap.language.plans import Slots, Unbound, bound_after, checked, conditions_in, opened
from leap.search.datum_reads import with_datums_read_by
from leap.search.engine.compiler import Compiled, compile_plan
from leap.search.sources import OwnSource
from leap.search.takes import without_takes
from leap.storage.listeners import ERASE, MAKE

_MOST_LOOK_UPS = 200


class _TooMany(Exception):
    """Listening for each look-up would cost more than it saves."""


def look_ups_of(query: StandingQuery) -> list[ChangePattern] | None:
    """For a query that has no match. None if they are too many, or cannot be told."""
    noted: list[ChangePattern] = []

    def note(kind: str, *parts: Any) -> bool:
        if len(noted) == _MOST_LOOK_UPS:
            raise _TooMany
        noted.append(ChangePattern(kind, *parts))
        return True

    values = [*query.values, ANY, partial(note, MAKE), partial(note, ERASE)]
    try:
        are_rules_open = True
        for slot in query.form.sources:
            source = values[slot]
            if isinstance(source, OwnSource) and source.is_open():
                values[slot] = source.with_arguments(
                    source.arguments
                )  # Its own tables must stay as they are.
            else:
                are_rules_open = False
        search = _noting_search(query.form, len(query.values), are_rules_open)
        query.read(partial(deque, maxlen=0), search(query.store, values))
        return list(dict.fromkeys(noted))
    except Exception as error:  # In another order, the query's own tests may raise too.
        rule_out_a_full_stack(error)
        return None


@lru_cache(maxsize=1024)
def _noting_search(form: StandingForm, first_spare_slot: int, are_rules_open: bool) -> Compiled:
    """The three slots from that one on hold ANY, and the functions that note a make and an erasure."""
    elements = opened(form.plan)
    if are_rules_open:
        elements = _with_takes_last(elements, form.variables)
    plan: Node = And(tuple(_with_notes(elements, form.variables, first_spare_slot)))
    plan = with_datums_read_by(form.reader_slot, plan)
    return compile_plan(checked(plan, form.variables, ()), form.variables, TupleOf(()))


def _with_takes_last(elements: list[Node], variables: Slots) -> list[Node]:
    """What is taken changes most often. If the order makes no difference, it is best not to reach it."""
    if all(map(_may_go_in_any_order, elements)):
        takes_last = sorted(elements, key=lambda element: isinstance(element, Taking))
        with suppress(Unbound):
            checked(without_takes(And(tuple(takes_last))), variables, ())
            return takes_last
    return elements


def _may_go_in_any_order(node: Value) -> bool:
    if isinstance(node, And | Or):
        return all(map(_may_go_in_any_order, node.children()))
    return isinstance(node, TripleOf | Taking | Tabled | Not | Test)


def _with_notes(elements: list[Node], free: Slots, any_slot: int) -> Iterator[Node]:
    """Each element, after a note for each triple in it."""
    noters = {MAKE: any_slot + 1, ERASE: any_slot + 2}
    for element in map(without_takes, elements):
        for node, negations in conditions_in(element):
            if isinstance(node, TripleOf):
                parts = [
                    part if isinstance(part, int) and part not in free else any_slot for part in node.parts
                ]
                yield Test(CallOf(noters[kind_that_helps(negations)], tuple(parts)))
        yield element
        free -= bound_after(element)
