"""A call of a rule in a search, and how long its tables are kept.

Within one search they are kept until the store or a datum that they may depend on changes. A rule that reads
nothing but the store also leaves them for later searches, if they are small.

Threads that read one store share what is kept for it. A search takes an evaluation out before it uses it, and
only if the search that left it has gone, so no two ever work on the same tables.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from itertools import compress
from operator import is_
from typing import TYPE_CHECKING, Any, NamedTuple
from weakref import WeakKeyDictionary, ref

from leap.language.conditions import Source
from leap.language.expressions import Var
from leap.language.items import datum_changes
from leap.language.nodes import And, Or, Tabled
from leap.search.scope import Scope
from leap.search.sources import Footprint, InnerPlan
from leap.store import Store, tables_of
from matching.rules.clauses import head_of
from matching.rules.drafts import Rule, RuleSource
from matching.rules.evaluation import Evaluation, Question, written_clauses
from matching.rules.goals import Row
from matching.rules.ordering import Surveyor
from matching.rules.programs import program_alone, program_of

if TYPE_CHECKING:
    from leap.search.reasons.elements import Explainer

_MOST_KEPT = 16  # For each store.
_LARGEST_KEPT = 50_000  # Calls and answers.
_LARGEST_HELD = 1000  # The same, for each of the standing queries that a scheduler remembers.


class _Cached(NamedTuple):
    evaluation: Evaluation
    state: object
    user: ref[RuleCall]  # The call in the search that left it.


# For each store: by rule, and by whether one answer would do.
_kept: WeakKeyDictionary[Store, dict[tuple[Rule, bool], _Cached]] = WeakKeyDictionary()


class RuleCall(RuleSource):
    __slots__ = ("__weakref__", "_evaluation", "_is_serving_again", "_only_call", "_state")
    node = Tabled

    def __init__(self, rule: Rule, arguments: tuple[Any, ...]) -> None:
        self.name = rule.function_name
        self.arguments = arguments
        self.rule = rule
        self.is_nested = False
        self._is_serving_again = False  # Its tables are from an earlier search.
        self._evaluation: Evaluation | None = None
        self._state: object = None  # That of what its tables were filled from; None if that cannot be told.
        # The arguments and the answers, while its tables have had no other call.
        self._only_call: tuple[tuple[Any, ...], Iterable[Row]] | None = None

    def for_search(self, scope: Scope) -> Source:
        # A copy, since the tables are this search's.
        return RuleCall(self.rule, self.arguments)

    def with_arguments(self, arguments: tuple[Any, ...]) -> RuleCall:
        return RuleCall(self.rule, arguments)

    def nested_copy(self) -> RuleCall:
        copy = RuleCall(self.rule, self.arguments)
        copy.is_nested = True
        return copy

    def footprint(self) -> Footprint:
        return program_alone(self.rule).footprint

    def identity(self) -> Hashable:
        program = program_alone(self.rule)
        if not program.is_pure:
            return self
        return program.identity

    def is_open(self) -> bool:
        program = program_alone(self.rule)
        return program.is_open and program.is_pure and self.rule.best is None

    def begin_another_search(self) -> None:
        self._is_serving_again = True

    def is_bulky(self) -> bool:
        return self._evaluation is not None and self._evaluation.size > _LARGEST_HELD

    def explainer(self, store: Store, made: dict[Hashable, Explainer]) -> Explainer:
        from matching.rules.explainers import RuleExplainer  # Only why() pays for it.

        if self.rule not in made:
            made[self.rule] = RuleExplainer(self.rule, store)
        return made[self.rule]

    def inner_plan(self, store: Store, mode: tuple[bool, ...]) -> InnerPlan:
        rule = self.rule
        if rule.best is not None:
            mode = (*mode[: rule.best.position], False, *mode[rule.best.position + 1 :])
        program, drafts = program_of(rule)
        body = program.bodies[rule]
        head = head_of(body, mode)
        draft = drafts[rule]
        written = written_clauses(body, draft, mode, one_step=False)
        clauses = Surveyor(program, drafts, tables_of(store)).ordered(written, body, draft, head)
        plan = And(clauses[0]) if len(clauses) == 1 else Or(tuple(map(And, clauses)))
        given = ", ".join(compress(rule.names, mode)) or "nothing"
        heading = f"rule {self.name}({', '.join(rule.names)}), given {given}"
        return InnerPlan((rule, mode), heading, plan, head.variables, head.free, draft.values)

    def answers(self, store: Store, arguments: tuple[Any, ...]) -> Iterable[Row]:
        """A row for each answer, with the values of the arguments that are variables.

        The compiled search calls this for a Tabled node. An argument that is unbound arrives as a Var.
        """
        if self._only_call is not None:  # A standing query makes the same call again and again.
            same_arguments, answers = self._only_call
            if all(map(is_, arguments, same_arguments)) and self._is_current(store):
                self._is_serving_again = False
                return answers
            self._only_call = None
        answers = self._solve(store, arguments)
        if self._evaluation is not None and self._evaluation.only_question is not None:
            self._only_call = (arguments, answers)
        return answers

    def _solve(self, store: Store, arguments: tuple[Any, ...]) -> Iterable[Row]:
        best = self.rule.best
        mode = [not isinstance(argument, Var) for argument in arguments]
        # A value that is given for the best parameter is only compared with the best, afterwards.
        is_best_given = best is not None and mode[best.position]
        if best is not None:
            mode[best.position] = False
        # ANY arrives as a subclass of Var. Nobody reads its value, so then too one answer will do.
        one_will_do = best is None and Var not in map(type, arguments)
        question = (tuple(mode), tuple(compress(arguments, mode)), one_will_do)

        evaluation = self._evaluation
        if evaluation is None or not (self.is_nested or self._is_current(store)):
            evaluation = self._evaluation_for(store, question)
        elif self._is_serving_again:
            evaluation.begin_another_search(question)
        self._is_serving_again = False
        self._evaluation = None  # Tables that were left half filled must not be used.
        answers = evaluation.answers(store, self.rule, *question)
        self._evaluation = evaluation
        if evaluation.program.is_pure and not self.is_nested:
            self._keep(store, evaluation, one_will_do)

        if best is None or not is_best_given:
            return answers
        column = mode[: best.position].count(False)
        return [
            row[:column] + row[column + 1 :] for row in answers if row[column] == arguments[best.position]
        ]

    def _is_current(self, store: Store) -> bool:
        if self._evaluation is None or self._state is None:
            return False
        return self._state == _state_of(self._evaluation.program.footprint, store)

    def _evaluation_for(self, store: Store, question: Question) -> Evaluation:
        """One that an earlier search has left, if that is still right, or else a new one."""
        with store:
            program, drafts = program_of(self.rule)
        self._state = _state_of(program.footprint, store)
        _, _, one_will_do = question
        kept = None
        if program.is_pure and not self.is_nested:
            kept = _kept.get(store, {}).pop((self.rule, one_will_do), None)
        is_usable = (
            kept is not None
            and kept.evaluation.program is program
            and kept.state == self._state
            and kept.user() is None
        )
        if kept is None or not is_usable:
            return Evaluation(self.name, program, drafts)
        kept.evaluation.begin_another_search(question)
        return kept.evaluation

    def _keep(self, store: Store, evaluation: Evaluation, one_will_do: bool) -> None:
        kept = _kept.get(store)
        if kept is None:
            kept = _kept.setdefault(store, {})
        kept.pop((self.rule, one_will_do), None)
        if evaluation.size <= _LARGEST_KEPT:
            kept[self.rule, one_will_do] = _Cached(evaluation, self._state, ref(self))
            if len(kept) > _MOST_KEPT:
                # list() takes the keys in one step. An iterator would raise if another thread added one.
                for oldest in list(kept)[:-_MOST_KEPT]:
                    kept.pop(oldest, None)


def _state_of(footprint: Footprint, store: Store) -> object:
    """Equal at two moments only if nothing that is read has changed. None if that cannot be told."""
    if footprint.is_opaque:
        return None
    tables = tables_of(store)
    if footprint.calls_functions or footprint.attributes is None:  # Functions may read any triple or datum.
        triples: object = (tables, tables.version)  # A standing query may also be tried in a branch.
    else:
        triples = list(map(tables.state_of, footprint.attributes))
    if footprint.calls_functions or footprint.reads_datums:
        return triples, datum_changes()
    return triples
