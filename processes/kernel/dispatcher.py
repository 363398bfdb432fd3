"""The dispatcher: who runs, who is ready and who waits.

A process is in one place at a time: running, in the ready queue of its priority, parked in a Wait, or held by
suspend(). A switch goes like this:

1. The running process calls wait(), which files it as ready or lets its Wait put it where a waker will look.
   Its turn is over, so what was put off until then is *settled*, such as serving standing queries.
2. It takes the first process of the best ready queue. If none is ready, time passes until one is (`idle.py`).
3. It switches to that process's greenlet, where an earlier call of wait() now returns. A new process gets a
   greenlet from the pool, and starts in Process._run().
4. Later another process or the clock wakes it, and it is ready again. wake() is the general way to do that;
   wake_first() and Clock.wake_lone_sleeper() are short cuts.

A process that has ended calls finish() instead, and the pool switches to the greenlet that this returns.
`endings.py` has the ways to end one.

The obvious design has a hub greenlet that does step 2, as gevent has. That would double the switches, which
are the dearest part of a message. So whoever gives up the processor also picks who gets it.

Exceptions. One process never raises in another's greenlet. It leaves the exception in that one's `_errors` or
`_interrupts` and wakes it, and the other raises it on its own way out of wait().

Ownership. Anyone may read the fields without an underscore. Only the kernel changes them, or the state of a
process, except that a transaction sets `deferred` (`processes/atomic_sections.py`). Each of the kernel's
calls leaves all in order, so code that is made of several such calls needs no guard.

Repair. A change of several steps runs under the guard of `leap.support.repair`, its own or its caller's. That
is the `self.__class__ = self.__torn__` in the handlers, which means "run _mend() before the next use", and
can be skipped on a first reading. A process's own fields are the truth, and are written first. The queues
only repeat them, so _mend() makes those afresh.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from contextlib import suppress
from operator import attrgetter
from typing import Any, NamedTuple, TypeAlias, TypeVar

from greenlet import GreenletExit, getcurrent, greenlet

from leap.errors import Deadlock, ProcessError
from leap.language.items import NIC
from leap.support.operations import TOUCHES_EVERYTHING, has_effects
from leap.support.repair import Mendable
from processes.kernel import endings, greenlet_pool, idle
from processes.kernel.clock import Alarm, Clock, Until
from processes.kernel.exceptions import Interrupt
from processes.kernel.inbox import Inbox
from processes.kernel.observers import Chooser, Observer, Part, Policy
from processes.kernel.process import DEFAULT_PRIORITY, DEFAULT_QUANTUM, Process, create_process
from processes.kernel.queues import Queue, put_back, since, take_out
from processes.kernel.threads import thread_id
from processes.kernel.waits import RESUMPTION, SLEEP, Unwinding, Wait

T = TypeVar("T")
P = TypeVar("P", bound=Part)
# Also a flag: wait() raises nothing on coming back from this kind of switch.
_OVERTAKEN = "was overtaken, as the schedule says"


class DeferredCall(NamedTuple):
    """What an atomic procedure or a transaction has asked for."""

    action: Callable[[], object]
    stops_caller: bool
    cancel: Callable[[], object] | None  # What to do instead if a transaction fails.


Requests: TypeAlias = list[DeferredCall]


class TransactionRequests(Requests):
    """Those of a transaction, which is atomic to its very end, and shows waiters nothing before that."""


def transaction_cannot_wait(what: str) -> ProcessError:
    return ProcessError(
        f"A transaction cannot wait for {what}, and nor can a theorem of an opened store. "
        "Wait before it begins, or sprout a process to do that."
    )


def _reason_to_wake(process: Process, wait: Wait | None) -> object:
    """What it is about to raise, or else the wait that has ended."""
    if process._errors:
        return process._errors[-1]
    if process._interrupt_is_due and process._interrupts:
        return process._interrupts[0]
    return wait


class Dispatcher(Mendable):
    def __init__(self, inbox: Inbox, start: float = 0, name: str | None = None) -> None:
        self.name = name  # Of the run, for traces.
        self.thread = thread_id()
        self.clock = Clock(start)
        self.inbox = inbox
        self.queues: dict[int, Queue] = {}  # Who is ready, for each priority that has been used.
        self.levels: list[Queue] = []  # The same queues, highest priority first.
        self.main = self.running = create_process(self, "main", DEFAULT_PRIORITY, DEFAULT_QUANTUM, None)
        self.living: dict[Process, None] = {self.main: None}  # Oldest first.
        self.stamp = 0  # Moves on whenever a process becomes ready or begins to wait.
        self.ticks = 0  # Polls in this turn.
        self.picks = 0  # How often the scheduler has chosen who runs.
        self.deferred: Requests | None = None  # Inside an atomic procedure or a transaction.
        self.observers: tuple[Observer, ...] = ()
        self.policy: Policy | None = None
        self.closing: Chooser | None = None  # While the scheduler is being closed.
        self._is_round_robin = True  # Neither of those two has a say.
        self._is_idle = False  # Nobody runs: what happens is the clock's doing.
        self.unsettled: dict[Callable[[], object], None] = {}  # To be called when this turn ends.
        self.agent: Process | None = None  # Whom the store is being changed for, if not the running process.
        self._parts: dict[type[Part], Any] = {}
        # A process and its wait, if taking it out of that wait was cut short.
        self._leaving: tuple[Process, Wait | None] = (self.main, None)
        self._posts = inbox.posts
        self._pool = greenlet_pool.this_thread.pool

    def check_thread(self, process: Process) -> None:
        if self.thread != thread_id():
            raise ProcessError(f"The process {process} belongs to a scheduler in another thread.")

    # What attaches to a dispatcher

    def observe(self, *observers: Observer) -> None:
        self.observers = (*self.observers, *observers)

    def unobserve(self, *observers: Observer) -> None:
        self.observers = tuple(each for each in self.observers if id(each) not in map(id, observers))

    def tell(self, kind: str, process: Process, other: Process | None = None, subject: Any = None) -> None:
        """Tell the observers. `Observer.note` lists the kinds. Hot paths first test that there are any."""
        for observer in self.observers:
            observer.note(kind, process, other, subject)

    def follow(self, policy: Policy | None) -> None:
        self.policy = policy
        self._is_round_robin = policy is None and self.closing is None

    def part(self, kind: type[P]) -> P:
        """This scheduler's one instance of that class."""
        part: P | None = self._parts.get(kind)
        if part is None:
            part = self._parts[kind] = kind(self)
        return part

    def has_things_to_hold(self) -> bool:
        return any(part.has_things_to_hold for part in self._parts.values())

    def guarded(self, change: Callable[..., T], *arguments: Any) -> T:
        """For a change to a part, which is mended if that is cut short."""
        try:
            return change(*arguments)
        except BaseException:
            self.__class__ = self.__torn__
            raise

    def settle_later(self, settle: Callable[[], object]) -> None:
        """Have it called, once, when the running process gives up the processor. It must not wait."""
        self.unsettled[settle] = None

    @has_effects(lambda: [TOUCHES_EVERYTHING])
    def settle(self) -> None:
        """Do what was put off until the end of the turn, such as serving those who wait for a match."""
        try:
            while self.unsettled:
                settle, _ = self.unsettled.popitem()
                settle()
        except BaseException:
            self.__class__ = self.__torn__
            raise

    def on_behalf_of(self, process: Process, change: Callable[..., T], *arguments: Any) -> T:
        try:
            self.agent = process
            return change(*arguments)
        finally:
            self.agent = None

    def set_alarm(self, alarm: Alarm, seconds: float | Until) -> None:
        try:
            self.stamp += 1
            self.clock.set_alarm(alarm, seconds, self.stamp)
        except BaseException:
            self.__class__ = self.__torn__
            raise

    # Becoming ready

    def queue_for(self, priority: int) -> Queue:
        if priority not in self.queues:
            queues = dict(sorted({**self.queues, priority: deque()}.items()))
            levels = list(queues.values())
            self.queues = queues
            self.levels = levels
        return self.queues[priority]

    def _make_ready(self, process: Process) -> None:
        """The paths that each message or sprout takes have these two lines written out, to spare a call."""
        process._since = self.stamp = self.stamp + 1
        process._queue.append(process)

    def add(self, child: Process, sprouter: Process, is_ready: bool = True) -> None:
        """Take in a new process. One that is not ready waits for a resume()."""
        try:
            self.living[child] = None
            members = sprouter._sprouts_into
            if members is not None:
                members.living[child] = None
                child._member_of = child._sprouts_into = members
            if is_ready:
                child._since = self.stamp = self.stamp + 1
                child._queue.append(child)
            else:
                child._wait = RESUMPTION
            if self.observers:
                self.tell("sprout", sprouter, child)
        except BaseException:
            self.__class__ = self.__torn__
            raise

    def wake(self, process: Process, value: Any = NIC, by_itself: bool = False) -> None:
        """End a process's wait, which returns `value`. It becomes ready, unless it is held.

        `by_itself` says that no other process is the cause: its time has run out, say.
        """
        wait = process._wait
        process._value = value
        process._wait = None
        try:
            if wait is not None:
                wait.leave(process)
                if by_itself:
                    process._timer = None  # If it had one, that has run out.
                elif process._timer is not None:
                    self.clock.cancel(process)
            if self.observers:
                waker = None if by_itself or self._is_idle else self.running
                self.tell("wake", process, waker, _reason_to_wake(process, wait))
            if not process._held:
                process._since = self.stamp = self.stamp + 1
                process._queue.append(process)
        except BaseException:
            self._leaving = process, wait
            self.__class__ = self.__torn__
            raise

    def wake_first(self, queue: Queue, value: Any) -> None:
        """wake() for the first in a queue, if that is the only one it is in. Most messages go this way."""
        process = queue[0]
        if process._timer is not None or process._held or self.observers:
            return self.wake(process, value)
        wait = process._wait
        try:
            process._value = value
            process._wait = None
            process._since = self.stamp = self.stamp + 1
            process._queue.append(queue.popleft())
        except BaseException:
            self._leaving = process, wait
            self.__class__ = self.__torn__
            raise

    def undo_wake(self, process: Process, wait: Wait, timeout: Until | None) -> bool:
        """Park a woken process again before it runs. The caller puts it back where its waker looks.

        False if that is too late: it is being switched to, or is about to raise.
        """
        if process._errors or process._interrupt_is_due:
            return False
        try:
            if not (process._held or take_out(process._queue, process)):
                return False
            process._value = NIC
            process._wait = wait
            process._since = self.stamp = self.stamp + 1
            if timeout is not None:
                self.clock.set(timeout, process)
            self.tell("wait", process, None, wait)
        except BaseException:
            self.__class__ = self.__torn__
            raise
        return True

    def hold(self, process: Process) -> None:
        """Keep another process from running, whatever its wait does."""
        try:
            process._held = True
            take_out(process._queue, process)
        except BaseException:
            self.__class__ = self.__torn__
            raise
        self.tell("suspend", self.running, process)

    def release(self, process: Process, value: Any) -> bool:
        """Resume a suspended process. True if it is now ready, and not still in a wait."""
        try:
            if process._wait is RESUMPTION:
                process._wait = None
                process._value = value
            process._held = False
            process._caller = self.running
            if process._wait is None:
                process._since = self.stamp = self.stamp + 1
                process._queue.append(process)
            if self.observers:
                self.tell("resume", self.running, process, value)
        except BaseException:
            self.__class__ = self.__torn__
            raise
        return process._wait is None

    def set_priority(self, process: Process, priority: int) -> None:
        self.check_thread(process)
        process._own_priority = priority
        self._move(process, min(priority, process._inherited_priority), self.running)

    def inherit_priority(self, process: Process, priority: int) -> None:
        """It runs at this priority while that is better than its own."""
        process._inherited_priority = priority
        best = min(priority, process._own_priority)
        if best != process._priority:
            self._move(process, best, process)

    def _move(self, process: Process, priority: int, by: Process) -> None:
        """Give it another priority. If it is ready, it keeps its age in the other queue."""
        old = process._priority
        queue = self.queue_for(priority)
        try:
            was_ready = take_out(process._queue, process)
            process._priority = priority
            process._queue = queue
            if self.observers:
                self.tell("priority", by, process, old)
            if was_ready:
                put_back(queue, process)
            for part in list(self._parts.values()):
                part.priority_changed(process)
        except BaseException:
            self.__class__ = self.__torn__
            raise

    def _extract(self, process: Process) -> None:
        """Take a process out of wherever it is. Unlike wake(), this does not make it ready."""
        wait = process._wait
        process._wait = None
        process._held = False
        try:
            if wait is not None:
                wait.leave(process)
            if process._timer is not None:
                self.clock.cancel(process)
            take_out(process._queue, process)
        except BaseException:
            self._leaving = process, wait
            self.__class__ = self.__torn__
            raise

    def _take_posts(self) -> None:
        """Sprout what other threads have posted."""
        self.inbox.note_admission()
        # Only those that are here now, since a quick thread could keep this loop going for ever.
        for _ in range(len(self._posts)):
            function, arguments = self._posts[0]
            name = getattr(function, "__name__", "post")
            context = self.inbox.context_for_posts()
            child = create_process(self, name, 0, DEFAULT_QUANTUM, self.main, (function, arguments), context)
            try:
                self.add(child, child)
            finally:
                if child in self.living:  # Otherwise Ctrl-C came first, and the post waits for the next time.
                    del self._posts[0]

    # Switching

    def wait(
        self,
        wait: Wait | None,
        timeout: float | Until | None = None,
        successor: Process | None = None,
        why: str = "waits",
    ) -> Any:
        """Park the running process until wake(). Returns the value given to that, or NIC on timeout.

        With no Wait, it becomes ready and waits only for its turn. A ready `successor` runs next, or else
        whoever is picked. Every switch but a process's last happens here, so its steps are written out and
        not called: park, choose, switch, and on coming back raise whatever is due.
        """
        me = self.running
        if me._may_have_to_raise or self.deferred is not None:
            self._raise_before_waiting(me, wait, timeout, successor)
        try:
            # Park.
            me._greenlet = getcurrent()  # It may be in a matching procedure, which has one of its own.
            if successor is not None:
                queue = successor._queue
                if queue[-1] is successor:  # As it is after a sprout or a resume.
                    queue.pop()
                else:
                    take_out(queue, successor)
            if wait is None:
                if self.unsettled:
                    self.settle()
                me._since = self.stamp = self.stamp + 1
                me._queue.append(me)
            else:
                me._since = self.stamp = self.stamp + 1
                me._wait = wait
                if wait is not SLEEP:  # Only the clock looks for a sleeper.
                    wait.enter(me)
                if timeout is not None:
                    self.clock.set(timeout, me)
                if self.observers:
                    self.tell("wait", me, None, wait)
                if self.unsettled:  # Only now, since that may be what ends this wait.
                    self.settle()

            # Choose.
            if successor is None:
                queue = self.levels[0]
                if queue and self._is_round_robin and not self._posts:  # _pick() would do just this.
                    self.picks += 1
                    successor = queue.popleft()
                else:
                    successor = self._pick()

            # Switch.
            self.running = successor
            self.ticks = 0
            if self.observers:
                self.tell("switch", successor, me, why)
            if successor is not me:  # A lone sleeper chooses itself.
                if successor._greenlet is None:
                    successor._greenlet = self._pool.hire(successor, successor._context)
                successor._greenlet.switch()  # It returns when some process has chosen this one again.
        except BaseException as error:
            if type(error) is GreenletExit and self.running is not me:
                raise  # greenlet is freeing a parked process whose scheduler is gone.
            # Ctrl-C or a full stack cut the switch short. This process goes on, and the queues are repaired.
            value = me._value
            me._value = NIC
            self.running = me
            self.__class__ = self.__torn__
            me._hand_back(wait, value)
            raise

        # Come back.
        value = me._value
        me._value = NIC
        if me._may_have_to_raise and why is not _OVERTAKEN:
            self._raise_after_waiting(me, wait, value)
        return value

    def _raise_after_waiting(self, me: Process, wait: Wait | None, value: Any) -> None:
        """What the process was woken with goes back first, so that a notice is not lost."""
        is_interrupted = me._interrupt_is_due and not isinstance(wait, Unwinding)
        if not (me._errors or is_interrupted):
            return
        me._hand_back(wait, value)
        if me._errors:
            me._raise_errors()
        remaining = None
        if wait is SLEEP:
            remaining = me._interrupts[0].remaining or 0
        me._raise_interrupt(remaining)

    def _raise_before_waiting(
        self, me: Process, wait: Wait | None, timeout: Any, successor: Process | None
    ) -> None:
        """Raise whatever is pending, if that may be done at this wait. Otherwise renew its flags."""
        if wait is not None:
            if self.deferred is not None:
                raise self.refusal_to_wait(wait.label())
            if me._errors:
                me._raise_errors()
        # As in sprout() and resume(), which have done their work by now and so must not fail.
        only_hands_over = wait is None and successor is not None
        if not only_hands_over and me._has_swallowed_termination():
            endings.terminate_again(self, me)
        can_be_interrupted = successor is None and wait is not RESUMPTION and not isinstance(wait, Unwinding)
        if me._interrupts and can_be_interrupted:
            remaining = None
            if wait is SLEEP:
                if type(timeout) is Until:
                    remaining = max(timeout.time - self.clock.now, 0)
                else:
                    remaining = timeout
            me._raise_interrupt(remaining)
        # An interrupt does not end a wait for resume(). It is raised once the process is resumed.
        me._interrupt_is_due = bool(me._interrupts) and wait is RESUMPTION
        me._may_have_to_raise = bool(me._errors or me._interrupts or me._terminations)

    def finish(self, process: Process) -> greenlet:
        """The running process has ended. Returns the greenlet that goes on."""
        try:
            if self.unsettled:
                self.settle()
            following = endings.retire(self, process)
            if process._runs_after_it is not None:
                # That goes on at once, unless this one has waited while it unwound.
                successor, picks_then = process._runs_after_it
                process._runs_after_it = None
                if following is None and picks_then == self.picks and take_out(successor._queue, successor):
                    following = successor
            if following is None:
                following = self._pick()
            self.running = following
            self.ticks = 0
            if self.observers:
                self.tell("switch", following, process, "has ended")
            if following._greenlet is None:
                following._greenlet = self._pool.hire(following, following._context)
            return following._greenlet
        except BaseException:
            self.__class__ = self.__torn__
            raise

    def poll(self) -> None:
        me = self.running
        self.ticks += 1
        if self._posts:
            self._take_posts()
        if self.levels[0] is not me._queue and self._is_outranked(me):
            self.wait(None, why="polled, and a higher priority was ready")
        elif self.policy is None or self.closing is not None:
            if self.ticks >= me._quantum:
                self.wait(None, why="used up its quantum")
        else:
            chosen = self.policy.poll(self)
            if chosen is None:
                self.wait(None, why="used up its quantum")
            elif chosen is not me:
                self.picks += 1
                self.wait(None, successor=chosen, why="was preempted at a polling point")
        if me._errors:
            me._raise_errors()
        if me._interrupts:
            me._raise_interrupt(None)

    def give_way_to(self, other: Process) -> None:
        """Let a ready process overtake the running one, in which nothing is raised until its next wait."""
        me = self.running
        self.picks += 1
        self.wait(None, None, other, _OVERTAKEN)
        me._interrupt_is_due = False

    def _is_outranked(self, me: Process) -> bool:
        for queue in self.levels:
            if queue:
                return queue[0]._priority < me._priority
        return False

    def _pick(self) -> Process:
        """Take the process of highest priority that has been ready longest. Time passes until one is."""
        inbox = self.inbox
        while True:
            if self._posts and not self._holds_back_posts():
                self._take_posts()
            if self._is_round_robin:
                for queue in self.levels:
                    if queue:
                        self.picks += 1
                        return queue.popleft()
                if inbox.zero is None and not (self.observers or inbox.offloads):
                    sleeper = self.clock.wake_lone_sleeper()  # A short cut for most steps of a simulation.
                    if sleeper is not None:
                        self.picks += 1
                        return sleeper
            else:
                chosen = self._pick_by_policy()
                if chosen is not None:
                    return chosen
            idle.pass_time(self)

    def _pick_by_policy(self) -> Process | None:
        candidates = self.closing.candidates() if self.closing else self.candidates()
        if not candidates:
            return None
        self.picks += 1
        if self.policy is None:
            chosen = candidates[0]
        else:
            chosen = self.policy.pick(self, candidates)
        take_out(chosen._queue, chosen)
        return chosen

    def _holds_back_posts(self) -> bool:
        """Not for a process that stays ready, as in a loop of reschedule(): the clock cannot move anyway."""
        stays_ready = self.running._wait is None and not self.running._ended
        return not stays_ready and self.inbox.holds_back(len(self.living))

    def candidates(self) -> list[Process]:
        """The ready processes of the highest priority."""
        for queue in self.levels:
            if queue:
                return list(queue)
        return []

    # Atomic procedures

    def atomically(self, procedure: Callable[[], Any]) -> Any:
        """Call it with waits refused. What it defers is done when it returns."""
        if self.deferred is not None:
            return procedure()
        self.deferred = []
        try:
            return procedure()
        finally:
            requests = self.deferred
            self.deferred = None  # Before any call, which could fail.
            self.carry_out(requests or [])

    def defer(
        self,
        action: Callable[[], object],
        stops_caller: bool = False,
        cancel: Callable[[], object] | None = None,
    ) -> None:
        assert self.deferred is not None
        self.deferred.append(DeferredCall(action, stops_caller, cancel))

    def on_rollback(self, action: Callable[[], object]) -> None:
        """Have it called if the open transaction fails."""
        self.defer(lambda: None, cancel=action)

    def is_in_a_transaction(self) -> bool:
        return type(self.deferred) is TransactionRequests

    def refusal_to_wait(self, what: str) -> ProcessError:
        if self.is_in_a_transaction():
            return transaction_cannot_wait(what)
        return ProcessError(f"An atomic event procedure cannot wait for {what}. Sprout a process to do that.")

    def end_atomic_part(self) -> None:
        requests = self.deferred
        self.deferred = None
        self.carry_out(requests or [])

    def carry_out(self, requests: Requests) -> None:
        """In order, but whatever stops the caller last."""
        me = self.running
        errors = []
        for request in sorted(requests, key=attrgetter("stops_caller")):
            try:
                request.action()
            except BaseException as error:
                errors.append(error)
        if errors:
            me._raise_with(errors)

    # Errors and interrupts

    def raise_in(self, process: Process, error: BaseException, release: bool = True) -> None:
        """Have `error` raised in a process, wherever it is stopped. With `release`, even if it is held."""
        try:
            process._errors += (error,)
            process._may_have_to_raise = True
            if process._wait is not None or process._held:
                if release:
                    process._held = False
                self.wake(process, process._value, by_itself=isinstance(error, Deadlock))
        except BaseException:
            self.__class__ = self.__torn__
            raise

    def interrupt(self, process: Process, interrupt: Interrupt) -> bool:
        """Have it raised where the process is stopped, or else at its next wait. False if it is too late."""
        if process._ended or process._terminations:
            return False
        wait = process._wait
        try:
            process._interrupts += (interrupt,)
            process._may_have_to_raise = True
            if self.observers:
                self.tell("interrupt", self.running, process, interrupt)
            is_running = process is self.running and wait is None
            has_started = process._start is None
            if has_started and not is_running and not isinstance(wait, Unwinding):
                process._interrupt_is_due = True
                if wait is SLEEP:
                    process._interrupts[0].remaining = self.clock.time_left(process)
                if wait is not None and wait is not RESUMPTION:
                    self.wake(process)
        except BaseException:
            self.__class__ = self.__torn__
            raise
        return True

    # Closing

    def begin_closing(self, chooser: Chooser) -> None:
        """Whoever calls this is the main process from now on, and `chooser` says who else may run."""
        self.running = self.main
        self.deferred = None
        self.main._terminations = 0
        self.closing = chooser
        self._is_round_robin = False
        for part in list(self._parts.values()):
            part.begin_closing()
        self.inbox.zero = None  # Clean-up is not paced, and waits for no post.
        self._extract(self.main)

    def end_closing(self) -> None:
        for part in list(self._parts.values()):
            part.close()
        self._parts.clear()
        self.closing = None
        self._is_round_robin = self.policy is None
        self.inbox.closed = self.main._ended = True

    # Repair

    def _mend(self) -> None:
        """The running process, whose call failed, goes on. What that call began for others is completed."""
        self._finish_leaving()
        for process in list(self.living):
            if process._wait is not None and self._should_have_left_its_wait(process):
                self._leaving = process, process._wait
                process._wait = None
                self._finish_leaving()
        self.running._held = False
        self._is_idle = False
        self.clock.reset(self.living)
        for process in list(self.living):
            if process._ended and process is not self.main:
                endings.retire(self, process)
        self._refill_ready_queues()
        for part in list(self._parts.values()):
            part.mend()

    def _should_have_left_its_wait(self, process: Process) -> bool:
        has_ended = process._ended and process is not self.main
        is_interrupted = process._interrupt_is_due and process._wait is not RESUMPTION
        return process is self.running or has_ended or is_interrupted or bool(process._errors)

    def _refill_ready_queues(self) -> None:
        for queue in self.levels:
            queue.clear()
        for process in sorted(self.living, key=since):
            if process._wait is None and not process._held and process is not self.running:
                self._make_ready(process)

    def _finish_leaving(self) -> None:
        process, wait = self._leaving
        if wait is not None:
            with suppress(Exception):  # It may be out already, or never have got in.
                wait.leave(process)
        self._leaving = self.main, None
