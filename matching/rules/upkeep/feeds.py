"""The tables of a clause's reads. Their answers come from the store, a function or a lower stratum.

A feed is never told what has changed, only where to look: a key and a row become a *suspect*. It then
compares what it has sent with what holds now. So it does no harm to hear of a change twice, or of one that
was undone.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any, TypeAlias

from leap.language.items import ANY, Item
from leap.language.nodes import And, Collect, DatumOf, Each, Equal, Node, Not, TripleOf, TupleOf
from leap.language.plans import has_any
from leap.language.terms import ATOMS, Parts, Term, is_term, same_spelling
from leap.search.datum_reads import datum_reader, with_datums_read_by
from leap.search.engine.aggregation import NO_MATCH, aggregated
from leap.search.engine.compiler import Compiled, compile_plan
from matching.rules.clauses import Head
from matching.rules.evaluation import ONCE, GoalTable
from matching.rules.goals import Goal, Row
from matching.rules.upkeep.ledgers import Consumers, Ledger, TooMuchToCorrect

if TYPE_CHECKING:
    from matching.rules.upkeep.stratum import Stratum

Differences: TypeAlias = tuple[Collection[Row], Collection[Row]]  # The rows that have come, and gone.
_NO_DIFFERENCES: Differences = ((), ())


class FedGoal(Goal):
    """Its keys are the rows that its consumers have."""

    __slots__ = ()

    def __init__(self) -> None:
        self.sent = 1  # Any, so that a new consumer gets the old answers.
        self.consumers = Consumers()  # type: ignore[assignment]

    def old_answers(self) -> list[Row]:
        return list(self)


class FedTable(GoalTable):
    def __init__(self, stratum: Stratum) -> None:
        super().__init__(FedGoal, could_inline=False)
        self._stratum = stratum

    def open(self, keys: Collection[Row]) -> None:
        """Give each of these new keys a goal with its answers."""
        raise NotImplementedError

    def close(self, key: Row) -> None:
        del self.goals[key]

    def suspect(self, key: Row, row: Row) -> None:
        self._stratum.suspect(self, key, row)

    def differences(self, key: Row, row: Row) -> Differences:
        """Between what the key's goal has and what holds, as far as that suspect is concerned."""
        raise NotImplementedError

    def _differences_in_one(self, key: Row, row: Row, holds: bool) -> Differences:
        if holds == (row in self.goals[key]):
            return _NO_DIFFERENCES
        if holds:
            return [row], ()
        return (), [row]

    def _differences_in_all(self, key: Row, rows: Collection[Row]) -> Differences:
        goal = self.goals[key]
        return [row for row in rows if row not in goal], [row for row in goal if row not in rows]


@lru_cache(maxsize=2048)
def _collector(node: Node, head: Head, batch: int) -> Compiled:
    """A last stage that has just this element. Its batch has rows of a goal and a key."""
    goal = batch + 1
    plan = And((Each(batch, (goal, *head.given), ()), node, Collect(goal, TupleOf(head.answer))))
    return compile_plan(plan, head.variables.union(head.given, [goal]), TupleOf(()), is_a_set=True)


class _SearchingFeed(FedTable):
    def __init__(self, stratum: Stratum, node: Node, head: Head, values: list[Any]) -> None:
        super().__init__(stratum)
        self._given = [*values, None]
        self._collect = _collector(node, head, len(values))

    def _run(self, search: Compiled, batch: object) -> Any:
        """Its first row, if it has any."""
        self._given[-1] = batch
        first = next(search(self._stratum.store, self._given), None)
        self._given[-1] = None
        return first

    def open(self, keys: Collection[Row]) -> None:
        batch = []
        for key in keys:
            goal = self.goals[key] = FedGoal()
            batch.append(((goal,) + key, ONCE))  # noqa: RUF005 - unpacking goes by way of a list
        self._run(self._collect, batch)


@lru_cache(maxsize=2048)
def _triple_searches(node: Node, triple: TripleOf, head: Head, last: int) -> tuple[Compiled, Compiled]:
    """From a changed triple in the last slot to its key and row; and from those to whether the row holds."""
    key_and_row = TupleOf((TupleOf(head.given), TupleOf(head.answer)))
    fit = compile_plan(Equal(TupleOf(triple.parts), last), head.variables, key_and_row)
    probe = compile_plan(And((Each(last, head.given, head.answer), node)), head.variables, TupleOf(()))
    return fit, probe


