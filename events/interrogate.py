"""INTERROGATE."""

from collections.abc import Iterable
from typing import Any, NamedTuple, NoReturn, TypeAlias

from events.atomic import INTERROGATE_PROC, INTERROGATE_PROCS, procedure_for, run_atomically
from events.channels import Channel, EventSource, Interrogation, channel_of, check_event_type
from leap.associations import erase
from leap.language.arguments import as_seconds
from leap.language.items import ANY, NIC, Item, item
from leap.language.terms import in_fixed_order, is_term
from leap.language.triples import Triple
from leap.store import current_store
from leap.support.operations import RETURNS_SHARED, operation
from leap.support.wording import brief
from processes.kernel.current import current
from processes.kernel.dispatcher import Dispatcher
from processes.kernel.waits import Wait

EVENT_TYPE = item("EVENT_TYPE")
Types: TypeAlias = Item | Iterable[Item]


class _Options(NamedTuple):
    """As an INTERROGATE_PROC is given them."""

    wait: bool
    retain: bool
    say_which: bool
    timeout: float | None


@operation(lambda: [RETURNS_SHARED])
def interrogate(
    types: Types,
    *_refused: NoReturn,
    wait: bool = False,
    retain: bool = False,
    say_which: bool = False,
    timeout: float | None = None,
) -> Any:
    """Take the first notice of an event type, and return it; NIC if there is none.

    `types` is one item, or a list or set of them, which are tried in order. `wait` waits for a notice. So
    does a `timeout`, for at most that many seconds. `retain` leaves the notice queued. `say_which` makes the
    triple EVENT_TYPE(notice, type). If the store has a triple INTERROGATE_PROC(type, procedure), that
    procedure is called instead.
    """
    dispatcher = current().dispatcher
    # One type and no options is the usual case, and takes half the time this way.
    channel = types.__queues__ if type(types) is Item else None
    if (
        channel is not None
        and channel.dispatcher is dispatcher
        and not (_refused or retain or say_which)
        and timeout is None
        and not (INTERROGATE_PROCS.is_used and procedure_for(INTERROGATE_PROC, channel.kind()))
        and (wait is True or (wait is False and channel.notices))
    ):
        if channel.notices:
            notice = channel.notices.popleft()
        else:
            _, notice, _, _ = dispatcher.wait(channel)  # It is a Wait too. cause() hands over a Delivery.
        if dispatcher.observers:
            dispatcher.tell("interrogate", dispatcher.running, None, (types, notice, channel.notices))
        return notice

    if _refused:
        raise TypeError("Write interrogate([a, b]) for several types, and options by name: wait=True.")
    _, notice = _interrogate(types, wait, retain, say_which, timeout, use_procedures=True)
    return notice


@operation(lambda: [RETURNS_SHARED])
def interrogate_which(
    types: Types, *, wait: bool = False, retain: bool = False, timeout: float | None = None
) -> tuple[Item, Any]:
    """Like interrogate(), but returns (type, notice), or (NIC, NIC), and makes no triple."""
    return _interrogate(types, wait, retain, False, timeout, use_procedures=True)


@operation(lambda: [RETURNS_SHARED])
def default_interrogate(
    types: Types,
    *,
    wait: bool = False,
    retain: bool = False,
    say_which: bool = False,
    timeout: float | None = None,
) -> Any:
    """interrogate() as it is without an INTERROGATE_PROC, for such a procedure to call.

    If it has to wait, the procedure is atomic no longer.
    """
    _, notice = _interrogate(types, wait, retain, say_which, timeout, use_procedures=False)
    return notice


