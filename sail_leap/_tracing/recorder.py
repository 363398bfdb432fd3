"""The observer that logs what a scheduler and a store report.

It runs at every switch, so it notes only what cannot be known later. History makes sense of the log when
someone asks for it or, if the trace has a limit, a batch at a time.
"""

from __future__ import annotations

import sys
from collections import deque
from collections.abc import Callable, Iterator
from functools import cache, lru_cache, partial
from itertools import islice
from math import inf
from types import FrameType
from typing import Any
from weakref import WeakKeyDictionary

from events.channels import Channel, queued_notices
from events.resources.rounds import Rounds
from events.resources.work import CoreName, Work
from events.standing.candidates import Candidates
from events.standing.grants import Waiter
from events.standing.query_candidates import Want
from events.statistics.gauge import GaugeName, gauge_values
from leap.language.terms import Parts
from leap.store import Store, current_store, listen_to
from leap.support.subscriptions import Subscription, for_own_changes
from processes.kernel.current import current
from processes.kernel.deadlocks import who_waits_where
from processes.kernel.dispatcher import Dispatcher
from processes.kernel.process import (
    Process,
    dispatcher_of,
    has_started,
    is_held,
    is_woken_with_a_value,
    parking_place,
    wait_of,
)
from processes.kernel.queues import since
from processes.kernel.tracebacks import is_runtime
from processes.kernel.waits import Sleep, Wait
from processes.seams import subscribe_to_scheduler
from sail_leap._tracing.arguments import short_arguments
from sail_leap._tracing.history import EndedFromOutside, Entry, History
from sail_leap._tracing.rows import in_groups_of
from sail_leap._tracing.states import age_of, function_name, held_by, open_visits, state_in, state_of
from sail_leap._tracing.timeline import IN_ITS_OWN_SCHEDULER, State

_NOTICES_SHOWN = 5
_NOWHERE = ("", 0)  # In place of a file and a line.
_ENTRY_LENGTH = 7
_BATCH = 1000 * _ENTRY_LENGTH
_UNCHANGING = frozenset({Channel, Sleep})  # Waits whose state is worth keeping.
_is_runtime = cache(is_runtime)


