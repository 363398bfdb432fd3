"""The scheduler's mechanism: the ready queues, switching and waiting.

A process is in one place at a time: running, in a ready queue, parked in a wait, or held. Control passes
straight from one process's greenlet to the next; whoever gives up the processor also picks who gets it.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from contextvars import Context
from math import inf
from typing import TYPE_CHECKING, Any, NoReturn, TypeAlias

from greenlet import GreenletExit, getcurrent, greenlet

from leap.accidents import ACCIDENTS, Mendable
from leap.errors import Deadlock, ProcessError
from leap.items import NIC
from processes.kernel import greenlet_pool as workers
from processes.kernel.clock import Clock
from processes.kernel.endings import has_swallowed, retire, terminate_again
from processes.kernel.idling import pass_time
from processes.kernel.inbox import Outside
from processes.kernel.mending import mend
from processes.kernel.observers import Observer, Policy
from processes.kernel.process import DEFAULT_PRIORITY, DEFAULT_QUANTUM, Process, Terminated, create_process
from processes.kernel.queues import Queue, put_back, take_out
from processes.kernel.threads import thread_id
from processes.kernel.tracebacks import EXITS, as_one
from processes.kernel.waits import Rest, Wait

if TYPE_CHECKING:
    from processes.kernel.shutdown import Closing

# What an atomic procedure has asked for, and whether that stops the caller.
Requests: TypeAlias = list[tuple[Callable[[], object], bool]]


class Dispatcher(Mendable):
    _mend = mend

    def __init__(self, outside: Outside) -> None:
        self.thread = thread_id()
        self.clock = Clock()
        self.queues: dict[int, Queue] = {}  # Who is ready, for each priority that has been used.
        self.levels: list[Queue] = []  # The same queues, highest priority first.
        self.main = self.running = create_process(self, "main", DEFAULT_PRIORITY, DEFAULT_QUANTUM, None)
        self.living: dict[Process, None] = {self.main: None}  # Oldest first.
        self.resting: dict[Process, Rest] = {}
        self.until = inf  # None of those run() calls ends before this time.
        self._stamp = 0
        self.ticks = 0
        self.picks = 0
        self.stopped_at: float | None = None  # The `until` of the latest run().
        self.deferred: Requests | None = None  # Inside an atomic procedure.
        self.channels: dict[int, Any] = {}  # The queues of each event type; `events` fills this.
        self.outside = outside
        self.posts = outside.posts
        self.observers: tuple[Observer, ...] = ()
        self.policy: Policy | None = None
        self.closing: Closing | None = None
        self.context_for_posts: Callable[[], Context] = Context
        self._pool = workers.this_thread.pool

    def check_thread(self, process: Process) -> None:
        if self.thread != thread_id():
            raise ProcessError(f"The process {process} belongs to a scheduler in another thread.")

    def tell(self, kind: str, process: Process, other: Process | None = None, subject: Any = None) -> None:
        for observer in self.observers:
            observer.note(kind, process, other, subject)

    def queue_for(self, priority: int) -> Queue:
        if priority not in self.queues:
            queues = dict(sorted({**self.queues, priority: deque()}.items()))
            self.queues, self.levels = queues, list(queues.values())
        return self.queues[priority]

    def make_ready(self, process: Process) -> None:
        process._since = self._stamp = self._stamp + 1
        process._queue.append(process)

    def unready(self, process: Process) -> bool:
        """Take it out of its ready queue. False if it was not there."""
        return take_out(process._queue, process)

    def set_priority(self, process: Process, priority: int) -> None:
        self.check_thread(process)
        old, queue = process._priority, self.queue_for(priority)
        try:
            was_ready = self.unready(process)
            process._priority, process._queue = priority, queue
            if self.observers:
                self.tell("priority", self.running, process, old)
            if was_ready:
                put_back(queue, process)
        except ACCIDENTS:
            self.__class__ = self._Torn
            raise

    def pick(self) -> Process:
        """Take the ready process of highest priority that has been ready longest."""
        while True:
            if self.posts:
                self.take_posts()
            if self.closing is not None:
                if (process := self.closing.pick(self.policy)) is not None:
                    self.picks += 1
                    self.unready(process)
                    return process
                pass_time(self)
                continue
            for queue in self.levels:
                if queue:
                    self.picks += 1
                    if self.policy is None:
                        return queue.popleft()
                    self.unready(process := self.policy.pick(self, list(queue)))
                    return process
            if (
                self.policy is None
                and self.outside.zero is None
                and not (self.observers or self.outside.jobs)
                and (sleeper := self.clock.wake_lone_sleeper(self.until)) is not None
            ):
                self.picks += 1
                return sleeper
            pass_time(self)

    def take_posts(self) -> None:
        while self.posts:
            function, arguments = self.posts[0]
            child = create_process(self, getattr(function, "__name__", "post"), 0, DEFAULT_QUANTUM, self.main)
            child._start = (function, arguments, self.context_for_posts())
            self.living[child] = None
            del self.posts[0]
            self.make_ready(child)
            self.tell("sprout", child, child)

    def wait(
        self,
        wait: Wait | None,
        timeout: float | None = None,
        successor: Process | None = None,
        why: str = "waits",
    ) -> Any:
        """Park the running process until wake(). Returns the value given to that, or NIC on timeout.

        With no Wait, it becomes ready and waits only for its turn. `successor` runs next, or else whoever is
        picked. Every switch but the last of a process happens here, so this calls as little as it can.
        """
        me = self.running
        if self.deferred is not None or me._interrupts is not None or me._terminations:
            self._vet_wait(me, wait, successor)
        try:
            me._greenlet = getcurrent()
            me._since = self._stamp = self._stamp + 1
            if wait is None:
                me._queue.append(me)
            else:
                me._wait = wait
                wait.enter(me)
                if timeout is not None:
                    self.clock.set(timeout, me)
                if self.observers:
                    self.tell("wait", me, None, wait)
            if successor is None:
                if (queue := self.levels[0]) and self.policy is None and not (self.posts or self.closing):
                    self.picks += 1
                    successor = queue.popleft()
                else:
                    successor = self.pick()
            self.running = successor
            self.ticks = 0
            if self.observers:
                self.tell("switch", successor, me, why)
            if successor is not me:
                (self._hire(successor) if successor._greenlet is None else successor._greenlet).switch()
        except GreenletExit:
            raise  # Its thread is gone.
        except BaseException:
            value, me._value, self.running = me._value, NIC, me
            self.__class__ = self._Torn
            _hand_back(me, wait, value)
            raise
        value, me._value = me._value, NIC
        if me._interrupts is not None:
            _hand_back(me, wait, value)
            self.raise_interrupts(me)
        return value

    def _hire(self, process: Process) -> greenlet:
        assert process._start is not None
        process._greenlet = self._pool.hire(process, process._start[2])
        return process._greenlet

    def _vet_wait(self, me: Process, wait: Wait | None, successor: Process | None) -> None:
        if wait is None:
            if successor is None and has_swallowed(me):
                terminate_again(self, me)
            return
        if self.deferred is None and me._interrupts is None and not has_swallowed(me):
            return
        if successor is not None:
            self.make_ready(successor)
        if self.deferred is not None:
            raise ProcessError(
                f"An atomic event procedure cannot wait for {wait.label()}. Sprout a process to do that."
            )
        if me._interrupts is not None:
            self.raise_interrupts(me)
        terminate_again(self, me)

    def wake(self, process: Process, value: Any = NIC, by_itself: bool = False) -> None:
        """End a process's wait. It becomes ready, unless it is held."""
        process._value = value
        if (wait := process._wait) is not None:
            process._wait = None
            wait.leave(process)
            if by_itself:
                process._timer = None  # If it had one, that has run out.
            elif process._timer is not None:
                self.clock.cancel(process)
        if self.observers:
            reason = process._interrupts[-1] if process._interrupts else wait
            self.tell("wake", process, None if by_itself else self.running, reason)
        if not process._held:
            process._since = self._stamp = self._stamp + 1
            process._queue.append(process)

    def wake_first(self, queue: Queue, value: Any) -> None:
        """wake() for the first in a queue, if that is the only one it is in. Most messages go this way."""
        process = queue[0]
        try:
            if process._timer is not None or process._held or self.observers:
                self.wake(process, value)
            else:
                process._value = value
                process._wait = None
                process._since = self._stamp = self._stamp + 1
                process._queue.append(queue.popleft())
        except ACCIDENTS:
            self.__class__ = self._Torn
            raise

    def extract(self, process: Process) -> None:
        """Take a process out of wherever it is, so that it can be switched to."""
        if (wait := process._wait) is not None:
            process._wait = None
            wait.leave(process)
        if process._timer is not None:
            self.clock.cancel(process)
        self.unready(process)
        process._held = False

    def interrupt(self, process: Process, error: BaseException, release: bool = True) -> None:
        """Have `error` raised in a process, wherever it is stopped."""
        process._interrupts = [*(process._interrupts or ()), error]
        if process._wait is not None or process._held:
            process._held &= not release
            self.wake(process, process._value, isinstance(error, Deadlock))

    def raise_interrupts(self, me: Process) -> NoReturn:
        errors, me._interrupts = me._interrupts or [], None
        for error in errors:
            if isinstance(error, (*EXITS, Terminated)):
                me._unreported += tuple(other for other in errors if other is not error)
                me._terminated_in = getcurrent()
                raise error
        raise as_one(errors)

    def finish(self, process: Process) -> greenlet:
        """The running process has ended. Returns the greenlet that goes on."""
        following = retire(self, process)
        if following is None and process._successor is not None:
            successor, picks = process._successor
            if picks == self.picks and self.unready(successor):
                following = successor
        process._successor = None
        self.running = following = self.pick() if following is None else following
        self.ticks = 0
        if self.observers:
            self.tell("switch", following, process, "has ended")
        return following._greenlet or self._hire(following)

    def defer(self, action: Callable[[], object], stops_caller: bool = False) -> None:
        assert self.deferred is not None
        self.deferred.append((action, stops_caller))


def _hand_back(me: Process, wait: Wait | None, value: Any) -> None:
    """It may run a user's procedure, which must not be struck by what is pending, nor make that be lost."""
    if wait is not None and value is not NIC:
        pending, me._interrupts = me._interrupts or [], None
        terminations, me._terminations = me._terminations, 0
        try:
            wait.hand_back(value)
        except Exception as error:
            pending.append(error)
        finally:
            me._interrupts = [*pending, *(me._interrupts or ())] or None
            me._terminations += terminations
