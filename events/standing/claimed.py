"""The triples that are out of one store for a while, because processes have claimed them."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from events.slips import warn_once
from leap.language.items import Item, datum_changes
from leap.language.terms import Parts
from leap.language.triples import trusted_triple
from leap.storage.changes import ChangeSet
from leap.storage.shapes import by_mention
from leap.storage.triple_set import Tables
from leap.store import Store, apply_change, branch_as_it_is, loans_of, set_loans, tables_of
from leap.support.subscriptions import Subscription
from leap.support.wording import brief
from processes.kernel.current import current
from processes.kernel.process import Process

if TYPE_CHECKING:
    from events.standing.claims import Claim
    from events.standing.query import StandingQuery

_IT_COMES_BACK = (
    "{call} cannot remove {triple}: that is claimed, so it is out of the store, and comes back when the "
    "claim ends. To end a shift, erase another triple that the query needs, such as on_duty(…). To remove "
    "this one once it is back, write wait_for(take(…))."
)


class _Holdups(NamedTuple):
    """What a deadlock report needs to know. It asks for each waiter, so this is worked out once for all."""

    state: object  # Of the store and the datums, when it was made.
    holders: dict[Parts, Process]
    with_all_back: Store
    blockers: dict[Hashable, list[Process]]  # By the key of a query.


class Claimed:
    def __init__(self) -> None:
        self._claims: dict[Claim, None] = {}
        self._followers: list[Callable[[Claim, bool], object]] = []
        self._index: Tables | None = None  # Their triples, once an erase() has had to be checked.
        self._holdups: _Holdups | None = None

    def follow(self, follower: Callable[[Claim, bool], object]) -> Subscription:
        """Tell it of each claim that is held now, and from now on of each that is held or has ended."""
        for claim in self._claims:
            follower(claim, True)
        self._followers.append(follower)
        return Subscription(partial(self._followers.remove, follower))

    def add(self, claim: Claim) -> None:
        for follower in self._followers:
            follower(claim, True)
        self._claims[claim] = None
        self._holdups = None
        if self._index is not None:
            _file(claim, self._index)

    def discard(self, claim: Claim) -> None:
        for follower in self._followers:
            follower(claim, False)
        self._claims.pop(claim, None)
        self._holdups = None
        if self._index is not None:
            for parts in claim.taking.erased:
                self._index.remove(*parts)

    # The warning

    def note_erasing(self, pattern: Parts, matches: Iterable[Parts]) -> None:
        """It is no slip to erase a value that stands in for the claimed one, as "busy" does for "idle"."""
        if self._claims:
            stood_in_for = {(a, o) for a, o, _ in matches}
            claimed = self._indexed().matching(*pattern)
            self._warn_of("erase()", (parts for parts in claimed if parts[:2] not in stood_in_for))

    def note_deleting(self, it: Item) -> None:
        if self._claims:
            mentions = self._indexed().filed(by_mention).get(it, ())
            self._warn_of("delete()", (parts for (parts,) in mentions))

    def _indexed(self) -> Tables:
        if self._index is None:
            index = Tables()
            for claim in self._claims:
                _file(claim, index)
            self._index = index
        return self._index

    def _warn_of(self, call: str, claimed: Iterable[Parts]) -> None:
        parts = next(iter(claimed), None)
        if parts is not None:
            message = _IT_COMES_BACK.format(call=call, triple=brief(trusted_triple(parts)))
            warn_once(message, current().dispatcher, kind=_IT_COMES_BACK)

    # Deadlock reports

    def blockers_of(self, query: StandingQuery) -> list[Process]:
        """Who has the triples that it could take, if all that are claimed were given back."""
        if not (query.form.takes and self._claims):
            return []
        state = (tables_of(query.store).version, datum_changes())
        if self._holdups is None or self._holdups.state != state:
            self._holdups = self._work_out_holdups(query.store, state)
        _, holders, with_all_back, blockers = self._holdups
        key = query.key
        if key not in blockers:
            wanted = query.takings_in(with_all_back)
            blockers[key] = list(dict.fromkeys(holders[parts] for parts in wanted if parts in holders))
        return blockers[key]

    def _work_out_holdups(self, store: Store, state: object) -> _Holdups:
        holders = {}
        for claim in self._claims:
            if claim.holder is not None:
                holders.update(dict.fromkeys(claim.taking.erased, claim.holder))
        with_all_back = branch_as_it_is(store)
        apply_change(with_all_back, ChangeSet(made=list(holders)))
        return _Holdups(state, holders, with_all_back, {})


def _file(claim: Claim, index: Tables) -> None:
    if not claim.consumes:  # Otherwise its triples are not meant to come back.
        for parts in claim.taking.erased:
            index.add(*parts, False)


def claimed_from(store: Store) -> Claimed:
    claimed = loans_of(store)
    if not isinstance(claimed, Claimed):
        claimed = Claimed()
        set_loans(store, claimed)
    return claimed
