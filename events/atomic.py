"""Users' own cause and interrogate procedures, which run without any other process running."""

from collections.abc import Callable
from functools import partial
from typing import Any

from leap.errors import ProcessError, note_once
from leap.language.functions import as_function
from leap.language.items import Item, item
from leap.storage.triple_set import AttributeUse
from leap.store import current_store, tables_of
from processes.kernel.dispatcher import Dispatcher

CAUSE_PROC = item("CAUSE_PROC")
INTERROGATE_PROC = item("INTERROGATE_PROC")
CAUSE_PROCS = AttributeUse(CAUSE_PROC)
INTERROGATE_PROCS = AttributeUse(INTERROGATE_PROC)
_CALLS_ITSELF = (
    "An event procedure that calls cause() or interrogate() for its own type runs itself again. "
    "For the usual behaviour, call default_cause() or default_interrogate()."
)


def procedure_for(role: Item, kind: Item | None) -> Callable[..., Any] | None:
    procedures = tables_of(current_store()).forward(role)(kind, ())
    if len(procedures) > 1:
        raise ProcessError(
            f"{kind} has several procedures. Before making one, write erase({role}({kind}, ANY))."
        )
    for procedure in procedures:
        return as_function(procedure, f"{role}({kind}, …)", "Write new(fn) for a procedure item.")
    return None


def run_atomically(dispatcher: Dispatcher, procedure: Callable[..., Any], *args: Any, **options: Any) -> Any:
    try:
        return dispatcher.atomically(partial(procedure, *args, **options))
    except RecursionError as error:
        note_once(error, _CALLS_ITSELF)
        raise
