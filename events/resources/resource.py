"""Resource: units that processes hold. Each request for them is a Hold (`hold.py`)."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from math import inf
from typing import Any

from events.resources.donation import BlockedQueue, Donation
from events.resources.eviction import Ranking, evict
from events.resources.hold import Hold, UnusedHold
from events.resources.inheritance import NO_PRIORITY, Inheritance
from events.resources.multimap import Multimap
from events.resources.servers import Servers
from events.statistics.gauge import Gauge, own_gauge
from events.statistics.statistic import LONGEST_LOG
from leap.errors import ProcessError
from leap.language.arguments import as_count, as_integer, as_request_priority, as_seconds
from leap.language.items import NIC
from leap.support.operations import OBJECT, operation, operations, touches_nothing, writes
from processes.kernel.process import PRIORITIES, Process, call_at_end, due_at_end

_allocate = object.__new__


class _Holders:
    """The processes that hold a resource, found only when they are read. All its waiters share this one."""

    __slots__ = ("_holds",)

    def __init__(self, holds: Iterable[Hold]) -> None:
        self._holds = holds

    def __iter__(self) -> Iterator[Process]:
        return iter(dict.fromkeys(hold.process for hold in self._holds))


@operations
class Resource(Servers):
    """`capacity` units that processes hold, such as tellers or machines. Write `with resource.hold():`.

    With `preempt`, a request evicts holders of worse priority, who get Preempted. With `inherit`, a holder
    runs at the best priority, and works to the earliest deadline, among those that it blocks. With `ceiling`,
    a priority from 0 to 15, a holder runs at least at that one.

    `waits`, `queue`, `busy` and `utilization` measure it, and printing it shows them. With `keep`, those keep
    every value. `name` is for reports and traces. It belongs to the scheduler in which it is made.
    """

    def __init__(
        self,
        capacity: float = 1,
        *,
        preempt: bool = False,
        inherit: bool = False,
        ceiling: int | None = None,
        name: str | None = None,
        keep: bool = False,
    ) -> None:
        self._capacity = _as_capacity(capacity)
        ceiling = _as_ceiling(ceiling)
        self._greatest = self._capacity  # That it has ever had.
        self._holds: dict[Hold, None] = {}  # Oldest first.
        self._holders = _Holders(self._holds)
        self._acquired: Multimap[Process, Hold] = Multimap()  # By acquire(), and not yet released.
        self._lost: Multimap[Process, Hold] = Multimap()  # Those of them that have been evicted.
        self._in_use = 0
        self._overtime: Gauge | None = None  # The units held beyond the capacity, once there have been any.
        super().__init__(self._capacity, name, keep)
        self._ranking: Ranking[Hold] | None = None
        if preempt:
            self._ranking = Ranking(self._dispatcher)
        self._donation: Donation | None = None
        if inherit or ceiling != NO_PRIORITY:
            inheritance = self._dispatcher.part(Inheritance)
            blocked = None
            if inherit:
                inheritance.has_resources = True
                self._waiting = self._queues[0] = blocked = BlockedQueue(inheritance)
            self._donation = Donation(inheritance, blocked, ceiling)
        self._is_elaborate = self._ranking is not None or self._donation is not None
        self._log_of_waits = self._waits._log
        self._log_of_use = self._busy._log
        self._log_of_queue = self._queue._log
        self._enrol()

    @property
    def capacity(self) -> float:
        """How many units it has. After a drop, holders finish, and nobody enters until there is room."""
        return self._capacity

    @capacity.setter
    def capacity(self, capacity: float) -> None:
        self._check_scheduler()
        self._capacity = _as_capacity(capacity)
        self._greatest = max(self._greatest, self._capacity)
        self._units._note(self._capacity)
        self._note_overtime()
        self._dispatcher.guarded(self._serve)

    @property
    def holders(self) -> tuple[Process, ...]:
        """The processes that hold units, in the order they got them."""
        return tuple(self._holders)

    @property
    def waiting(self) -> tuple[Process, ...]:
        """The processes in the queue, in the order they will be served."""
        return tuple(hold.process for hold in self._waiting)

    @touches_nothing
    def hold(self, amount: int = 1, *, priority: float | None = None, timeout: float | None = None) -> Hold:
        """`with resource.hold():` gets `amount` units at once, and gives them back however the block ends.

        The queue is in order of `priority`, which is any number and by default the process's. The lower goes
        first, and nobody overtakes the head. If `timeout` seconds pass first, the `with` raises TimeoutError.
        Asking for more than the capacity is a ValueError.
        """
        if type(amount) is not int or not 0 < amount <= self._greatest:
            amount = _as_amount(amount)
            if amount > self._greatest > 0:
                raise ValueError(
                    f"{self._name!r} has a capacity of {self._greatest}, so it cannot give {amount}."
                )
        if priority is not None:
            priority = as_request_priority(priority)
        if timeout is not None:
            timeout = as_seconds(timeout, "A timeout")
        hold = _allocate(UnusedHold)  # That spares the call of an __init__.
        hold.facility = self
        hold.queue = self._waiting
        hold.amount = amount
        hold.own_priority = priority
        hold.timeout = timeout
        hold.is_a_block = True
        hold.since = hold.eviction = None
        caller = sys._getframe(1)
        hold.site = (caller.f_code, caller.f_lasti)
        return hold

    @operation(lambda self: [writes(OBJECT, self)])
    def acquire(self, amount: int = 1, *, priority: float | None = None, timeout: float | None = None) -> Any:
        """hold() without a block: True, or NIC on timeout. Give the units back with release().

        A process that ends gives back what it holds.
        """
        hold = self.hold(amount, priority=priority, timeout=timeout)
        hold.is_a_block = False
        if self._lost:  # Forget what it was evicted from earlier, and so never released.
            for lost in list(self._lost.get(self._dispatcher.running, ())):
                if not lost.is_eviction_news():
                    lost.__exit__()
        hold.__enter__()
        if hold.since is None:
            return NIC
        self._acquired.add(hold.process, hold)
        return True

    @operation(lambda self: [writes(OBJECT, self)])
    def release(self, amount: int = 1) -> None:
        """Give back units that the running process holds. It is a ProcessError if it holds fewer."""
        self._check_scheduler()
        if type(amount) is not int or amount < 1:
            amount = _as_amount_to_release(amount)
        me = self._dispatcher.running
        holds = []
        held = 0
        for hold in self._holds_of(me):
            # While a process learns of its eviction, its `finally` may still release what it has lost.
            if hold.eviction is None or hold.is_eviction_news():
                holds.append(hold)
                held += hold.amount
            if held >= amount:
                break
        if held < amount:
            message = f"The process {me} cannot release {amount} of {self._name!r}: it holds {held}."
            if self._ranking is not None:
                message += " A process that was preempted has lost its units."
            raise ProcessError(message)
        for hold in holds:
            if amount < hold.amount:
                self._dispatcher.guarded(self._shrink, hold, amount)
                break
            hold.__exit__()
            amount -= hold.amount

    def __repr__(self) -> str:
        held = f"{self._in_use} of {self._capacity} held"
        return f"<Resource {self._name!r}: {held}, {len(self._waiting)} waiting>"

    def _holds_of(self, process: Process) -> Iterator[Hold]:
        """In the order in which release() takes them: those of acquire() first, and the newest first."""
        acquired = self._acquired.get(process, ())
        yield from reversed(acquired)
        for due in reversed(list(due_at_end(process))):
            if isinstance(due, Hold) and due.facility is self and due not in acquired:
                yield due

    def _serve(self) -> None:
        self._is_stale = False
        waiting = self._waiting
        while waiting.first is not None:
            hold = waiting.first
            if not (hold.is_granted or self._grant(hold)):
                break
            self._dispatcher.wake(hold.process, True)
            if self._in_use >= self._capacity and self._ranking is None:
                break  # As after most releases. That spares trying the next.
        self._queue_changed()

    def _grant(self, hold: Hold) -> bool:
        is_full = self._in_use + hold.amount > self._capacity
        if is_full and (self._ranking is None or not self._evict_for(hold, self._ranking)):
            return False
        call_at_end(hold.process, hold, hold.__exit__)
        self._holds[hold] = None
        hold.is_granted = True
        self._in_use += hold.amount
        if self._ranking is not None:
            self._ranking.add(hold)
        if self._donation is not None:
            self._donation.count_hold(hold.process, +1)
        dispatcher = self._dispatcher
        self._log_of_use += (dispatcher.clock.now, self._in_use)
        if dispatcher.observers:
            dispatcher.tell("acquire", hold.process, None, (self._tag, hold.amount))
            self._busy._tell(self._in_use)
        return True

    def _evict_for(self, hold: Hold, ranking: Ranking[Hold]) -> bool:
        """Nobody is evicted unless that makes enough room."""
        if hold.amount > self._capacity:
            return False
        lacking = self._in_use + hold.amount - self._capacity
        victims = []
        for other in ranking.worse_than(hold.priority, hold.process):
            victims.append(other)
            lacking -= other.amount
            if lacking <= 0:
                break
        if lacking > 0:
            return False
        evict(victims, hold.process, self)
        return True

    def _note_overtime(self) -> None:
        overtime = max(self._in_use - self._capacity, 0)
        if overtime and self._overtime is None:
            gauge = own_gauge(0, f"{self._name} overtime", False)
            gauge._start = self._units._start  # So that their means are over the same time.
            self._overtime = gauge
        if self._overtime is not None:
            self._overtime._note(overtime)

    def _mean_capacity(self) -> float:
        if self._overtime is None:
            return self._units.mean
        return self._units.mean + self._overtime.mean

    def _restart(self) -> None:
        super()._restart()
        if self._overtime is not None:
            self._overtime._restart()

    def _take_away(self, hold: Hold, amount: int) -> None:
        if amount == hold.amount:
            del self._holds[hold]
            if self._ranking is not None:
                self._ranking.discard(hold)
            if self._donation is not None:
                self._donation.count_hold(hold.process, -1)
        self._in_use -= amount
        if self._overtime is not None:
            self._note_overtime()
        dispatcher = self._dispatcher
        self._log_of_use += (dispatcher.clock.now, self._in_use)
        if dispatcher.observers:
            dispatcher.tell("release", hold.process, None, (self._tag, amount))
            self._busy._tell(self._in_use)

    def _shrink(self, hold: Hold, amount: int) -> None:
        if hold.eviction is None:
            self._take_away(hold, amount)
        hold.amount -= amount
        self._serve()

    def _undo(self, hold: Hold) -> None:
        if hold.eviction is None:  # That may be the very exception that it is about to get.
            hold.give_back()

    def _recount(self) -> None:
        self._in_use = sum(hold.amount for hold in self._holds)
        self._note_use(self._in_use)
        if self._ranking is not None:
            self._ranking.refill(self._holds)
        if self._donation is not None:
            self._donation.recount(hold.process for hold in self._holds)
        self._note_overtime()

    def _queue_changed(self) -> None:
        log = self._log_of_queue
        log += (self._dispatcher.clock.now, self._waiting.length)
        if len(log) > LONGEST_LOG:
            self._queue._catch_up()
        if self._dispatcher.observers:
            self._queue._tell(self._waiting.length)
        if self._donation is not None:
            self._donation.update()


def _as_capacity(given: float) -> float:
    if given == inf:
        return given
    return as_count(given, "A resource's capacity", 0)


def _as_ceiling(given: int | None) -> int:
    if given is None:
        return NO_PRIORITY
    return as_integer(given, "A ceiling is a priority: an integer from 0 (highest) to 15", 0, PRIORITIES - 1)


def _as_amount(given: int) -> int:
    advice = "For any other quantity, use a Level. A priority is given as priority=."
    return as_count(given, "An amount of a resource", 1, advice)


def _as_amount_to_release(given: int) -> int:
    if given is None or isinstance(given, Hold | bool):  # What `as`, hold() and acquire() give.
        raise TypeError(
            f"release() takes a number of units, not a request, but got {given!r}. After acquire(), write "
            "release(). A `with resource.hold():` block needs none."
        )
    return _as_amount(given)
