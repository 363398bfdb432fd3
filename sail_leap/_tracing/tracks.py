"""The numbers that are worth drawing over time: every gauge, and the busiest event queues."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from heapq import nlargest
from typing import Any

from sail_leap._tracing.history import History
from sail_leap._tracing.rows import Measurement
from sail_leap._tracing.timeline import Lane

_MOST_EVENT_QUEUES = 4
_SHORTEST_BUSY_QUEUE = 3


@dataclass(slots=True)
class Track:
    """Each value holds until the next. None means that there is none."""

    name: str
    steps: list[int] = field(default_factory=list)
    times: list[float] = field(default_factory=list)
    values: list[Any] = field(default_factory=list)

    def add(self, step: int, time: float, value: float | None) -> None:
        self.steps.append(step)
        self.times.append(time)
        self.values.append(value)

    def __iter__(self) -> Iterator[tuple[int, float, float | None]]:
        return zip(self.steps, self.times, self.values, strict=True)


def tracks_of(history: History) -> list[Track]:
    gauges = [
        track
        for gauge, track in _by_source(history.gauges, "").items()
        if not gauge.is_a_capacity or len({*track.values} - {None}) > 1
    ]
    queues = [*_by_source(history.queues, " notices").values(), *_wait_queues(history)]
    busy = [track for track in queues if max(track.values) >= _SHORTEST_BUSY_QUEUE]
    return gauges + nlargest(_MOST_EVENT_QUEUES, busy, key=lambda track: sum(track.values))


def _by_source(readings: Iterable[Measurement], suffix: str) -> dict[Any, Track]:
    tracks: dict[Any, Track] = {}
    for step, time, source, value, _ in readings:
        if source not in tracks:
            tracks[source] = Track(f"{source}{suffix}")
        tracks[source].add(step, time, value)
    return tracks


def _wait_queues(history: History) -> Iterator[Track]:
    waiters: defaultdict[str, set[Lane]] = defaultdict(set)
    for lane, state in history.span_columns("lane", "state"):
        for event in state.events:
            waiters[event].add(lane)
    changes = {event: Counter[int]() for event in waiters if len(waiters[event]) >= _SHORTEST_BUSY_QUEUE}
    times: dict[int, float] = {}
    if not changes:
        return
    for span in history.spans():
        for event in filter(changes.__contains__, span.state.events):
            changes[event][span.step] += 1
            if span.end_step < history.end_step:  # Otherwise it is still waiting.
                changes[event][span.end_step] -= 1
            times[span.step] = span.time
            times[span.end_step] = span.end_time
    for event, by_step in changes.items():
        track = Track(f"{event} waiters")
        length = 0
        for step in sorted(filter(by_step.__getitem__, by_step)):
            length += by_step[step]
            track.add(step, times[step], length)
        yield track
