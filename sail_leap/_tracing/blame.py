"""The chain of blame. This is its one definition.

trace.why() and the printed table use this module. The page cannot run it, so `assets/blame.js` follows it
function for function, and a test compares their words. All lengths are on the clock of the process's run.
Of two stretches the longer is the one with more time, or else with more steps.

A *link* is a process, a state, and the periods that it spent in that state. The first link is the whole wait
around the moment in question. For a call of work(), that is the periods in which it had no core.

1. A link's *lack* is the part of it in which nobody's release could have helped: the resource's capacity was
   less than the request, or the claim had no candidate. A *candidate* is a triple that the query could take,
   were all claimed triples given back.
2. Its *holders* are the other processes that, during the rest of it, had the resource, a core of the
   processor, or a triple while that was a candidate. If a query has several takes, the holders of one are
   excused while that one has a free candidate and another has none.
3. Its *culprit* is the longest holder, unless the lack was as long. With no holders at all, it is the process
   that ended the wait, if one did.
4. The next link is the state in which the culprit spent most of the periods for which it is blamed.

The chain ends where there is no culprit, at work on a processor, at a process that it has met before, or
after eight links. If processes each wait for what the next alone holds and that closes a *ring*, the ring
takes the chain's place.

The *account* of late work (`late_work.py`) divides all its time, from its release to its end, among the
states that its process was in. Each such share is the first link of a chain. So the shares, less the time
that the work was allowed, add up to its lateness.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property
from math import inf
from operator import attrgetter
from typing import NamedTuple

from events.standing.query_candidates import Want
from sail_leap._tracing.clocks import own_clocks
from sail_leap._tracing.display import as_float
from sail_leap._tracing.history import History
from sail_leap._tracing.late_work import LateWork, late_work
from sail_leap._tracing.periods import Periods, Stretches, between, common, united, without
from sail_leap._tracing.runs import TracedRun
from sail_leap._tracing.supply import candidacies_by_want, shortages
from sail_leap._tracing.timeline import SUSPENDED, WORKING, Holding, Lane, Span, State

LONGEST_CHAIN = 8
_end_step_of = attrgetter("end_step")


class Extent(NamedTuple):
    """Some periods of one process, and how long they are together."""

    lane: Lane
    periods: Periods
    time: float
    steps: int
    since: float  # Time before this does not count. An account may begin between two steps.

    @property
    def length(self) -> tuple[float, int]:
        return self.time, self.steps


class ChainLink(NamedTuple):
    extent: Extent
    state: State
    last: Span  # The latest span in it.


class Attribution(NamedTuple):
    """A link, and who or what is to blame for it."""

    link: ChainLink
    lack: Extent | None
    holders: list[Extent]  # The longest first.
    culprit: Extent | None


class Account(NamedTuple):
    """The shares are the longest first."""

    unseen: float  # Time in which the process had not begun, or of which the trace has nothing.
    before: list[ChainLink]  # The shares from before the work could begin.
    during: list[ChainLink]


def is_at_work(span: Span) -> bool:
    return span.state.processor is not None and span.state.name is not SUSPENDED


def priority_of_request(span: Span) -> float:
    if span.state.priority is None:
        return span.priority
    return as_float(span.state.priority)


class Blame:
    """It indexes a history once, and then answers each question from the stretch that it concerns."""

    def __init__(self, history: History) -> None:
        self.history = history
        self._made_at = (history.end_step, history.end_time)
        self.shown_from = history.shown_from
        # As the page numbers them. Of two holders with equal shares, the lower number is the culprit.
        self._numbers = {lane: number for number, lane in enumerate(history.lanes_shown())}
        self._spans: defaultdict[Lane, list[Span]] = defaultdict(list)
        for span in history.spans():
            if span.end_step > self.shown_from:
                self._spans[span.lane].append(span)
        self._clocks = own_clocks(history)
        self._periods_of_runs = history.runs.periods(history.end_step)
        holdings = defaultdict(list)
        for held in history.holdings():
            if held.lane in self._numbers:
                holdings[held.thing].append(held)
        self._holdings = {thing: Stretches(rows) for thing, rows in holdings.items()}
        self._candidacies = candidacies_by_want(history.candidacies())
        self._requests = [span for spans in self._spans.values() for span in spans if span.state.is_a_request]
        needs = {span.state.need for span in self._requests if span.state.need is not None}
        self._shortages = shortages(needs, history.gauges, history.end_step)
        self.late_work = late_work(history)

    def is_out_of_date(self) -> bool:
        return self._made_at != (self.history.end_step, self.history.end_time)

    def is_cut_by_the_limit(self, first_step: int) -> bool:
        """Whether the limit may have dropped the beginning of a stretch that is first seen at that step."""
        return self.shown_from > 0 and first_step <= self.shown_from

    # Spans and their lengths

    def spans_of(self, lane: Lane) -> list[Span]:
        return self._spans.get(lane, [])

    def span_at(self, lane: Lane, step: int) -> Span | None:
        """The one that it is in just after that step."""
        spans = self.spans_of(lane)
        at = bisect_right(spans, step, key=_end_step_of)
        if at < len(spans) and spans[at].step <= step:
            return spans[at]
        return None

    def last_step_by(self, run: TracedRun, time: float) -> float:
        """The last step that had happened by that time of a run's. Infinity if the run went no further."""
        clock = self._clocks[run]
        following = bisect_right(clock.times, time)
        if following == len(clock.times):
            return inf
        return clock.steps[following] - 1

    def _extent(self, lane: Lane, periods: Periods, since: float) -> Extent:
        time_of = self._clocks[lane.run].time_of
        time = 0.0
        steps = 0
        for start, end in periods:  # Not sum(), which rounds otherwise than the page does.
            time += max(time_of(end), since) - max(time_of(start), since)
            steps += end - start
        return Extent(lane, periods, time, steps, since)

    def _while_current(self, run: TracedRun, start: int, end: int) -> Periods:
        """Less the steps in which a scheduler inside this one ran."""
        return between(self._periods_of_runs[run], start, end)

    # Links

    def wait_around(self, span: Span) -> ChainLink:
        """The whole wait that a span is part of. For work that never lacked a core, it is that work."""
        spans = self.spans_of(span.lane)

        def is_part(other: Span) -> bool:
            if is_at_work(span):
                return is_at_work(other)
            return other.since == span.since

        first = last = bisect_left(spans, span.end_step, key=_end_step_of)
        while first > 0 and is_part(spans[first - 1]):
            first -= 1
        while last + 1 < len(spans) and is_part(spans[last + 1]):
            last += 1
        parts = spans[first : last + 1]
        waiting = [part for part in parts if part.state.name is not WORKING]
        if is_at_work(span) and not any(part.length for part in waiting):
            waiting = [part for part in parts if part.state.name is WORKING] or waiting
        periods = []
        for part in waiting:
            periods += self._while_current(span.lane.run, part.step, part.end_step)
        return ChainLink(self._extent(span.lane, periods, -inf), waiting[0].state, waiting[-1])

    def is_cut_short(self, wait: ChainLink) -> bool:
        """Whether it had not ended when the trace did, or when its scheduler began to close."""
        return self.history.is_at_or_past_the_end(wait.extent.lane.run, wait.last.end_step)

    def _shares(self, lane: Lane, periods: Periods, since: float) -> list[ChainLink]:
        """The states in which a process spent these periods, the longest first."""
        if not periods:
            return []
        spans = self.spans_of(lane)
        parts_in: defaultdict[State, Periods] = defaultdict(list)
        last_in = {}
        at = bisect_right(spans, periods[0][0], key=_end_step_of)
        while at < len(spans) and spans[at].step < periods[-1][1]:
            span = spans[at]
            parts = between(periods, span.step, span.end_step)
            if parts:
                parts_in[span.state] += parts
                last_in[span.state] = span
            at += 1
        shares = [
            ChainLink(self._extent(lane, parts, since), state, last_in[state])
            for state, parts in parts_in.items()
        ]
        return sorted(shares, key=lambda share: share.extent.length, reverse=True)

    # Who or what is to blame

    def _offers(self, want: object, periods: Periods) -> list[tuple[object, Periods]]:
        """The things that would meet a want, each with the part of these periods in which it would."""
        if not isinstance(want, Want):
            return [(want, periods)]
        offers: list[tuple[object, Periods]] = []
        if want in self._candidacies:
            for _, triple, start, end in self._candidacies[want].meeting(periods[0][0], periods[-1][1]):
                offers.append((triple, between(periods, start, end)))
        return offers

    def _holdings_of(self, thing: object, run: TracedRun, periods: Periods) -> list[Holding]:
        if not periods or thing not in self._holdings:
            return []
        holdings = self._holdings[thing].meeting(periods[0][0], periods[-1][1])
        return [held for held in holdings if held.lane.run is run]

    def _lack(self, link: ChainLink) -> Periods:
        """The periods of a link in which the resource had too little capacity, or the claim no candidate."""
        state = link.state
        known = between(link.extent.periods, self.shown_from, self.history.end_step)
        if state.need is not None:
            return common(known, self._shortages[state.need])
        if not (state.is_a_request and known):
            return []
        offers = [offer for want in state.wants for offer in self._offers(want, known)]
        return without(known, united(period for _, periods in offers for period in periods))

    def _with_a_free_candidate(self, want: object, run: TracedRun, periods: Periods) -> Periods:
        free = []
        for triple, offered in self._offers(want, periods):
            holdings = self._holdings_of(triple, run, offered)
            free += without(offered, united((held.step, held.end_step) for held in holdings))
        return united(free)

    def _excuses(self, link: ChainLink) -> list[Periods]:
        """For each of its wants, the periods in which that one's holders are excused."""
        lane, periods, time, _, since = link.extent
        wants = link.state.wants
        if len(wants) == 1 or not link.state.is_a_request:
            return [[] for _ in wants]
        free = [self._with_a_free_candidate(want, lane.run, periods) for want in wants]
        blocked = united(period for each in free for period in without(periods, each))
        excuses = [common(each, blocked) for each in free]
        # A claim gives its triples back one by one. Excuses for those instants would change no time, but
        # would cut each holding into as many pieces as there were releases.
        return [
            [period for period in excuse if _counts(self._extent(lane, [period], since), time)]
            for excuse in excuses
        ]

    def _holders(self, link: ChainLink, lack: Periods) -> list[Extent]:
        """Each with the periods for which it is blamed, the longest first."""
        lane, periods, time, _, since = link.extent
        held_by: defaultdict[Lane, Periods] = defaultdict(list)
        for want, excuse in zip(link.state.wants, self._excuses(link), strict=True):
            counted = without(without(periods, lack), excuse)
            if not counted:
                continue
            for thing, offered in self._offers(want, counted):
                for held in self._holdings_of(thing, lane.run, offered):
                    held_by[held.lane] += between(offered, held.step, held.end_step)
        holders = []
        for holder in sorted(held_by, key=self._numbers.__getitem__):
            extent = self._extent(holder, united(held_by[holder]), since)
            if holder is not lane and _counts(extent, time):
                holders.append(extent)
        return sorted(holders, key=attrgetter("length"), reverse=True)

    def _attribute(self, link: ChainLink) -> Attribution:
        if link.state.name is WORKING:
            return Attribution(link, None, [], None)
        lane, _, time, _, since = link.extent
        lacking = self._extent(lane, self._lack(link), since)
        holders = self._holders(link, lacking.periods)
        lack = None
        if _counts(lacking, time):
            lack = lacking
        culprit = None
        waker = link.last.waker
        if holders:
            if lack is None or holders[0].length > lack.length:
                culprit = holders[0]
        elif link.state.processor is None and waker is not None and waker in self._numbers:
            culprit = link.extent._replace(lane=waker)
        return Attribution(link, lack, holders, culprit)

    def chain_from(self, link: ChainLink) -> list[Attribution]:
        chain: list[Attribution] = []
        while link.extent.periods and len(chain) < LONGEST_CHAIN:
            attribution = self._attribute(link)
            chain.append(attribution)
            culprit = attribution.culprit
            if culprit is None or link.state.processor is not None:
                break
            if any(each.link.extent.lane is culprit.lane for each in chain):
                break
            shares = self._shares(culprit.lane, culprit.periods, culprit.since)
            if not shares:
                break
            link = shares[0]
        return chain

    def account_of(self, work: LateWork) -> Account:
        run = work.lane.run
        since = as_float(work.since)
        start = int(min(self.last_step_by(run, since), work.step))
        before = self._shares(work.lane, self._while_current(run, start, work.step), since)
        during = self._shares(work.lane, self._while_current(run, work.step, work.end_step), since)
        spans = self.spans_of(work.lane)
        first_seen = work.end_time
        if spans:
            first_seen = min(spans[0].own_time, first_seen)
        return Account(max(as_float(first_seen) - since, 0), _timed(before), _timed(during))

    # At one step

    def _things_wanted(self, span: Span, step: int) -> set[object]:
        return {thing for want in span.state.wants for thing, _ in self._offers(want, [(step, step + 1)])}

    def ring_from(self, span: Span, step: int) -> list[Span]:
        """The requests, from this one on, that each want what the next alone holds, if they close a ring."""
        ring: dict[Lane, Span] = {}
        at: Span | None = span
        while at is not None and at.state.is_a_request and at.lane not in ring:
            ring[at.lane] = at
            holders: set[Lane] = set()
            for thing in self._things_wanted(at, step):
                holders.update(
                    held.lane for held in self._holdings_of(thing, at.lane.run, [(step, step + 1)])
                )
            if len(holders) != 1:
                break
            at = self.span_at(holders.pop(), step)
            if at is span:
                return list(ring.values())
        return []

    @cached_property
    def _requests_by_step(self) -> Stretches[Span]:
        return Stretches(self._requests)

    def ahead_of(self, span: Span, step: int) -> list[Span]:
        """The requests that will be served first, and are for the same or share a candidate. Next first."""
        things = self._things_wanted(span, step)
        is_a_rival = {span.state.wants: True}  # Many requests have the same wants.
        ahead = []
        for other in self._requests_by_step.meeting(step, step + 1):
            if other.lane.run is not span.lane.run or _place_of(other) >= _place_of(span):
                continue
            wants = other.state.wants
            if wants not in is_a_rival:
                is_a_rival[wants] = not things.isdisjoint(self._things_wanted(other, step))
            if is_a_rival[wants]:
                ahead.append(other)
        return sorted(ahead, key=_place_of)


def _place_of(request: Span) -> tuple[float, int]:
    return priority_of_request(request), request.rank


def _counts(part: Extent, whole_time: float) -> bool:
    """Of a wait that takes time, a part that takes none is not worth a word."""
    if whole_time:
        return part.time > 0
    return part.steps > 0


def _timed(shares: Iterable[ChainLink]) -> list[ChainLink]:
    return [share for share in shares if share.extent.time > 0]
