"""A trace as the page's script reads it: tables of numbers, and the lists that those numbers refer to."""

import linecache
import os
from collections.abc import Hashable, Iterable, Iterator
from itertools import chain
from typing import Any, TypeVar

from events.resources.work import CoreName
from events.standing.query_candidates import Want
from leap.language.items import NIC
from leap.support.wording import brief, printable
from sail_leap._tracing.arguments import text_of_arguments
from sail_leap._tracing.clocks import StepClock, own_clocks
from sail_leap._tracing.display import as_float, as_plain
from sail_leap._tracing.history import History
from sail_leap._tracing.late_work import late_work
from sail_leap._tracing.packing import PackedTable
from sail_leap._tracing.records import KINDS, describe
from sail_leap._tracing.runs import Stint, TracedRun
from sail_leap._tracing.supply import Need, shortages
from sail_leap._tracing.timeline import QUEUEING, READY, RUNNING, SUSPENDED, WAITING, WORKING, Lane, State
from sail_leap._tracing.tracks import Track, tracks_of

_STATES = (RUNNING, READY, WAITING, SUSPENDED, WORKING, QUEUEING)
_KIND_NUMBERS = {kind: number for number, kind in enumerate(KINDS)}
_LINES_AROUND = 2
_LONGEST_LINE = 200
_Key = TypeVar("_Key", bound=Hashable)
_Row = tuple[Any, ...]


class _Numbering(dict[_Key, int]):
    """Numbers its keys as they are first asked for."""

    def __missing__(self, key: _Key) -> int:
        number = self[key] = len(self)
        return number


