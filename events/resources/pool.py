"""ResourcePool: a name, statistics and eviction for a family of claims.

The pool has no units and no queue of its own. The store says what there is, and its claims wait in line with
all others (`events/standing/board.py`). It only follows which of them wait, and which are held.
"""

from __future__ import annotations

import sys
from math import inf
from operator import attrgetter

from events.facility import Facility
from events.resources.eviction import (
    Preempted,
    Ranking,
    evict,
    postpone_eviction,
    priority_of,
    withdraw_eviction,
)
from events.resources.measured import Service
from events.standing import Best, Given
from events.standing.board import Board
from events.standing.claims import Claim, warn_of_unused
from events.standing.grants import Waiter
from leap.store import apply_change, branch_as_it_is
from leap.support.operations import OBJECT, Effect, has_effects, operations, touches_nothing, writes
from processes.kernel.dispatcher import Dispatcher
from processes.kernel.process import Process
from processes.kernel.waits import Wait


@operations
class ResourcePool(Service, Facility):
    """Names and measures claims, as a Resource does its holds. Write `with pool.claim(query) as match:`.

    The store says what there is, and the query who may have it. With `preempt`, a claim that has no match
    evicts a holder of worse priority whose triples give it one. That holder gets Preempted.

    `waits`, `queue` and `busy` measure it, and printing it shows them. With `keep`, those keep every value.
    `name` is for reports and traces. It belongs to the scheduler in which it is made.
    """

    def __init__(self, *, preempt: bool = False, name: str | None = None, keep: bool = False) -> None:
        super().__init__(name, keep)
        self._board = self._dispatcher.part(Board)
        self._held: dict[PoolClaim, None] = {}  # Oldest first.
        self._waiters: dict[PoolWaiter, None] = {}
        self._ranking: Ranking[PoolClaim] | None = None
        if preempt:
            self._ranking = Ranking(self._dispatcher)
        self._enrol()
        self._study.enrol(self)

    @property
    def holders(self) -> tuple[Process, ...]:
        """The processes that hold one of its claims, in the order they got them."""
        return tuple(dict.fromkeys(claim.process for claim in self._held))

    @property
    def waiting(self) -> tuple[Process, ...]:
        """The processes that wait, in the order they are tried. One that has no match is passed over."""
        return tuple(waiter.process for waiter in sorted(self._waiters, key=attrgetter("rank")))

    @touches_nothing
    def claim(
        self,
        query: Given,
        *,
        timeout: float | None = None,
        priority: float | None = None,
        consume: bool = False,
        best: Best | None = None,
    ) -> Claim:
        """`with pool.claim(query) as match:` is claim(), and counts in this pool.

        It waits until the query has a match, and the triples in take() are its own until the block ends.
        Waiters are served by `priority`, the lower first. With `best`, it gets the match with the least
        best(match). If `timeout` seconds pass first, the `with` raises TimeoutError. With `consume`, what it
        takes comes back only if the block does not end well.
        """
        self._check_scheduler()
        unused = _UnusedPoolClaim(self._board, query, "claim()", timeout, best)
        unused.pool = self
        unused.eviction = None
        unused.prepare(priority, consume, sys._getframe(1))
        return unused

    def __repr__(self) -> str:
        return f"<ResourcePool {self._name!r}: {len(self._held)} held, {len(self._waiters)} waiting>"

    @has_effects(lambda self: [writes(OBJECT, self)])
    def _admit(self, claim: PoolClaim) -> None:
        self._held[claim] = None
        if self._ranking is not None:
            self._ranking.add(claim)
        self._note_use(len(self._held))

    @has_effects(lambda self: [writes(OBJECT, self)])
    def _dismiss(self, claim: PoolClaim) -> None:
        self._held.pop(claim, None)
        if self._ranking is not None:
            self._ranking.discard(claim)
        self._note_use(len(self._held))

    @has_effects(lambda self: [writes(OBJECT, self)])
    def _queue_changed(self) -> None:
        self._note_queue(len(self._waiters))

    def _victim_for(self, claim: PoolClaim) -> PoolClaim | None:
        """The first holder in the ranking whose triples would give it a match."""
        if self._ranking is None:
            return None
        store = claim.query.store
        trial = None
        for holder in self._ranking.worse_than(priority_of(claim), claim.process):
            if holder.query.store is not store:
                continue
            if trial is None:
                trial = branch_as_it_is(store)
            given_back = apply_change(trial, holder.taking.inverse())
            if claim.query.has_a_match_in(trial):
                return holder
            apply_change(trial, given_back.inverse())
        return None

    # Repair

    def _empty_queues(self) -> None:
        self._waiters = {}

    def _recount(self) -> None:
        self._note_use(len(self._held))
        if self._ranking is not None:
            self._ranking.refill(self._held)

    def _serve_later(self) -> None:
        self._queue_changed()  # The board serves its waiters.


