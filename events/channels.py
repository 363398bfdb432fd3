"""The notice queue and the wait queue of each event type."""

from __future__ import annotations

import weakref
from collections import deque
from collections.abc import Iterator
from functools import partial
from typing import Any, TypeAlias

from events.atomic import CAUSE_PROC, procedure_for, run_atomically
from leap.language.items import Item, Marker
from leap.language.terms import is_term
from leap.support.wording import brief
from processes.kernel.dispatcher import Dispatcher
from processes.kernel.observers import Part
from processes.kernel.process import Process, wait_of
from processes.kernel.queues import Queue, take_out
from processes.kernel.waits import Wait

# What a waiter is woken with: the channel, the notice, a ticket, and whether the cause said dont_save. A
# ticket means that nobody else has the notice, so the waiter must hand it back if it is stopped first.
# Tickets rise with each delivery, which keeps notices that come back in order.
Delivery: TypeAlias = tuple["Channel", Any, int | None, bool]


class EventSource:
    """It has event types, and a loop over it waits for their notices. So it is no list of event types."""

    __slots__ = ()


class NoticeWait(Wait):
    __slots__ = ()

    def hand_back(self, value: Delivery) -> None:
        channel, notice, ticket, dont_save = value
        if ticket is not None:
            channel.offer_again(notice, dont_save, ticket)


class Channel(NoticeWait):
    """It is also the wait of those who wait for this type alone and without options, as most do."""

    __slots__ = (
        "__weakref__",
        "_returned",
        "_returning",
        "dispatcher",
        "displaced",
        "enter",
        "kind",
        "notices",
        "waiters",
        "with_options",
    )
    retain = say_which = False

    def __init__(self, dispatcher: Dispatcher, kind: Item, displaced: dict[int, Channel]) -> None:
        self.dispatcher = dispatcher
        # Where its scheduler keeps it, once another's channel has the item's slot.
        self.displaced = displaced
        # Not a lambda: Ctrl-C could strike in that and be lost, and leave the queues to another item.
        self.kind = weakref.ref(kind, partial(displaced.pop, id(kind)))
        self.notices: deque[Any] = deque()
        self.waiters: Queue = deque()
        self.with_options: set[Process] = set()  # Those of them whose wait is an Interrogation.
        # Wait.enter(), without the cost of a call in Python.
        self.enter = self.waiters.append  # type: ignore[method-assign, assignment]
        self._returned: list[tuple[int, Any]] = []  # The queue's first notices, if they came back; by ticket.
        self._returning: tuple[int, Any] | None = None  # While a CAUSE_PROC decides where it goes.

    def close(self) -> None:
        """Its scheduler has ended, and the item must not keep that or the notices alive."""
        kind = self.kind()
        if kind is not None and kind.__queues__ is self:
            kind.__queues__ = None

    def label(self) -> str:
        return f"the event {self.kind()}"

    def leave(self, process: Process) -> None:
        waiters = self.waiters
        if waiters and waiters[0] is process:
            waiters.popleft()
        else:
            take_out(waiters, process)

    def is_awaited_by(self, process: Process) -> bool:
        wait = wait_of(process)
        return wait is self or (isinstance(wait, Interrogation) and self in wait.channels)

    def offer_again(self, notice: Any, dont_save: bool, ticket: int) -> None:
        """Cause it anew, through the type's procedure if it has one. In the queue it keeps its place."""
        kind = self.kind()
        before = self._returning
        assert kind is not None
        options = {"tell_everyone": False, "dont_save": dont_save, "reschedule": False}
        self._returning = mine = (ticket, notice)
        try:
            procedure = procedure_for(CAUSE_PROC, kind)
            if procedure is not None:
                run_atomically(self.dispatcher, procedure, kind, notice, **options)
            else:
                self.offer(notice, False, dont_save)
        except Exception:
            if self._returning is mine:  # The procedure failed before it had passed the notice on.
                self.offer(notice, False, dont_save)
            raise
        finally:
            self._returning = before

    def ticket_of(self, notice: Any) -> int | None:
        """The ticket that this notice came back with, if it is being offered again."""
        if self._returning is None:
            return None
        ticket, returning = self._returning
        if returning is not notice:
            return None
        self._returning = None
        return ticket

    def offer(self, notice: Any, tell_everyone: bool, dont_save: bool) -> None:
        """Give a notice to the first waiter, or to all, and queue it unless one of them keeps it."""
        dispatcher = self.dispatcher
        ticket = None if self._returning is None else self.ticket_of(notice)
        if dispatcher.observers:
            dispatcher.tell("cause", dispatcher.running, None, (self.kind(), notice, self.notices))
        is_taken = self.waiters and self._serve(notice, tell_everyone, dont_save, ticket)
        if is_taken or dont_save:
            return
        if ticket is None:
            self.notices.append(notice)
        else:
            self._put_back(notice, ticket)

    def offer_last_of(self, notices: list[Any]) -> None:
        """Offer it, and drop it from the list. After Ctrl-C it has been both or neither."""
        queued_before = len(self.notices)
        first = self.waiters[0] if self.waiters else None
        its_wait: Any = first and wait_of(first)
        try:
            self.offer(notices[-1], False, False)
        except BaseException:
            was_taken = first is not None and wait_of(first) is None and not its_wait.retain
            if was_taken or len(self.notices) > queued_before:
                del notices[-1]
            raise
        del notices[-1]

    def _serve(self, notice: Any, tell_everyone: bool, dont_save: bool, ticket: int | None) -> bool:
        """Wake the first waiter, or all. True if one of them keeps the notice."""
        dispatcher = self.dispatcher
        waiters = self.waiters
        taken = False
        shared = tell_everyone and len(waiters) > 1
        while waiters:
            process = waiters[0]
            wait = wait_of(process)
            assert isinstance(wait, Channel | Interrogation)
            if wait.say_which and not is_term(notice):
                # It is woken only to raise its TypeError; the notice goes on to whoever can use it.
                dispatcher.wake(process, (self, notice, None, dont_save))
                continue
            is_only_copy = not shared and (dont_save or not wait.retain)
            age = dispatcher.stamp if ticket is None else ticket
            dispatcher.wake(process, (self, notice, age if is_only_copy else None, dont_save))
            taken = taken or not wait.retain
            if not tell_everyone:
                break
        return taken

    def _put_back(self, notice: Any, ticket: int) -> None:
        """A notice that comes back is older than all that were queued, but for others that came back."""
        returned = self._returned
        while returned:  # Forget those that have been read since.
            _, oldest = returned[0]
            if self.notices and self.notices[0] is oldest:
                break
            del returned[0]
        at = sum(earlier < ticket for earlier, _ in returned)
        returned.insert(at, (ticket, notice))
        self.notices.insert(at, notice)


