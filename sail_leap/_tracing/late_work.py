"""The work that missed its deadline, and the stretch of time that each piece of it has to account for.

A piece of work is a round of a Periodic, or else the calls of work() that a process makes one after another
with one deadline. A round begins when its function is called. Any other piece takes in the queueing that
leads straight up to its first work(), since a task often waits for a resource before it says when it is due.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from operator import attrgetter
from typing import NamedTuple, TypeVar

from sail_leap._tracing.history import Deadline, History, LateRound, Miss
from sail_leap._tracing.timeline import READY, RUNNING, Lane, Span

_ROUNDING = 1e-12  # As a share of the time. It matters only for work whose miss has not been told.
_step_of = attrgetter("step")
_OfALane = TypeVar("_OfALane", Span, Deadline)


class LateWork(NamedTuple):
    """Its times are those of its run."""

    lane: Lane
    since: float  # When it was released, or when it was due if that is earlier.
    due: float
    end_time: float  # When it ended, or was last seen.
    step: int  # Where it began. A late round before it may have kept it from beginning at `since`.
    end_step: int
    is_a_round: bool
    is_unfinished: bool = False  # It had not ended when the trace or its run did.


def late_work(history: History) -> dict[Lane, list[LateWork]]:
    """Each process's pieces, in the order they end."""
    pieces: defaultdict[Lane, dict[float, LateWork]] = defaultdict(dict)  # By deadline.
    for lane, step, release, due, end_step, end_time in _late_rounds(history):
        is_unfinished = history.is_at_or_past_the_end(lane.run, end_step)
        pieces[lane][due] = LateWork(lane, release, due, end_time, step, end_step, True, is_unfinished)
    outside_rounds = [miss for miss in _misses(history) if miss.due not in pieces[miss.lane]]
    lanes = {miss.lane for miss in outside_rounds}
    spans = _by_lane(history.spans(), lanes)
    deadlines = _by_lane(history.deadlines, lanes)
    for miss in outside_rounds:
        # Several calls may miss one deadline. The piece begins with the first, and ends with the last.
        work = pieces[miss.lane].get(miss.due)
        if work is None:
            work = _work_of(miss, spans[miss.lane], deadlines[miss.lane])
        is_unfinished = _outlasts_its_run(miss, spans[miss.lane], history)
        pieces[miss.lane][miss.due] = work._replace(
            end_step=miss.step, end_time=miss.own_time, is_unfinished=is_unfinished
        )
    return {lane: sorted(by_due.values(), key=attrgetter("end_step")) for lane, by_due in pieces.items()}


def _by_lane(rows: Iterable[_OfALane], lanes: set[Lane]) -> dict[Lane, list[_OfALane]]:
    found: dict[Lane, list[_OfALane]] = {lane: [] for lane in lanes}
    if lanes:  # Most traces have no miss, and need not be read.
        for row in rows:
            if row.lane in found:
                found[row.lane].append(row)
    return found


def _late_rounds(history: History) -> Iterator[LateRound]:
    yield from history.late_rounds
    for lane, (step, release, due) in history.rounds.items():
        if _is_past(due, lane):
            yield LateRound(lane, step, release, due, history.end_step, lane.run.now)


def _misses(history: History) -> Iterator[Miss]:
    """Those that were told, and those of work that is under way and overdue."""
    yield from history.misses
    latest = {deadline.lane: deadline for deadline in history.deadlines}
    for lane, processor, step, due in latest.values():
        is_at_work = lane.present is not None and lane.present.state.processor is not None
        if is_at_work and lane.work_began == step and _is_past(due, lane):
            now = lane.run.now
            yield Miss(lane, processor, history.end_step, history.end_time, now, due, now - due)


def _is_past(due: float, lane: Lane) -> bool:
    return lane.run.now - due > _ROUNDING * lane.run.now


def _work_of(miss: Miss, spans: list[Span], deadlines: list[Deadline]) -> LateWork:
    """It goes back over the calls that have this deadline, and then over the queueing before them."""
    step = miss.step
    at = bisect_right(deadlines, step, key=_step_of)
    while at > 0 and deadlines[at - 1].due == miss.due:
        at -= 1
        step = deadlines[at].step
    at = bisect_left(spans, step, key=_step_of)
    since = miss.own_time
    if at < len(spans) and spans[at].step == step:
        since = spans[at].own_time
    while at > 0 and _leads_up_to_work(spans[at - 1]):
        at -= 1
        step = spans[at].step
        since = spans[at].own_time
    return LateWork(
        miss.lane, min(since, miss.due), miss.due, miss.own_time, step, miss.step, is_a_round=False
    )


def _outlasts_its_run(miss: Miss, spans: list[Span], history: History) -> bool:
    at = bisect_left(spans, miss.step, key=_step_of) - 1
    if at < 0 or spans[at].state.processor is None:
        return False
    return history.is_at_or_past_the_end(miss.lane.run, spans[at].end_step)


def _leads_up_to_work(span: Span) -> bool:
    return span.state.name in (RUNNING, READY) or span.state.is_a_request
