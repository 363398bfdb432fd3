"""CAUSE, and the primitives from which users build their own."""

from collections import deque
from functools import partial
from typing import Any

from events.atomic import CAUSE_PROC, CAUSE_PROCS, procedure_for, run_atomically
from events.channels import channel_of
from leap.errors import ProcessError
from leap.language.items import NIC, Item
from leap.support.operations import RETURNS_LIVE, TOUCHES_EVERYTHING, operation, shares, unknown_reach
from processes import timing
from processes.control import own_process
from processes.kernel.current import current
from processes.kernel.process import Process

_NIC_IS_NO_NOTICE = "NIC cannot be a notice: it is how interrogate() says that there is none. Use None."


@operation(lambda notice: [shares(notice)])
def cause(
    type: Item, notice: Any, *, tell_everyone: bool = False, dont_save: bool = False, reschedule: bool = False
) -> None:
    """Give the notice to the first process waiting for this type of event, or else queue it.

    `type` is any item, and `notice` any object but NIC. `tell_everyone` gives it to every waiter. `dont_save`
    never queues it. The caller goes on, unless `reschedule` lets the scheduler pick. If the store has a
    triple CAUSE_PROC(type, procedure), that procedure is called instead.
    """
    dispatcher = current().dispatcher
    try:
        channel = type.__queues__  # channel_of() would begin with this, at the cost of a call.
    except AttributeError:
        channel = None
    if channel is None or channel.dispatcher is not dispatcher:
        channel = channel_of(dispatcher, type)
    if notice is NIC:
        raise ValueError(_NIC_IS_NO_NOTICE)
    if dispatcher.deferred is not None:
        dispatcher.defer(partial(cause, type, notice, tell_everyone=tell_everyone, dont_save=dont_save))
    elif CAUSE_PROCS.is_used and (procedure := procedure_for(CAUSE_PROC, type)):
        options = {"tell_everyone": tell_everyone, "dont_save": dont_save, "reschedule": reschedule}
        run_atomically(dispatcher, procedure, type, notice, **options)
        return
    elif channel.waiters and not (tell_everyone or channel.with_options):
        # Most messages go to one plain waiter. This is what offer() comes to for that.
        if dispatcher.observers:
            dispatcher.tell("cause", dispatcher.running, None, (type, notice, channel.notices))
        dispatcher.wake_first(channel.waiters, (channel, notice, dispatcher.stamp, dont_save))
    else:
        channel.offer(notice, tell_everyone, dont_save)
    if reschedule:
        timing.reschedule()


@operation(lambda notice: [shares(notice)])
def default_cause(
    type: Item, notice: Any, *, tell_everyone: bool = False, dont_save: bool = False, reschedule: bool = False
) -> None:
    """cause() as it is without a CAUSE_PROC. It acts at once, also inside an atomic procedure."""
    channel = channel_of(current().dispatcher, type)
    if notice is NIC:
        raise ValueError(_NIC_IS_NO_NOTICE)
    channel.offer(notice, tell_everyone, dont_save)
    if reschedule:
        timing.reschedule()


@operation(lambda: [TOUCHES_EVERYTHING, RETURNS_LIVE])
def notices(type: Item) -> deque[Any]:
    """The notice queue of an event type, oldest first.

    It is the live deque, so changing it changes the queue.
    """
    return channel_of(current().dispatcher, type).notices


@operation(unknown_reach)
def waiters(type: Item) -> tuple[Process, ...]:
    """The processes waiting for an event type, in the order they will be served."""
    return tuple(channel_of(current().dispatcher, type).waiters)


@operation(unknown_reach)
def answer(type: Item, notice: Any, process: Process) -> None:
    """Give the notice to one process that is waiting for this type, and make it ready.

    That is for a CAUSE_PROC, which chooses among waiters(type). For any other process it is a ProcessError.
    """
    dispatcher = current().dispatcher
    channel = channel_of(dispatcher, type)
    own_process(dispatcher, process, "answer()")
    if notice is NIC:
        raise ValueError(_NIC_IS_NO_NOTICE)
    if not channel.is_awaited_by(process):
        raise ProcessError(f"The process {process} is not waiting for {type}. Choose from waiters({type}).")
    dispatcher.tell("cause", dispatcher.running, None, (type, notice, channel.notices))
    ticket = channel.ticket_of(notice) or dispatcher.stamp
    dispatcher.wake(process, (channel, notice, ticket, False))
