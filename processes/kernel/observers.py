"""The ways to attach to a scheduler: watching it, making its choices, and keeping something with it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    from processes.kernel.dispatcher import Dispatcher
    from processes.kernel.process import Process
    from processes.kernel.waits import Members


class Observer(Protocol):
    def note(self, kind: str, process: Process, other: Process | None, subject: Any) -> None:
        """Something has happened. This is called in the middle of a switch, so it must not wait or raise.

        kind         process           other                      subject
        sprout       the sprouter      the child (both, if posted)
        resume       the caller        the one resumed            the value
        suspend      the caller        the one suspended
        terminate    the caller        the one terminated
        interrupt    the caller        the one interrupted        the Interrupt
        priority     the caller        the one changed            the old priority
        wait         the waiter                                   the Wait
        wake         the waiter        its waker; None for time   the Wait, or the exception that ends it
        switch       the one to run    the one that ran           why that one stopped
        end          the one ended                                its exception
        deadlock     the main process                             the Deadlock
        cause        the caller                                   (type, notice, its queue), just before
        interrogate  the caller                                   the same, just after; or (types, NIC, ())
        acquire      the holder                                   (what it now holds, how many of that)
        release      the holder                                   the same
        visit        the one that asks                            (stage, the request, its facility, priority)
        put          the caller                                   (a Level or Buffer, the amount or thing)
        get          the caller                                   the same
        miss         the one that is late                         (the Processor, the deadline, how late)
        round        a Periodic's process                         (release, deadline), or None as it ends
        gauge        the running one                              (a GaugeName, its first or next value)
        succeed      the caller                                   (procedure's name, values)
        fail         the caller                                   the procedure's name
        enter        the main process of a scheduler made within the observed one
        leave        the same

        A visit is a request to a Resource or a Processor, or a claim. Its stages are "asked", then perhaps
        "got", and then "served", "gave up", "evicted" or "stopped". Its facility is given by name.
        """


class Policy:
    """Takes the place of round robin among the ready processes of the highest priority."""

    reports_rings = False  # As a Deadlock, when the scheduler closes.

    def pick(self, dispatcher: Dispatcher, candidates: list[Process]) -> Process:
        """Who runs next. Round robin takes the first candidate."""
        return candidates[0]

    def poll(self, dispatcher: Dispatcher) -> Process | None:
        """Who goes on at a polling point: the running process, or a ready one of its priority.

        None if the quantum is used up, and the scheduler picks.
        """
        raise NotImplementedError

    def lets_timeout_lose(self, dispatcher: Dispatcher) -> bool:
        """Whether a timeout waits until all else that is due at the same time has happened."""
        return False

    def note_join(self, process: Process, awaited: Sequence[Process] | Members) -> None:
        """The process will go on only when these have ended, as they may have already."""

    def at_close(self, dispatcher: Dispatcher) -> BaseException | None:
        """The processes that are left are about to be terminated. Returns what is wrong with them."""
        return None


class Chooser(Protocol):
    def candidates(self) -> list[Process]:
        """Those of the ready processes that may run next. If there are none, time passes."""


class Part:
    """What another package keeps for each scheduler. Get it from Dispatcher.part()."""

    has_things_to_hold = False  # Without any such part, run() need not look for a ring.

    def __init__(self, dispatcher: Dispatcher) -> None:
        self.dispatcher = dispatcher

    def mend(self) -> None:
        """A call on the dispatcher was cut short, perhaps in this part. Its waits have been left."""

    def priority_changed(self, process: Process) -> None:
        """It must not wait."""

    def advice_on_deadlock(self) -> str:
        """Whole lines to end the report with."""
        return ""

    def advice_on_ending(self) -> str:
        """A warning, if the program is ending by itself and has almost surely not meant to."""
        return ""

    def begin_closing(self) -> None:
        """The processes are about to be terminated."""

    def close(self) -> None:
        """The scheduler's last process has ended."""