def _interrogate(
    types: Types, wait: bool, retain: bool, say_which: bool, timeout: float | None, use_procedures: bool
) -> tuple[Item, Any]:
    """Ask the types' procedures, then look in their queues, then wait."""
    dispatcher = current().dispatcher
    kinds = (types,) if type(types) is Item else _event_types(types)
    channels = [channel_of(dispatcher, kind) for kind in kinds]
    if type(wait) is float or (type(wait) is int and wait not in (0, 1)):
        raise TypeError(f"`wait` is True or False. To wait at most that long, write timeout={wait}.")
    if timeout is not None:
        timeout = as_seconds(timeout, "A timeout")
        wait = True
    elif wait and not kinds:
        raise ValueError("interrogate() got no event types, so it would wait for ever.")

    to_look_in = channels
    if use_procedures and INTERROGATE_PROCS.is_used:
        kind, notice = _ask_procedures(dispatcher, kinds, _Options(wait, retain, say_which, timeout))
        has_the_last_word = len(kinds) == 1 and procedure_for(INTERROGATE_PROC, kinds[0])
        if notice is not NIC or has_the_last_word:
            return kind, notice
        # What the procedures asked for may have brought a notice for a type that was already tried.
        to_look_in = [each for each in channels if not procedure_for(INTERROGATE_PROC, each.kind())]

    for channel in to_look_in:
        if channel.notices:
            return _take(dispatcher, channel, retain, say_which)

    if not wait:
        return _nothing(dispatcher, kinds)
    if not use_procedures and dispatcher.deferred is not None and not dispatcher.is_in_a_transaction():
        dispatcher.end_atomic_part()  # What the procedure had put off may bring a notice, so look again.
        return _interrogate(kinds, wait, retain, say_which, timeout, use_procedures)
    waiting: Wait
    if len(channels) == 1 and not (retain or say_which):
        waiting = channels[0]
    else:
        waiting = Interrogation(channels, retain, say_which)
    delivery = dispatcher.wait(waiting, timeout)
    if delivery is NIC:
        return _nothing(dispatcher, kinds)
    channel, notice, _, _ = delivery
    if say_which:
        if not is_term(notice):
            channel.hand_back(delivery)  # _say_which() is about to refuse it.
        _say_which(channel.kind(), notice)
    return _received(dispatcher, channel, notice)


def _ask_procedures(dispatcher: Dispatcher, kinds: tuple[Item, ...], options: _Options) -> tuple[Item, Any]:
    """Try each type in turn: its procedure if it has one, or else its queue."""
    if len(kinds) > 1:  # One procedure's wait would keep the other types from being tried.
        options = options._replace(wait=False, timeout=None)
    for kind in kinds:
        channel = channel_of(dispatcher, kind)
        queue = channel.notices
        procedure = procedure_for(INTERROGATE_PROC, kind)
        if procedure is None:
            if queue:
                return _take(dispatcher, channel, options.retain, options.say_which)
            continue
        queued_before = len(queue)
        notice = run_atomically(dispatcher, procedure, kind, **options._asdict())
        if notice is NIC:
            continue
        if options.say_which:
            if not is_term(notice):  # _say_which() is about to refuse it.
                is_still_queued = len(queue) >= queued_before and any(each is notice for each in queue)
                if not is_still_queued:
                    queue.appendleft(notice)
            _say_which(kind, notice)
        return kind, notice
    return NIC, NIC


def _take(dispatcher: Dispatcher, channel: Channel, retain: bool, say_which: bool) -> tuple[Item, Any]:
    notice = channel.notices[0]
    if say_which:
        _say_which(channel.kind(), notice)
    if not retain:
        channel.notices.popleft()
    return _received(dispatcher, channel, notice)


def _received(dispatcher: Dispatcher, channel: Channel, notice: Any) -> tuple[Any, Any]:
    kind = channel.kind()
    if dispatcher.observers:
        dispatcher.tell("interrogate", dispatcher.running, None, (kind, notice, channel.notices))
    return kind, notice


def _nothing(dispatcher: Dispatcher, kinds: tuple[Item, ...]) -> tuple[Item, Any]:
    dispatcher.tell("interrogate", dispatcher.running, None, (kinds, NIC, ()))
    return NIC, NIC


def _event_types(types: Types) -> tuple[Item, ...]:
    if isinstance(types, str | bytes | Triple | EventSource) or not isinstance(types, Iterable):
        kinds: list[Any] = [types]
    else:
        kinds = list(in_fixed_order(types))
    for kind in kinds:
        check_event_type(kind)
    return tuple(dict.fromkeys(kinds))


def _say_which(kind: Item | None, notice: Any) -> None:
    if not is_term(notice):
        raise TypeError(
            f"say_which puts the notice in a triple, but {brief(notice)} is not a term. "
            "It stays queued; take it with interrogate_which(), or cause new(datum) instead."
        )
    erase(EVENT_TYPE, notice, ANY)
    current_store().update([(EVENT_TYPE, notice, kind)])  # Not make(): a notice is no assertion.
