"""serve(): offering message procedures."""

from __future__ import annotations

import traceback
from collections.abc import Callable
from contextlib import suppress
from contextvars import Context
from time import monotonic
from typing import Any

from events.jobs.exchange import Exchange, Exchanges
from leap.durable.database import Unreachable
from leap.durable.registry import CALL, FAILURE, OFFER, RESULT, RUNNING, TAKEN, UNSENDABLE, JobRecord, Key
from leap.errors import FileError, ProcessError
from leap.language.functions import as_function, refuse_generator
from leap.language.items import Item
from leap.store import current_store
from leap.support.operations import operation, runs_users_code, unknown_reach
from leap.support.subscriptions import Subscription
from leap.support.wording import brief
from processes.control import sprout_from_outside
from processes.kernel import endings
from processes.kernel.clock import Alarm
from processes.kernel.current import current, inherited_context
from processes.kernel.process import Process
from processes.kernel.tracebacks import format_error

# Real seconds for which a call is left to the server whose turn it is. That one may be stopped, or busy.
_GRACE = 0.05


@operation(unknown_reach)
def serve(*functions: Callable[..., Any]) -> Subscription:
    """Offer the functions, by their names, to all who share the current store. They call them with ask().

    Each call becomes a process here, so the scheduler must be waiting, as in run(). Only one in real time
    hears calls from other jobs. Jobs that serve one name take turns at its calls.

    It lasts until the result's close(), the end of its `with` block, or the end of the scheduler. Calls that
    have begun then run on, as long as the scheduler does.
    """
    procedures = _by_name(functions)
    dispatcher = current().dispatcher
    exchanges = dispatcher.part(Exchanges)
    if exchanges.of_current_store().is_in_a_transaction():
        raise ProcessError("serve() cannot be part of a transaction. Call it before or after.")
    server = _Server(exchanges, procedures)
    try:
        server.open()
    except BaseException:
        server.close()
        raise
    return Subscription(server.close)


def _by_name(functions: tuple[Any, ...]) -> dict[str, Callable[..., Any]]:
    if not functions:
        raise TypeError("serve() needs at least one function, as in serve(look, grip).")
    procedures = {}
    for given in functions:
        function = as_function(given, "serve()", "Write serve(look), not serve(look()).")
        refuse_generator(function, "serve()", "A procedure just calls sleep(), wait_for() or ask().")
        name = given.name if isinstance(given, Item) and given.name else getattr(function, "__name__", None)
        if name is None or name == "<lambda>":
            raise TypeError(
                f"serve() offers a function by its name, but {brief(given)} has none. Write a def."
            )
        if name in procedures:
            raise ValueError(f"serve() got two functions that are named {name}.")
        procedures[name] = function
    return procedures


class _Server:
    def __init__(self, exchanges: Exchanges, procedures: dict[str, Callable[..., Any]]) -> None:
        self._exchanges = exchanges
        self._exchange = exchanges.of_current_store()
        self._dispatcher = exchanges.dispatcher
        self._procedures = procedures
        self._owner = self._dispatcher.running
        with current_store():  # So that its calls keep this store, even if it is only the thread's default.
            self._context = inherited_context()
        self._offers: dict[str, Key] = {}
        self._left_to_others: dict[Key, float] = {}  # Since when.
        self._alarm = Alarm(self._attend)
        self._is_open = True

    def open(self) -> None:
        exchange = self._exchange
        self._exchanges.at_close[self.close] = None
        if exchange.replica is not None:
            exchange.replica.catch_up()
            exchange.replica.release_orphans()  # A call whose caller has died must not run.
            exchange.lookout.has_a_server = True
        for name in self._procedures:
            exchange.follow(name, self._attend)
        exchange.write(self._offer, list(self._procedures))
        if exchange.lookout.is_in_real_time():
            exchange.expect_news(self)

    def _offer(self, names: list[str]) -> None:
        for name in names:
            if name in self._offers:
                self._let_go_of(self._offers[name])
            self._offers[name] = key = self._exchange.new_key()
            self._exchange.own_offers.add(key)
            self._exchange.registry.put(JobRecord.of(key, OFFER, name))

    def _let_go_of(self, offer: Key) -> None:
        self._exchange.own_offers.discard(offer)
        self._exchange.let_go(offer)

    @operation(unknown_reach)
    def close(self) -> None:
        exchange = self._exchange
        self._is_open = False
        self._dispatcher.clock.cancel_alarm(self._alarm)
        exchange.expect_no_more(self)
        for name in self._procedures:
            exchange.unfollow(name, self._attend)
        try:
            with suppress(FileError):  # Letting go has the same effect, a little later.
                if self._offers:
                    exchange.write(self._withdraw_offers)
        finally:
            while self._offers:
                self._let_go_of(self._offers.popitem()[1])
            self._exchanges.at_close.pop(self.close, None)

    def _withdraw_offers(self) -> None:
        for key in self._offers.values():
            self._exchange.registry.remove(key)

    def give_up(self, error: FileError) -> None:
        self.close()
        error.add_note(f"In serve({', '.join(self._procedures)}), which has ended.")
        victim = self._owner if self._owner in self._dispatcher.living else self._dispatcher.main
        self._dispatcher.raise_in(victim, error)

    def _attend(self) -> None:
        """Take the calls that are this server's to take."""
        if not self._is_open:
            return
        exchange = self._exchange
        try:
            lapsed = [name for name, key in self._offers.items() if exchange.registry.get(key) is None]
            if lapsed:  # The connection was lost.
                exchange.write(self._offer, lapsed)
            for name, key in self._calls_to_take():
                _Answering(exchange, name, key).start(self._procedures[name], self._context.copy())
            must_look_again = bool(self._left_to_others)
        except Unreachable:
            must_look_again = True
        except FileError as error:
            self.give_up(error)
            return
        if must_look_again and exchange.lookout.is_in_real_time():
            self._dispatcher.set_alarm(
                self._alarm, exchange.lookout.after(_GRACE * self._dispatcher.inbox.speed)
            )

    def _calls_to_take(self) -> list[tuple[str, Key]]:
        exchange = self._exchange
        left_before = self._left_to_others
        self._left_to_others = {}
        calls = []
        for name, own_offer in self._offers.items():
            for key in exchange.open_calls.get(name, ()):
                _, whose_turn = exchange.registry.records[key].subject
                is_anothers = whose_turn != own_offer and whose_turn in exchange.offers.get(name, ())
                if not exchange.lookout.is_in_real_time():  # Then nothing may hang on the wall clock.
                    is_left = is_anothers and whose_turn in exchange.own_offers
                else:
                    is_left = is_anothers and monotonic() < left_before.get(key, monotonic()) + _GRACE
                if is_left:
                    self._left_to_others[key] = left_before.get(key, monotonic())
                else:
                    calls.append((name, key))
        return calls