class TripleFeed(_SearchingFeed):
    def __init__(self, stratum: Stratum, node: Node, head: Head, values: list[Any]) -> None:
        super().__init__(stratum, node, head, values)
        triple = node.inner if isinstance(node, Not) else node
        assert isinstance(triple, TripleOf)
        self._fit, self._probe = _triple_searches(node, triple, head, len(values))
        slot = triple.parts[0]
        self.attribute: Term = ANY
        if isinstance(slot, int) and type(values[slot]) in ATOMS:
            self.attribute = values[slot]

    def hear_of(self, parts: Parts) -> None:
        key_and_row = self._run(self._fit, parts)
        if key_and_row is not None and key_and_row[0] in self.goals:
            self._stratum.suspect(self, *key_and_row)

    def differences(self, key: Row, row: Row) -> Differences:
        holds = self._run(self._probe, [(key, [row])]) is not None
        return self._differences_in_one(key, row, holds)


class FunctionFeed(_SearchingFeed):
    """It keeps what the user's code gave, which may not give the same again when a row is taken back."""

    def __init__(self, stratum: Stratum, node: Node, head: Head, values: list[Any]) -> None:
        self.reads_datums = has_any(node, DatumOf)
        self._just_read: dict[Item, None] = {}
        self._read_by: dict[Row, list[Item]] = {}
        self._readers_of: dict[Item, dict[Row, None]] = {}
        reading = with_datums_read_by(len(values), node)
        super().__init__(stratum, reading, head, [*values, datum_reader(self._just_read)])

    def open(self, keys: Collection[Row]) -> None:
        if not self.reads_datums:
            super().open(keys)
            return
        for key in keys:
            self.goals[key] = self._solve(key)

    def close(self, key: Row) -> None:
        super().close(key)
        self._forget_reads(key)

    def hear_of(self, it: Item) -> None:
        for key in self._readers_of.get(it, ()):
            self.suspect(key, ())

    def differences(self, key: Row, row: Row) -> Differences:
        self._forget_reads(key)
        rows = self._solve(key)
        sent = {row: row for row in self.goals[key]}
        for row in rows:
            if row in sent and not _is_unchanged(sent[row], row):
                raise TooMuchToCorrect  # Every table would see no change.
        return self._differences_in_all(key, rows)

    def _solve(self, key: Row) -> FedGoal:
        goal = FedGoal()
        self._run(self._collect, [((goal, *key), ONCE)])
        self._read_by[key] = list(self._just_read)
        for it in self._just_read:
            self._readers_of.setdefault(it, {})[key] = None
        self._just_read.clear()
        return goal

    def _forget_reads(self, key: Row) -> None:
        for it in self._read_by.pop(key, ()):
            readers = self._readers_of[it]
            del readers[key]
            if not readers:
                del self._readers_of[it]


def _is_unchanged(old: Row, new: Row) -> bool:
    """For equal rows. 1 may have become 1.0, and an object may have been changed and then assigned again."""
    return is_term(new) and same_spelling(old, new)


class LowerFeed(FedTable):
    """The answers of a table in a lower stratum, as they are."""

    def __init__(self, stratum: Stratum, lower: Stratum, table: GoalTable) -> None:
        super().__init__(stratum)
        self._lower = lower
        self._table = table

    def open(self, keys: Collection[Row]) -> None:
        self._lower.solve(self._table, keys)
        for key in keys:
            goal = self.goals[key] = FedGoal()
            ledger = self._ledger(key)
            ledger.follower = partial(self.suspect, key)
            goal.update(dict.fromkeys(self._rows_from(ledger)))

    def close(self, key: Row) -> None:
        super().close(key)
        self._ledger(key).follower = None
        self._lower.let_go(self._table, key)

    def differences(self, key: Row, row: Row) -> Differences:
        return self._differences_in_one(key, row, self._ledger(key).holds(row))

    def _ledger(self, key: Row) -> Ledger:
        ledger = self._table.goals[key]
        assert isinstance(ledger, Ledger)
        return ledger

    def _rows_from(self, ledger: Ledger) -> Collection[Row]:
        return ledger.answers()


class _SummaryFeed(LowerFeed):
    """Its answer follows from all those of the lower goal together."""

    def suspect(self, key: Row, row: Row) -> None:
        super().suspect(key, ())

    def differences(self, key: Row, row: Row) -> Differences:
        return self._differences_in_all(key, self._rows_from(self._ledger(key)))


class NegationFeed(_SummaryFeed):
    def _rows_from(self, ledger: Ledger) -> Collection[Row]:
        return () if ledger.count() else ONCE


class AggregateFeed(_SummaryFeed):
    def __init__(
        self, stratum: Stratum, lower: Stratum, table: GoalTable, function: Callable[..., Any]
    ) -> None:
        super().__init__(stratum, lower, table)
        self._function = function

    def _rows_from(self, ledger: Ledger) -> Collection[Row]:
        if self._function is len:
            return [(ledger.count() or NO_MATCH,)]
        return [(aggregated(self._stratum.store, self._function, ledger.answers()),)]
