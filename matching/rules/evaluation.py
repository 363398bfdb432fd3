"""Solving rules by tabling.

Each distinct call of a rule is a *goal*, with a table of its answers so far. A clause that calls a rule does
not run it. It becomes a *consumer* of that goal, and is sent each answer once, whenever that is found.

So a goal that leads back to itself only consumes its own table, and the work ends when no table grows. That
is sure to happen unless the rules make up ever new values. Each answer is given once, in a fixed order.

A work list takes the place of recursion, so depth costs no stack. Rows move in batches, so that one compiled
loop handles thousands of them between two steps of Python here.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import closing
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

from leap.errors import SearchError
from leap.language.conditions import Rows
from leap.language.plans import Unbound
from leap.store import Store
from leap.support.reprs import brief
from matching.rules.clauses import Body, Mode, Stage, stages_of

Row: TypeAlias = tuple[Any, ...]
_ONCE = ((),)
_ROUNDS_WORTH_KEEPING = 16
_UNHASHABLE = (
    "The rule {} keeps calls and answers in a table, so it cannot take {}. "
    "Use a tuple, a frozenset, or an item that holds the value: new(datum)."
)


class Definition(NamedTuple):
    """A rule's body, built for one search."""

    name: str
    body: Body
    values: list[Any]
    callees: Mapping[int, object]  # By slot: keys into the program.


Program: TypeAlias = Mapping[object, Definition]


class Goal(dict[Row, None]):
    """A call. Its keys are its answers so far, in the order they were found."""

    __slots__ = ("consumers", "passed_to", "sent")

    def __init__(self) -> None:
        self.sent = 0  # Its consumers have had this many answers.
        self.consumers: list[tuple[Step, Row]] = []
        # If set, its tail calls get no tables: they add their answers straight to this one. Otherwise right
        # recursion down a chain of n links would fill n tables with n answers each.
        self.passed_to: set[tuple[Table, Row]] | None = None


class Step:
    """A stage, tied to one evaluation."""

    __slots__ = ("callee", "definition", "following", "given", "stage")

    def __init__(self, stage: Stage, definition: Definition, following: Step | None) -> None:
        self.stage = stage
        self.definition = definition
        self.following = following
        self.given = [*definition.values, None]
        self.callee: Table | None = None


class Table:
    """The goals of one rule in one mode."""

    def __init__(self, definition: Definition, mode: Mode, one_step: bool) -> None:
        try:
            chains = stages_of(definition.body, mode, one_step)
        except Unbound as unbound:
            raise SearchError(f"In the rule {definition.name}: {unbound.named(definition.values)}") from None
        self.goals: dict[Row, Goal] = {}
        self.passes_on = not all(mode)
        self.entries: list[Step] = []
        for chain in chains:
            step = None
            for stage in reversed(chain):
                step = Step(stage, definition, step)
            assert step is not None
            self.entries.append(step)


class Evaluation:
    """The tables for one state of a store. Later calls reuse what earlier ones found."""

    def __init__(self, program: Program, store: Store) -> None:
        self._program = program
        self._store = store
        self._tables: dict[tuple[object, Mode, bool], Table] = {}
        self._rounds = 0
        self._batches: dict[Step, list[tuple[Row, Any]]] = {}

    def answers(self, rule: object, mode: Mode, key: Row, one_will_do: bool) -> Iterable[Row]:
        table = self._table(rule, mode, False)
        try:
            goal = table.goals.get(key)
        except TypeError:
            raise TypeError(_UNHASHABLE.format(self._program[rule].name, brief(key))) from None
        is_first_call, self._rounds = self._rounds == 0, max(self._rounds, 1)
        if goal is None:
            goal = self._open(table, key, table.passes_on)
        # Later calls finish all that is pending, since they are likely to need the same tables again.
        self._saturate(goal if one_will_do and is_first_call else None)
        if not self._batches:
            if goal.passed_to is not None and len(goal.passed_to) > 16 + 4 * len(goal):
                table.passes_on = False  # Long ways to few answers: tables are small, and worth sharing.
            goal.passed_to = None
        elif self._rounds < _ROUNDS_WORTH_KEEPING:
            self._tables, self._batches, self._rounds = {}, {}, 0
        return goal

    def _table(self, rule: object, mode: Mode, one_step: bool) -> Table:
        if (rule, mode, one_step) not in self._tables:
            self._tables[rule, mode, one_step] = Table(self._program[rule], mode, one_step)
        return self._tables[rule, mode, one_step]

    def _open(self, table: Table, key: Row, passes_on: bool) -> Goal:
        goal = table.goals[key] = Goal()
        if passes_on:
            goal.passed_to = {(table, key)}
        self._enter(table, goal, key)
        return goal

    def _enter(self, table: Table, goal: Goal, key: Row) -> None:
        row = ((goal, *key), _ONCE)
        for step in table.entries:
            self._batches.setdefault(step, []).append(row)

    def _saturate(self, until_answered: Goal | None) -> None:
        batches = self._batches
        while batches and not until_answered:
            self._rounds += 1
            touched: list[Goal] = []
            for step in list(batches):
                step.given[-1] = batch = batches.pop(step)
                try:
                    with closing(step.stage.search(self._store, step.given)) as rows:
                        if step.following is None:
                            next(rows, None)
                            touched += [kept[0] for kept, _ in batch]
                        else:
                            self._call(step, step.following, rows)
                except TypeError as error:
                    if "unhashable" in str(error):
                        error.add_note(_UNHASHABLE.format(step.definition.name, "such values"))
                    raise
                step.given[-1] = None
            for goal in touched:
                if len(goal) > goal.sent:
                    if goal.consumers:
                        fresh = list(islice(reversed(goal), len(goal) - goal.sent))[::-1]
                        for step, kept in goal.consumers:
                            batches.setdefault(step, []).append((kept, fresh))
                    goal.sent = len(goal)

    def _call(self, step: Step, following: Step, rows: Rows) -> None:
        callee = step.stage.callee
        assert callee is not None
        rule = step.definition.callees[callee.slot]
        table = step.callee = step.callee or self._table(rule, callee.mode, callee.one_step)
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
            if goal.sent:
                self._batches.setdefault(following, []).append((kept, list(islice(goal, goal.sent))))
