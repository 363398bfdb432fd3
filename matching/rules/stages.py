"""Cutting a clause at its rule calls into *stages*.

A stage is an ordinary compiled search that takes a batch of rows. It yields calls to the next rule or, at the
end of the clause, adds answers to their goals.

With x bound, `road(x, z) & reaches(z, y)` has two. The first finds each z, and yields the call reaches(z, ?)
with the row that the clause must *keep* meanwhile: here only the goal that it works for. The second is given
that row with answers y, and adds each to that goal.

Rows are plain tuples, since there may be millions. What is in brackets is there only under upkeep:

    a stage's slots   the body's values, [the ledger of its calls,] its batch
    a batch           a list of pairs: a kept row, and answers to go with it
    an entry row      goal, [0,] *key                 This is the kept row that starts a clause.
    a kept row        goal, *the variables that are needed later, [rank]
    an answer         *the unbound arguments, [rank, unless it comes from a feed]
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from itertools import compress, count
from typing import NamedTuple, TypeAlias

from leap.language.nodes import And, Collect, Each, Equal, Node, Solve, TupleOf, Value
from leap.language.plans import Slots, aggregates_in, bound_after, is_known, slots_in
from leap.search.engine.compiler import Compiled, compile_plan
from matching.rules.clauses import Body, Clause, Head, Mode, is_call, is_transitive

# Where these stand among a stage's slots.
BATCH = -1
CALL_LEDGER = -2


class Callee(NamedTuple):
    slot: int
    mode: Mode
    one_step: bool  # Leave out the callee's transitive clause.


class Stage(NamedTuple):
    """`search` yields (key, kept row) for its callee. Without one, it adds answers and yields nothing.

    Upkeep's stages yield more: see `upkeep/reads.py`.
    """

    search: Compiled
    callee: Callee | None = None
    is_tail_call: bool = False  # The callee's answers are this rule's, just as they are.
    may_repeat: bool = False  # It leaves out values that told its rows apart.


Chain: TypeAlias = tuple[Stage, ...]


@dataclass
class StageDraft:
    kept: tuple[int, ...]  # The slots that its batch brings from the earlier stages,
    received: tuple[int, ...]  # and those that it brings from the callee's answers.
    free: Slots  # On entering it, apart from those.
    elements: list[Node]


class Cutter:
    """Cuts one clause. Upkeep and proofs need more than answers from a stage, and have subclasses."""

    def __init__(self, body: Body, head: Head) -> None:
        self.body = body
        self.head = head
        self.goal = body.size + 1  # The slot before it holds the batch.
        self.spare_slots = count(body.size + 2)
        self.free = head.free

    def chain(self, clause: Clause) -> Chain:
        """A stage for each rule call in the clause, and then the one that adds the answers."""
        stages = []
        draft = self.first_draft()
        for at, node in enumerate(clause):
            if is_call(node, self.body):
                is_one_step = at == len(clause) - 1 and is_transitive(clause, self.body)
                stage, draft = self._cut_at(node, draft, clause[at + 1 :], is_one_step)
                stages.append(stage)
            else:
                draft.elements.append(node)
            self.free -= bound_after(node)
        return (*stages, Stage(self.answering(draft)))

    def _cut_at(
        self, call: Solve, draft: StageDraft, rest: Clause, one_step: bool
    ) -> tuple[Stage, StageDraft]:
        """The stage that ends with this call, and the start of the one that takes its answers."""
        arguments = [self._worked_out(argument, draft) for argument in call.arguments]
        best = dict(self.body.best_calls).get(call.source)  # A bound one is tested against the best.
        mode = tuple(is_known(each, self.free) and at != best for at, each in enumerate(arguments))
        key = tuple(compress(arguments, mode))
        results, unpacking = self._results_of(arguments, mode)

        needed_later = self.needed_by([*unpacking, *rest])
        to_keep = (self.goal, *sorted((needed_later & self.head.variables) - self.free))
        at_hand = (slots_in(*draft.elements) & self.head.variables).union(draft.kept, draft.received)
        stage = Stage(
            search=self.calling(draft, TupleOf((TupleOf(key), TupleOf(to_keep)))),
            callee=Callee(call.source, mode, one_step),
            is_tail_call=not rest and results == self.head.answer and best is None,
            may_repeat=not at_hand <= slots_in(*key, *to_keep, *self.head.given),
        )
        return stage, self.draft_after(call, StageDraft(to_keep, results, self.free, unpacking))

    def _worked_out(self, argument: Value, draft: StageDraft) -> Value:
        """Only an element can work out an aggregate, so an argument with one goes by way of a slot."""
        if not any(aggregates_in(argument)):
            return argument
        slot = next(self.spare_slots)
        draft.elements.append(Equal(slot, argument))
        draft.free |= {slot}
        return slot

    def _results_of(self, arguments: list[Value], mode: Mode) -> tuple[tuple[int, ...], list[Node]]:
        """The slots that a callee's answers arrive in, and the equations that match patterns with those."""
        results: list[int] = []
        unpacking: list[Node] = []
        for argument, is_bound in zip(arguments, mode, strict=True):
            if isinstance(argument, int) and argument in self.free and argument not in results:
                results.append(argument)
            elif not is_bound:
                slot = next(self.spare_slots)
                results.append(slot)
                unpacking.append(Equal(argument, slot))
        return tuple(results), unpacking

    def compiled(self, draft: StageDraft, result: Value) -> Compiled:
        plan = And((Each(self.body.size, draft.kept, draft.received), *draft.elements))
        return compile_plan(plan, draft.free.union(draft.kept, draft.received), result, is_a_set=True)

    # What subclasses change

    def first_draft(self) -> StageDraft:
        return StageDraft(kept=(self.goal, *self.head.given), received=(), free=self.free, elements=[])

    def draft_after(self, call: Solve, draft: StageDraft) -> StageDraft:
        return draft

    def needed_by(self, rest: list[Node]) -> Slots:
        return slots_in(*rest).union(self.head.answer)

    def calling(self, draft: StageDraft, call: TupleOf) -> Compiled:
        return self.compiled(draft, call)

    def answering(self, draft: StageDraft) -> Compiled:
        draft.elements.append(Collect(self.goal, TupleOf(self.head.answer)))
        return self.compiled(draft, TupleOf(()))


@lru_cache(maxsize=2048)
def chains_of(clauses: tuple[Clause, ...], body: Body, head: Head) -> tuple[Chain, ...]:
    return tuple(Cutter(body, head).chain(clause) for clause in clauses)
