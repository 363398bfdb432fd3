"""A standing query with the rules that it leads to. Their bodies are those of when it was made."""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext
from itertools import repeat
from typing import Any

from leap.language.conditions import Source
from leap.language.nodes import CallOf, Node
from leap.language.plans import has_any
from leap.language.sets import Set
from leap.search.sources import mutable_values_in
from leap.store import Store
from leap.support.gc_pause import collector_paused
from matching.rules.clauses import Body, checked_body, head_of
from matching.rules.drafts import Draft, Rule, RuleSource, drafts_of
from matching.rules.programs import Program, best_calls_among, checked_program
from matching.rules.upkeep.body_checks import BodyCheck

_COMPARABLE = (list, set, dict, Set)  # A change in one of these shows when it is compared with a copy.


class QueryProgram:
    """The query itself is like a rule's body, with nothing given."""

    def __init__(self, plan: Node, declared: int, values: list[Any]) -> None:
        callees = {slot: value.rule for slot, value in enumerate(values) if isinstance(value, RuleSource)}
        none: frozenset[int] = frozenset()
        self.body = Body(plan, declared, len(values), none, none, none, None, best_calls_among(callees))
        self.head = head_of(self.body, (False,) * declared)
        self.plan = checked_body(self.body, self.head)
        self.draft = Draft("query", None, values, callees)
        self.drafts = drafts_of(list(callees.values()), [])
        self._checks = [BodyCheck(rule, draft) for rule, draft in self.drafts.items()]
        self._programs: dict[Rule | None, Program] = {}

        self.mutables = list(mutable_values_in(plan, values))
        self._calls_functions = has_any(plan, CallOf)
        for rule, body in self.program_for(None).bodies.items():
            self.mutables += mutable_values_in(body.plan, self.drafts[rule].values)
            self._calls_functions |= has_any(body.plan, CallOf)

    def is_out_of_date(self, store: Store) -> bool:
        """Whether a search would now find that some rule has another body."""
        return any(map(BodyCheck.would_differ, self._checks, repeat(store)))

    def built_again(self) -> QueryProgram:
        return QueryProgram(self.body.plan, self.body.arity, self.draft.values)

    def program_for(self, rule: Rule | None) -> Program:
        """Only a root with min= or max= has a program that differs from the others'."""
        root = rule if rule is not None and rule.best else None
        if root not in self._programs:
            self._programs[root] = checked_program(root, self.drafts, [])
        return self._programs[root]

    def sparing_the_collector(self) -> AbstractContextManager[None]:
        """For building its tables. The program's own functions might leave any amount of garbage."""
        return nullcontext() if self._calls_functions else collector_paused()

    def may_change_unseen(self) -> bool:
        values = [value for draft in [self.draft, *self.drafts.values()] for value in draft.values]
        if any(isinstance(value, Source) and not isinstance(value, RuleSource) for value in values):
            return True
        return any(type(each) not in _COMPARABLE for each in self.mutables)
