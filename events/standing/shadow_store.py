"""A store as it would be if all claimed triples were given back."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import TYPE_CHECKING

from events.standing.claimed import claimed_from
from leap.language.items import ANY
from leap.language.terms import Parts, Term
from leap.storage.changes import ChangeSet
from leap.store import Store, apply_change, branch_as_it_is, listen_to, tables_of

if TYPE_CHECKING:
    from events.standing.claims import Claim


class ShadowStore:
    """It has each triple that is in the real store, or is claimed from it.

    A grant first erases a triple and then records the claim. If the shadow followed each of those steps, the
    triple would leave and come back, and its listeners would search again for nothing. So it only notes which
    triples were touched, and `on_change` must see to it that catch_up() is called when the turn ends.

    Copying every change would double the cost of each. So an attribute is left as it was, until some query
    says that it needs it.
    """

    def __init__(self, real: Store, on_change: Callable[[], object]) -> None:
        self.store = branch_as_it_is(real)
        self._real = real
        self._on_change = on_change
        self._touched: dict[Parts, None] = {}
        self._needed: set[Term] = set()  # Attributes. ANY stands for all.
        self._outdated: dict[Term, None] = {}  # The others that have changed.
        self._claims_on: dict[Parts, set[Claim]] = {}  # A claimed triple can be made and claimed again.
        self._subscriptions = [listen_to(real, self._hear), claimed_from(real).follow(self._hear_of_claim)]

    def need(self, attributes: Collection[Term]) -> None:
        """Keep these current, from the next catch_up() on."""
        self._needed.update(attributes)
        if ANY in attributes:
            attributes = list(self._outdated)
        for attribute in attributes:
            if attribute in self._outdated:
                for store in (self._real, self.store):
                    self._touched.update(dict.fromkeys(tables_of(store).matching(attribute, ANY, ANY)))
                del self._outdated[attribute]

    def _is_needed(self, attribute: Term) -> bool:
        return attribute in self._needed or ANY in self._needed

    def _hear(self, kind: str, parts: Parts) -> None:
        if self._is_needed(parts[0]):
            self._touched[parts] = None
            self._on_change()
        else:
            self._outdated[parts[0]] = None

    def _hear_of_claim(self, claim: Claim, is_held: bool) -> None:
        if claim.consumes:  # Its triples are not meant to come back, so nobody waits for them.
            return
        for parts in claim.taking.erased:
            claims = self._claims_on.setdefault(parts, set())
            if is_held:
                claims.add(claim)
            else:
                claims.discard(claim)
            if not claims:
                del self._claims_on[parts]
            self._touched[parts] = None  # Even if it is not needed yet: need() could not find it later.
            if self._is_needed(parts[0]):
                self._on_change()

    def catch_up(self) -> None:
        if not self._touched:
            return
        holds = tables_of(self._real).holds
        erased = []
        made = []
        for parts in self._touched:
            if parts in self._claims_on or holds(*parts):
                made.append(parts)
            else:
                erased.append(parts)
        apply_change(self.store, ChangeSet(erased, made))
        self._touched = {}

    def close(self) -> None:
        for subscription in self._subscriptions:
            subscription.close()
