"""Level and Buffer: what is put in by some processes, and got out by others."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import count
from math import inf, ulp
from operator import itemgetter
from typing import Any

from events.resources.sorted_queue import SortedQueue
from events.resources.station import Request, Station
from events.statistics.gauge import Gauge, own_gauge
from events.streams import Streams
from leap.language.arguments import as_count, as_number, as_seconds
from leap.language.functions import as_function
from leap.language.items import NIC
from leap.support.operations import OBJECT, RETURNS_SHARED, has_effects, operation, operations, shares, writes
from leap.support.wording import brief
from processes.kernel.exceptions import Interrupt
from processes.kernel.process import Process, postpone
from processes.refusal import refusing

_NO_PROCESS_CALLS = "A buffer's `where` cannot wait, or act on processes and events."


class Transfer(Request):
    """A put() or a get(). Its cargo is an amount, or for a buffer the entry that it brings or has got."""

    __slots__ = ("cargo", "holds_up_others", "is_put", "where")
    facility: Container

    def __init__(self, container: Container, is_put: bool, cargo: Any, where: Any = None) -> None:
        self.facility = container
        self.queue = container._putters if is_put else container._getters
        self.own_priority = None
        self.is_put = is_put
        self.cargo = cargo
        self.where = where
        self.holds_up_others = where is None
        self.is_granted = False

    def label(self) -> str:
        return self.facility._wanted_by(self)

    def leave(self, process: Process) -> None:
        if self.holds_up_others or self.facility._study.stopped_at is None:
            super().leave(process)
        else:  # Closing stops all the getters, and after each the others would be tried again in vain.
            self.queue.remove(self)

    def requeue(self) -> None:
        if self.is_granted:  # Ctrl-C came before it was woken, and serving may not get as far as this.
            self.facility._dispatcher.wake(self.process, True)
        else:
            super().requeue()


@operations
class Container(Station):
    """What Level and Buffer share.

    Wherever Ctrl-C strikes, a transfer's `is_granted` says whether the contents have changed.
    """

    def __init__(self, capacity: float, initial: float, name: str | None, keep: bool) -> None:
        self._capacity = capacity
        super().__init__(name, queues=2)
        self._getters, self._putters = self._queues
        self._contents = own_gauge(initial, f"{self._name} contents", keep)
        self._statistics = {"contents": self._contents}
        self._enrol()

    @property
    def capacity(self) -> float:
        """How much it can hold."""
        return self._capacity

    @property
    def contents(self) -> Gauge:
        """How much it holds, over time."""
        return self._contents

    def _wanted_by(self, transfer: Transfer) -> str:
        raise NotImplementedError

    def _size(self) -> float:
        raise NotImplementedError

    def _transfer(self, transfer: Transfer, timeout: float | None) -> bool:
        self._check_scheduler()
        if timeout is not None:
            timeout = as_seconds(timeout, "A timeout")
        try:
            return self._obtain(transfer, timeout)
        except BaseException as error:
            if transfer.is_granted:
                self._dispatcher.guarded(self._undo, transfer)
            if transfer.is_granted and isinstance(error, Interrupt):
                # What it put has been taken already. If this call raised, it might put the same again.
                postpone(transfer.process, error)
                return True
            raise

    def _serve(self) -> None:
        self._is_stale = False
        while True:  # What is put in may let a getter go on, and the other way round.
            has_got = self._getters.length and self._serve_queue(self._getters)
            has_put = self._putters.length and self._serve_queue(self._putters)
            if not (has_got or has_put):
                return

    def _serve_queue(self, queue: SortedQueue[Transfer]) -> bool:
        """True if any transfer has left it."""
        length_before = queue.length
        for transfer in queue:
            try:
                is_granted = self._grant(transfer)
            except Exception as error:  # From its own `where`, or its thing's key.
                self._dispatcher.raise_in(transfer.process, error, release=False)
                continue
            if is_granted:
                self._dispatcher.wake(transfer.process, True)
            elif transfer.holds_up_others or not self._size():
                break
        return queue.length < length_before

    def _note_move(self, transfer: Transfer, shown: object) -> None:
        """After a transfer was granted, or undone."""
        self._contents._note(self._size())
        if self._dispatcher.observers:
            has_gone_in = transfer.is_put == transfer.is_granted
            kind = "put" if has_gone_in else "get"
            self._dispatcher.tell(kind, transfer.process, None, (self._tag, brief(shown)))
        if not transfer.is_granted:
            self._serve_later()

    def _recount(self) -> None:
        self._contents._note(self._size())


@operations
class Level(Container):
    """A quantity that processes put() and get(), such as fuel or money.

    It starts with `initial`, and holds up to `capacity`. Putters and getters each queue by priority and then
    in the order they came. `name` is for reports and traces. With `keep`, its statistics keep every value. It
    belongs to the scheduler in which it is made.
    """

    def __init__(
        self, capacity: float = inf, initial: float = 0, *, name: str | None = None, keep: bool = False
    ) -> None:
        capacity = as_number(capacity, "A level's capacity")
        initial = as_number(initial, "`initial`")
        if not 0 <= initial <= capacity or capacity == 0 or initial == inf:
            raise ValueError(
                f"A level needs a capacity above 0, and a finite initial amount from 0 to that, but got "
                f"capacity={capacity} and initial={initial}."
            )
        self._amount = initial
        self._rounding = 0.0  # How far off floats may have put that, since it was last empty or full.
        super().__init__(capacity, initial, name, keep)

    @property
    def amount(self) -> float:
        """How much it holds now."""
        return self._amount

    @operation(lambda self: [writes(OBJECT, self)])
    def put(self, amount: float, *, timeout: float | None = None) -> Any:
        """Wait for one's turn and for room, and add that much. True, or NIC if `timeout` seconds pass first.

        An amount below 0 or above the capacity is a ValueError.
        """
        return self._move(True, amount, timeout)

    @operation(lambda self: [writes(OBJECT, self)])
    def get(self, amount: float, *, timeout: float | None = None) -> Any:
        """Wait for one's turn and for enough, and take that much. True, or NIC if `timeout` seconds pass.

        An amount below 0 or above the capacity is a ValueError.
        """
        return self._move(False, amount, timeout)

    def __repr__(self) -> str:
        return f"<Level {self._name!r}: {self._amount} of {self._capacity}>"

    def _size(self) -> float:
        return self._amount

    def _move(self, is_put: bool, amount: float, timeout: float | None) -> Any:
        amount = as_number(amount, "An amount")
        if not 0 <= amount <= self._capacity or amount == inf:
            raise ValueError(
                f"An amount for {self._name!r} must be finite, and from 0 to its capacity of "
                f"{self._capacity}, but got {amount}."
            )
        return self._transfer(Transfer(self, is_put, amount), timeout) or NIC

    def _wanted_by(self, transfer: Transfer) -> str:
        amount = f"{float(transfer.cargo):g}"
        if transfer.is_put:
            return f"room for {amount} in {self._name}"
        return f"{amount} from {self._name}"

    def _grant(self, transfer: Transfer) -> bool:
        """In floats, 0.7 + 0.1 is less than 0.8.

        So what is within rounding of full or empty counts as that.
        """
        if transfer.is_put:
            after = self._amount + transfer.cargo
            limit = self._capacity
            beyond_limit = after - limit
        else:
            after = self._amount - transfer.cargo
            limit = 0.0
            beyond_limit = -after
        rounding = 0.0
        if isinstance(after, float):
            rounding = self._rounding + 2 * ulp(max(after, self._amount, transfer.cargo))
        if beyond_limit > rounding:
            return False
        if rounding and beyond_limit >= -rounding:
            after = limit
            rounding = 0.0
        self._amount = after
        self._rounding = rounding
        transfer.is_granted = True
        self._note_move(transfer, transfer.cargo)
        return True

    def _undo(self, transfer: Transfer) -> None:
        if not transfer.is_put:
            self._amount += transfer.cargo
        elif self._amount >= transfer.cargo:
            self._amount -= transfer.cargo
        else:
            return  # Another process has got it already.
        transfer.is_granted = False
        self._note_move(transfer, transfer.cargo)


@operations
class Buffer(Container):
    """Any objects that processes put() and get(): first in, first out, or least `key(thing)` first.

    It holds up to `capacity` things. `len` counts them, and iterating gives them in order. Putters and
    getters each queue by priority and then in the order they came. `name` is for reports and traces. With
    `keep`, its statistics keep every value. It belongs to the scheduler in which it is made.
    """

    def __init__(
        self,
        capacity: float = inf,
        *,
        key: Callable[[Any], Any] | None = None,
        name: str | None = None,
        keep: bool = False,
    ) -> None:
        self._key = None if key is None else as_function(key, "Buffer()'s key")
        # Each thing after its key and its age.
        self._entries: SortedQueue[tuple[Any, int, Any]] = SortedQueue(itemgetter(0, 1))
        self._ages = count()
        if capacity != inf:
            capacity = as_count(capacity, "A buffer's capacity", 1)
        super().__init__(capacity, 0, name, keep)

    @operation(lambda self, thing: [writes(OBJECT, self), shares(thing)])
    def put(self, thing: Any, *, timeout: float | None = None) -> Any:
        """Wait for one's turn and for room, and add the thing. True, or NIC if `timeout` seconds pass first.

        NIC itself cannot be put: that is a ValueError.
        """
        if thing is NIC:
            raise ValueError(
                "NIC cannot be put in a buffer: it is how get() says that it timed out. Use None."
            )
        key = 0 if self._key is None else self._key(thing)
        if isinstance(key, float) and key != key:
            raise ValueError(f"The key of {brief(thing)} is NaN, which has no place in an order.")
        return self._transfer(Transfer(self, True, (key, None, thing)), timeout) or NIC

    @operation(lambda self: [writes(OBJECT, self), RETURNS_SHARED])
    def get(self, where: Callable[[Any], object] | None = None, *, timeout: float | None = None) -> Any:
        """Wait for a thing, take it and return it. NIC if `timeout` seconds pass first.

        With `where`, it is the first for which where(thing) is true, and meanwhile the getters behind are
        served. That function cannot wait, and it is called for each thing whenever the buffer changes.
        """
        if where is not None:
            where = as_function(where, "get()", "To wait at most so long, write timeout=.")
        transfer = Transfer(self, False, None, where)
        if not self._transfer(transfer, timeout):
            return NIC
        _, _, thing = transfer.cargo
        return thing

    def __len__(self) -> int:
        return self._entries.length

    def __iter__(self) -> Iterator[Any]:
        return iter([thing for _, _, thing in self._entries])

    def __repr__(self) -> str:
        return f"<Buffer {self._name!r}: {len(self)} of {self._capacity}>"

    def _size(self) -> float:
        return self._entries.length

    def _wanted_by(self, transfer: Transfer) -> str:
        if transfer.is_put:
            return f"room in {self._name}"
        if transfer.where is None:
            return f"a thing from {self._name}"
        return f"a thing from {self._name} that its `where` accepts"

    def _grant(self, transfer: Transfer) -> bool:
        entries = self._entries
        length = entries.length
        if transfer.is_put:
            if length >= self._capacity:
                return False
            key, _, thing = transfer.cargo
            entry = transfer.cargo = (key, next(self._ages), thing)
            try:
                entries.add(entry)
            finally:
                transfer.is_granted = entries.length > length
        else:
            at = 0
            found = entries.first
            if transfer.where is not None and length:
                at, found = refusing(
                    _NO_PROCESS_CALLS, self._first_accepted_by, transfer.where, but=(Streams,)
                )
            if found is None:
                return False
            _, _, thing = transfer.cargo = found
            try:
                entries.remove(found, at)  # By position, since a user's key may have changed after all.
            finally:
                transfer.is_granted = entries.length < length
        self._note_move(transfer, thing)
        return True

    @has_effects(lambda self: [shares(*self)])  # A filter looks at things that it does not take.
    def _first_accepted_by(self, where: Callable[[Any], object]) -> tuple[int, Any]:
        """Its position and its entry, which is None if there is none."""
        for at, entry in enumerate(self._entries):
            _, _, thing = entry
            if where(thing):
                return at, entry
        return 0, None

    def _undo(self, transfer: Transfer) -> None:
        entries = self._entries
        length = entries.length
        _, _, thing = entry = transfer.cargo
        try:
            if transfer.is_put:
                entries.remove(entry)  # Unless another process has got it already.
            else:
                entries.add(entry)
        finally:
            transfer.is_granted = entries.length == length
        if not transfer.is_granted:
            self._note_move(transfer, thing)
