"""What all things that processes queue for have in common: the repair after Ctrl-C or a full stack.

A *facility* is a resource, a container, a processor, or the waiters for a match. Such an accident can stop it
between any two steps: a request may be out of the queue and not yet granted, say. A guard that took back each
step would be long, slow and different for each facility. So no step is taken back. The dispatcher knows for
certain which process is in which wait, and all the queues are made afresh from that.

Giving back is the one thing that no wait records. So a lease notes that it is still owed.
"""

from __future__ import annotations

from itertools import count
from weakref import WeakValueDictionary

from leap.support.operations import Effect, operation
from leap.support.repair import mend_now
from processes.kernel.dispatcher import Dispatcher
from processes.kernel.observers import Part
from processes.kernel.process import Process, wait_of
from processes.kernel.waits import Wait


def request_priority(own_priority: float | None, process: Process) -> float:
    """A request that was given no priority follows that of its process."""
    if own_priority is None:
        return process.priority
    return own_priority


class Facility:
    """A subclass gives the steps of the repair, and calls _enrol() once it is ready for them."""

    _dispatcher: Dispatcher
    _owed: dict[Lease, None]

    def _enrol(self) -> None:
        self._owed = {}
        self._dispatcher.part(_Repair).enrol(self)

    def _empty_queues(self) -> None:
        raise NotImplementedError

    def _recount(self) -> None:
        """Work out again whatever only repeats other fields, such as the number of units in use."""

    def _serve_later(self) -> None:
        """Have the queues looked at when this turn ends."""
        raise NotImplementedError


class QueuedWait(Wait):
    """A process's place in a facility's queue."""

    __slots__ = ()

    def requeue(self) -> None:
        """The queues have been emptied. Go back in, with the same priority and age."""
        raise NotImplementedError


class Lease:
    """What a process has from a facility, and gives back at the end of a `with` block."""

    __slots__ = ()
    facility: Facility

    def give_back(self) -> None:
        """It may be cut short anywhere and called again, also when there is nothing to give back."""
        raise NotImplementedError

    def effects(self) -> list[Effect]:
        """For the explorer: what getting or giving back touches, besides what its calls show."""
        return []

    @operation(lambda self: self.effects())
    def __exit__(self, *exception: object) -> None:
        try:
            self.give_back()
        except BaseException:
            # Only the last of these is a call. So on a full stack, the repair comes at the next chance.
            self.facility._owed[self] = None
            dispatcher = self.facility._dispatcher
            dispatcher.__class__ = dispatcher.__torn__
            mend_now(dispatcher)
            raise


class _Repair(Part):
    def __init__(self, dispatcher: Dispatcher) -> None:
        super().__init__(dispatcher)
        self._facilities: WeakValueDictionary[int, Facility] = WeakValueDictionary()
        self._serials = count()

    def enrol(self, facility: Facility) -> None:
        self._facilities[next(self._serials)] = facility

    def mend(self) -> None:
        facilities = list(self._facilities.values())
        for facility in facilities:
            facility._empty_queues()
            facility._recount()
        for wait in map(wait_of, list(self.dispatcher.living)):
            if isinstance(wait, QueuedWait):
                wait.requeue()
        for facility in facilities:
            for lease in list(facility._owed):
                lease.give_back()
                del facility._owed[lease]
            facility._serve_later()
