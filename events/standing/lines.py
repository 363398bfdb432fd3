"""A line: the waiters that have one query."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import zip_longest
from typing import Any, TypeAlias

from events.standing.companions import Companions
from events.standing.kept_query import CannotKeepUp, KeptQuery, kept_query
from events.standing.look_ups import look_ups_of
from events.standing.query import StandingQuery
from events.standing.triggers import ANY_DATUM, Bucket, ChangePattern, Triggers
from leap.support.operations import has_effects

Place: TypeAlias = tuple[float, int, Any]  # A priority, an age, and the waiter or line that has them.
_FAILURES_BEFORE_NARROWING = 8
_FAILURES_BEFORE_WEIGHING_UPKEEP = 3
_SHORT_FAILURES_BEFORE_UPKEEP = 50


class Line:
    """Its waiters stand best first.

    Most waits are over after a few searches. For a line whose searches keep failing, two remedies pay:

    - Upkeep, if a search may be long, as one through a rule or an aggregate. The query's matches are kept
      current, and it is searched only when it has some.
    - Narrowing, if there is a crowd of lines. It listens only for what its last search looked up.
    """

    __slots__ = (
        "_failures",
        "_is_upkeep_tried",
        "_state_of_sources",
        "buckets",
        "kept",
        "look_ups",
        "place",
        "query",
        "waiters",
    )

    def __init__(self, query: StandingQuery) -> None:
        self.query = query
        self.waiters: list[Place] = []
        self.buckets: dict[Bucket, None] = {}
        self.place: Place | None = None  # That of its head, under which it stands in its buckets.
        self.kept: KeptQuery | None = None
        self.look_ups: list[ChangePattern] | None = None  # While it is narrowed.
        self._failures = 0  # Since it was last served.
        self._state_of_sources: object = None  # When upkeep was last weighed.
        self._is_upkeep_tried = False

    def changes(self) -> Iterable[tuple[ChangePattern, Companions | None]]:
        """Those that could give it a match, each with the triples that it would need for that."""
        query = self.query
        changes = query.triple_changes
        companions = query.companions
        if self.look_ups is not None:
            changes = self.look_ups
            companions = ()  # It must search, to learn what else to listen for.
        if query.source_changes:
            changes = changes + query.source_changes
        if query.form.reads_datums:
            changes = changes + query.datum_changes()
            if self.kept is not None:
                changes.append(ANY_DATUM)  # No search has noted whose datums matter now.
        return zip_longest(changes, companions)

    @has_effects(lambda self: self.query.effects())
    def may_have_a_match(self) -> bool:
        assert self.kept is not None
        try:
            self.kept.update()
        except CannotKeepUp:
            self.kept = None
            return True
        return bool(self.kept.upkeep.rows())

    def note_success(self) -> None:
        self._failures = 0

    def note_failure(self, triggers: Triggers, is_in_a_crowd: bool) -> None:
        self._failures += 1
        self.look_ups = None  # This search may have got further.
        if self._failures % _FAILURES_BEFORE_WEIGHING_UPKEEP == 0 and self._is_upkeep_due():
            self._is_upkeep_tried = True
            self.kept = kept_query(triggers, self.query, on_change=lambda: None)
        if is_in_a_crowd and self.kept is None and self._failures % _FAILURES_BEFORE_NARROWING == 0:
            self.look_ups = look_ups_of(self.query)

    def _is_upkeep_due(self) -> bool:
        """A rule keeps its tables while its own triples do not change, and the search is then short."""
        if self._is_upkeep_tried or not self.query.form.may_take_long:
            return False
        earlier = self._state_of_sources
        state = self._state_of_sources = self.query.state_of_sources()
        has_changed = state is None or earlier not in (None, state)
        return has_changed or self._failures >= _SHORT_FAILURES_BEFORE_UPKEEP
