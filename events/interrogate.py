"""INTERROGATE."""

from collections.abc import Iterable
from typing import Any, NoReturn, TypeAlias

from events.atomic import INTERROGATE_PROC, INTERROGATE_PROCS, procedure_for, run_atomically
from events.channels import Channel, Interrogation, channel_of, check_event_type, is_term
from leap.associations import erase
from leap.language.arguments import as_seconds
from leap.language.items import ANY, NIC, Item, item
from leap.language.terms import in_fixed_order
from leap.language.triples import Triple
from leap.store import current_store
from leap.support.wording import brief
from processes.kernel.current import current
from processes.kernel.dispatcher import Dispatcher

EVENT_TYPE = item("EVENT_TYPE")
Types: TypeAlias = Item | Iterable[Item]


def interrogate(
    types: Types,
    *_refused: NoReturn,
    wait: bool = False,
    retain: bool = False,
    say_which: bool = False,
    timeout: float | None = None,
) -> Any:
    """The first notice of an event type, a list of them (tried in order) or a set; NIC if there is none.

    `wait` waits for one, and so does a `timeout`. `retain` leaves the notice queued. `say_which` makes the
    triple EVENT_TYPE(notice, type).
    """
    dispatcher = current().dispatcher
    channel = types.__queues__ if type(types) is Item else None
    if (
        channel is None
        or channel.dispatcher is not dispatcher
        or _refused
        or retain
        or say_which
        or timeout is not None
        or (INTERROGATE_PROCS.is_used and procedure_for(INTERROGATE_PROC, channel.kind()))
        or not (wait is True or (wait is False and channel.notices))
    ):
        if _refused:
            raise TypeError("Write interrogate([a, b]) for several types, and options by name: wait=True.")
        return _interrogate(types, wait, retain, say_which, timeout, True)[1]
    # One type and no options, the usual case, takes half the time this way.
    notice = channel.notices.popleft() if channel.notices else dispatcher.wait(channel)[1]
    if dispatcher.observers:
        dispatcher.tell("interrogate", dispatcher.running, None, (types, notice, channel.notices))
    return notice


def interrogate_which(
    types: Types, *, wait: bool = False, retain: bool = False, timeout: float | None = None
) -> tuple[Item, Any]:
    """Like interrogate(), but returns (type, notice), or (NIC, NIC), and makes no triple."""
    return _interrogate(types, wait, retain, False, timeout, True)


def default_interrogate(
    types: Types,
    *,
    wait: bool = False,
    retain: bool = False,
    say_which: bool = False,
    timeout: float | None = None,
) -> Any:
    """interrogate() as it is without an INTERROGATE_PROC. If it waits, the atomic part is over."""
    return _interrogate(types, wait, retain, say_which, timeout, False)[1]


def _interrogate(
    types: Types, wait: bool, retain: bool, say_which: bool, timeout: float | None, use_procedures: bool
) -> tuple[Item, Any]:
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

    if use_procedures and INTERROGATE_PROCS.is_used:
        kind, notice = _ask_procedures(dispatcher, kinds, wait, retain, say_which, timeout)
        if notice is not NIC or (len(kinds) == 1 and procedure_for(INTERROGATE_PROC, kinds[0])):
            return kind, notice
        # What the procedures asked for may have brought a notice for a type that was already tried.
        unguarded = [
            c for k, c in zip(kinds, channels, strict=True) if not procedure_for(INTERROGATE_PROC, k)
        ]
    else:
        unguarded = channels
    for channel in unguarded:
        if channel.notices:
            return _take(dispatcher, channel, retain, say_which)
    if not wait:
        return _nothing(dispatcher, kinds)
    if not use_procedures and dispatcher.deferred is not None:
        dispatcher.end_atomic_part()
        return _interrogate(kinds, wait, retain, say_which, timeout, False)

    plain = len(channels) == 1 and not (retain or say_which)
    delivery = dispatcher.wait(channels[0] if plain else Interrogation(channels, retain, say_which), timeout)
    if delivery is NIC:
        return _nothing(dispatcher, kinds)
    channel, notice = delivery[:2]
    if say_which:
        if not is_term(notice):
            channel.hand_back(delivery)
        _say_which(channel.kind(), notice)
    return _received(dispatcher, channel, notice)


def _ask_procedures(
    dispatcher: Dispatcher,
    kinds: tuple[Item, ...],
    wait: bool,
    retain: bool,
    say_which: bool,
    timeout: float | None,
) -> tuple[Item, Any]:
    """Try each type in turn. Only the procedure of a lone type is asked to wait."""
    alone = len(kinds) == 1
    options = {"retain": retain, "say_which": say_which, "timeout": timeout if alone else None}
    for kind in kinds:
        channel = channel_of(dispatcher, kind)
        queue, length = channel.notices, len(channel.notices)
        if own := procedure_for(INTERROGATE_PROC, kind):
            notice = run_atomically(dispatcher, own, kind, wait=wait and alone, **options)
            if notice is NIC:
                continue
            if say_which:
                if not is_term(notice) and (len(queue) < length or all(each is not notice for each in queue)):
                    queue.appendleft(notice)
                _say_which(kind, notice)
            return kind, notice
        if queue:
            return _take(dispatcher, channel, retain, say_which)
    return NIC, NIC


def _take(dispatcher: Dispatcher, channel: Channel, retain: bool, say_which: bool) -> tuple[Item, Any]:
    if say_which:
        _say_which(channel.kind(), channel.notices[0])
    return _received(dispatcher, channel, channel.notices[0] if retain else channel.notices.popleft())


def _received(dispatcher: Dispatcher, channel: Channel, notice: Any) -> tuple[Any, Any]:
    kind = channel.kind()
    if dispatcher.observers:
        dispatcher.tell("interrogate", dispatcher.running, None, (kind, notice, channel.notices))
    return kind, notice


def _nothing(dispatcher: Dispatcher, kinds: tuple[Item, ...]) -> tuple[Item, Any]:
    dispatcher.tell("interrogate", dispatcher.running, None, (kinds, NIC, ()))
    return NIC, NIC


def _event_types(types: Types) -> tuple[Item, ...]:
    if isinstance(types, str | bytes | Triple) or not isinstance(types, Iterable):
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
