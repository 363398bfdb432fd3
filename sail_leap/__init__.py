"""SAIL/LEAP as a Python DSL: a triple store, backtracking search, processes, events and contexts."""

from sail_leap import _packages as _packages

# isort: split

from events.atomic import CAUSE_PROC, INTERROGATE_PROC
from events.cause import answer, cause, default_cause, notices, waiters
from events.interrogate import EVENT_TYPE, default_interrogate, interrogate, interrogate_which
from events.standing.claims import claim, wait_for
from events.standing.takes import take
from events.standing.watch import watch
from leap.associations import attributes_of, delete, erase, make, objects_of, value_of, values_of
from leap.contexts.context import Context
from leap.errors import ContextError, Deadlock, FileError, ProcessError, SailError, SearchError
from leap.language.conditions import Condition
from leap.language.expressions import Var, call, unbound
from leap.language.functions import apply, assign
from leap.language.items import ANY, NIC, Item, item, items, new
from leap.language.sets import Set
from leap.language.triples import Triple
from leap.search.aggregates import aggregate, optional
from leap.search.builtins import distinct, exists, member, where
from leap.search.explain import explain
from leap.search.foreach import count, first, foreach
from leap.search.reasons.reason import Reason
from leap.search.reasons.why import why
from leap.store import Store, current_store, suppose
from matching.procedures.activation import matching_procedure, succeed
from matching.procedures.failure import fail
from matching.rules.rule import rule
from processes.control import (
    caller,
    interrupt,
    join,
    join_any,
    resume,
    sprout,
    suspend,
    terminate,
    this_process,
)
from processes.groups import Group
from processes.kernel.exceptions import Interrupt
from processes.kernel.process import Process, Status
from processes.offload import offload
from processes.preemption import preemptible
from processes.scheduler import Scheduler
from processes.timing import now, poll, reschedule, run, sleep, sleep_until
from sail_leap._advice.core import add_advice as _add_advice
from sail_leap._exploring.explore import explore
from sail_leap._exploring.report import Report
from sail_leap._publish import publish
from sail_leap._tracing.records import Record
from sail_leap._tracing.trace import Trace

__all__ = [
    "ANY",
    "CAUSE_PROC",
    "EVENT_TYPE",
    "INTERROGATE_PROC",
    "NIC",
    "Condition",
    "Context",
    "ContextError",
    "Deadlock",
    "FileError",
    "Group",
    "Interrupt",
    "Item",
    "Process",
    "ProcessError",
    "Reason",
    "Record",
    "Report",
    "SailError",
    "Scheduler",
    "SearchError",
    "Set",
    "Status",
    "Store",
    "Trace",
    "Triple",
    "Var",
    "aggregate",
    "answer",
    "apply",
    "assign",
    "attributes_of",
    "call",
    "caller",
    "cause",
    "claim",
    "count",
    "current_store",
    "default_cause",
    "default_interrogate",
    "delete",
    "distinct",
    "erase",
    "exists",
    "explain",
    "explore",
    "fail",
    "first",
    "foreach",
    "interrogate",
    "interrogate_which",
    "interrupt",
    "item",
    "items",
    "join",
    "join_any",
    "make",
    "matching_procedure",
    "member",
    "new",
    "notices",
    "now",
    "objects_of",
    "offload",
    "optional",
    "poll",
    "preemptible",
    "reschedule",
    "resume",
    "rule",
    "run",
    "sleep",
    "sleep_until",
    "sprout",
    "succeed",
    "suppose",
    "suspend",
    "take",
    "terminate",
    "this_process",
    "unbound",
    "value_of",
    "values_of",
    "wait_for",
    "waiters",
    "watch",
    "where",
    "why",
]
publish(__name__)
_add_advice(__name__)
