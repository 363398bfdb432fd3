"""All the tables of one standing query: filling them, and correcting them from the lowest stratum up."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import compress
from math import inf
from operator import attrgetter
from typing import TypeVar

from leap.language.items import ANY, Item
from leap.language.nodes import Solve
from leap.language.plans import elements_of, is_flat
from leap.language.terms import Parts, Term
from leap.store import Store
from matching.rules.drafts import Rule
from matching.rules.evaluation import GoalTable
from matching.rules.goals import Row
from matching.rules.upkeep.feeds import FunctionFeed, TripleFeed
from matching.rules.upkeep.ledgers import TooMuchToCorrect
from matching.rules.upkeep.query_program import QueryProgram
from matching.rules.upkeep.stratum import Stratum

F = TypeVar("F", TripleFeed, FunctionFeed)
LITTLE_WORK = 300  # In rows. So much is never worth a fresh start.
_SHARE_TO_CORRECT = 8  # A correction may take one part in so many of the work of filling.


class Strata:
    """The top stratum has the query's answers. Those below it are made as they are first needed."""

    def __init__(self, query: QueryProgram, store: Store) -> None:
        self.query = query
        self.store = store
        self.unsettled: dict[Stratum, None] = {}  # Those that have something to correct.
        self._strata: list[Stratum] = []
        self._triple_feeds: dict[Term, list[TripleFeed]] = {}
        self._datum_feeds: list[FunctionFeed] = []
        self._touched: dict[Row, None] = {}
        self.is_full = False
        self.most_work = LITTLE_WORK  # For one correction.
        self._most_rows = 0
        self._work_until_counting = 0
        self._top, table, key = self._top_goal()
        self.answers = self._top.ledger_for(table, key)

    def _top_goal(self) -> tuple[Stratum, GoalTable, Row]:
        """A query that only calls a rule has that rule's answers, and needs no copy of them."""
        query = self.query
        match elements_of(query.plan):
            case [Solve(source, arguments) as call] if is_flat(call):
                rule = query.draft.callees[source]
                slots = [slot for slot in arguments if isinstance(slot, int)]
                mode = tuple(slot not in query.head.answer for slot in slots)
                variables = tuple(slot for slot in slots if slot in query.head.answer)
                if variables == query.head.answer and not (rule.best and mode[rule.best.position]):
                    key = tuple(query.draft.values[slot] for slot in compress(slots, mode))
                    top = self.new_stratum(0, rule)
                    return top, top.table(self.store, rule, mode), key
        top = self.new_stratum(0)
        return top, top.table_for_search((query.plan,), query.body, query.draft, query.head), ()

    # What a stratum calls

    def new_stratum(self, strata_above: int, rule: Rule | None = None) -> Stratum:
        name = self.query.draft.name if rule is None else rule.function_name
        stratum = Stratum(self, strata_above, name, self.query.program_for(rule))
        self._strata.append(stratum)
        return stratum

    def listening(self, feed: F) -> F:
        if isinstance(feed, TripleFeed):
            self._triple_feeds.setdefault(feed.attribute, []).append(feed)
        elif feed.reads_datums:
            self._datum_feeds.append(feed)
        return feed

    # Filling and correcting

    def fill(self, most_work: float = inf) -> None:
        """If that is too little to make them full, a later call goes on with it."""
        with self.query.sparing_the_collector():
            self.is_full = self._top.go_on(most_work)
        if self.is_full:
            self.answers.follower = self._touched.setdefault
            work = sum(stratum.size for stratum in self._strata)
            self.most_work = max(work // _SHARE_TO_CORRECT, LITTLE_WORK)
            self._most_rows = 2 * self._rows_held() + LITTLE_WORK
            self._work_until_counting = self._most_rows

    def hear_of_datum(self, it: Item) -> None:
        for feed in self._datum_feeds:
            feed.hear_of(it)

    def correct(self, changed: Iterable[Parts]) -> list[Row]:
        """Returns the answers that may have come or gone. Raises TooMuchToCorrect."""
        for parts in changed:
            for attribute in (parts[0], ANY):
                for feed in self._triple_feeds.get(attribute, ()):
                    feed.hear_of(parts)
        work_left = self.most_work
        while self.unsettled:
            stratum = max(self.unsettled, key=attrgetter("strata_above"))
            del self.unsettled[stratum]
            size_before = stratum.size
            stratum.correct(work_left)
            work_left -= stratum.size - size_before
        self._work_until_counting -= self.most_work - work_left
        if self._work_until_counting < 0 and self._have_outgrown_their_start():
            raise TooMuchToCorrect
        touched = list(self._touched)
        self._touched.clear()
        return touched

    def _have_outgrown_their_start(self) -> bool:
        """The clauses were ordered for other sizes then, and some rows may be of no use any more."""
        self._work_until_counting = self._most_rows // 2
        return self._rows_held() > self._most_rows

    def _rows_held(self) -> int:
        return sum(stratum.rows_held() for stratum in self._strata)
