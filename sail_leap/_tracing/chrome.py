"""A trace as Chrome trace events, which Perfetto opens."""

import json
from collections.abc import Iterator
from typing import Any, TextIO

from leap.support.reprs import printable
from sail_leap._tracing.history import History


def _microseconds(step: int, time: float) -> int:
    """Most steps take no virtual time, so each is given two microseconds to be visible."""
    return round(time * 1_000_000) + 2 * step


def _events(history: History) -> Iterator[dict[str, Any]]:
    threads = {
        lane: {"pid": 1, "tid": number} for number, lane in enumerate(history.timeline.lanes.values(), 1)
    }
    yield {"ph": "M", "name": "process_name", "pid": 1, "args": {"name": "SAIL scheduler"}}
    for lane, thread in threads.items():
        yield {"ph": "M", "name": "thread_name", **thread, "args": {"name": printable(lane.name)}}
        yield {"ph": "M", "name": "thread_sort_index", **thread, "args": {"sort_index": thread["tid"]}}
    for lane, stay, end_step, end_time in history.spans():
        start, end = _microseconds(stay.step, stay.time), _microseconds(end_step, end_time)
        name = printable(f"waits for {stay.state.awaited}") if stay.state.label else stay.state.name
        place = {**threads[lane], "ts": start, "dur": end - start}
        yield {"ph": "X", "cat": stay.state.name, "name": name, **place, "args": {"priority": stay.priority}}
    for record in history.records:
        details = {
            "text": printable(history.text_of(record)),
            "step": record.step,
            "time": float(record.time),
        }
        yield {
            "ph": "i",
            "s": "g" if record.kind == "deadlock" else "t",
            "cat": "record",
            "name": record.kind,
            **threads[history.lane_of(record)],
            "ts": _microseconds(record.step, record.time),
            "args": {**details, "source": f"{record.file}:{record.line}"},
        }
    for source, target, record in history.arrows():
        # Half a step in, so that each end lies strictly inside the slice that it binds to.
        flow = {"cat": "flow", "name": record.kind, "id": record.step}
        moment = _microseconds(record.step, record.time) + 1
        yield {"ph": "s", **flow, **threads[source], "ts": moment}
        yield {"ph": "f", "bp": "e", **flow, **threads[target], "ts": moment}


def write(history: History, file: TextIO) -> None:
    file.write('{"displayTimeUnit": "ms", "traceEvents": [')
    for number, event in enumerate(_events(history)):
        file.write(("\n" if number == 0 else ",\n") + json.dumps(event))
    file.write("\n]}\n")
