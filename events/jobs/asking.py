"""ask(): calling a message procedure."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from events.jobs.exchange import Exchange, Exchanges
from leap.durable.registry import CALL, FAILURE, RESULT, TAKEN, UNSENDABLE, JobRecord, Key
from leap.errors import FileError, ProcessError
from leap.language.arguments import as_seconds
from leap.language.items import NIC
from leap.support.operations import operation, unknown_reach
from leap.support.wording import brief, first_few
from processes.kernel.clock import Until
from processes.kernel.current import current
from processes.kernel.dispatcher import transaction_cannot_wait
from processes.kernel.process import Process, wait_of
from processes.kernel.waits import Wait

_MOST_NAMES_SHOWN = 8


class JobError(ProcessError):
    """A message procedure raised an exception, or its server ended before it returned.

    For an exception, the message has its type, its text and the server's traceback.
    """


class _UnsendableResult(JobError, TypeError):
    """The procedure has run, but what it returned is of a type that cannot be copied."""


@operation(unknown_reach)
def ask(name: str, *args: Any, timeout: float | None = None) -> Any:
    """Call the message procedure of that name, in whichever job serves it through the current store.

    It waits for a server, and then for the result, while other processes run. It returns NIC if `timeout`
    seconds pass first. To go on meanwhile, write sprout(ask, name, …).

    Arguments and results are copies, in which items arrive as themselves. What no saved datum can be is a
    TypeError. The procedure sees what the caller has written to the store, and the caller what it has.

    It is a JobError if the procedure raises, or its server ends first. A call runs at most once. One that
    times out or is interrupted is withdrawn, or its process is terminated.
    """
    if not isinstance(name, str):
        meant = getattr(name, "__name__", None) or getattr(name, "name", None) or "look"
        raise TypeError(f"ask() needs a procedure's name, but got {brief(name)}. Write ask({meant!r}, …).")
    if timeout is not None:
        timeout = as_seconds(timeout, "A timeout")
    dispatcher = current().dispatcher
    exchange = dispatcher.part(Exchanges).of_current_store()
    if exchange.is_in_a_transaction():
        raise transaction_cannot_wait("ask()")
    if dispatcher.deferred is not None:
        raise dispatcher.refusal_to_wait("ask()")
    try:
        unsent = JobRecord.of(Key(0, 0), CALL, payload=args)
    except FileError as error:
        raise TypeError(f"An argument of ask({name!r}) cannot be sent, since it {error}") from None
    return _Asking(exchange, str(name)).outcome(unsent, timeout)


class _Asking(Wait):
    def __init__(self, exchange: Exchange, name: str) -> None:
        self._exchange = exchange
        self._name = name
        self._caller = exchange.dispatcher.running
        self._key: Key | None = None

    def outcome(self, unsent: JobRecord, timeout: float | None) -> Any:
        exchange = self._exchange
        exchange.lookout.has_had_a_call = True
        deadline: Until | None = None
        if timeout is not None:
            deadline = exchange.lookout.after(timeout)
        try:
            exchange.write(self._post, unsent)
            has_timed_out = exchange.dispatcher.wait(self, deadline) is NIC
        finally:
            last = self._withdraw()
        if last is not None and last.kind == RESULT:
            return last.read_payload()
        if last is not None and last.kind == FAILURE:
            raise JobError(last.read_payload())
        if last is not None and last.kind == UNSENDABLE:
            raise _UnsendableResult(last.read_payload())
        if has_timed_out:
            if exchange.replica is not None and exchange.own_offers.isdisjoint(
                exchange.offers.get(self._name, ())
            ):
                exchange.lookout.note_timeout()
            return NIC
        if last is None:
            raise FileError(
                f"The call of {self._name}() was withdrawn, since this job lost its connection and was taken "
                "for dead. It may have run."
            )
        raise JobError(f"The server of {self._name}() ended before that returned.")

    def _post(self, unsent: JobRecord) -> None:
        self._key = self._exchange.new_key()
        server = self._exchange.next_server_of(self._name)
        subject = (self._name, None if server is None else tuple(server))
        self._exchange.registry.put(unsent._replace(key=self._key, subject=subject))

    def _withdraw(self) -> JobRecord | None:
        """Returns the call's record as it was last."""
        if self._key is None:
            return None
        registry = self._exchange.registry
        last = registry.get(self._key)
        try:
            with suppress(FileError):  # Letting go has the same effect, a little later.
                last = self._exchange.write(registry.remove, self._key) or last
        finally:
            self._exchange.let_go(self._key)
        return last

    def _record(self) -> JobRecord | None:
        assert self._key is not None
        return self._exchange.registry.get(self._key)

    def label(self) -> str:
        offers = self._exchange.offers
        if self._name in offers:
            return f"the result of ask({self._name!r})"
        served = first_few(sorted(offers), _MOST_NAMES_SHOWN, repr) or "nothing"
        return f"a server of {self._name!r} (its store serves {served})"

    def enter(self, process: Process) -> None:
        assert self._key is not None
        self._exchange.follow(self._key, self._wake_if_over)
        self._exchange.call_later(self._wake_if_over)
        self._exchange.expect_news(self)

    def leave(self, process: Process) -> None:
        assert self._key is not None
        self._exchange.unfollow(self._key, self._wake_if_over)
        self._exchange.expect_no_more(self)

    def _wake_if_over(self) -> None:
        record = self._record()
        if record is not None and record.kind == CALL:
            return
        if record is not None and record.kind == TAKEN and self._exchange.registry.get(Key(*record.subject)):
            return
        if wait_of(self._caller) is self:
            self._exchange.dispatcher.wake(self._caller, True)

    def give_up(self, error: FileError) -> None:
        self._exchange.dispatcher.raise_in(self._caller, error, release=False)
