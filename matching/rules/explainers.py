"""Proofs of a rule's answers, for why().

Searching backwards from an answer would not do. It could not tell which premise came first on a cycle, and a
rule that computes values cannot be run that way. So the call is evaluated once more, by clauses that record
each derivation. An answer's *depth* is one more than that of its deepest premise, and its proof is the
derivation that makes this least.

Only recursive calls are premises here. Any other call is solved as in a search, and gets a proof of its own
if it turns out to be needed.
"""

from __future__ import annotations

from collections import deque
from functools import partial
from itertools import compress
from math import inf
from typing import Any, NamedTuple

from leap.language.expressions import Var
from leap.language.nodes import And, Maybe, Node, Not, Operator, Solve, Test, TupleOf
from leap.language.plans import Slots, slots_in, walk
from leap.search.engine.compiler import Compiled
from leap.search.reasons.elements import Conclusion, Element, padded
from leap.search.reasons.tracks import TrackedPlan, tracked
from leap.store import Store
from matching.rules.clauses import Body, Clause, Head, checked_body, head_of, is_call
from matching.rules.drafts import Draft, Rule
from matching.rules.evaluation import Evaluation, GoalTable, goal_maker
from matching.rules.goals import BestGoal, Row
from matching.rules.programs import program_of
from matching.rules.stages import Cutter, StageDraft

# A value that has been bettered is no answer of its rule, so a proof uses one only if it must.
_DEPTH_OF_A_BETTERED_VALUE = 10**9
_LITTLE_GROWTH = 10_000


class RecordedClause(NamedTuple):
    rule: Rule
    plan: TrackedPlan
    values: list[Any]
    calls: dict[int, Rule]  # Its recursive ones, by slot.
    places: dict[Node, int]  # Where its elements are written.


class Inference(NamedTuple):
    """One derivation."""

    answer: Answer
    clause: RecordedClause
    track: tuple[Any, ...]
    premises: tuple[Answer, ...]


class Answer:
    """A Conclusion."""

    __slots__ = ("arguments", "depth", "proof", "rule", "uses")
    proof: Inference

    def __init__(self, rule: Rule, arguments: Row) -> None:
        self.rule = rule
        self.arguments = arguments
        self.depth = inf
        self.uses: list[Inference] = []

    @property
    def name(self) -> str:
        return self.rule.function_name

    @property
    def place(self) -> str:
        return self.rule.place

    def premises(self) -> list[Element | Conclusion]:
        _, clause, track, premises = self.proof
        answers = dict(zip(clause.calls, premises, strict=True))
        elements = clause.plan.elements_on(track, clause.values)
        elements.sort(key=lambda element: clause.places.get(element.node, 0))
        found: list[Element | Conclusion] = []
        for element in elements:
            if isinstance(element.node, Solve) and element.node.source in answers:
                found.append(answers[element.node.source])
            else:
                found.append(element)
        return found


