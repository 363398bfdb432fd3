"""An evaluation whose tables can be corrected."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from functools import partial
from math import inf
from typing import TYPE_CHECKING, Any, TypeAlias

from leap.language.nodes import Aggregate, Not
from leap.store import Store
from matching.rules.clauses import Body, Clause, Head, laid_open
from matching.rules.drafts import Draft
from matching.rules.evaluation import ONCE, Evaluation, GoalTable, RunningStage, goal_maker
from matching.rules.goals import Goal, Row
from matching.rules.programs import Program
from matching.rules.stages import BATCH, CALL_LEDGER
from matching.rules.upkeep.feeds import (
    AggregateFeed,
    FedTable,
    FunctionFeed,
    LowerFeed,
    NegationFeed,
    TripleFeed,
)
from matching.rules.upkeep.ledgers import UNSENT, BestLedger, Ledger, Support, TooMuchToCorrect
from matching.rules.upkeep.reads import Read, ReadKind, counting_clause

if TYPE_CHECKING:
    from matching.rules.upkeep.strata import Strata

Losses: TypeAlias = dict[RunningStage, list[tuple[Row, Any]]]  # Batches whose derivations no longer hold.


class CallLedger(Ledger):
    """The calls that a stage makes: each a key and a kept row."""

    __slots__ = ("caller",)

    def __init__(self, caller: RunningStage) -> None:
        super().__init__()
        self.caller = caller


class Stratum(Evaluation):
    """Its `size` only grows, and so measures the work that it has done."""

    ENTRY = (0,)  # A rank.

    def __init__(self, strata: Strata, strata_above: int, name: str, program: Program) -> None:
        super().__init__(name, program, strata.query.drafts)
        self._strata = strata
        self.store = strata.store
        self.strata_above = strata_above
        self._own_tables: list[GoalTable] = []
        self._reads: dict[RunningStage, tuple[Read, Body]] = {}
        self._call_ledgers: dict[RunningStage | GoalTable, CallLedger] = {}
        self._suspects: dict[tuple[FedTable, Row, Row], None] = {}
        self._unused: dict[tuple[GoalTable, Row], None] = {}  # Goals that may have lost their last use.

    # Tables

    def _new_table(
        self, store: Store, clauses: tuple[Clause, ...], body: Body, draft: Draft, head: Head
    ) -> GoalTable:
        new_goal = partial(BestLedger, goal_maker(body, draft, head)) if body.best else Ledger
        table = GoalTable(new_goal, could_inline=bool(head.answer and body.calls) and not body.best)
        self._own_tables.append(table)
        opened = tuple(each for clause in clauses for each in laid_open(clause))
        for clause in self._ordered(store, opened, body, draft, head):
            chain, reads, size = counting_clause(clause, body, head)
            padded = draft._replace(values=draft.values + [None] * (size - len(draft.values)))
            for running in table.add_clause(chain, padded):
                callee = running.stage.callee
                if callee is not None and callee.slot in reads:
                    self._reads[running] = reads[callee.slot], body._replace(size=size)
        return table

    def table_for_search(self, clause: Clause, around: Body, draft: Draft, head: Head) -> GoalTable:
        """For a search that is no rule's body. Each rule that it calls is solved by itself."""
        none: frozenset[int] = frozenset()
        body = around._replace(calls=none, self_calls=none, recursive_calls=none, best=None)
        return self._new_table(self.store, (clause,), body, draft, head)

    def _callee_of(self, store: Store, caller: RunningStage) -> GoalTable:
        if caller.callee is None and caller in self._reads:
            caller.callee = self._new_feed(caller, *self._reads[caller])
            self._own_tables.append(caller.callee)
        return super()._callee_of(store, caller)

    def _new_feed(self, caller: RunningStage, read: Read, body: Body) -> FedTable:
        kind, node, head = read
        draft = caller.draft
        if kind is ReadKind.TRIPLE:
            return self._strata.listening(TripleFeed(self, node, head, draft.values))
        if kind is ReadKind.FUNCTION:
            return self._strata.listening(FunctionFeed(self, node, head, draft.values))
        if kind is ReadKind.RULE:
            assert caller.stage.callee is not None
            slot, mode, _ = caller.stage.callee
            rule = draft.callees[slot]
            lower = self._strata.new_stratum(self.strata_above + 1, rule)
            return LowerFeed(self, lower, lower.table(self.store, rule, mode))

        lower = self._strata.new_stratum(self.strata_above + 1)
        inner = node.inner if isinstance(node, Not | Aggregate) else node
        table = lower.table_for_search((inner,), body, draft, head)
        if isinstance(node, Aggregate):
            return AggregateFeed(self, lower, table, draft.values[node.function])
        if isinstance(node, Not):
            return NegationFeed(self, lower, table)
        return LowerFeed(self, lower, table)

    def rows_held(self) -> int:
        goals = [goal for table in self._own_tables for goal in table.goals.values()]
        return sum(1 + goal.count() for goal in [*goals, *self._call_ledgers.values()])

    # Adding

    def solve(self, table: GoalTable, keys: Iterable[Row]) -> None:
        """Give each key a complete goal."""
        for key in keys:
            if key not in table.goals:
                goal = self._open(table, key, table.inlines)
                if table.inlines:  # One at a time, as in a search, to see whether that pays.
                    self._finish(inf)
                    table.learn_from(goal)
        self._finish(inf)

    def ledger_for(self, table: GoalTable, key: Row) -> Ledger:
        """A new goal, which go_on() then fills."""
        ledger = self._open(table, key, table.inlines)
        assert isinstance(ledger, Ledger)
        return ledger

    def go_on(self, most_work: float) -> bool:
        """Whether that has left nothing to do."""
        self._run_rounds(self.store, None, most_growth=most_work)
        return not self._batches

    def _finish(self, largest: float) -> None:
        if not self.go_on(largest - self.size):
            raise TooMuchToCorrect

    def _derivations(self, running: RunningStage, batch: list[tuple[Row, Any]]) -> Iterable[Any]:
        self.size += len(batch)
        slot_values = running.slot_values.copy()
        slot_values[BATCH] = batch
        if running.following is not None:
            slot_values[CALL_LEDGER] = self._calls_of(running)
        return running.stage.search(self.store, slot_values)

    def _calls_of(self, caller: RunningStage) -> CallLedger:
        ledger = self._call_ledgers.get(caller)
        if ledger is None:
            # All tail calls of one table mean the same, and a goal must take each only once.
            table = self._callee_of(self.store, caller)
            ledger = CallLedger(caller)
            if caller.stage.is_tail_call:
                ledger = self._call_ledgers.setdefault(table, ledger)
            self._call_ledgers[caller] = ledger
        return ledger

    def _run_stage(self, store: Store, running: RunningStage, touched: list[Goal]) -> None:
        for ledger, row, depth in self._derivations(running, self._batches.pop(running)):
            support = ledger.supports.get(row)
            if support is None:
                if not ledger:  # This is its first row to send, so it is not yet in `touched`.
                    touched.append(ledger)
                ledger.supports[row] = Support(depth)
                ledger[row] = None
                continue
            support.derivations += 1
            if depth < support.rank:
                support.from_below += 1
            elif depth > support.deepest:
                support.deepest = depth

    def _send_news(self, touched: list[Goal]) -> None:
        for ledger in touched:
            if type(ledger) is CallLedger and ledger:
                self._send_calls(ledger)
        super()._send_news(touched)

    def _send_calls(self, ledger: CallLedger) -> None:
        calls = [(key, kept + (rank,)) for key, kept, rank in ledger.take_news()]  # noqa: RUF005 - quicker
        table = ledger.caller.callee
        if isinstance(table, FedTable):
            new_keys = {key: None for key, _ in calls if key not in table.goals}
            table.open(new_keys)
        self._make_calls(self.store, ledger.caller, calls)

    # Correcting

    def suspect(self, feed: FedTable, key: Row, row: Row) -> None:
        self._suspects[feed, key, row] = None
        self._strata.unsettled[self] = None

    def let_go(self, table: GoalTable, key: Row) -> None:
        self._unused[table, key] = None
        self._strata.unsettled[self] = None

    def correct(self, most_work: int) -> None:
        """Follow the suspects. The lower strata must be right already.

        What has come is added first. If a value has only been replaced, what followed from it then has its
        new derivation before it loses the old one, and stays.
        """
        largest = self.size + most_work
        self._rounds_of_improvement = self._improvements = 0
        suspects = self._suspects
        self._suspects = {}
        lost = []
        for feed, key, row in suspects:
            goal = feed.goals.get(key)
            if goal is None:
                continue
            come, gone = feed.differences(key, row)
            if come:
                goal.update(dict.fromkeys(come))
                _queue(self._batches, goal, come)
            if gone:
                lost.append((goal, gone))
        if self._batches:
            self._finish(largest)

        if lost:
            losses: Losses = {}
            for goal, gone in lost:
                for row in gone:
                    del goal[row]
                _queue(losses, goal, gone)
            self._take_back(losses, largest)
        while self._unused:
            self._close_unused(largest)

    def _take_back(self, losses: Losses, largest: int) -> None:
        """Withdraw all that these derivations held up, and then send again what has others left."""
        shaken: dict[Goal, None] = {}
        while losses:
            if self.size > largest:
                raise TooMuchToCorrect
            running = next(iter(losses))
            for ledger, row in self._discount(running, losses.pop(running)):
                self.size += 1
                shaken[ledger] = None
                as_sent = ledger.withdraw(row)
                if type(ledger) is CallLedger:
                    self._withdraw_call(ledger.caller, as_sent, losses)
                else:
                    _queue(losses, ledger, [as_sent])
        if shaken:
            self._send_news(list(shaken))
            self._finish(largest)

    def _discount(self, running: RunningStage, batch: list[tuple[Row, Any]]) -> list[tuple[Ledger, Row]]:
        """Returns the rows that this leaves with no derivation from below."""
        unsupported = []
        for ledger, row, depth in self._derivations(running, batch):
            support = ledger.supports[row]
            support.derivations -= 1
            if depth < support.rank:
                support.from_below -= 1
                if not support.from_below:
                    unsupported.append((ledger, row))
            elif support.rank == UNSENT and not support.derivations:
                ledger.drop(row)
        return unsupported

    def _withdraw_call(self, caller: RunningStage, call: Row, losses: Losses) -> None:
        """The reverse of what _make_calls() did for it."""
        key, kept, rank = call
        kept += (rank,)
        table = self._callee_of(self.store, caller)
        goal = table.goals.get(key)
        inlined_calls = kept[0].inlined_calls
        if caller.stage.is_tail_call and inlined_calls is not None and (table, key) in inlined_calls:
            if goal is not kept[0]:
                inlined_calls.remove((table, key))
                _queue_entries(losses, table, kept + key)
            return
        assert isinstance(goal, Goal) and caller.following is not None
        del goal.consumers[caller.following, kept]  # type: ignore[arg-type]
        answers = goal.old_answers()
        if answers:
            losses.setdefault(caller.following, []).append((kept, answers))
        if len(goal.consumers) <= len(table.entries):  # Those that are left may be its own clauses.
            self._unused[table, key] = None

    def _close_unused(self, largest: int) -> None:
        """Goals that use only one another in a ring stay, until the tables are next filled afresh."""
        unused = self._unused
        self._unused = {}
        losses: Losses = {}
        closed = []
        for table, key in unused:
            goal = table.goals.get(key)
            if goal is None or any(kept[0] is not goal for _, kept in goal.consumers):
                continue
            if isinstance(table, FedTable):
                table.close(key)
            elif isinstance(goal, Ledger) and goal.follower is None:
                closed.append((table, key))
                _queue_entries(losses, table, (goal, *self.ENTRY, *key))
        self._take_back(losses, largest)
        for table, key in closed:
            del table.goals[key]


def _queue(batches: Losses, goal: Goal, rows: Collection[Row]) -> None:
    for consumer, kept in goal.consumers:
        batches.setdefault(consumer, []).append((kept, rows))


def _queue_entries(losses: Losses, table: GoalTable, kept: Row) -> None:
    for running in table.entries:
        losses.setdefault(running, []).append((kept, ONCE))
