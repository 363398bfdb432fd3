"""A call of a rule in a search, and how long its tables are kept.

Within one search they are kept until the store or a datum that they may depend on changes. A rule that reads
nothing but the store also leaves them for later searches, if they are small.

Threads that read one store share what is kept for it. A search takes an evaluation out before it uses it, and
only if the search that left it has gone, so no two ever work on the same tables.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any
from weakref import WeakKeyDictionary, ref

from leap.language.conditions import Source
from leap.language.expressions import Var
from leap.language.items import datum_changes
from leap.language.nodes import Tabled
from leap.search.scope import Scope
from leap.search.sources import Footprint
from leap.store import Store, tables_of
from matching.rules.evaluation import Evaluation
from matching.rules.goals import Row
from matching.rules.programs import Call, Program, Rule, program_of

_MOST_KEPT = 16  # For each store.
_LARGEST_KEPT = 50_000  # Calls and answers.
_kept: WeakKeyDictionary[Store, dict[tuple[Rule, bool], tuple[Evaluation, object, ref[RuleCall]]]]
_kept = WeakKeyDictionary()


class RuleCall(Call):
    __slots__ = ("__weakref__", "_evaluation", "_state")
    node = Tabled

    def __init__(self, rule: Rule, arguments: tuple[Any, ...]) -> None:
        self.name, self.arguments, self.rule, self.is_nested = rule.function_name, arguments, rule, False
        self._evaluation: Evaluation | None = None
        self._state: object = None  # That of what its tables were filled from; None if that cannot be told.

    def for_search(self, scope: Scope) -> Source:
        # A copy, since the tables are this search's.
        return RuleCall(self.rule, self.arguments)

    def footprint(self) -> Footprint:
        return program_of(self.rule)[0].footprint

    def answers(self, store: Store, arguments: tuple[Any, ...]) -> Iterable[Row]:
        evaluation, best = self._evaluation, self.rule.best
        mode = [not isinstance(argument, Var) for argument in arguments]
        is_tested = best is not None and mode[best.position]
        if best is not None:
            mode[best.position] = False
        key = tuple([argument for argument, is_bound in zip(arguments, mode, strict=True) if is_bound])
        one_will_do = best is None and Var not in map(type, arguments)  # ANY arrives as a subclass.
        call = tuple(mode), key, one_will_do
        if evaluation is None or not (self.is_nested or self._is_current(evaluation.program, store)):
            evaluation = self._evaluation_for(store, call)
        self._evaluation = None  # Tables that were left half filled must not be used.
        answers = evaluation.answers(store, *call)
        self._evaluation = evaluation
        if evaluation.program.is_pure and not self.is_nested:
            self._keep(store, evaluation, one_will_do)
        if best is None or not is_tested:
            return answers
        at = mode[: best.position].count(False)
        return [row[:at] + row[at + 1 :] for row in answers if row[at] == arguments[best.position]]

    def _is_current(self, program: Program, store: Store) -> bool:
        return self._state is not None and self._state == _state_of(program.footprint, store)

    def _evaluation_for(self, store: Store, call: tuple[Any, Any, bool]) -> Evaluation:
        with store:
            program, drafts = program_of(self.rule)
        self._state = _state_of(program.footprint, store)
        kept = _kept.get(store) if program.is_pure and not self.is_nested else None
        if kept and (entry := kept.pop((self.rule, call[2]), None)):
            evaluation, state, user = entry
            if evaluation.program is program and state == self._state and user() is None:
                # The order of answers depends on earlier calls, and must not depend on earlier searches.
                if not call[2] and evaluation.only_call != call:
                    evaluation.forget()
                return evaluation
        return Evaluation(self.rule, program, drafts)

    def _keep(self, store: Store, evaluation: Evaluation, is_a_test: bool) -> None:
        if (kept := _kept.get(store)) is None:
            kept = _kept.setdefault(store, {})
        kept.pop((self.rule, is_a_test), None)
        if evaluation.size <= _LARGEST_KEPT:
            kept[self.rule, is_a_test] = evaluation, self._state, ref(self)
            if len(kept) > _MOST_KEPT:
                # list() takes the keys in one step. An iterator would raise if another thread added one.
                for oldest in list(kept)[:-_MOST_KEPT]:
                    kept.pop(oldest, None)


def _state_of(footprint: Footprint, store: Store) -> object:
    if footprint.is_opaque:
        return None
    tables = tables_of(store)
    if footprint.calls_functions:  # Those may read any triple or datum.
        return tables.version, datum_changes()
    triples = (
        tables.version if footprint.attributes is None else list(map(tables.state_of, footprint.attributes))
    )
    return triples, footprint.reads_datums and datum_changes()