class Interrogation(NoticeWait):
    """A wait with options, or for several event types."""

    __slots__ = ("channels", "retain", "say_which")

    def __init__(self, channels: list[Channel], retain: bool, say_which: bool) -> None:
        self.channels = channels
        self.retain = retain
        self.say_which = say_which

    def label(self) -> str:
        return "the event " + " or ".join(str(channel.kind()) for channel in self.channels)

    def enter(self, process: Process) -> None:
        for channel in self.channels:
            channel.with_options.add(process)
            channel.enter(process)

    def leave(self, process: Process) -> None:
        for channel in self.channels:
            channel.leave(process)
            channel.with_options.discard(process)


class Channels(Part):
    """The channels of one scheduler.

    A channel must go when its event type does, even if an unread notice in it mentions that type. So it is
    the item that keeps the channel alive, in its `__queues__` slot. But an item has only one such slot. If
    a second scheduler needs that, the first keeps its displaced channel alive itself.
    """

    def __init__(self, dispatcher: Dispatcher) -> None:
        super().__init__(dispatcher)
        self.displaced: dict[int, Channel] = {}  # By the id of the event type.
        self._references: dict[weakref.ref[Channel], None] = {}

    def __iter__(self) -> Iterator[Channel]:
        channels = [reference() for reference in list(self._references)]
        return filter(None, channels)

    def open(self, kind: Item) -> Channel:
        channel = Channel(self.dispatcher, kind, self.displaced)
        self._references[weakref.ref(channel, self._references.pop)] = None
        return channel

    def close(self) -> None:
        for channel in self:
            channel.close()
        self.displaced.clear()


def channel_of(dispatcher: Dispatcher, kind: Item) -> Channel:
    """The queues of an event type. They are dropped when the item is."""
    channel: Channel | None = kind.__queues__ if isinstance(kind, Item) else None
    if channel is not None and channel.dispatcher is dispatcher:
        return channel
    channels = dispatcher.part(Channels)
    key = id(kind)
    channel = channels.displaced.get(key)
    if channel is None:
        check_event_type(kind)
        channel = channels.open(kind)
    # Nothing is called from here on, so neither another thread nor Ctrl-C can come between these steps.
    former = kind.__queues__
    if former is not None:
        former.displaced[key] = former
    kind.__queues__ = channel
    return channel


def queued_notices(dispatcher: Dispatcher) -> Iterator[tuple[Item, deque[Any]]]:
    for channel in dispatcher.part(Channels):
        kind = channel.kind()
        if kind is not None:
            yield kind, channel.notices


def event_types_awaited_in(wait: Wait) -> list[Item | None]:
    if isinstance(wait, Channel):
        return [wait.kind()]
    if isinstance(wait, Interrogation):
        return [channel.kind() for channel in wait.channels]
    return []


def check_event_type(kind: object) -> None:
    if not isinstance(kind, Item) or isinstance(kind, Marker):
        if isinstance(kind, str):
            advice = f"Write item({kind!r})."
        else:
            advice = 'Make one with item("name") or new().'
        raise TypeError(f"An event type is an item, but got {brief(kind)}. {advice}")
