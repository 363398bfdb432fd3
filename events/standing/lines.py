"""A line: the waiters that have one query."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, TypeAlias

from events.standing.kept_query import CannotKeepUp, KeptQuery, kept_query
from events.standing.query import StandingQuery
from events.standing.triggers import ANY_DATUM, Bucket, ChangePattern, Triggers
from leap.support.operations import has_effects

Place: TypeAlias = tuple[float, int, Any]  # A priority, an age, and the waiter or line that has them.
_FAILURES_BEFORE_UPKEEP = 3


class Line:
    """Its waiters stand best first.

    A search through a rule may be long. So once a few have failed, the query's matches are kept current, and
    it is searched only when it has some. Most waits are over before that would pay.
    """

    __slots__ = ("_failures", "buckets", "kept", "key", "place", "query", "waiters")

    def __init__(self, key: Hashable, query: StandingQuery) -> None:
        self.key = key
        self.query = query
        self.waiters: list[Place] = []
        self.buckets: dict[Bucket, None] = {}
        self.place: Place | None = None  # That of its head, under which it stands in its buckets.
        self.kept: KeptQuery | None = None
        self._failures = 0

    def changes(self) -> list[ChangePattern]:
        """Those that could give it a match."""
        changes = self.query.changes()
        if self.kept is not None and self.query.form.reads_datums:
            changes.append(ANY_DATUM)  # No search has noted whose datums matter now.
        return changes

    @has_effects(lambda self: self.query.effects())
    def may_have_a_match(self) -> bool:
        assert self.kept is not None
        try:
            self.kept.update()
        except CannotKeepUp:
            self.kept = None
            return True
        return bool(self.kept.upkeep.rows())

    def note_failure(self, triggers: Triggers) -> None:
        self._failures += 1
        if self._failures == _FAILURES_BEFORE_UPKEEP:
            self.kept = kept_query(triggers, self.query, on_change=lambda: None)