class RuleExplainer(Evaluation):
    """An Explainer. Its tables are kept from one question to the next."""

    def __init__(self, rule: Rule, store: Store) -> None:
        with store:
            program, drafts = program_of(rule)
        super().__init__(rule.function_name, program, drafts)
        self._rule = rule
        self._store = store
        self.parameters = rule.names
        self.place = rule.place
        self.best_position = rule.best.position if rule.best else None
        self._answers: dict[tuple[Rule, Row], Answer] = {}
        self._unweighed: deque[Inference] = deque()
        body = program.bodies[rule]
        all_answers = goal_maker(body, drafts[rule], head_of(body, (False,) * body.arity))()
        self._best_answers = all_answers if isinstance(all_answers, BestGoal) else None

    def body(self, arguments: tuple[Any, ...]) -> Element:
        body = self.program.bodies[self._rule]
        values = self._drafts[self._rule].values.copy()
        mode = tuple(not isinstance(argument, Var) for argument in arguments)
        head = head_of(body, mode)
        for slot in head.given:
            values[slot] = arguments[slot]
        return Element(checked_body(body, head), values)

    def conclusion(self, arguments: tuple[Any, ...]) -> Conclusion | None:
        mode = tuple(at != self.best_position for at in range(len(arguments)))
        key = tuple(compress(arguments, mode))
        table = self.table(self._store, self._rule, mode)
        goal = table.goals.get(key)
        if goal is None:
            goal = self._open(table, key, inlines=False)
        size_before = self.size
        self._run_rounds(self._store, None if self._rule.best else goal, most_growth=inf)
        self._weigh()
        answer = self._answers.get((self._rule, arguments))
        if answer is None or answer.depth == inf:
            return None
        self._look_for_a_shallower_proof(answer, growth=self.size - size_before)
        return answer

    def _look_for_a_shallower_proof(self, answer: Answer, growth: int) -> None:
        """A level takes a round for its call and one for its answer. The rule may have no end of answers."""
        last_round = self._rounds + 2 * answer.depth
        largest = self.size + 10 * growth + _LITTLE_GROWTH
        while self._batches and self._rounds < last_round and self.size < largest:
            self._run_rounds(self._store, None, most_growth=0)
        self._weigh()

    def _new_table(
        self, store: Store, clauses: tuple[Clause, ...], body: Body, draft: Draft, head: Head
    ) -> GoalTable:
        rule = next(rule for rule, each in self._drafts.items() if each is draft)
        recursive = body.calls & body.recursive_calls
        table = GoalTable(goal_maker(body, draft, head), could_inline=False)
        for written, clause in zip(clauses, self._ordered(store, clauses, body, draft, head), strict=True):
            plan = tracked(And(clause), head.variables, head.free, body.size)
            cut_body = body._replace(size=plan.size + 1, calls=recursive)
            calls = {node.source: draft.callees[node.source] for node in clause if is_call(node, cut_body)}
            recorded = RecordedClause(rule, plan, draft.values, calls, _written_places(plan, written, body))
            values = [*padded(draft.values, plan.size), partial(self._record, recorded)]
            variables = head.variables.union(range(body.size, plan.size))
            cutter = _RecordingCutter(cut_body, head._replace(variables=variables), plan)
            table.add_clause(cutter.chain(plan.elements), draft._replace(values=values))
        return table

    def _answer(self, rule: Rule, arguments: Row) -> Answer:
        answer = self._answers.get((rule, arguments))
        if answer is None:
            answer = self._answers[rule, arguments] = Answer(rule, arguments)
        return answer

    def _record(self, clause: RecordedClause, arguments: Row, track: Any, calls: tuple[Row, ...]) -> bool:
        premises = tuple(map(self._answer, clause.calls.values(), calls))
        inference = Inference(self._answer(clause.rule, arguments), clause, track, premises)
        for premise in premises:
            premise.uses.append(inference)
        self._unweighed.append(inference)
        if clause.rule is self._rule and self._best_answers is not None:
            self._best_answers[arguments] = None
        return True

    def _weigh(self) -> None:
        """Give each answer the derivation that makes it shallowest."""
        if self._best_answers is not None:
            self._best_answers.take_news()
        pending = self._unweighed
        while pending:
            inference = pending.popleft()
            answer = inference.answer
            depth = 1 + max([premise.depth for premise in inference.premises], default=0)
            if self._is_bettered(answer):
                depth += _DEPTH_OF_A_BETTERED_VALUE
            if depth < answer.depth:
                if answer.depth < inf:
                    pending += answer.uses
                answer.depth = depth
                answer.proof = inference

    def _is_bettered(self, answer: Answer) -> bool:
        bests = self._best_answers
        if bests is None or answer.rule is not self._rule:
            return False
        return bests.best_in(bests.group_of(answer.arguments)) != answer.arguments


class _RecordingCutter(Cutter):
    """Its clause keeps every variable. At the end, it calls the function in its last slot."""

    def __init__(self, body: Body, head: Head, plan: TrackedPlan) -> None:
        super().__init__(body, head)
        self._plan = plan

    def needed_by(self, rest: list[Node]) -> Slots:
        return self.head.variables

    def answering(self, draft: StageDraft) -> Compiled:
        calls = [TupleOf(node.arguments) for node in self._plan.elements if is_call(node, self.body)]
        parameters = TupleOf(tuple(range(self.body.arity)))
        operands = (self.body.size - 1, parameters, self._plan.track, TupleOf(tuple(calls)))
        draft.elements.append(Test(Operator("{}({}, {}, {})", operands)))
        return super().answering(draft)


def _written_places(plan: TrackedPlan, written: Clause, body: Body) -> dict[Node, int]:
    """Ordering moves a clause's elements, and what is inside them. Each keeps its own slots."""

    def mark_of(node: Node) -> object:
        return type(node), frozenset(slot for slot in slots_in(node) if slot < body.size)

    marks = [mark_of(node) for node in walk(And(written)) if isinstance(node, Node)]
    places = {}
    for node, _ in plan.leaves:
        if mark_of(node) in marks:
            shown_as = Not(node.inner) if isinstance(node, Maybe) else node
            places[shown_as] = marks.index(mark_of(node))
    return places
