"""How a scheduler learns of other jobs' changes while its processes wait.

SQLite cannot wake a job, and a thread that blocked on a database would have to hand over all that it found.
So while anybody waits on an opened store, the idle scheduler keeps asking for a cheap hint of news. If there
is one, an alarm goes off, and catches up. Those who wait then hear of the changes as they do of any.

The alarm also goes off twice a second regardless, since a job that dies gives no hint. That keeps the clock
from being idle too, so such a wait is no deadlock, and run() goes on.

One change is often followed by another, as a call is by its result. So it asks often just after one, and less
often as the store stays quiet.
"""

from __future__ import annotations

from math import inf
from time import monotonic
from typing import TYPE_CHECKING, Protocol

from events.slips import warn_once
from leap.errors import FileError
from processes.kernel.clock import Alarm, Until
from processes.kernel.dispatcher import Dispatcher
from processes.kernel.observers import Part

if TYPE_CHECKING:
    from leap.durable.replica import Replica

# In real seconds. A nap is a quarter of the time since the last change, within the first two.
_SHORTEST_NAP = 0.0001
_LONGEST_NAP = 0.008
_BETWEEN_LOOKS = 0.5
_BETWEEN_RECONNECTIONS = 0.1
_USE_REAL_TIME = (
    "Virtual time does not wait for other jobs. To wait for their changes, use Scheduler(real_time=True), or "
    "sail run --real-time."
)
_IS_CLOSING = (
    "A scheduler that is closing waits for no other job. If a process's clean-up must, terminate() that "
    "process before the scheduler's block ends."
)


class Expectant(Protocol):
    """A waiter, a watch, a caller or a server."""

    def give_up(self, error: FileError) -> None:
        """The store can no longer be followed. It must not wait."""


class Lookout(Part):
    def __init__(self, dispatcher: Dispatcher) -> None:
        super().__init__(dispatcher)
        self._expectants: dict[Replica, dict[Expectant, None]] = {}
        self._unreachable_since: dict[Replica, float] = {}
        self._alarm = Alarm(self._look)
        self._began_at = dispatcher.clock.now
        self.has_a_server = False  # On an opened store, now or earlier.
        self.has_had_a_call = False  # It has made one, or taken one.

    def add(self, expectant: Expectant, replica: Replica) -> None:
        is_the_first = replica not in self._expectants
        self._expectants.setdefault(replica, {})[expectant] = None
        if is_the_first:
            self._set_alarm()

    def remove(self, expectant: Expectant, replica: Replica) -> None:
        """It may have been removed already."""
        expectants = self._expectants.get(replica, {})
        expectants.pop(expectant, None)
        if not expectants:
            self._expectants.pop(replica, None)
            self._unreachable_since.pop(replica, None)
            self._set_alarm()

    def is_in_real_time(self) -> bool:
        return self.dispatcher.inbox.zero is not None

    def after(self, seconds: float) -> Until:
        """So many seconds from now by the wall clock, which other jobs go by. Ours may be behind it."""
        return Until(max(self.dispatcher.clock.now, self.dispatcher.inbox.elapsed()) + seconds)

    def note_timeout(self) -> None:
        if not self.is_in_real_time():
            warn_once(f"This wait on an opened store timed out at once. {self._advice()}", self.dispatcher)

    def advice_on_deadlock(self) -> str:
        return f"{self._advice()}\n" if self._expectants else ""

    def advice_on_ending(self) -> str:
        """For a worker or a server that has had no chance to hear from another job.

        A job that has written, or asked, may be a whole system that is run as one job on purpose.
        """
        if self.has_had_a_call or any(replica.has_written for replica in self._expectants):
            return ""
        if self.has_a_server:
            what = "before serve() had taken any call"
        elif self._expectants and len(self.dispatcher.living) > 1:
            what = "while a process was waiting on an opened store"
        else:
            return ""
        clock = self.dispatcher.clock
        if not self.is_in_real_time():
            return f"run() returned {what}. {_USE_REAL_TIME}" if clock.stopped_at == inf else ""
        if clock.stopped_at is None and clock.now == self._began_at:  # It has never waited for anything.
            return f"The scheduler ended {what}. To wait for other jobs, call run() before it ends."
        return ""

    def _advice(self) -> str:
        return _USE_REAL_TIME if self.dispatcher.closing is None else _IS_CLOSING

    def mend(self) -> None:
        self._set_alarm()

    def begin_closing(self) -> None:
        """Clean-up waits for no other job."""
        self.dispatcher.inbox.sensor = None
        self.dispatcher.clock.cancel_alarm(self._alarm)

    def _set_alarm(self) -> None:
        dispatcher = self.dispatcher
        if not (self._expectants and self.is_in_real_time()):
            dispatcher.inbox.sensor = None
            dispatcher.clock.cancel_alarm(self._alarm)
            return
        seconds = _BETWEEN_RECONNECTIONS if self._unreachable_since else _BETWEEN_LOOKS
        dispatcher.set_alarm(self._alarm, self.after(seconds * dispatcher.inbox.speed))
        dispatcher.inbox.sensor = self._sense

    def _sense(self) -> float:
        changed_at = -inf
        for replica in self._expectants:
            if replica not in self._unreachable_since and replica.may_have_news():
                self.dispatcher.inbox.sensor = None  # Until the alarm has rung.
                self.dispatcher.set_alarm(self._alarm, self.after(0))
                return 0
            changed_at = max(changed_at, replica.changed_at)
        return min(max((monotonic() - changed_at) / 4, _SHORTEST_NAP), _LONGEST_NAP)

    def _look(self) -> None:
        for replica in list(self._expectants):
            try:
                replica.look_for_news()
                self._unreachable_since.pop(replica, None)
            except FileError as error:
                self._put_up_with(error, replica)
            except Exception as error:  # A listener's, and no process has made the change that it heard of.
                self.dispatcher.raise_in(self.dispatcher.main, error)
        self._set_alarm()

    def _put_up_with(self, error: FileError, replica: Replica) -> None:
        """A server that is only being restarted should end nobody's wait."""
        from leap.durable import database

        if isinstance(error, database.Unreachable):
            since = self._unreachable_since.setdefault(replica, monotonic())
            if monotonic() - since < database.PATIENCE:
                return
        for expectant in list(self._expectants.get(replica, ())):
            self.remove(expectant, replica)
            expectant.give_up(FileError(*error.args))
