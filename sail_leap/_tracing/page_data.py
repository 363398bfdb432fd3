"""A trace as the page's script reads it: tables of numbers, stored by column, and one list of strings."""

import linecache
import os
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, TypeVar

from leap.language.items import NIC
from leap.support.reprs import brief, printable
from sail_leap._tracing.history import History
from sail_leap._tracing.records import KINDS, Record
from sail_leap._tracing.timeline import READY, RUNNING, SUSPENDED, WAITING, Lane, Span, State

_STATES = (RUNNING, READY, WAITING, SUSPENDED)
_LINES_AROUND = 2
_LONGEST_LINE = 200
_Key = TypeVar("_Key", bound=Hashable)


class _Numbering(dict[_Key, int]):
    """Numbers its keys as they are first asked for."""

    def __missing__(self, key: _Key) -> int:
        number = self[key] = len(self)
        return number


def page_data(history: History) -> dict[str, Any]:
    start = _first_step(history)
    spans = [span for span in history.spans() if span.end_step > start]
    arrows = list(history.arrows())
    seen = {span.lane for span in spans}.union(
        map(history.lane_of, history.records), *(a[:2] for a in arrows)
    )
    lanes = {
        lane: number for number, lane in enumerate(filter(seen.__contains__, history.timeline.lanes.values()))
    }
    spans.sort(key=lambda span: lanes[span.lane])
    files = {span.stay.file for span in spans}
    strings: _Numbering[str] = _Numbering()
    places: _Numbering[tuple[str, int]] = _Numbering()
    states: _Numbering[State] = _Numbering()
    events: _Numbering[object] = _Numbering()
    things: _Numbering[object] = _Numbering()

    def record_row(record: Record) -> tuple[int, ...]:
        text = "is told of the deadlock" if record.kind == "deadlock" else history.text_of(record)
        lane, place = lanes[history.lane_of(record)], places[record.file, record.line]
        return record.step, KINDS.index(record.kind), lane, strings[text], place

    def span_row(span: Span) -> tuple[int, ...]:
        state, priority, rank, since, file, line, step, _ = span.stay
        return lanes[span.lane], step, span.end_step, states[state], priority, rank, since, places[file, line]

    tables = {
        "records": _columns("step kind lane text place", map(record_row, history.records)),
        "spans": _columns("lane start end state priority rank since place", map(span_row, spans)),
        "arrows": _columns(
            "step kind source target",
            ((r.step, KINDS.index(r.kind), lanes[source], lanes[target]) for source, target, r in arrows),
        ),
        "queues": _columns(
            "step event length head",
            (
                (queue.step, events[queue.kind], queue.length, strings[", ".join(map(brief, queue.head))])
                for queue in history.timeline.queues()
            ),
        ),
        "eventUses": _columns(
            "record event",
            ((row, events[r.subject[0]]) for row, r in enumerate(history.records) if _passes_a_notice(r)),
        ),
        "holdings": _columns(
            "thing lane amount start end",
            (
                (
                    things[each.thing],
                    lanes[each.lane],
                    each.amount,
                    each.step,
                    each.end_step or history.end_step,
                )
                for each in history.timeline.holdings()
                if each.lane in lanes
            ),
        ),
        "clock": _columns("step time", _clock(history, spans)),
    }
    return {
        **tables,
        "start": min(start, history.records[0].step) if history.records else start,
        "wholeFrom": start,
        "end": history.end_step,
        "dropped": history.dropped,
        "kinds": KINDS,
        "recordedKinds": [kind for kind in KINDS if kind in history.kinds],
        "lanes": [_lane(history, lane) for lane in lanes],
        "states": [
            {
                "code": _STATES.index(name),
                "label": printable(label),
                "events": [*map(printable, types)],
                "wants": [things[thing] for thing in wants],
            }
            for name, label, types, wants in states
        ],
        "things": [printable(str(thing)) for thing in things],
        "events": [printable(str(event)) for event in events],
        "strings": [*map(printable, strings)],
        "places": [_source(file, line) for file, line in places],
        "deadlocks": [
            {"step": step, "report": _with_base_names(report, files)}
            for step, report in history.deadlocks
            if step >= start
        ],
    }


def _first_step(history: History) -> int:
    """From here on, the limit has taken nothing."""
    return max(history.timeline.whole_from, history.records[0].step if history.dropped else 0)


def _passes_a_notice(record: Record) -> bool:
    return record.kind in ("cause", "interrogate") and record.subject[1] is not NIC


def _columns(names: str, rows: Iterable[Sequence[float]]) -> dict[str, Sequence[float]]:
    headings = names.split()
    return dict(zip(headings, list(zip(*rows, strict=True)) or [()] * len(headings), strict=True))


def _clock(history: History, spans: list[Span]) -> list[tuple[int, float]]:
    """The steps at which time had moved on. Spans show them all, even where records are filtered out."""
    times = {record.step: record.time for record in history.records}
    for span in spans:
        times[span.stay.step], times[span.end_step] = span.stay.time, span.end_time
    changes: list[tuple[int, float]] = []
    for step, time in sorted(times.items()):
        if not changes or float(time) > changes[-1][1]:
            changes.append((step, float(time)))
    return changes


def _lane(history: History, lane: Lane) -> tuple[str, int, int, int]:
    totals = history.totals_of(lane)
    return printable(lane.name), totals.turns, totals.steps_ready, totals.longest_ready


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