class _Answering:
    """One call, from when a server takes it until it has answered."""

    def __init__(self, exchange: Exchange, name: str, call: Key) -> None:
        self._exchange = exchange
        self._name = name
        self._call = call
        self._running: Key | None = None
        self._process: Process | None = None

    def start(self, procedure: Callable[..., Any], context: Context) -> None:
        exchange = self._exchange
        try:
            call = exchange.write(self._take)
            if call is None:
                return
            exchange.lookout.has_had_a_call = True
            exchange.follow(self._call, self._stop_if_withdrawn)
            self._process = sprout_from_outside(
                exchange.dispatcher, self._name, context, self._run, procedure, call
            )
            exchange.expect_news(self)
        except BaseException:
            self._let_go()  # So the caller hears that its server has ended.
            raise

    def _take(self) -> JobRecord | None:
        """None if another server has taken it, or it has been withdrawn."""
        registry = self._exchange.registry
        call = registry.get(self._call)
        if call is None or call.kind != CALL:
            return None
        self._running = self._exchange.new_key()
        registry.put(call._replace(kind=TAKEN, subject=tuple(self._running)))
        registry.put(JobRecord.of(self._running, RUNNING, tuple(self._call)))
        return call

    @runs_users_code
    def _run(self, procedure: Callable[..., Any], call: JobRecord) -> None:
        reply = None
        try:
            reply = self._reply_with(procedure(*call.read_payload()))
        except Exception as error:
            # A SyntaxError begins with indented lines that show its place.
            headline = next(line for line in traceback.format_exception_only(error) if line[0] != " ").strip()
            report = f"{self._name}() raised {headline}\n\nIn its server:\n{format_error(error).rstrip()}"
            reply = JobRecord.of(self._call, FAILURE, payload=report)
        finally:
            self._finish(reply)

    def _reply_with(self, result: object) -> JobRecord:
        try:
            return JobRecord.of(self._call, RESULT, payload=result)
        except FileError as error:
            report = f"The result of {self._name}() cannot be sent, since it {error}"
            return JobRecord.of(self._call, UNSENDABLE, payload=report)

    def _finish(self, reply: JobRecord | None) -> None:
        try:
            with suppress(FileError):  # Then too, the caller hears that its server has ended.
                self._exchange.write(self._answer, reply)
        finally:
            self._let_go()

    def _answer(self, reply: JobRecord | None) -> None:
        if reply is not None and self._is_still_wanted():
            self._exchange.registry.put(reply)
        if self._running is not None:
            self._exchange.registry.remove(self._running)

    def _is_still_wanted(self) -> bool:
        registry = self._exchange.registry
        call = registry.get(self._call)
        if call is None or call.kind != TAKEN or call.subject != self._running:
            return False
        return registry.get(Key(*call.subject)) is not None

    def _let_go(self) -> None:
        self._exchange.unfollow(self._call, self._stop_if_withdrawn)
        self._exchange.expect_no_more(self)
        self._process = None
        if self._running is not None:
            self._exchange.let_go(self._running)

    def _stop_if_withdrawn(self) -> None:
        if not self._is_still_wanted():
            self._stop()

    def give_up(self, error: FileError) -> None:
        self._stop()

    def _stop(self) -> None:
        process = self._process
        if process is not None:
            self._let_go()  # Here, since a process that has not started yet is never run.
            endings.doom(self._exchange.dispatcher, process, by=process)
