"""A trace as a store. It holds only strings and numbers, so that it can be saved."""

import os
from collections.abc import Iterator
from functools import cache
from typing import Any

from events.standing.query_candidates import Want
from leap.language.items import item
from leap.store import Store
from sail_leap._tracing.display import Namesakes, as_plain
from sail_leap._tracing.history import History
from sail_leap._tracing.periods import Stretches
from sail_leap._tracing.supply import Candidacy, candidacies_by_want
from sail_leap._tracing.timeline import WORKING, Holding, Span
from sail_leap._tracing.tracks import tracks_of

_Described = tuple[object, dict[str, Any]]  # A thing, and its value for each attribute; None for none.


def store_of(history: History) -> Store:
    attribute = cache(item)
    store = Store()
    store.update(
        (attribute(name), subject, value)
        for describe in (_processes, _records, _stretches, _misses, _readings)
        for subject, values in describe(history)
        for name, value in values.items()
        if value is not None
    )
    return store


def _processes(history: History) -> Iterator[_Described]:
    for lane in history.timeline.lanes.values():
        yield lane.name, {"function": lane.function, "parent": lane.parent and lane.parent.name}


def _records(history: History) -> Iterator[_Described]:
    name_of = history.timeline.name_of
    place = cache(lambda file, line: f"{os.path.basename(file)}:{line}" if file else None)
    for record in history.records:
        values = {
            "kind": record.kind,
            "process": name_of(record.process),
            "other": None if record.other is None else name_of(record.other),
            "time": as_plain(record.time),
            "text": history.text_of(record),
            "source": place(record.file, record.line),
        }
        yield record.step, values


def _stretches(history: History) -> Iterator[_Described]:
    """Spans and holdings. They share the names of things, so that a query can join them."""
    namesakes = Namesakes()
    name_of = cache(lambda thing: namesakes.unique(str(thing)))
    for number, held in enumerate(history.holdings(), 1):
        values = {"holder": held.lane.name, "holds": name_of(held.thing), "amount": held.amount}
        yield f"holding {number}", values | _period(held)
    candidacies = candidacies_by_want(history.candidacies())
    for number, span in enumerate((span for span in history.spans() if span.length > 0), 1):
        name = f"span {number}"
        state = span.state
        yield name, {"process": span.lane.name, "state": state.name, "priority": span.priority}
        yield name, _period(span)
        if state.name is not WORKING:
            yield name, {"reason": state.awaited or None}
            yield from ((name, {"wants": name_of(thing)}) for thing in _wanted_in(span, candidacies))


def _wanted_in(span: Span, candidacies: dict[Want, Stretches[Candidacy]]) -> Iterator[object]:
    """For a claim, each triple that was a candidate at some point of the span."""
    for want in span.state.wants:
        if not isinstance(want, Want):
            yield want
        elif want in candidacies:
            yield from (each.triple for each in candidacies[want].meeting(span.step, span.end_step))


def _period(stretch: Span | Holding) -> dict[str, Any]:
    return {
        "start": as_plain(stretch.time),
        "end": as_plain(stretch.end_time),
        "length": as_plain(stretch.length),
    }


def _misses(history: History) -> Iterator[_Described]:
    for miss in history.misses:
        yield miss.step, {"process": miss.lane.name, "time": as_plain(miss.time), "late": as_plain(miss.late)}


def _readings(history: History) -> Iterator[_Described]:
    namesakes = Namesakes()
    number = 0
    for track in tracks_of(history):
        name = namesakes.unique(track.name)
        last_at_each_time = {time: value for _, time, value in track if value is not None}
        for time, value in last_at_each_time.items():
            number += 1
            yield f"reading {number}", {"track": name, "time": as_plain(time), "value": as_plain(value)}
