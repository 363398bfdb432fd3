"""Level and Buffer: what is put in by some processes, and got out by others."""

from __future__ import annotations

from bisect import bisect
from collections import deque
from collections.abc import Callable, Iterator
from itertools import count
from math import inf, ulp
from typing import Any

from events.resources.queues import Facility, Request
from events.resources.statistics import Gauge, own_gauge
from events.streams import Streams
from leap.language.arguments import as_count, as_number, as_seconds
from leap.language.functions import as_function
from leap.language.items import NIC
from leap.support.wording import brief
from processes.kernel.exceptions import Interrupt
from processes.kernel.process import postpone
from processes.refusal import refusing

_NO_PROCESS_CALLS = "A buffer's `where` cannot wait, or act on processes and events."


class Transfer(Request):
    __slots__ = ("cargo", "is_put", "where")
    facility: Container

    def __init__(self, container: Container, is_put: bool, cargo: Any, where: Any = None) -> None:
        self.facility, self.queue, self.own_priority = container, container._queues[is_put], None
        self.is_put, self.cargo, self.where = is_put, cargo, where
        self.is_granted = False

    def label(self) -> str:
        return self.facility._wanted_by(self)

    def holds_up_others(self) -> bool:
        return self.where is None


class Container(Facility):
    """Its contents and a transfer's `is_granted` change with no call in between, which Ctrl-C could cut."""

    def __init__(self, capacity: float, initial: float, name: str | None, keep: bool) -> None:
        self._capacity = capacity
        super().__init__(name, queues=2)
        self._contents = own_gauge(initial, f"{self._name} contents", keep)
        self._statistics = {"contents": self._contents}
        self._study.enrol(self)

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
            if not (transfer.is_granted and isinstance(error, Interrupt)):
                raise
            # What it put has been taken already. If this call raised, it might put the same again.
            postpone(transfer.process, error)
            return True

    def _moved(self, transfer: Transfer, shown: object) -> bool:
        self._contents._note(self._size())
        if self._dispatcher.observers:
            kind = "put" if transfer.is_put == transfer.is_granted else "get"
            self._dispatcher.tell(kind, transfer.process, None, (self._tag, brief(shown)))
        if not transfer.is_granted:
            self._serve_later()
        return True

    def _mend(self) -> None:
        super()._mend()
        self._contents._note(self._size())


class Level(Container):
    """A quantity, such as fuel or money. With `keep`, its statistics keep every value."""

    def __init__(
        self, capacity: float = inf, initial: float = 0, *, name: str | None = None, keep: bool = False
    ) -> None:
        capacity, initial = as_number(capacity, "A level's capacity"), as_number(initial, "`initial`")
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

    def put(self, amount: float, *, timeout: float | None = None) -> Any:
        """Wait for one's turn and for room, and add that much. True, or NIC on timeout."""
        return self._move(True, amount, timeout)

    def get(self, amount: float, *, timeout: float | None = None) -> Any:
        """Wait for one's turn and for enough, and take that much. True, or NIC on timeout."""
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
        return f"room for {amount} in {self._name}" if transfer.is_put else f"{amount} from {self._name}"

    def _grant(self, transfer: Transfer) -> bool:
        after = self._amount + (transfer.cargo if transfer.is_put else -transfer.cargo)
        largest = max(after, self._amount, transfer.cargo)
        slack = self._rounding + 2 * ulp(largest) if isinstance(after, float) else 0  # 0.7 + 0.1 is 0.8.
        beyond = after - self._capacity if transfer.is_put else -after
        if beyond > slack:
            return False
        if slack and beyond >= -slack:
            after, slack = self._capacity if transfer.is_put else 0.0, 0
        self._amount, self._rounding, transfer.is_granted = after, slack, True
        return self._moved(transfer, transfer.cargo)

    def _undo(self, transfer: Transfer) -> None:
        if not transfer.is_put or self._amount >= transfer.cargo:
            self._amount += -transfer.cargo if transfer.is_put else transfer.cargo
            transfer.is_granted = False
            self._moved(transfer, transfer.cargo)


class Buffer(Container):
    """Any objects: first in, first out, or least `key` first.

    With `keep`, its statistics keep every value.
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
        self._entries: deque[tuple[Any, int, Any]] = deque()  # Each thing after its key and its age.
        self._ages = count()
        super().__init__(
            capacity if capacity == inf else as_count(capacity, "A buffer's capacity", 1), 0, name, keep
        )

    def put(self, thing: Any, *, timeout: float | None = None) -> Any:
        """Wait for one's turn and for room, and add the thing. True, or NIC on timeout."""
        if thing is NIC:
            raise ValueError(
                "NIC cannot be put in a buffer: it is how get() says that it timed out. Use None."
            )
        key = 0 if self._key is None else self._key(thing)
        if isinstance(key, float) and key != key:
            raise ValueError(f"The key of {brief(thing)} is NaN, which has no place in an order.")
        return self._transfer(Transfer(self, True, (key, thing)), timeout) or NIC

    def get(self, where: Callable[[Any], object] | None = None, *, timeout: float | None = None) -> Any:
        """Wait for the first thing that `where` accepts, and take it. NIC on timeout."""
        if where is not None:
            where = as_function(where, "get()", "To wait at most so long, write timeout=.")
        transfer = Transfer(self, False, None, where)
        return transfer.cargo[2] if self._transfer(transfer, timeout) else NIC

    def __len__(self) -> int:
        return len(self._entries)

    def __iter__(self) -> Iterator[Any]:
        return iter([thing for _, _, thing in self._entries])

    def __repr__(self) -> str:
        return f"<Buffer {self._name!r}: {len(self)} of {self._capacity}>"

    def _size(self) -> float:
        return len(self._entries)

    def _wanted_by(self, transfer: Transfer) -> str:
        if transfer.is_put:
            return f"room in {self._name}"
        return f"a thing from {self._name}" + " that its `where` accepts" * (transfer.where is not None)

    def _grant(self, transfer: Transfer) -> bool:
        entries = self._entries
        if transfer.is_put:
            if len(entries) >= self._capacity:
                return False
            entry = transfer.cargo[0], next(self._ages), transfer.cargo[-1]
            place = len(entries) if self._key is None else bisect(entries, entry)
            transfer.cargo, transfer.is_granted = entry, True
            entries.insert(place, entry)
        else:
            where = transfer.where
            at = (
                0
                if where is None
                else refusing(_NO_PROCESS_CALLS, self._first_accepted_by, where, but=(Streams,))
            )
            if at is None or not entries:
                return False
            transfer.cargo, transfer.is_granted = entries[at], True
            del entries[at]
        return self._moved(transfer, transfer.cargo[2])

    def _first_accepted_by(self, where: Callable[[Any], object]) -> int | None:
        return next((at for at, entry in enumerate(self._entries) if where(entry[2])), None)

    def _undo(self, transfer: Transfer) -> None:
        entries, entry = self._entries, transfer.cargo
        if not transfer.is_put:
            place, transfer.is_granted = bisect(entries, entry), False
            entries.insert(place, entry)
        elif (at := next((at for at, each in enumerate(entries) if each is entry), None)) is None:
            return
        else:
            transfer.is_granted = False
            del entries[at]
        self._moved(transfer, entry[2])
