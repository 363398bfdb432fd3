"""A trace as Chrome trace events, which Perfetto opens."""

import json
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, count
from operator import itemgetter
from typing import Any, TextIO

from events.resources.work import CoreName
from leap.support.wording import printable
from sail_leap._tracing.display import Namesakes, as_float, as_plain
from sail_leap._tracing.history import History
from sail_leap._tracing.runs import Stint, TracedRun
from sail_leap._tracing.timeline import WORKING, Lane, State
from sail_leap._tracing.timestamps import Timestamps
from sail_leap._tracing.tracks import tracks_of

_Events = Iterator[dict[str, Any]]
_Threads = dict[Lane, dict[str, int]]
# Perfetto's processes: one for the lanes of each run, and one for cores and counters.
_FIRST_RUN = 1
_MODEL = 2


def _naming(name: str, thread: dict[str, int]) -> _Events:
    yield {"ph": "M", "name": "thread_name", **thread, "args": {"name": printable(name)}}
    yield {"ph": "M", "name": "thread_sort_index", **thread, "args": {"sort_index": thread["tid"]}}


def _title(state: State) -> str:
    if state.name is WORKING:
        return printable(f"works on {state.processor}")
    if state.label:
        return printable(f"waits for {state.awaited}")
    return state.name


def _lanes(history: History, threads: _Threads, stamps: Timestamps) -> _Events:
    for lane, thread in threads.items():
        yield from _naming(lane.name, thread)
    for span in history.spans():
        period = stamps.period(span.step, span.time, span.end_step, span.end_time)
        head = {"ph": "X", "cat": span.state.name, "name": _title(span.state)}
        yield {**head, **threads[span.lane], **period, "args": {"priority": span.priority}}


def _records(history: History, threads: _Threads, stamps: Timestamps) -> _Events:
    for record, stint in history.records_in_stints():
        yield {
            "ph": "i",
            "s": "g" if record.kind == "deadlock" else "t",
            "cat": "record",
            "name": record.kind,
            **threads[history.lane_of(record)],
            "ts": stamps.at(record.step, record.time),
            "args": {
                "text": printable(history.text_of(record)),
                "step": record.step,
                "time": as_float(record.time - stint.offset),
                "source": f"{record.file}:{record.line}",
            },
        }
    for source, target, record in history.arrows():
        # Half a step in, so that each end lies strictly inside the slice that it binds to.
        flow = {"cat": "flow", "name": record.kind, "id": record.step}
        moment = stamps.at(record.step + 0.5, record.time)
        yield {"ph": "s", **flow, **threads[source], "ts": moment}
        yield {"ph": "f", "bp": "e", **flow, **threads[target], "ts": moment}


def _deadlines(history: History, threads: _Threads, stamps: Timestamps) -> _Events:
    if not history.deadlines:
        return
    times = list(history.timeline.spans.column("end_time"))
    steps = list(history.timeline.spans.column("end_step"))
    stints: defaultdict[TracedRun, list[tuple[float, Stint]]] = defaultdict(list)
    for stint, own_end in history.runs.stints_with_ends():
        stints[stint.run].append((own_end, stint))
    for lane, _, step, own_due in history.deadlines:
        of_run = stints[lane.run]
        at = bisect_left(of_run, own_due, key=itemgetter(0))
        if at == len(of_run) or own_due < lane.run.start_time:
            continue
        _, stint = of_run[at]
        due = stint.offset + own_due
        passed = bisect_right(times, due)  # It stands after the steps that were in time.
        moment = stamps.at(steps[passed - 1] if passed else step, due)
        yield {"ph": "i", "s": "t", "cat": "deadline", "name": "deadline", **threads[lane], "ts": moment}


def _cores(history: History, threads: _Threads, stamps: Timestamps) -> _Events:
    cores: dict[CoreName, dict[str, int]] = {}
    namesakes = Namesakes()
    # A miss is told in the step before the work gives up its core.
    lateness = {(miss.lane, miss.step + 1): miss.late for miss in history.misses}
    for held in history.holdings():
        core = held.thing
        if not isinstance(core, CoreName):
            continue
        if core not in cores:
            cores[core] = {"pid": _MODEL, "tid": len(threads) + len(cores) + 1}
            yield from _naming(namesakes.unique(str(core)), cores[core])
        details: dict[str, Any] = {"preempted": held.is_preempted}
        if (held.lane, held.end_step) in lateness:
            details["late by"] = as_float(lateness[held.lane, held.end_step])
        period = stamps.period(held.step, held.time, held.end_step, held.end_time)
        head = {"ph": "X", "cat": "core", "name": printable(held.lane.name)}
        yield {**head, **cores[core], **period, "args": details}


def _counters(history: History, stamps: Timestamps) -> _Events:
    namesakes = Namesakes()
    for track in tracks_of(history):
        head = {"ph": "C", "name": printable(namesakes.unique(track.name)), "pid": _MODEL}
        for step, time, value in track:
            if value is not None:
                yield {**head, "ts": stamps.at(step, time), "args": {"value": as_plain(value)}}


def _titles(history: History, pids: dict[TracedRun, int], stamps: Timestamps) -> _Events:
    names = {pid: printable(run.name) for run, pid in pids.items()}
    if len(history.runs) == 1 and next(iter(history.runs)).name is None:
        names[_FIRST_RUN] = "SAIL scheduler"
    names[_MODEL] = "Cores and gauges"
    for pid, name in names.items():
        yield {"ph": "M", "name": "process_name", "pid": pid, "args": {"name": name + stamps.caveat}}


def write(history: History, file: TextIO) -> None:
    pids = dict(zip(history.runs.values(), chain([_FIRST_RUN], count(_MODEL + 1)), strict=False))
    lanes = history.timeline.lanes.values()
    threads = {lane: {"pid": pids[lane.run], "tid": number} for number, lane in enumerate(lanes, 1)}
    stamps = Timestamps(history.start_time, history.end_time, history.end_step)
    titles = _titles(history, pids, stamps)
    parts = (part(history, threads, stamps) for part in (_lanes, _records, _deadlines, _cores))
    file.write('{"displayTimeUnit": "ms", "traceEvents": [')
    separator = "\n"
    for event in chain(titles, *parts, _counters(history, stamps)):
        file.write(separator + json.dumps(event))
        separator = ",\n"
    file.write("\n]}\n")