class Recorder:
    def __init__(self, kinds: frozenset[str], limit: int | None) -> None:
        self._dispatcher = current().dispatcher
        self._history = History(kinds, limit, self._dispatcher)
        # Entries end to end: with a tuple for each, the garbage collector would cost more than the logging.
        self._log: list[Any] = []
        # As iterators, so that Ctrl-C loses one entry at most.
        self._batches: deque[Iterator[Entry]] = deque()
        self._is_limited = limit is not None
        # For each scheduler that has been met, the latest values of its gauges.
        self._gauges: WeakKeyDictionary[Dispatcher, dict[GaugeName, float]] = WeakKeyDictionary()
        self._candidates: dict[Dispatcher, Candidates] = {}
        self._state_in = lru_cache(maxsize=1024)(partial(state_in, follow=self._follow_candidates))
        self._with_notices: dict[object, None] = {}
        self._unsettled: tuple[object, deque[Any]] | None = None  # A notice queue that is about to change.
        self._stores: set[Store] = set()
        self._subscriptions: list[Subscription] = []
        self._outer: list[Dispatcher] = []
        self._picks = self._dispatcher.picks
        self._is_stopped = False

    @property
    def _time(self) -> float:
        return self._dispatcher.clock.now

    def start(self) -> None:
        self._subscriptions.append(subscribe_to_scheduler(self.note))
        self._watch(current_store())
        self._log_what_is_there()
        self._log_all_queues()

    def stop(self) -> None:
        while self._subscriptions:
            self._subscriptions.pop().close()
        self._stores.clear()
        while self._candidates:
            self._candidates.popitem()[1].close()
        self._log_overdue_work()
        self._settle()
        self._log_time()
        self._is_stopped = True

    def history(self) -> History:
        self._settle()
        if not self._is_stopped:
            self._log_time()
        self._digest()
        return self._history

    def _end_batch(self) -> None:
        entries = in_groups_of(_ENTRY_LENGTH, self._log)
        self._log = []
        self._batches.append(entries)

    def _digest(self) -> None:
        self._end_batch()
        while self._batches:
            self._history.extend(self._batches[0])
            self._batches.popleft()

    def _watch(self, store: Store) -> None:
        if store not in self._stores:
            self._stores.add(store)
            self._subscriptions.append(listen_to(store, self.changed))

    @for_own_changes
    def changed(self, kind: str, parts: Parts) -> None:
        if current().dispatcher is self._dispatcher:
            self.note(kind, self._dispatcher.agent or self._dispatcher.running, None, parts)

    # What the scheduler reports. Each entry is: time, kind, process, file, line, other process, subject.

    def note(self, kind: str, process: Process, other: Process | None, subject: Any) -> None:
        time = self._dispatcher.clock.now
        # A wake-up comes in the middle of a cause(), before its notice queue has changed.
        if self._unsettled is not None and kind != "wake":
            self._settle()
        _NOTERS.get(kind, Recorder._note_call)(self, time, kind, process, other, subject)

    def _note_wake(
        self, time: float, kind: str, process: Process, waker: Process | None, reason: Any
    ) -> None:
        if waker is None and is_woken_with_a_value(process) and isinstance(reason, Wait):
            reason = EndedFromOutside(reason)
        self._log += (time, kind, process, "", 0, waker, reason)
        if is_held(process):
            self._log_state(process, is_new=False)

    def _note_switch(self, time: float, kind: str, process: Process, last: Process | None, why: str) -> None:
        file, line = _NOWHERE
        if why != "waits" and why != "has ended":  # A wait has logged its line already.
            file, line = _users_line()
        dispatcher = self._dispatcher
        rivals = None
        if dispatcher.picks != self._picks:
            self._picks = dispatcher.picks
            rivals = sum(map(len, dispatcher.levels))
        self._log += (time, kind, process, file, line, last, (why, process.priority, rivals))

    def _note_wait(self, time: float, kind: str, process: Process, _: Process | None, wait: Any) -> None:
        if len(self._log) > _BATCH:
            self._close_batch()
        file, line = _users_line()
        if type(wait) in _UNCHANGING:
            state = self._state_in(wait)
        else:
            state = state_in(wait, self._follow_candidates)
        self._log += (time, kind, process, file, line, None, state)
        if not state.wants:
            return
        if state.is_a_request:
            self._log += (time, "rank", process, "", 0, None, age_of(wait))
        elif wait.own_deadline != inf:
            due = (state.processor, wait.own_deadline)
            self._log += (time, "deadline", process, "", 0, None, due)

    def _note_notice(self, time: float, kind: str, process: Process, _: Process | None, subject: Any) -> None:
        if len(self._log) > _BATCH:
            self._close_batch()
        file, line = _users_line()
        event, notice, notices = subject
        if type(notice) is list or type(notice) is dict:
            notice = notice.copy()
        self._log += (time, kind, process, file, line, None, (event, notice))
        if kind == "cause":
            self._unsettled = (event, notices)
        elif notices or self._with_notices:
            self._log_queue(event, notices)

    def _note_gauge(self, time: float, kind: str, process: Process, _: Process | None, subject: Any) -> None:
        if len(self._log) > _BATCH:
            self._close_batch()
        self._log_gauge(process, *subject)

    def _note_move(self, time: float, kind: str, main: Process, _: Process | None, subject: Any) -> None:
        self._follow(kind, main)

    def _note_sprout(self, time: float, kind: str, process: Process, child: Process | None, _: Any) -> None:
        assert child is not None
        is_posted = child is process  # Then the running line has no part in it.
        place = parking_place(process) if is_posted else self._line_of(process)
        self._log_entry(time, kind, process, place, child, (function_name(child), short_arguments(child)))
        self._log_state(child, is_new=True)

    def _note_holding(self, time: float, kind: str, holder: Process, _: Process | None, subject: Any) -> None:
        if type(subject[0]) is not CoreName:
            self._log_entry(time, kind, holder, self._line_of(holder), None, subject)
            return
        is_at_work = type(wait_of(holder)) is Work
        self._log_entry(time, kind, holder, _NOWHERE, None, (*subject, is_at_work))
        if is_at_work:
            self._log_state(holder, is_new=False)

    def _note_visit(self, time: float, kind: str, process: Process, _: Process | None, subject: Any) -> None:
        """A scheduler that closes stops all its requests. Those are left as they were just before."""
        if dispatcher_of(process).closing is None:
            stage, request, facility, priority = subject
            self._log_entry(time, kind, process, _NOWHERE, None, (stage, id(request), facility, priority))
        else:
            self._log_entry(time, "closing", process, _NOWHERE, None, None)

    def _note_plain(self, time: float, kind: str, process: Process, _: Process | None, subject: Any) -> None:
        self._log_entry(time, kind, process, _NOWHERE, None, subject)

    def _note_deadlock(self, time: float, kind: str, main: Process, _: Process | None, deadlock: Any) -> None:
        """The report is written again, with the trace's own numbers for processes that share a name."""
        self._digest()
        headline = str(deadlock).splitlines()[0]
        report = who_waits_where(self._dispatcher.living, self._history.timeline.name_of)
        self._log_entry(time, kind, main, _NOWHERE, None, f"{headline}\n{report}")

    def _note_call(
        self, time: float, kind: str, process: Process, other: Process | None, subject: Any
    ) -> None:
        """Any other kind. If it acts on another process, that one's state may have changed."""
        if kind == "priority" and other is not None:
            subject = (subject, other.priority)
        elif kind == "terminate" and dispatcher_of(process).closing is not None:
            self._log_entry(time, "closing", process, _NOWHERE, None, None)
        self._log_entry(time, kind, process, self._line_of(process), other, subject)
        if other is not None and kind != "terminate":
            self._log_state(other, is_new=False)

    def _line_of(self, process: Process) -> tuple[str, int]:
        if process is self._dispatcher.running:
            return _users_line()
        return _NOWHERE

    def _log_entry(
        self,
        time: float,
        kind: str,
        process: Process,
        place: tuple[str, int],
        other: Process | None,
        subject: Any,
    ) -> None:
        if len(self._log) > _BATCH:
            self._close_batch()
        self._log += (time, kind, process, *place, other, subject)

    def _close_batch(self) -> None:
        if self._is_limited:
            self._digest()
        else:
            self._end_batch()

    # What the recorder looks up for itself

    def _log_time(self) -> None:
        self._log += (self._time, "time", self._dispatcher.running, "", 0, None, None)

    def _follow_candidates(self, waiter: Waiter) -> tuple[tuple[Want, ...], bool]:
        dispatcher = dispatcher_of(waiter.process)
        if dispatcher not in self._candidates:
            self._candidates[dispatcher] = Candidates(dispatcher, self._log_candidate)
        return self._candidates[dispatcher].follow(waiter)

    def _log_candidate(self, want: Want, parts: Parts, is_a_candidate: bool) -> None:
        subject = (want, parts, is_a_candidate)
        self._log_entry(self._time, "candidate", self._dispatcher.running, _NOWHERE, None, subject)

    def _log_overdue_work(self) -> None:
        """A processor reports a miss only when the work ends, which may be after the trace does."""
        now = self._dispatcher.clock.now
        for process in self._dispatcher.living:
            work = wait_of(process)
            if type(work) is Work and work.is_overdue(now) and not work.is_told:
                self.note("miss", process, None, work.miss(now))

    def _log_what_is_there(self) -> None:
        """A scheduler may have run before the trace first meets it."""
        dispatcher = self._dispatcher
        if dispatcher in self._gauges:
            return
        self._gauges[dispatcher] = {}
        for process in dispatcher.living:
            found = (function_name(process), tuple(held_by(process)))
            self._log += (self._time, "found", process, "", 0, None, found)
            for visit in open_visits(process):
                self._log += (self._time, "visit", process, "", 0, None, visit)
        for process, current_round in dispatcher.part(Rounds).under_way.items():
            times = (current_round.release, current_round.deadline)
            self._log += (self._time, "round", process, "", 0, None, times)
        for process in sorted(dispatcher.living, key=since):
            self._log_state(process)
        for gauge, value in gauge_values(dispatcher):
            self._log_gauge(dispatcher.running, gauge, value)

    def _log_gauge(self, running: Process, gauge: GaugeName, value: float) -> None:
        values = self._gauges.get(dispatcher_of(running))
        if values is not None and values.get(gauge) != value:
            values[gauge] = value
            self._log += (self._time, "gauge", running, "", 0, None, (gauge, value))

    def _log_state(self, process: Process, is_new: bool = True, state: State | None = None) -> None:
        file, line = parking_place(process) if is_new else _NOWHERE
        if is_new and not file and (not has_started(process) or process is self._dispatcher.running):
            file, line = _users_line()
        state = state or state_of(process, self._follow_candidates)
        self._log += (self._time, "state", process, file, line, None, (state, process.priority))
        if state.is_a_request:
            self._log += (self._time, "rank", process, "", 0, None, age_of(wait_of(process)))

    def _settle(self) -> None:
        if self._unsettled is not None:
            kind, notices = self._unsettled
            self._unsettled = None
            if notices or self._with_notices:
                self._log_queue(kind, notices)

    def _log_queue(self, kind: object, notices: deque[Any]) -> None:
        if notices:
            self._with_notices[kind] = None
        elif kind in self._with_notices:
            del self._with_notices[kind]
        else:
            return
        queue = (kind, len(notices), tuple(islice(notices, _NOTICES_SHOWN)))
        self._log += (self._time, "queue", self._dispatcher.running, "", 0, None, queue)

    def _log_all_queues(self) -> None:
        """Notice queues belong to a scheduler, so those of any other now count as empty."""
        for kind in list(self._with_notices):
            self._log_queue(kind, deque())
        for kind, notices in queued_notices(self._dispatcher):
            self._log_queue(kind, notices)

    def _follow(self, kind: str, main: Process) -> None:
        self._log_time()
        if kind == "enter":
            self._log_state(self._dispatcher.running, state=IN_ITS_OWN_SCHEDULER)
            self._outer.append(self._dispatcher)
            self._dispatcher = dispatcher_of(main)
            self._watch(current_store())
        elif self._outer:
            self._log_state(main)
            if self._dispatcher.inbox.closed:
                if self._dispatcher in self._candidates:
                    self._candidates.pop(self._dispatcher).close()
                for gauge in self._gauges.pop(self._dispatcher, ()):
                    self._log += (self._time, "gauge", main, "", 0, None, (gauge, None))
            self._dispatcher = self._outer.pop()
        self._picks = self._dispatcher.picks
        self._log += (self._time, "go on", self._dispatcher.running, "", 0, None, None)
        self._log_what_is_there()
        self._log_state(self._dispatcher.running)
        self._log_all_queues()


_NOTERS: dict[str, Callable[[Recorder, float, str, Process, Process | None, Any], None]] = {
    "wake": Recorder._note_wake,
    "switch": Recorder._note_switch,
    "wait": Recorder._note_wait,
    "cause": Recorder._note_notice,
    "interrogate": Recorder._note_notice,
    "gauge": Recorder._note_gauge,
    "enter": Recorder._note_move,
    "leave": Recorder._note_move,
    "sprout": Recorder._note_sprout,
    "acquire": Recorder._note_holding,
    "release": Recorder._note_holding,
    "visit": Recorder._note_visit,
    "round": Recorder._note_plain,
    "end": Recorder._note_plain,
    "deadlock": Recorder._note_deadlock,
}


def _users_line() -> tuple[str, int]:
    """For speed it skips three callers unseen, so those must be the recorder and the runtime."""
    frame: FrameType | None = sys._getframe(4)
    while frame is not None:
        file = frame.f_code.co_filename
        if not _is_runtime(file):
            return file, frame.f_lineno
        frame = frame.f_back
    return "", 0
