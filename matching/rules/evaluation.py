"""Solving rules by tabling.

Each distinct call of a rule is a *goal*, with a table of its answers so far. A clause that calls a rule does
not run it. It becomes a *consumer* of that goal, and is sent each answer once, whenever that is found.

So a goal that leads back to itself only consumes its own table, and the work ends when no table grows. That
is sure to happen unless the rules make up ever new values. Each answer is given once, in a fixed order.

A work list takes the place of recursion, so depth costs no stack. Rows move in batches, so that one compiled
loop handles thousands of them between two steps of Python here.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from functools import partial
from math import inf
from typing import Any

from leap.errors import SearchError
from leap.language.cell_order import Extreme
from leap.language.conditions import Rows
from leap.language.plans import Unbound
from leap.language.terms import ATOMS
from leap.store import Store
from leap.support.gc_pause import collector_paused
from leap.support.wording import brief
from matching.rules.clauses import Body, Mode, Stage, stages_of
from matching.rules.goals import BestGoal, Goal, Row
from matching.rules.programs import Drafts, Program, Rule

_ONCE = ((),)
_ROUNDS_WORTH_KEEPING = 16
_SMALL = 100  # Not worth pausing the collector for.
_MOST_ROUNDS, _MOST_IMPROVEMENTS = 50_000, 2_000_000
_UNHASHABLE = (
    "The rule {} keeps calls and answers in a table, so it cannot take {}. "
    "Use a tuple, a frozenset, or an item that holds the value: new(datum)."
)


class Step:
    """A stage, tied to one evaluation."""

    __slots__ = ("callee", "following", "given", "rule", "seen", "stage")

    def __init__(self, stage: Stage, rule: Rule, values: list[Any], following: Step | None) -> None:
        self.stage = stage
        self.rule = rule
        self.following = following
        self.given = [*values, None]
        self.callee: Table | None = None
        self.seen: set[object] = set()  # The calls that it has made, if it may repeat them.


class Table:
    """The goals of one rule in one mode."""

    def __init__(self, rule: Rule, body: Body, values: list[Any], mode: Mode, one_step: bool) -> None:
        try:
            chains = stages_of(body, mode, one_step)
        except Unbound as unbound:
            raise SearchError(f"In the rule {rule.function_name}: {unbound.named(values)}") from None
        best = body.best
        self.new_goal: Callable[[], Goal] = Goal
        if best is not None:
            column = mode[: best.position].count(False)
            extreme = Extreme(min if best.is_least else max, f"The rule {rule.function_name}")
            self.new_goal = partial(BestGoal, column, best.is_least, extreme)
        self.goals: dict[Row, Goal] = {}
        self.passes_on = self._could_pass_on = not all(mode) and best is None
        self.entries: list[Step] = []
        self._steps: list[Step] = []
        for chain in chains:
            step = None
            for stage in reversed(chain):
                self._steps.append(step := Step(stage, rule, values, step))
            self.entries.append(self._steps[-1])

    def forget(self) -> None:
        self.goals, self.passes_on = {}, self._could_pass_on
        for step in self._steps:
            step.seen.clear()


class Evaluation:
    """The tables for one state of a store. Later calls reuse what earlier ones found."""

    def __init__(self, root: Rule, program: Program, drafts: Drafts) -> None:
        self._root = root
        self.program = program
        self._drafts = drafts
        self._tables: dict[tuple[Rule, Mode, bool], Table] = {}
        self.forget()

    def forget(self) -> None:
        """Be as new, but for the compiled steps."""
        for table in self._tables.values():
            table.forget()
        self._batches: dict[Step, list[tuple[Row, Any]]] = {}
        self._rounds = self._bests = self._rounds_of_improvement = self._improvements = 0
        self.size = 0  # About how many calls and answers it holds.
        self.only_call: object = None

    def answers(self, store: Store, mode: Mode, key: Row, one_will_do: bool) -> Iterable[Row]:
        table = self._table(self._root, mode, False)
        try:
            goal = table.goals.get(key)
        except TypeError:
            raise TypeError(_UNHASHABLE.format(self._root.function_name, brief(key))) from None
        is_first_call, self._rounds = self._rounds == 0, self._rounds or 1
        if goal is None:
            self.only_call = (
                (mode, key, one_will_do) if is_first_call and ATOMS.issuperset(map(type, key)) else None
            )
            goal = self._open(table, key, table.passes_on)
        # Later calls finish all that is pending, since they are likely to need the same tables again.
        enough = goal if one_will_do and is_first_call else None
        self._saturate(store, enough, _SMALL)
        if self._batches and not enough:
            with collector_paused() if self.program.is_pure else nullcontext():
                self._saturate(store, enough, inf)
        if not self._batches:
            if goal.passed_to is not None and len(goal.passed_to) > 16 + 4 * len(goal):
                table.passes_on = False  # Long ways to few answers: tables are small, and worth sharing.
            goal.passed_to = None
        elif self._rounds < _ROUNDS_WORTH_KEEPING:
            self.forget()
        return goal.answers()

    def _table(self, rule: Rule, mode: Mode, one_step: bool) -> Table:
        if (table := self._tables.get((rule, mode, one_step))) is None:
            table = Table(rule, self.program.bodies[rule], self._drafts[rule].values, mode, one_step)
            self._tables[rule, mode, one_step] = table
        return table

    def _open(self, table: Table, key: Row, passes_on: bool) -> Goal:
        goal = table.goals[key] = table.new_goal()
        if passes_on:
            goal.passed_to = {(table, key)}
        self._enter(table, goal, key)
        return goal

    def _enter(self, table: Table, goal: Goal, key: Row) -> None:
        row = ((goal, *key), _ONCE)
        for step in table.entries:
            self._batches.setdefault(step, []).append(row)

    def _saturate(self, store: Store, until_answered: Goal | None, growth: float) -> None:
        """Stops early if the tables have grown by that much."""
        batches, largest = self._batches, self.size + growth
        while batches and not until_answered and self.size <= largest:
            self._rounds += 1
            touched: list[Goal] = []
            try:
                for step in list(batches):
                    step.given[-1] = batch = batches.pop(step)
                    rows = step.stage.search(store, step.given)
                    try:
                        if step.following is None:
                            next(rows, None)
                            touched += [kept[0] for kept, _ in batch]
                        else:
                            self._call(
                                step,
                                step.following,
                                _unseen(rows, step.seen) if step.stage.may_repeat else rows,
                            )
                    finally:
                        rows.close()
                    step.given[-1] = None
                    self.size += len(batch)
            except TypeError as error:
                if "unhashable" in str(error):
                    error.add_note(_UNHASHABLE.format(step.rule.function_name, "such values"))
                raise
            self._send_news(touched)

    def _send_news(self, touched: list[Goal]) -> None:
        batches, bests, improvements = self._batches, self._bests, 0
        for goal in touched:
            if (count := len(goal) - goal.sent) > 0:
                self.size += count
                if type(goal) is BestGoal:
                    known = goal.count()
                    improvements += len(news := goal.take_news()) and count
                    self._bests += goal.count() - known
                else:
                    news = goal.take_news()
                if news:
                    for step, kept in goal.consumers:
                        batches.setdefault(step, []).append((kept, news))
        if self._bests > bests:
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
                f"The rule {self._root.function_name} has no best answer: going round a cycle improves it "
                "without end, as a negative cost does under min=, or a positive one under max=."
            )

    def _call(self, step: Step, following: Step, rows: Iterable[Any]) -> None:
        callee = step.stage.callee
        assert callee is not None
        if (table := step.callee) is None:
            rule = self._drafts[step.rule].callees[callee.slot]
            table = step.callee = self._table(rule, callee.mode, callee.one_step)
        for key, kept in rows:
            goal = table.goals.get(key)
            if step.stage.is_tail_call and (passed_to := kept[0].passed_to) is not None:
                if (table, key) in passed_to:
                    continue
                if goal is None:
                    passed_to.add((table, key))
                    self._enter(table, kept[0], key)
                    continue
            if goal is None:
                goal = self._open(table, key, table.passes_on and not table.goals)
            goal.consumers.append((following, kept))
            if (goal.sent or type(goal) is BestGoal) and (old := goal.old_answers()):
                self._batches.setdefault(following, []).append((kept, old))


def _unseen(rows: Rows, seen: set[object]) -> Iterator[Any]:
    for row in rows:
        try:
            if row in seen:
                continue
            seen.add(row)
        except TypeError:  # It keeps a list, or the like. If that is in the call, the table will say so.
            pass
        yield row
