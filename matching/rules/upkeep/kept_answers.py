"""The answers of one standing query: all its strata, and when to start afresh."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from contextlib import nullcontext, suppress
from copy import copy
from operator import attrgetter
from typing import Any, TypeVar

from leap.language.conditions import Source
from leap.language.items import ANY, Item
from leap.language.nodes import Node
from leap.language.sets import Set
from leap.language.terms import Parts, Term, same_spelling
from leap.search.sources import mutable_values_in
from leap.store import Store
from leap.support.gc_pause import collector_paused
from matching.rules.clauses import Body, checked_body, head_of
from matching.rules.goals import Row
from matching.rules.programs import (
    Draft,
    Program,
    Rule,
    RuleSource,
    best_calls_among,
    checked_program,
    drafts_of,
)
from matching.rules.upkeep.feeds import FunctionFeed, TripleFeed
from matching.rules.upkeep.ledgers import Ledger
from matching.rules.upkeep.strata import Stratum

F = TypeVar("F", TripleFeed, FunctionFeed)
_COMPARABLE = (list, set, dict, Set)  # A change in one of these shows when it is compared with a copy.
_LITTLE_WORK = 1000  # In rows. So much is never worth a fresh start.
_SHARE_TO_CORRECT = 8  # A correction may take one part in so many of the work of a fresh start.


def kept_answers(plan: Node, declared: int, values: Sequence[Any], store: Store) -> KeptAnswers | None:
    """None if the query reads something that may change unseen."""
    with store:
        kept = KeptAnswers(plan, declared, list(values), store)
    return kept if kept.can_follow_all() else None


class KeptAnswers:
    """An Upkeep. The rules' functions are called once, so a fresh start has the same bodies."""

    def __init__(self, plan: Node, declared: int, values: list[Any], store: Store) -> None:
        self.store = store
        callees = {slot: value.rule for slot, value in enumerate(values) if isinstance(value, RuleSource)}
        none: frozenset[int] = frozenset()
        self._body = Body(plan, declared, len(values), none, none, none, None, best_calls_among(callees))
        self._draft = Draft("query", None, values, callees)
        self.drafts = drafts_of(list(callees.values()), [])
        self._programs: dict[Rule | None, Program] = {}

        self._mutables = list(mutable_values_in(plan, values))
        for rule, body in self._program_for(None).bodies.items():
            self._mutables += mutable_values_in(body.plan, self.drafts[rule].values)
        self._heard_triples: dict[Parts, Parts] = {}
        self._datum_feeds: list[FunctionFeed] = []
        self._most_work = 0
        self._is_trusted = False
        self._has_missed_changes = False

    def can_follow_all(self) -> bool:
        values = [value for draft in [self._draft, *self.drafts.values()] for value in draft.values]
        if any(isinstance(value, Source) and not isinstance(value, RuleSource) for value in values):
            return False
        return all(type(each) in _COMPARABLE for each in self._mutables)

    # What the standing query calls

    def hear_of_triple(self, parts: Parts) -> None:
        earlier = self._heard_triples.setdefault(parts, parts)
        # If 1 has become 1.0, every table would see no change.
        is_respelled = earlier is not parts and not same_spelling(earlier, parts)
        if is_respelled or len(self._heard_triples) > self._most_work:
            self.distrust()

    def hear_of_datum(self, it: Item) -> None:
        for feed in self._datum_feeds:
            feed.hear_of(it)

    def distrust(self) -> None:
        self._has_missed_changes = True
        self._heard_triples = {}

    def update(self) -> Iterable[Row] | None:
        can_correct = self._is_trusted and not self._has_missed_changes
        self._is_trusted = False  # It stays so if this is cut short.
        self._has_missed_changes = False
        touched = None
        if can_correct:
            # Old rows meet new ones in a correction, so an error there need not be one of the query.
            with suppress(Exception):
                touched = self._correct()
        if touched is None:
            self._start_afresh()
        self._is_trusted = True
        return touched

    def holds(self, row: Row) -> bool:
        return self._answers.holds(row)

    def rows(self) -> Collection[Row]:
        return self._answers.answers()

    # What the strata call

    def new_stratum(self, depth: int, rule: Rule | None = None) -> Stratum:
        name = self._draft.name if rule is None else rule.function_name
        stratum = Stratum(self, depth, name, self._program_for(rule))
        self._strata.append(stratum)
        return stratum

    def listening(self, feed: F) -> F:
        if isinstance(feed, TripleFeed):
            self._triple_feeds.setdefault(feed.attribute, []).append(feed)
        elif feed.reads_datums:
            self._datum_feeds.append(feed)
        return feed

    def _program_for(self, rule: Rule | None) -> Program:
        """Only a root with min= or max= has a program that differs from the others'."""
        root = rule if rule is not None and rule.best else None
        if root not in self._programs:
            self._programs[root] = checked_program(root, self.drafts, [])
        return self._programs[root]

    # Filling and correcting

    def _start_afresh(self) -> None:
        self._heard_triples = {}
        self._copies = list(map(copy, self._mutables))
        self._strata: list[Stratum] = []
        self._triple_feeds: dict[Term, list[TripleFeed]] = {}
        self._datum_feeds = []
        self.unsettled: dict[Stratum, None] = {}
        self._touched: dict[Row, None] = {}

        head = head_of(self._body, (False,) * self._body.arity)
        top = self.new_stratum(depth=0)
        with collector_paused() if top.program.is_pure else nullcontext():
            table = top.table_for_search((checked_body(self._body, head),), self._body, self._draft, head)
            top.solve(table, [()])
        answers = table.goals[()]
        assert isinstance(answers, Ledger)
        answers.follower = self._touched.setdefault
        self._answers = answers

        work = sum(stratum.size for stratum in self._strata)
        self._most_work = max(work // _SHARE_TO_CORRECT, _LITTLE_WORK)
        self._most_rows = 2 * self._rows_held() + _LITTLE_WORK
        self._work_until_counting = self._most_rows

    def _correct(self) -> list[Row] | None:
        """None if it is time to start afresh."""
        if self._mutables != self._copies:
            return None
        self._find_suspects()
        work_left = self._most_work
        while self.unsettled:
            stratum = max(self.unsettled, key=attrgetter("depth"))
            del self.unsettled[stratum]
            size_before = stratum.size
            stratum.correct(work_left)
            work_left -= stratum.size - size_before
        self._work_until_counting -= self._most_work - work_left
        if self._work_until_counting < 0 and self._has_outgrown_its_start():
            return None
        touched = list(self._touched)
        self._touched.clear()
        return touched

    def _find_suspects(self) -> None:
        triples = self._heard_triples
        self._heard_triples = {}
        for parts in triples:
            for attribute in (parts[0], ANY):
                for feed in self._triple_feeds.get(attribute, ()):
                    feed.hear_of(parts)

    def _has_outgrown_its_start(self) -> bool:
        """Its clauses were ordered for other sizes then, and it may hold rows that are of no use any more."""
        self._work_until_counting = self._most_rows // 2
        return self._rows_held() > self._most_rows

    def _rows_held(self) -> int:
        return sum(stratum.rows_held() for stratum in self._strata)
