"""Sets of steps. A period is a start and an end, which is not included. A list of them is in order."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator
from itertools import accumulate
from operator import attrgetter, itemgetter
from typing import Generic, Protocol, TypeAlias, TypeVar

Periods: TypeAlias = list[tuple[int, int]]
_end_of = itemgetter(1)


def between(periods: Periods, start: int, end: int) -> Periods:
    """The parts of these periods that lie between two steps."""
    parts = []
    at = bisect_right(periods, start, key=_end_of)
    while at < len(periods) and periods[at][0] < end:
        parts.append((max(periods[at][0], start), min(periods[at][1], end)))
        at += 1
    return parts


def united(periods: Iterable[tuple[int, int]]) -> Periods:
    """Periods from several sources, in order and with no step twice."""
    whole: Periods = []
    for start, end in sorted(periods):
        if whole and start <= whole[-1][1]:
            whole[-1] = (whole[-1][0], max(whole[-1][1], end))
        else:
            whole.append((start, end))
    return whole


def without(periods: Periods, gaps: Periods) -> Periods:
    rest = []
    for start, end in periods:
        position = start
        for gap_start, gap_end in between(gaps, start, end):
            if position < gap_start:
                rest.append((position, gap_start))
            position = gap_end
        if position < end:
            rest.append((position, end))
    return rest


def common(periods: Periods, others: Periods) -> Periods:
    return [part for start, end in periods for part in between(others, start, end)]


class _Stretch(Protocol):
    @property
    def step(self) -> int: ...

    @property
    def end_step(self) -> int: ...


Stretch = TypeVar("Stretch", bound=_Stretch)


class Stretches(Generic[Stretch]):
    """Spans, holdings or the like, which may overlap. It finds those of a period without reading them all."""

    def __init__(self, stretches: Iterable[Stretch]) -> None:
        self._by_end = sorted(stretches, key=attrgetter("end_step"))
        starts = (stretch.step for stretch in reversed(self._by_end))
        self._earliest_start = list(accumulate(starts, min))  # Of each and of all that end later.
        self._earliest_start.reverse()

    def meeting(self, start: int, end: int) -> Iterator[Stretch]:
        """Those that have a step of that period, in the order they end."""
        at = bisect_right(self._by_end, start, key=attrgetter("end_step"))
        while at < len(self._by_end) and self._earliest_start[at] < end:
            if self._by_end[at].step < end:
                yield self._by_end[at]
            at += 1