class PoolClaim(Claim):
    """A claim that tells its pool what becomes of it, and that can be evicted."""

    __slots__ = ("asked_at", "eviction", "is_begun", "pool", "process", "waiter")
    pool: ResourcePool
    process: Process
    asked_at: float
    is_begun: bool  # Its process has gone on with the match.
    eviction: Preempted | None
    waiter: PoolWaiter | None

    def label(self) -> str:
        return f"the pool {self.pool.name}"

    def facility_name(self) -> str:
        return self.pool.name

    def move_to(self, dispatcher: Dispatcher) -> None:
        self.pool._check_scheduler()

    def effects(self) -> list[Effect]:
        return [writes(OBJECT, self.pool)]

    def obtain(self) -> bool:
        dispatcher = self.facility._dispatcher
        self.process = dispatcher.running
        self.asked_at = dispatcher.clock.now
        self.is_begun = False
        try:
            if not super().obtain():
                return False
            if self not in self.pool._held:  # It has taken nothing.
                self.pool._admit(self)
        except Preempted as eviction:
            if not postpone_eviction(self, eviction):
                raise
        finally:
            self.waiter = None  # The two refer to each other.
        self.is_begun = True
        self.pool._note_wait(dispatcher.clock.now - self.asked_at)
        return True

    def take_from_another(self) -> bool:
        if self.pool._ranking is None:
            return False
        if self.query.replica is None:
            return self._evict_and_take()
        # In one transaction, or another job could take what the victim has lost.
        return self.query.replica.run(lambda: self._try() or self._evict_and_take())

    def _evict_and_take(self) -> bool:
        victim = self.pool._victim_for(self)
        if victim is None:
            return False
        self.facility._dispatcher.guarded(evict, [victim], self.process, self.pool)
        return self._try()

    def new_waiter(self, process: Process) -> Waiter:
        self.waiter = PoolWaiter(self, process)
        return self.waiter

    def note_taken(self) -> None:
        super().note_taken()
        self.pool._admit(self)

    def note_ended(self) -> None:
        super().note_ended()
        self.pool._dismiss(self)

    def give_back(self) -> None:
        withdraw_eviction(self)
        super().give_back()

    # Being evicted

    def last_wait(self) -> tuple[Wait, float]:
        assert self.waiter is not None
        if self.timeout is None:
            return self.waiter, inf
        return self.waiter, self.asked_at + self.timeout

    def lose(self) -> None:
        if self.eviction is not None:
            self.outcome = "evicted"
            if self.facility._dispatcher.observers:
                self.tell_visit("evicted", self.process)
                if self.is_begun:
                    self.tell_of_triples("release", self.process)
        self.facility._dispatcher.on_behalf_of(self.process, self.end_taking)

    def queue_again(self) -> None:
        assert self.waiter is not None
        self.waiter.enter(self.process)
        self.facility.look_again_for(self.waiter)


class _UnusedPoolClaim(PoolClaim):
    """A pool's claim until its block begins."""

    __slots__ = ()

    def __del__(self) -> None:
        warn_of_unused(self)


PoolClaim.once_used = PoolClaim


class PoolWaiter(Waiter):
    __slots__ = ()
    grant: PoolClaim

    def enter(self, process: Process) -> None:
        super().enter(process)
        self._join_the_pool()

    def requeue(self) -> None:
        super().requeue()
        self._join_the_pool()

    def is_over(self) -> bool:
        return self.grant.waiter is not self  # Until its process has run, an eviction may send it back.

    def _join_the_pool(self) -> None:
        self.grant.pool._waiters[self] = None
        self.grant.pool._queue_changed()

    def leave(self, process: Process) -> None:
        super().leave(process)
        self.grant.pool._waiters.pop(self, None)
        self.grant.pool._queue_changed()
