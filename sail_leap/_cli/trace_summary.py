"""The tables that a command prints after a traced run."""

from collections import defaultdict
from heapq import nlargest
from operator import attrgetter
from statistics import median_low
from typing import NamedTuple, TextIO

from rich import box
from rich.console import Console, Group
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from leap.support.wording import and_more, printable
from sail_leap._tracing.blame import Blame
from sail_leap._tracing.blame_words import time_text
from sail_leap._tracing.display import as_float
from sail_leap._tracing.history import History
from sail_leap._tracing.late_work import LateWork
from sail_leap._tracing.timeline import Lane, Span, Totals
from sail_leap._tracing.why import why

_MOST_ROWS = 30
_ROWS_FOR_EACH_RANKING = 10
_MOST_REASONS = 3
_MOST_CHAINS = 3  # For missed deadlines, and as many for waits.


class _Moment(NamedTuple):
    lane: Lane
    time: float
    meaning: str  # The words before the time.


def summary(history: History, file: TextIO) -> str:
    console = Console(file=file, width=None if file.isatty() else 160)
    lanes = {lane: history.totals_of(lane) for lane in history.timeline.lanes.values()}
    tables = _Summary(lanes, console.encoding)
    blame = Blame(history)
    moments = _worst_moments(blame, lanes)
    # On a closed pipe rich would end the program itself, and it flushes even when it only captures.
    file.flush()
    with console.capture() as capture:
        if len(lanes) > _MOST_ROWS:
            console.print(tables.of_functions())
        console.print(tables.of_processes())
        if moments:
            console.print(tables.of_chains(blame, moments))
    return capture.get()


def _worst_moments(blame: Blame, totals: dict[Lane, Totals]) -> list[_Moment]:
    """For the latest processes, the end of their worst miss. For the most delayed, their longest delay."""
    worst = [max(pieces, key=_lateness) for pieces in blame.late_work.values() if pieces]
    worst = [work for work in worst if work.end_step > blame.shown_from]
    moments = {}
    for work in nlargest(_MOST_CHAINS, worst, key=_lateness):
        meaning = "not ended at" if work.is_unfinished else "ended at"
        moments[work.lane] = _Moment(work.lane, work.end_time, meaning)
    others = [lane for lane in totals if lane not in moments and blame.spans_of(lane)]
    for lane in nlargest(_MOST_CHAINS, others, key=lambda lane: totals[lane].delayed):
        delays = [span for span in blame.spans_of(lane) if span.state.is_a_delay and span.length > 0]
        if delays:
            time = _telling_time(blame.history, max(delays, key=attrgetter("length")))
            moments[lane] = _Moment(lane, time, "waiting at")
    return list(moments.values())


def _telling_time(history: History, wait: Span) -> float:
    """Its beginning, when most are ahead of it. But a ring shows only at the deadlock that ends the wait."""
    for deadlock in history.deadlocks:
        if deadlock.run is wait.lane.run and wait.step <= deadlock.step < wait.end_step:
            return deadlock.own_time
    return wait.own_time


def _lateness(work: LateWork) -> float:
    return work.end_time - work.due


def _indented(line: str) -> Padding:
    """If it has to be wrapped, all of it stays under the line that it explains."""
    text = line.lstrip(" ")
    return Padding.indent(Text(text), len(line) - len(text))


class _Summary:
    def __init__(self, lanes: dict[Lane, Totals], encoding: str) -> None:
        self._lanes = lanes
        self._encoding = encoding
        self._has_misses = any(totals.missed for totals in lanes.values())

    def of_functions(self) -> Table:
        groups: defaultdict[str, list[Lane]] = defaultdict(list)
        for lane in self._lanes:
            groups[lane.function].append(lane)
        delays = {function: sum(map(self._delay, members)) for function, members in groups.items()}
        table = self._table("function", ["processes", "turns", "mean delay", "longest delay"], "of")
        for function in nlargest(_MOST_ROWS, groups, key=delays.__getitem__):
            members = groups[function]
            worst = max(members, key=self._delay)
            totals = [self._lanes[lane] for lane in members]
            figures = [f"{len(members):,}", f"{sum(each.turns for each in totals):,}"]
            figures += [f"{delays[function] / len(members):g}", f"{self._delay(worst):g}"]
            missed = sum(each.missed for each in totals)
            self._add_row(table, function, figures, missed, [worst.name] if self._delay(worst) else [])
        if len(groups) > _MOST_ROWS:
            table.caption = f"The {_MOST_ROWS} most delayed of {len(groups):,} functions."
        return table

    def of_processes(self) -> Table:
        lanes = self._lanes
        headings = ["turns", "steps ready", "longest starvation", "delay", "time waiting"]
        table = self._table("process", headings, "waiting for")
        shown = sorted(lanes, key=lambda lane: (-self._delay(lane), -lanes[lane].longest_ready))
        if len(lanes) > _MOST_ROWS:
            usual = median_low(totals.longest_ready for totals in lanes.values())
            starved = [lane for lane in lanes if lanes[lane].longest_ready > usual]
            starved = nlargest(_ROWS_FOR_EACH_RANKING, starved, key=lambda lane: lanes[lane].longest_ready)
            shown = [*dict.fromkeys(shown[:_ROWS_FOR_EACH_RANKING] + starved)]
            table.caption = f"The most delayed and the most starved of {len(lanes):,} processes."
        for lane in shown:
            totals = lanes[lane]
            waits = sorted(totals.waited.items(), key=lambda wait: -wait[1])
            waits = [wait for wait in waits if wait[1]] or waits
            reasons = [f"{label}: {as_float(time):g}" for label, time in waits[:_MOST_REASONS]]
            if len(waits) > _MOST_REASONS:
                reasons.append(and_more(len(waits) - _MOST_REASONS).lstrip())
            figures = [f"{figure:,}" for figure in (totals.turns, totals.steps_ready, totals.longest_ready)]
            figures += [f"{self._delay(lane):g}", f"{as_float(sum(totals.waited.values())):g}"]
            self._add_row(table, lane.name, figures, totals.missed, reasons)
        return table

    def of_chains(self, blame: Blame, moments: list[_Moment]) -> Table:
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
        table.add_column("when", justify="right", overflow="fold")
        table.add_column("the worst misses and waits, and who is to blame", overflow="fold")
        for lane, time, meaning in moments:
            moment = f"{meaning} {time_text(time)}"
            if len(blame.history.runs) > 1:
                moment += f" in {lane.run.name}"
            lines = map(self._legible, str(why(blame, lane.name, time)).splitlines())
            table.add_row(Text(self._legible(moment)), Group(*map(_indented, lines)))
        return table

    def _delay(self, lane: Lane) -> float:
        return as_float(self._lanes[lane].delayed)

    def _table(self, first: str, figures: list[str], last: str) -> Table:
        """Every column folds: rich would cut one with an ellipsis, which not every terminal has."""
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
        table.add_column(first, overflow="fold")
        for heading in figures:
            table.add_column(heading, justify="right", overflow="fold")
        table.add_column(last, overflow="fold")
        if self._has_misses:
            table.add_column("missed", justify="right", overflow="fold")
        return table

    def _add_row(self, table: Table, name: str, figures: list[str], missed: int, lines: list[str]) -> None:
        last = Text("\n".join(map(self._legible, lines)))
        cells: list[Text | str] = [Text(self._legible(name)), *figures, last]
        if self._has_misses:
            cells.append(f"{missed:,}")
        table.add_row(*cells)

    def _legible(self, text: str) -> str:
        return printable(text).encode(self._encoding, "backslashreplace").decode(self._encoding)
