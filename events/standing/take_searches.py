"""The searches that tell whether a query could take some one triple."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from itertools import count
from typing import NamedTuple, TypeAlias

from events.standing.forms import StandingForm
from leap.language.nodes import DatumOf, Node, Tabled, Taking, TripleOf, Value
from leap.language.plans import bound_in_place, checked, conditions_in, slots_in, walk, with_any_named
from leap.search.engine.compiler import Compiled, compile_plan
from leap.search.takes import with_takes

Element: TypeAlias = tuple[Value, ...]  # A triple's three parts, as the query has them.


class TakeSearch(NamedTuple):
    """One take() of a query. Its search yields, for each match, the triples that the query would take."""

    element: Element
    known: dict[int, int]  # The variables that the search must be given, with their positions in the triple.
    search: Compiled


class TakeSearches:
    """What all queries of one form share."""

    def __init__(self, form: StandingForm) -> None:
        spare_slots = count(form.reader_slot + 1)
        written = _with_anys_named(form.plan, spare_slots)
        plan, taken = with_takes(written, spare_slots)
        self.slots = next(spare_slots)  # How many values a search is given.
        free = slots_in(plan) - frozenset(form.constants)
        may_be_given = free - bound_in_place(plan, free)
        self.takes = []
        for take in walk(written):
            if isinstance(take, Taking):
                element = tuple(take.children())
                known = {
                    part: at for at, part in enumerate(element) if type(part) is int and part in may_be_given
                }
                unknown = free.difference(known)
                search = compile_plan(checked(plan, unknown, ()), unknown, taken)
                self.takes.append(TakeSearch(element, known, search))
        conditions = [node for node, _ in conditions_in(written)]
        self.triples = [tuple(node.children()) for node in conditions if isinstance(node, TripleOf | Taking)]
        # As the triples that stand for assignments.
        self.datums: list[Element] = [
            (None, node.operands[0], None) for node in walk(written) if isinstance(node, DatumOf)
        ]
        self.rule_calls = [node.source for node in walk(written) if isinstance(node, Tabled)]


take_searches = lru_cache(maxsize=256)(TakeSearches)


def _with_anys_named(node: Node, spare_slots: Iterator[int]) -> Node:
    if isinstance(node, Taking):
        return Taking(*[with_any_named(part, spare_slots) for part in node.children()])
    return node.with_children(lambda child: _with_anys_named(child, spare_slots))
