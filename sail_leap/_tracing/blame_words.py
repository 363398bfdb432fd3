"""The chain of blame in words, as Reasons. `assets/chain.js` has the same words, for the page."""

from decimal import ROUND_HALF_UP, Context, Decimal
from itertools import pairwise

from leap.search.reasons.reason import Reason, new_reason
from leap.support.wording import counted, first_few
from sail_leap._tracing.blame import LONGEST_CHAIN, Attribution, Blame, ChainLink, Extent, priority_of_request
from sail_leap._tracing.display import as_float
from sail_leap._tracing.late_work import LateWork
from sail_leap._tracing.timeline import READY, RUNNING, SUSPENDED, WORKING, Span

_MOST_RIVALS = 3
_MOST_LISTED = 12
_DIGITS_OF_A_TIME = 9
_DIGITS_OF_A_LENGTH = 6
_LIMIT_HAS_CUT = "the trace's limit has dropped part of that time"


def time_text(time: float, digits: int = _DIGITS_OF_A_TIME) -> str:
    """As JavaScript rounds and writes it."""
    number = Context(digits, ROUND_HALF_UP).normalize(Decimal(as_float(time)))
    if not number or -7 < number.adjusted() < 21:
        return f"{number:zf}"
    return f"{number:e}"


def _length_text(time: float) -> str:
    """Fewer digits, but all those before the point."""
    whole_digits = Decimal(time).adjusted() + 1
    return time_text(time, min(max(whole_digits, _DIGITS_OF_A_LENGTH), _DIGITS_OF_A_TIME))


def _length_of(extent: Extent) -> str:
    if extent.time:
        return _length_text(extent.time)
    return counted(extent.steps, "step", grouped=True)


def reason_for_span(blame: Blame, span: Span, step: int) -> Reason:
    """Why a process is in that span, as things stand just after the step."""
    remarks = []
    if span.state.is_a_request:
        remarks.append(_place_in_line(blame, span, step))
    ring = blame.ring_from(span, step)
    if ring:
        return _reason_for_ring(ring, remarks)
    wait = blame.wait_around(span)
    if not wait.extent.periods:
        return new_reason(True, f"{span.lane.name} waited for {span.state.awaited}")
    if wait.state.is_a_delay and blame.is_cut_short(wait):
        remarks.append(new_reason(True, "that wait had not ended when the trace or its run did"))
    return _reason_for_link(blame, wait, remarks=remarks)


def _reason_for_link(
    blame: Blame, link: ChainLink, lead: str = "", remarks: list[Reason] | None = None
) -> Reason:
    """Each link of its chain is the first reason below the one before."""
    first, *others = blame.chain_from(link)
    below: list[Reason] = []
    for attribution in reversed(others):
        below = [new_reason(True, _line(blame, attribution), below)]
    below += remarks or []
    if blame.is_cut_by_the_limit(link.extent.periods[0][0]):
        below.append(new_reason(True, _LIMIT_HAS_CUT))
    return new_reason(True, lead + _line(blame, first), below)


def reason_for_lateness(blame: Blame, work: LateWork) -> Reason:
    name = work.lane.name
    account = blame.account_of(work)
    shares = []
    if account.unseen:
        text = f"{name} had not begun, or is not in the trace, for {_length_text(account.unseen)}"
        shares.append(new_reason(True, text))
    lead = "before that work, "
    if work.is_a_round:
        lead = "still in an earlier round, "
    shares += [_reason_for_link(blame, share, lead) for share in account.before]
    shares += [_reason_for_link(blame, share) for share in account.during]
    since, due, end = map(as_float, (work.since, work.due, work.end_time))
    text = f"{name} missed its deadline of {time_text(due)}"
    if end > due:
        text += f" by {_length_text(end - due)}"
    start = f"released at {time_text(since)}"
    if since >= due:  # It was overdue when it was released.
        start = "counted from then"
    text += f": {start}, it had {_length_text(due - since)} and took {_length_text(end - since)}"
    if work.is_unfinished:
        text += " without ending"
    return new_reason(True, text, shares)


