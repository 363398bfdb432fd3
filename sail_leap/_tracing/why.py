"""trace.why(): from a process and a time to the wait or the late work that is to be explained."""

from bisect import bisect_left, bisect_right
from operator import attrgetter

from events.resources.periodic import Periodic
from leap.language.arguments import as_number
from leap.search.reasons.reason import Reason, new_reason
from leap.support.wording import brief
from processes.kernel.process import Process
from sail_leap._tracing.blame import Blame
from sail_leap._tracing.blame_words import reason_for_lateness, reason_for_span, time_text
from sail_leap._tracing.display import as_float
from sail_leap._tracing.history import History
from sail_leap._tracing.runs import TracedRun
from sail_leap._tracing.timeline import READY, RUNNING, Lane, Span


def why(blame: Blame, process: Process | Periodic | str, time: float) -> Reason:
    lane = _lane_for(blame.history, process)
    time = as_number(time, "why()'s time")
    run = lane.run
    if not run.start_time <= time <= run.now:
        raise ValueError(
            f"{lane.name} is in {run.name!r}, which the trace has from time {time_text(run.start_time)} to "
            f"{time_text(run.now)}, so it cannot tell of {time_text(time)}. Give a time as now() did there."
        )
    pieces = blame.late_work.get(lane, [])
    at = bisect_left(pieces, time, key=attrgetter("end_time"))
    if at < len(pieces) and pieces[at].due <= time and pieces[at].end_step > blame.shown_from:
        return reason_for_lateness(blame, pieces[at])
    spans = blame.spans_of(lane)
    if not spans or not spans[0].own_time <= time <= spans[-1].own_end:
        return new_reason(False, _absence(blame, lane, time))
    step = _last_step(blame, run, time)
    span = _span_at(spans, time, step)
    step_within_span = max(min(step, span.end_step - 1), span.step)
    return reason_for_span(blame, span, step_within_span)


def _last_step(blame: Blame, run: TracedRun, time: float) -> int:
    """The last by that time, but before a deadlock or the closing of the run has unwound the waits."""
    history = blame.history
    steps = [blame.last_step_by(run, as_float(time)), history.end_step]
    if run.closing_step is not None:
        steps.append(run.closing_step)
    steps += [stall.step for stall in history.deadlocks if stall.run is run and stall.own_time == time]
    return int(min(steps))


def _lane_for(history: History, process: Process | Periodic | str) -> Lane:
    lanes = history.timeline.lanes
    if isinstance(process, Periodic):
        process = process.process
    if isinstance(process, Process):
        if process not in lanes:
            raise ValueError(f"The process {process} is not in this trace. Sprout it inside `with Trace():`.")
        return lanes[process]
    if not isinstance(process, str):
        raise TypeError(
            f"why() needs a process, its name in the trace, or a Periodic, but got {brief(process)}."
        )
    if process not in lanes.by_name:
        raise ValueError(
            f"This trace has no process {brief(process)}. Write a name as visits() and the page show it, "
            "such as 'customer #2'."
        )
    return lanes.by_name[process]


def _span_at(spans: list[Span], time: float, step: int) -> Span:
    """The last to begin by that step. But a turn takes no time, so a wait that has just ended says more."""
    last = max(bisect_right(spans, step, key=attrgetter("step")) - 1, 0)
    at = last
    while at >= 0 and spans[at].own_end >= time:
        if spans[at].state.name not in (RUNNING, READY) or spans[at].length:
            return spans[at]
        at -= 1
    return spans[last]


def _absence(blame: Blame, lane: Lane, time: float) -> str:
    spans = blame.spans_of(lane)
    if spans and time > spans[-1].own_end:
        return f"{lane.name} had ended by then, at {time_text(spans[-1].own_end)}"
    if spans and not blame.is_cut_by_the_limit(spans[0].step):
        return f"{lane.name} did not exist yet: it began at {time_text(spans[0].own_time)}"
    return f"the trace's limit has dropped what {lane.name} did at {time_text(time)}"
