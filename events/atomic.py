"""Users' own cause and interrogate procedures, which run without any other process running."""

from collections.abc import Callable
from typing import Any

from leap.items import Item, as_function, item
from leap.store import current_store
from processes.dispatcher import Dispatcher

CAUSE_PROC = item("CAUSE_PROC")
INTERROGATE_PROC = item("INTERROGATE_PROC")
_CALLS_ITSELF = (
    "An event procedure that calls cause() or interrogate() for its own type runs itself again. "
    "For the usual behaviour, call default_cause() or default_interrogate()."
)


def procedure_for(role: Item, kind: Item) -> Callable[..., Any] | None:
    for procedure in current_store()._tables.forward(role)(kind, ()):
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
            dispatcher.carry_out(requests or [])
    except RecursionError as error:
        if _CALLS_ITSELF not in getattr(error, "__notes__", ()):
            error.add_note(_CALLS_ITSELF)
        raise
