"""Reading a process's state off a live scheduler."""

from events.channels import Channel, Interrogation
from events.resources.queues import Request, things_wanted_by
from events.standing.waiters import Waiter
from leap.language.triples import trusted_triple
from processes.kernel.process import Process, Status, is_held, wait_of
from processes.kernel.waits import RESUMPTION, Wait
from sail_leap._tracing.timeline import ENDED, READY, RUNNING, SUSPENDED, WAITING, State


def state_in(wait: Wait) -> State:
    if isinstance(wait, Waiter):
        return State(WAITING, wait.label(), (), tuple(map(trusted_triple, wait.wanted())))
    if isinstance(wait, Request):
        return State(WAITING, wait.label(), (), things_wanted_by(wait))
    channels = (
        wait.channels if isinstance(wait, Interrogation) else [wait] if isinstance(wait, Channel) else []
    )
    events = tuple(str(channel.kind()) for channel in channels)
    return State(SUSPENDED if wait is RESUMPTION else WAITING, wait.label(), events)


def state_of(process: Process) -> State:
    status, wait = process.status, wait_of(process)
    if status is Status.TERMINATED:
        return State(ENDED)
    if is_held(process):
        return state_in(wait or RESUMPTION)._replace(name=SUSPENDED)
    if wait is not None:
        return state_in(wait)
    return State(RUNNING if status is Status.RUNNING else READY)
