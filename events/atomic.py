"""Users' own cause and interrogate procedures, which run without any other process running."""

from collections.abc import Callable
from operator import itemgetter
from typing import Any

from leap.errors import ProcessError, note_once
from leap.functions import as_function
from leap.items import Item, item
from leap.store import current_store
from processes.kernel.dispatcher import Dispatcher, Requests

CAUSE_PROC = item("CAUSE_PROC")
INTERROGATE_PROC = item("INTERROGATE_PROC")
_CALLS_ITSELF = (
    "An event procedure that calls cause() or interrogate() for its own type runs itself again. "
    "For the usual behaviour, call default_cause() or default_interrogate()."
)


def procedure_for(role: Item, kind: Item) -> Callable[..., Any] | None:
    procedures = current_store()._tables.forward(role)(kind, ())
    if len(procedures) > 1:
        raise ProcessError(
            f"{kind} has several procedures. Before making one, write erase({role}({kind}, ANY))."
        )
    for procedure in procedures:
        return as_function(procedure, f"{role}({kind}, …)", "Write new(fn) for a procedure item.")
    return None


def run_atomically(dispatcher: Dispatcher, procedure: Callable[..., Any], *args: Any, **options: Any) -> Any:
    try:
        if dispatcher.deferred is not None:
            return procedure(*args, **options)
        dispatcher.deferred = []
        try:
            return procedure(*args, **options)
        finally:
            requests, dispatcher.deferred = dispatcher.deferred, None  # Before any call, which could fail.
            carry_out(dispatcher, requests or [])
    except RecursionError as error:
        note_once(error, _CALLS_ITSELF)
        raise


def carry_out(dispatcher: Dispatcher, requests: Requests) -> None:
    """Do what an atomic procedure asked for, in order, but whatever stops the caller last."""
    errors = []
    for action, _ in sorted(requests, key=itemgetter(1)):
        try:
            action()
        except BaseException as error:
            errors.append(error)
    if errors:
        me = dispatcher.running
        me._interrupts = [*errors, *(me._interrupts or ())]
        dispatcher.raise_interrupts(me)