class PageData:
    """Its long parts are iterators, so that they are never in memory whole."""

    def __init__(self, history: History) -> None:
        self._history = history
        self._first_record = history.records.oldest().step if history.records else None
        self._whole_from = history.shown_from
        self._lanes = {lane: number for number, lane in enumerate(history.lanes_shown())}
        self._strings: _Numbering[str] = _Numbering()
        self._places: _Numbering[tuple[str, int]] = _Numbering()
        self._states: _Numbering[State] = _Numbering()
        self._events: _Numbering[object] = _Numbering()
        self._runs = {run: number for number, run in enumerate(self._runs_seen())}
        self._things: _Numbering[object] = _Numbering()
        self._needs: _Numbering[Need] = _Numbering()

    def parts(self) -> Iterator[tuple[str, Any]]:
        """Each must be used up before the next is asked for, since the tables fill the lists."""
        history = self._history
        start = self._whole_from
        yield "records", PackedTable("+step kind +lane text place", self._records())
        yield "spans", PackedTable("+lane +start +end state priority +rank +since place waker", self._spans())
        yield "arrows", PackedTable("+step kind +source +target", self._arrows())
        yield "queues", PackedTable("+step event length head", self._queues())
        yield "eventUses", PackedTable("+record event", self._event_uses())
        yield "holdings", PackedTable("thing +lane +start +end isPreempted", self._holdings())
        yield "deadlines", PackedTable("lane +step ownDue", self._deadlines())
        yield "misses", PackedTable("lane +step ownDue late processor", self._misses())
        headings = "lane since due endTime start end isARound isUnfinished"
        yield "lateWork", PackedTable(headings, self._late_work())
        yield "candidacies", PackedTable("+want thing +start +end", self._candidacies())
        clock = self._clock()
        yield "clock", PackedTable("+step time", zip(clock.steps, clock.times, strict=True))
        yield "ownClocks", PackedTable("run +step time", self._own_clocks())
        yield "stints", PackedTable("run +step startTime endTime offset", self._stints())
        yield "runs", map(self._run, self._runs)
        tracks = tracks_of(history)
        yield "readings", PackedTable("track +step time value", _readings(tracks, clock))
        yield "tracks", [printable(track.name) for track in tracks]
        yield "lanes", map(self._lane, self._lanes)
        yield "states", map(self._state, self._states)
        yield "shortages", PackedTable("need +start +end", self._shortages())
        yield "things", map(_thing, self._things)
        yield "events", (printable(str(event)) for event in self._events)
        yield "strings", map(printable, self._strings)
        yield "places", (_source(file, line) for file, line in self._places)
        yield "deadlocks", self._deadlocks()
        yield "start", min(start, self._first_record or start)
        yield "wholeFrom", start
        yield "end", history.end_step
        yield "dropped", history.dropped
        yield "kinds", KINDS
        yield "recordedKinds", [kind for kind in KINDS if kind in history.kinds]

    def _runs_seen(self) -> Iterable[TracedRun]:
        runs = self._history.runs
        seen = {lane.run for lane in self._lanes}
        seen.update(stint.run for stint, _ in self._stints_seen())
        return filter(seen.__contains__, runs.values())

    def _stints_seen(self) -> Iterator[tuple[Stint, float]]:
        for stint, end_time in self._history.runs.stints_with_ends():
            if stint.run.end_step is None or stint.run.end_step >= self._whole_from:
                yield stint, end_time

    def _records(self) -> Iterator[_Row]:
        lanes = self._history.timeline.lanes
        name_of = self._history.timeline.name_of
        for record in self._history.records:
            step, _, kind, process, file, line, _, _ = record
            if kind == "deadlock":
                text = "is told of the deadlock"
            else:
                text = describe(record, name_of)
            lane = self._lanes[lanes[process]]
            yield step, _KIND_NUMBERS[kind], lane, self._strings[text], self._places[file, line]

    def _spans(self) -> Iterator[_Row]:
        lanes = self._lanes
        for span in chain(self._history.timeline.spans.tuples(), self._history.open_spans()):
            lane, state, priority, rank, since, file, line, step, _, _, end, _, _, waker = span
            if end > self._whole_from:
                place = self._places[file, line]
                woken_by = lanes.get(waker, -1) if waker else -1
                yield lanes[lane], step, end, self._states[state], priority, rank, since, place, woken_by

    def _arrows(self) -> Iterator[_Row]:
        for source, target, record in self._history.arrows():
            yield record.step, _KIND_NUMBERS[record.kind], self._lanes[source], self._lanes[target]

    def _queues(self) -> Iterator[_Row]:
        for step, _, event, length, head in self._history.queues:
            yield step, self._events[event], length, self._strings[", ".join(map(brief, head))]

    def _event_uses(self) -> Iterator[_Row]:
        for row, (kind, subject) in enumerate(self._history.records.columns("kind", "subject")):
            if kind in ("cause", "interrogate"):
                event, notice = subject
                if notice is not NIC:
                    yield row, self._events[event]

    def _holdings(self) -> Iterator[_Row]:
        for thing, lane, _, step, _, _, end, _, _, is_preempted in self._history.holdings():
            if lane in self._lanes:
                yield self._things[thing], self._lanes[lane], step, end, int(is_preempted)

    def _deadlines(self) -> Iterator[_Row]:
        for lane, _, step, due in self._history.deadlines:
            if lane in self._lanes:
                yield self._lanes[lane], step, as_float(due)

    def _misses(self) -> Iterator[_Row]:
        for lane, processor, step, _, _, due, late in self._history.misses:
            if step >= self._whole_from and lane in self._lanes:
                yield self._lanes[lane], step, as_float(due), as_float(late), self._strings[processor]

    def _late_work(self) -> Iterator[_Row]:
        for lane, pieces in late_work(self._history).items():
            for work in pieces:
                if work.end_step > self._whole_from and lane in self._lanes:
                    times = map(as_float, (work.since, work.due, work.end_time))
                    flags = map(int, (work.is_a_round, work.is_unfinished))
                    yield self._lanes[lane], *times, work.step, work.end_step, *flags

    def _candidacies(self) -> Iterator[_Row]:
        for want, triple, step, end_step in self._history.candidacies():
            yield self._things[want], self._things[triple], step, end_step

    def _shortages(self) -> Iterator[_Row]:
        for need, periods in shortages(self._needs, self._history.gauges, self._history.end_step).items():
            for start, end in periods:
                yield self._needs[need], start, end

    def _stints(self) -> Iterator[_Row]:
        for (run, step, start_time, offset), end_time in self._stints_seen():
            yield self._runs[run], step, as_float(start_time), as_float(end_time), as_float(offset)

    def _run(self, run: TracedRun) -> dict[str, Any]:
        end_step = run.end_step
        if end_step is None:
            end_step = self._history.end_step
        return {
            "name": printable(run.name),
            "start": run.step or 0,
            "end": end_step,
            "closingStep": run.closing_step,
            "startTime": as_float(run.start_time),
            "endTime": as_float(run.now),
        }

    def _own_clocks(self) -> Iterator[_Row]:
        """The clock of a lone run is the trace's, and is not written twice."""
        if len(self._history.runs) == 1:
            return
        for run, clock in own_clocks(self._history).items():
            if run in self._runs:
                for step, time in zip(clock.steps, clock.times, strict=True):
                    yield self._runs[run], step, time

    def _clock(self) -> StepClock:
        """The steps at which time had moved on. The records alone may be filtered, and miss some."""
        history = self._history
        first_steps: dict[float, int] = {}
        moments = chain(
            history.records.columns("step", "time"),
            history.span_columns("step", "time"),
            history.span_columns("end_step", "end_time"),
            ((held.end_step, held.end_time) for held in history.holdings()),
            ((miss.step, miss.time) for miss in history.misses),
        )
        for step, time in moments:
            if first_steps.setdefault(time, step) > step:
                first_steps[time] = step
        clock = StepClock([], [])
        latest = -1.0
        for time in sorted(first_steps, key=first_steps.__getitem__):
            if as_float(time) > latest:
                latest = as_float(time)
                clock.steps.append(first_steps[time])
                clock.times.append(latest)
        return clock

    def _lane(self, lane: Lane) -> _Row:
        totals = self._history.totals_of(lane)
        return (
            printable(lane.name),
            self._strings[lane.name_in_run],
            self._strings[lane.function],
            self._strings[text_of_arguments(lane.arguments)],
            self._runs[lane.run],
            totals.turns,
            totals.steps_ready,
            totals.longest_ready,
        )

    def _state(self, state: State) -> dict[str, Any]:
        described = {
            "code": _STATES.index(state.name),
            "label": printable(state.label),
            "awaited": printable(state.awaited),
            "events": [*map(printable, state.events)],
            "wants": [self._things[thing] for thing in state.wants],
            "processor": state.processor and printable(state.processor),
            "isADelay": state.is_a_delay,
        }
        if state.is_ranked_by_priority:
            described["isRankedByPriority"] = True
        if state.priority is not None:
            described["priority"] = as_float(state.priority)
        if state.need is not None:
            described["need"] = self._needs[state.need]
            described["amount"] = as_float(state.need.amount)
        return described

    def _deadlocks(self) -> Iterator[dict[str, Any]]:
        files = {file for file, _ in self._places}
        for step, report, _, _ in self._history.deadlocks:
            if step >= self._whole_from:
                yield {"step": step, "report": _with_base_names(report, files)}


def _readings(tracks: list[Track], clock: StepClock) -> Iterator[_Row]:
    """Times hardly compress, so one that the clock gives for that step is not written again."""
    for number, track in enumerate(tracks):
        for step, time, value in track:
            other_time = None if time == clock.time_of(step) else as_float(time)
            yield number, step, other_time, None if value is None else as_plain(value)


def _thing(thing: object) -> dict[str, Any]:
    if isinstance(thing, Want):
        return {"name": "", "isAWant": True}
    return {"name": printable(str(thing)), "isACore": isinstance(thing, CoreName)}


def _source(file: str, line: int) -> dict[str, Any] | None:
    if not file or not line:
        return None
    first = max(line - _LINES_AROUND, 1)
    lines = linecache.getlines(file)[first - 1 : line + _LINES_AROUND]
    shown = [printable(text.rstrip().expandtabs()[:_LONGEST_LINE]) for text in lines]
    return {"file": printable(os.path.basename(file)), "line": line, "first": first, "lines": shown}


def _with_base_names(report: str, files: set[str]) -> str:
    for file in files:
        report = report.replace(f", at {file}:", f", at {os.path.basename(file)}:")
    return "\n".join(map(printable, report.split("\n")))
