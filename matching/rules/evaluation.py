"""Solving rules by tabling.

Running a call as a function would never end on a cycle, and would work out shared answers again and again. So
each distinct call of a rule is a *goal*, with a table of its answers so far. A clause that calls a rule does
not run it. It becomes a *consumer* of that goal, and is sent each answer once, whenever that is found.

So a goal that leads back to itself only consumes its own table, and the work ends when no table grows. That
is sure to happen unless the rules make up ever new values. Each answer is given once, in a fixed order.

The work goes in *rounds*. In each, every stage that has a batch of rows runs on it. A stage in the middle of
a clause yields calls, which open goals or join their consumers. A last stage adds answers to goals, whose
consumers get those as their batch for the next round. So depth costs no stack, and one compiled loop handles
thousands of rows between two steps of Python here.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from functools import partial
from math import inf
from typing import Any, ClassVar, TypeAlias

from leap.errors import SearchError
from leap.language.cell_order import Extreme
from leap.language.conditions import Rows
from leap.language.plans import Unbound
from leap.language.terms import ATOMS
from leap.store import Store, tables_of
from leap.support.gc_pause import collector_paused
from leap.support.wording import brief
from matching.rules.clauses import Body, Clause, Head, Mode, clauses_of, head_of
from matching.rules.drafts import Draft, Drafts, Rule
from matching.rules.goals import BestGoal, Goal, Row
from matching.rules.ordering import Surveyor
from matching.rules.programs import Program
from matching.rules.stages import BATCH, Chain, Stage, chains_of

# Which arguments are bound, their values, and whether one answer will do.
Question: TypeAlias = tuple[Mode, Row, bool]
ONCE = ((),)  # A first stage has no answers to go through, so it is given one that is empty.
_ROUNDS_WORTH_KEEPING = 16  # Unfinished tables from fewer rounds are quicker to fill again than to finish.
_SMALL = 100  # Not worth pausing the collector for.
_MOST_ROUNDS = 50_000
_MOST_IMPROVEMENTS = 2_000_000
_UNHASHABLE = (
    "The rule {} keeps calls and answers in a table, so it cannot take {}. "
    "Use a tuple, a frozenset, or an item that holds the value: new(datum)."
)


class RunningStage:
    """A stage, tied to one evaluation."""

    __slots__ = ("callee", "draft", "following", "seen", "slot_values", "stage")

    def __init__(self, stage: Stage, draft: Draft, following: RunningStage | None) -> None:
        self.stage = stage
        self.draft = draft
        self.following = following
        self.slot_values = [*draft.values, None]  # With room for its batch.
        self.callee: GoalTable | None = None
        self.seen: set[object] = set()  # The calls that it has made, if it may repeat them.


class GoalTable:
    """The goals of one rule in one mode."""

    def __init__(self, new_goal: Callable[[], Goal], could_inline: bool) -> None:
        self.new_goal = new_goal
        self.goals: dict[Row, Goal] = {}
        self._could_inline = could_inline
        self.inlines = could_inline  # See Goal.inlined_calls.
        self.entries: list[RunningStage] = []  # The first stage of each clause.
        self._stages: list[RunningStage] = []

    def add_clause(self, chain: Chain, draft: Draft) -> list[RunningStage]:
        """Returns its stages, last first."""
        stages = []
        following = None
        for stage in reversed(chain):
            following = RunningStage(stage, draft, following)
            stages.append(following)
        self._stages += stages
        self.entries.append(stages[-1])
        return stages

    def forget(self) -> None:
        self.goals = {}
        self.inlines = self._could_inline
        for running in self._stages:
            running.seen.clear()

    def learn_from(self, goal: Goal) -> None:
        """Of one that is complete. If long ways led to few answers, tables are small, and worth sharing."""
        if goal.inlined_calls is not None and len(goal.inlined_calls) > 16 + 4 * goal.count():
            self.inlines = False


def written_clauses(body: Body, draft: Draft, mode: Mode, one_step: bool) -> tuple[Clause, ...]:
    try:
        return clauses_of(body, mode, one_step)
    except Unbound as unbound:
        raise SearchError(f"In the rule {draft.name}: {unbound.named(draft.values)}") from None


def goal_maker(body: Body, draft: Draft, head: Head) -> Callable[[], Goal]:
    best = body.best
    if best is None:
        return Goal
    extreme = Extreme(min if best.is_least else max, f"The rule {draft.name}")
    return partial(BestGoal, head.answer.index(best.position), best.is_least, extreme)


class Evaluation:
    """The tables for one state of a store. Later calls reuse what earlier ones found."""

    ENTRY: ClassVar[Row] = ()  # What stands between the goal and the key in the row that starts a clause.

    def __init__(self, name: str, program: Program, drafts: Drafts) -> None:
        self._name = name
        self.program = program
        self._drafts = drafts
        self._tables: dict[tuple[Rule, Mode, bool], GoalTable] = {}
        self.forget()

    def forget(self) -> None:
        """Be as new, but for the compiled stages."""
        for table in self._tables.values():
            table.forget()
        # What each stage has yet to run on: rows that a clause has kept, each with answers of its last call.
        self._batches: dict[RunningStage, list[tuple[Row, Any]]] = {}
        self._rounds = 0
        self.size = 0  # About how many calls and answers it holds.
        self.only_question: Question | None = None  # If it has been asked no other.
        # For min= and max=: how many best values there are, and what has happened since the last new one.
        self._bests = 0
        self._rounds_of_improvement = 0
        self._improvements = 0

    def begin_another_search(self, first_question: Question) -> None:
        """The order of answers depends on earlier calls, and must not depend on earlier searches."""
        _, _, one_will_do = first_question
        if not one_will_do and self.only_question != first_question:
            self.forget()

    def answers(self, store: Store, rule: Rule, mode: Mode, key: Row, one_will_do: bool) -> Iterable[Row]:
        """For the values in `key`."""
        table = self.table(store, rule, mode)
        try:
            goal = table.goals.get(key)
        except TypeError:
            raise TypeError(_UNHASHABLE.format(self._name, brief(key))) from None
        is_first_question = self._rounds == 0
        if is_first_question:
            self._rounds = 1  # So that the next does not count as the first, even if this takes no round.
        if goal is None:
            self.only_question = None
            if is_first_question and ATOMS.issuperset(map(type, key)):
                self.only_question = (mode, key, one_will_do)
            goal = self._open(table, key, table.inlines)

        # Later questions finish all that is pending, since they are likely to need the same tables again.
        until_answered = goal if one_will_do and is_first_question else None
        # Most evaluations end here, without the cost of pausing the collector.
        self._run_rounds(store, until_answered, most_growth=_SMALL)
        is_answered = until_answered is not None and len(until_answered) > 0
        if self._batches and not is_answered:
            with collector_paused() if self.program.is_pure else nullcontext():
                self._run_rounds(store, until_answered, most_growth=inf)

        if not self._batches:
            table.learn_from(goal)
            goal.inlined_calls = None
        elif self._rounds < _ROUNDS_WORTH_KEEPING:
            self.forget()
        return goal.answers()

    def table(self, store: Store, rule: Rule, mode: Mode, one_step: bool = False) -> GoalTable:
        table = self._tables.get((rule, mode, one_step))
        if table is None:
            body = self.program.bodies[rule]
            draft = self._drafts[rule]
            clauses = written_clauses(body, draft, mode, one_step)
            table = self._new_table(store, clauses, body, draft, head_of(body, mode))
            self._tables[rule, mode, one_step] = table
        return table

    def _new_table(
        self, store: Store, clauses: tuple[Clause, ...], body: Body, draft: Draft, head: Head
    ) -> GoalTable:
        table = GoalTable(goal_maker(body, draft, head), could_inline=bool(head.answer) and not body.best)
        for chain in chains_of(self._ordered(store, clauses, body, draft, head), body, head):
            table.add_clause(chain, draft)
        return table

    def _ordered(
        self, store: Store, clauses: tuple[Clause, ...], body: Body, draft: Draft, head: Head
    ) -> tuple[Clause, ...]:
        return Surveyor(self.program, self._drafts, tables_of(store)).ordered(clauses, body, draft, head)

    def _open(self, table: GoalTable, key: Row, inlines: bool) -> Goal:
        goal = table.goals[key] = table.new_goal()
        if inlines:
            goal.inlined_calls = {(table, key)}
        self._enter(table, (goal, *self.ENTRY, *key))
        return goal

    def _enter(self, table: GoalTable, kept: Row) -> None:
        """Start each clause of the table's rule. The row has the goal that gets the answers, and the key."""
        row = (kept, ONCE)
        for running in table.entries:
            self._batches.setdefault(running, []).append(row)

    def _run_rounds(self, store: Store, until_answered: Goal | None, most_growth: float) -> None:
        """Until nothing is pending.

        It stops early if that goal has an answer, or the tables grow by so much.
        """
        largest = self.size + most_growth
        while self._batches and self.size <= largest:
            if until_answered is not None and len(until_answered) > 0:
                return
            self._rounds += 1
            touched: list[Goal] = []
            for running in list(self._batches):
                try:
                    self._run_stage(store, running, touched)
                except TypeError as error:
                    if "unhashable" in str(error):
                        error.add_note(_UNHASHABLE.format(running.draft.name, "such values"))
                    raise
            self._send_news(touched)

    def _run_stage(self, store: Store, running: RunningStage, touched: list[Goal]) -> None:
        """Run it on its batch. The goals to which it may have added answers are appended to `touched`."""
        batch = running.slot_values[BATCH] = self._batches.pop(running)
        rows = running.stage.search(store, running.slot_values)
        try:
            if running.following is None:
                next(rows, None)  # It yields nothing, and adds its answers by itself.
                touched += [kept[0] for kept, _ in batch]
            elif running.stage.may_repeat:
                self._make_calls(store, running, _unseen(rows, running.seen))
            else:
                self._make_calls(store, running, rows)
        finally:
            rows.close()
        running.slot_values[BATCH] = None
        self.size += len(batch)

    def _send_news(self, touched: list[Goal]) -> None:
        """Put each goal's new answers in the batches of its consumers."""
        batches = self._batches
        bests_before = self._bests
        improvements = 0
        for goal in touched:
            unsent = len(goal) - goal.sent
            if unsent <= 0:
                continue
            self.size += unsent
            if goal.keeps_the_best:
                known_before = goal.count()
                news = goal.take_news()
                self._bests += goal.count() - known_before
                if news:
                    improvements += unsent
            else:
                news = goal.take_news()
            if news:
                for consumer, kept in goal.consumers:
                    batches.setdefault(consumer, []).append((kept, news))
        if self._bests > bests_before:
            self._rounds_of_improvement = self._improvements = 0
        elif improvements:
            self._note_improvements(improvements)

    def _note_improvements(self, count: int) -> None:
        """More rounds than there are values prove a cycle that improves them.

        It may be bounded, so it gets time.
        """
        self._rounds_of_improvement += 1
        self._improvements += count
        is_long = self._rounds_of_improvement > _MOST_ROUNDS or self._improvements > _MOST_IMPROVEMENTS
        if is_long and self._rounds_of_improvement > self._bests + 1:
            raise SearchError(
                f"The rule {self._name} has no best answer: going round a cycle improves it "
                "without end, as a negative cost does under min=, or a positive one under max=."
            )

    def _callee_of(self, store: Store, caller: RunningStage) -> GoalTable:
        if caller.callee is None:
            assert caller.stage.callee is not None
            slot, mode, one_step = caller.stage.callee
            caller.callee = self.table(store, caller.draft.callees[slot], mode, one_step)
        return caller.callee

    def _make_calls(self, store: Store, caller: RunningStage, calls: Iterable[Any]) -> None:
        """Make the following stage a consumer of each call's goal, which is opened if it is new."""
        table = self._callee_of(store, caller)
        following = caller.following
        assert following is not None
        is_tail_call = caller.stage.is_tail_call
        for key, kept in calls:
            goal = table.goals.get(key)
            if is_tail_call:
                callers_goal = kept[0]
                inlined_calls = callers_goal.inlined_calls
                if inlined_calls is not None and (table, key) in inlined_calls:
                    continue
                if inlined_calls is not None and goal is None:  # It gets no goal of its own.
                    inlined_calls.add((table, key))
                    self._enter(table, kept + key)
                    continue
            if goal is None:
                # Only a table's first goal inlines, since later ones could share their work.
                goal = self._open(table, key, table.inlines and not table.goals)
            goal.consumers.append((following, kept))
            if goal.sent or goal.keys_are_pending:  # The other consumers have had some answers already.
                old_answers = goal.old_answers()
                if old_answers:
                    self._batches.setdefault(following, []).append((kept, old_answers))


def _unseen(rows: Rows, seen: set[object]) -> Iterator[Any]:
    for row in rows:
        try:
            if row in seen:
                continue
            seen.add(row)
        except TypeError:  # It keeps a list, or the like. If that is in the call, the table will say so.
            pass
        yield row
