"""Reading off a live scheduler what a process is, what state it is in, and what it holds."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeAlias

from events.channels import Channel, Interrogation
from events.facility import request_priority
from events.resources.hold import Hold
from events.resources.servers import capacity_gauge_of
from events.resources.station import things_wanted_by
from events.resources.work import Work
from events.standing.claims import Claim
from events.standing.grants import Waiter
from events.standing.query_candidates import Want
from leap.language.triples import trusted_triple
from processes.kernel.process import Process, Status, due_at_end, function_of, is_held, wait_of
from processes.kernel.waits import RESUMPTION, Join, Members, Rest, Sleep, Wait
from sail_leap._tracing import visits
from sail_leap._tracing.supply import Need
from sail_leap._tracing.timeline import ENDED, QUEUEING, READY, RUNNING, SUSPENDED, WAITING, WORKING, State

Follow: TypeAlias = Callable[[Waiter], tuple[tuple[Want, ...], bool]]  # As Candidates.follow().
_SERIAL_NUMBER = re.compile(r"(?<=\D)[ #_-]?\d+$")


def state_in(wait: Wait, follow: Follow) -> State:
    if isinstance(wait, Hold):
        need = Need(capacity_gauge_of(wait.facility), wait.amount)
        return State(
            QUEUEING, wait.label(), wants=things_wanted_by(wait), priority=wait.own_priority, need=need
        )
    if isinstance(wait, Work):
        name = QUEUEING if wait.core is None else WORKING
        return State(
            name,
            wait.label(),
            wants=things_wanted_by(wait),
            processor=wait.facility.name,
            is_ranked_by_priority=wait.is_ranked_by_priority(),
        )
    if isinstance(wait, Waiter):
        wants, has_candidates = follow(wait)
        name = QUEUEING if has_candidates else WAITING
        return State(name, wait.label(), wants=wants, priority=wait.grant.own_priority)
    if isinstance(wait, Join | Members):
        return _joining(wait)
    if isinstance(wait, Sleep | Rest):
        return State(WAITING, wait.label(), is_at_rest=True)
    if isinstance(wait, Interrogation):
        channels = wait.channels
    elif isinstance(wait, Channel):
        channels = [wait]
    else:
        channels = []
    events = tuple(str(channel.kind()) for channel in channels)
    return State(SUSPENDED if wait is RESUMPTION else WAITING, wait.label(), events)


def _joining(wait: Join | Members) -> State:
    """Namesakes get their numbers only when the log is read, so the label has a gap for each name."""
    joined: list[Process] = []

    def gap_for(process: Process) -> str:
        joined.append(process)
        return "{}"

    label = wait.label(gap_for)
    return State(WAITING, label, is_at_rest=True, joined=tuple(joined))


def state_of(process: Process, follow: Follow) -> State:
    status = process.status
    wait = wait_of(process)
    if status is Status.TERMINATED:
        return State(ENDED)
    if is_held(process):
        return state_in(wait or RESUMPTION, follow)._replace(name=SUSPENDED, is_at_rest=False)
    if wait is not None:
        return state_in(wait, follow)
    return State(RUNNING if status is Status.RUNNING else READY)


def age_of(request: Wait | None) -> int:
    """Of two requests with one priority, that of the lower age is served first."""
    if isinstance(request, Waiter):
        _, age = request.rank
        return age
    assert isinstance(request, Hold)
    return request.age


def open_visits(process: Process) -> Iterator[tuple[str, int, str, float]]:
    """Its requests that have not ended, as the subjects of "visit" entries."""
    requests: dict[object, str] = dict.fromkeys(due_at_end(process), visits.HOLDING)
    wait = wait_of(process)
    if isinstance(wait, Waiter):
        requests[wait.grant] = visits.WAITING
    elif isinstance(wait, Work) and wait.stage == "got":
        requests[wait] = visits.HOLDING
    else:
        requests[wait] = visits.WAITING
    for request, stage in requests.items():
        if not isinstance(request, Hold | Work | Claim) or getattr(request, "eviction", None) is not None:
            continue
        if isinstance(request, Claim):
            name = request.facility_name()
        else:
            name = request.facility.name
        yield stage, id(request), name, request_priority(request.own_priority, process)


def held_by(process: Process) -> Iterator[tuple[object, int]]:
    """Each thing and its amount, as an "acquire" has them."""
    for due in due_at_end(process):
        if isinstance(due, Hold) and due.eviction is None:
            yield things_wanted_by(due)[0], due.amount
        elif isinstance(due, Claim):
            yield from ((trusted_triple(parts), 1) for parts in due.taking.erased)
    work = wait_of(process)
    if isinstance(work, Work) and work.core is not None:
        yield work.core.name, 1


def function_name(process: Process) -> str:
    """Of a lambda, or once it has started, the best guess is the process's name without a number."""
    function = function_of(process)
    while isinstance(function, partial):
        function = function.func
    name = getattr(function, "__name__", None)
    if isinstance(name, str) and name != "<lambda>":
        return name
    return _SERIAL_NUMBER.sub("", str(process))