def _line(blame: Blame, attribution: Attribution) -> str:
    return f"{attribution.link.extent.lane.name} {_what_it_did(blame, attribution)}"


def _what_it_did(blame: Blame, attribution: Attribution) -> str:
    state = attribution.link.state
    length = _length_of(attribution.link.extent)
    if state.name is WORKING:
        return f"worked on {state.processor} for {length}"
    if state.name is SUSPENDED:
        return f"was suspended for {length}{_causes(attribution)}"
    if state.processor is not None:
        return _lost_to(blame, attribution)
    if state.name in (RUNNING, READY):
        return f"was {state.name} for {length}"
    if state.label == "the end of a sleep" and attribution.culprit is None:
        return f"slept for {length}"
    return f"waited {length} for {state.awaited}{_causes(attribution)}"


def _causes(attribution: Attribution) -> str:
    link, lack, holders, culprit = attribution
    length = _length_of(link.extent)
    text = ""
    if lack is not None:
        text = f", with {_lacking(link)}"
        if holders or _length_of(lack) != length:
            text += f" for {_length_of(lack)} of that"
    if not holders:
        if culprit is not None:
            text += f", woken by {culprit.lane.name}"
        return text
    if lack is None:
        text += ", held"
    else:
        text += ", and otherwise held"
    if len(holders) > 1:
        text += f" by {len(holders):,} others, longest"
    text += f" by {holders[0].lane.name}"
    if _length_of(holders[0]) != length:
        text += f" for {_length_of(holders[0])}"
    return text


def _lacking(link: ChainLink) -> str:
    need = link.state.need
    if need is None:
        return "no candidate"
    if need.amount == 1:
        return "no capacity"
    return "too little capacity"


def _lost_to(blame: Blame, attribution: Attribution) -> str:
    waiter = attribution.link.extent
    length = _length_of(waiter)
    if not attribution.holders:
        return f"had no core for {length}"
    named = attribution.holders[:_MOST_RIVALS]
    verb = "queued behind"
    if attribution.link.state.is_ranked_by_priority and all(
        _outranks(blame, rival, waiter) for rival in named
    ):
        verb = "outranked by"
    rivals = [f"{rival.lane.name} for {_length_of(rival)}" for rival in named]
    if len(attribution.holders) > len(named):
        rivals.append(counted(len(attribution.holders) - len(named), "other", grouped=True))
    if len(rivals) == 1 and _length_of(named[0]) == length:
        return f"was {verb} {rivals[0]}"
    listed = rivals.pop()
    if rivals:
        listed = f"{', '.join(rivals)} and {listed}"
    return f"had no core for {length}, {verb} {listed}"


def _outranks(blame: Blame, rival: Extent, waiter: Extent) -> bool:
    step = rival.periods[0][0]
    of_rival = blame.span_at(rival.lane, step)
    of_waiter = blame.span_at(waiter.lane, step)
    return of_rival is not None and of_waiter is not None and of_rival.priority < of_waiter.priority


def _reason_for_ring(ring: list[Span], remarks: list[Reason]) -> Reason:
    ending = "that is a ring"
    if len(ring) > LONGEST_CHAIN:
        ending = f"that is a ring of {len(ring):,}, and these are the first {LONGEST_CHAIN}"
    below = [new_reason(True, ending)]
    waits_and_holders = list(pairwise([*ring, ring[0]]))
    for span, holder in reversed(waits_and_holders[:LONGEST_CHAIN]):
        if span is ring[0]:
            below += remarks
        text = f"{span.lane.name} waits for {span.state.awaited}, held by {holder.lane.name}"
        below = [new_reason(True, text, below)]
    return below[0]


def _place_in_line(blame: Blame, span: Span, step: int) -> Reason:
    def with_priority(other: Span) -> str:
        return f"{other.lane.name} ({time_text(priority_of_request(other))})"

    ahead = blame.ahead_of(span, step)
    text = f"its request has priority {time_text(priority_of_request(span))}"
    if ahead:
        return new_reason(True, f"{text}, and comes after {first_few(ahead, _MOST_LISTED, with_priority)}")
    return new_reason(True, f"{text}, and is first in line")
