"""The advice for the module `sail_leap` and its classes."""

from leap.language.items import Item, Marker
from leap.store import Store
from leap.support.advice import (
    Table,
    advise_on_arguments,
    advise_on_attributes,
    advise_on_names,
    advise_on_operators,
)
from processes.kernel.exceptions import Interrupt
from processes.kernel.process import Process
from processes.scheduler import Scheduler

_SPROUT = (
    "Write sprout(fn, x) for env.process(fn(env, x)), where fn is a plain function without yield. It starts "
    "at once, unless you add run_me=True. To wait for its end, join() it."
)
_SLEEP = (
    "Write sleep(seconds), without yield. To give up another wait after that long, pass it timeout=seconds, "
    "as in `with resource.hold(timeout=5):`, which raises TimeoutError."
)
_CAUSE = "Write cause(event, value, tell_everyone=True), with None if there is no value."
_AWAIT = "interrogate(event, wait=True, retain=True)"
_EVENT = f"An event is any item, such as new(). {_CAUSE} To wait for it, write {_AWAIT}."
_ALL_PROCESSES = "To wait for all of several processes, write join(p, q)."
_ALL_EVENTS = f"To wait for all of several events, call {_AWAIT} for each in turn."
_ANY_PROCESS = "To wait for the first of several processes, write join_any(p, q)."
_ANY_EVENT = "To wait for the first of several events, write interrogate([a, b], wait=True, retain=True)."
_MIXED = f"To wait for a process or an event, sprout one that calls {_AWAIT}, and use join_any(p, q)."
_NO_ENVIRONMENT = "There is no environment: sprout(), sleep(), now() and run() are functions."
_REAL_TIME = "For real time, put the model in `with Scheduler(real_time=True, speed=1 / factor):`."
_NEVER_STRICT = "A scheduler in real time that falls behind raises no error, and needs no sync()."
_BUFFER = "For SimPy's Store, use Buffer() from sail_leap.simulation."
_HAS_ENDED = 'Write process.status == "terminated".'

SCHEDULER = {
    **{
        name: f"Call the function {name}(), which acts on the current scheduler."
        for name in ("run", "now", "sprout", "join", "sleep")
    },
    "process": _SPROUT,
    "timeout": _SLEEP,
    "event": _EVENT,
    "all_of": f"{_ALL_PROCESSES} {_ALL_EVENTS}",
    "any_of": f"{_ANY_PROCESS} {_ANY_EVENT}",
    "active_process": "Call the function this_process().",
    "exit": "Write `return value`, which becomes the process's .result.",
    "schedule": "To do something later, sprout() a function that begins with sleep(delay).",
    **dict.fromkeys(
        ("step", "peek"),
        "A model is stepped by time, not by event: write run(until=time), or run() to go to its end.",
    ),
    "factor": _REAL_TIME,
    **dict.fromkeys(("strict", "sync"), _NEVER_STRICT),
}
_START = "For another time than 0, put the model in `with Scheduler(start=time):`."
SCHEDULER_FIRST_ARGUMENT = {"int": _START, "float": _START}
SCHEDULER_KEYWORDS = {"initial_time": _START, "factor": _REAL_TIME, "strict": _NEVER_STRICT}

PROCESS = {
    "is_alive": 'Write process.status != "terminated".',
    "interrupt": "Call the function interrupt(process, reason).",
    "value": "Write process.result, after join(process).",
    "triggered": _HAS_ENDED,
    "processed": _HAS_ENDED,
    "ok": "Once it has ended, write process.exception is None.",
    "target": "Only process.status tells whether it waits. A Trace shows what for.",
    "callbacks": "To act when it ends, sprout() a function that begins with join(process).",
    "defused": "Catch its exception in the process, or around join(process).",
    **dict.fromkeys(
        ("succeed", "fail", "trigger"),
        "A process ends when its function returns or raises. From outside, write terminate(process).",
    ),
    **{name: f"Call the function {name}(process)." for name in ("join", "terminate", "suspend", "resume")},
}
# For each operator, by the class of the other operand. In `p | sleep(5)` that is None.
PROCESS_OPERATORS = {
    "&": {
        "Process": _ALL_PROCESSES,
        "Item": f"Write join(process), and then {_AWAIT}.",
        "NoneType": "To wait for both, call sleep(seconds), and then join(process).",
    },
    "|": {
        "Process": _ANY_PROCESS,
        "Item": _MIXED,
        "NoneType": "To wait at most so long, write join(process, timeout=seconds).",
    },
}

# Any item can be an event type.
_HAS_HAPPENED = "To see whether an event has been caused, write bool(notices(event))."
ITEM = {
    "succeed": _CAUSE,
    "trigger": _CAUSE,
    "fail": "Write cause(event, error, tell_everyone=True), and have each waiter raise the notice it gets.",
    "triggered": _HAS_HAPPENED,
    "processed": _HAS_HAPPENED,
    **dict.fromkeys(("ok", "defused"), "An event cannot fail. Test the notice that interrogate() returns."),
    "value": "What an item holds is its .datum. For an event's value, write interrogate(event, retain=True).",
    "callbacks": f"To act on an event, sprout() a function that begins with {_AWAIT}.",
    "env": _NO_ENVIRONMENT,
}
ITEM_OPERATORS = {
    "&": {
        "Process": PROCESS_OPERATORS["&"]["Item"],
        "Item": _ALL_EVENTS,
        "NoneType": f"To wait for both, call sleep(seconds), and then {_AWAIT}.",
    },
    "|": {
        "Process": _MIXED,
        "Item": f"{_ANY_EVENT} For either item in a search, write member(x, [a, b]).",
        "NoneType": "To wait at most so long, write interrogate(event, timeout=seconds, retain=True).",
    },
}
# NIC and ANY are items, but no events.
MARKER = {"value": "It stands for no item. NIC means that nothing was found, or that a wait timed out."}
MARKER_OPERATORS: dict[str, Table] = {"&": {}, "|": {}}

INTERRUPT = {"cause": "What was passed to interrupt() is its .reason."}

STORE = {
    **dict.fromkeys(("add", "make", "insert"), "Call make() inside `with store:`."),
    **dict.fromkeys(("remove", "erase", "discard", "clear"), "Call erase() inside `with store:`."),
    **dict.fromkeys(("query", "foreach", "triples", "search"), "Call foreach() inside `with store:`."),
    **{
        name: f"Call {name}() inside `with store:`."
        for name in ("first", "count", "delete", "value_of", "values_of", "objects_of")
    },
    **dict.fromkeys(("put", "get", "capacity", "put_queue", "get_queue"), f"It holds triples. {_BUFFER}"),
    "items": f"It holds triples, which list(store) gives. {_BUFFER}",
}

# SimPy's names that neither `sail_leap` nor `sail_leap.simulation` has.
_IN_SIMULATION = "from sail_leap.simulation"
SIMPY_NAMES = {
    "Environment": f"{_NO_ENVIRONMENT} To start afresh at time 0, put the model in `with Scheduler():`.",
    **dict.fromkeys(("RealtimeEnvironment", "rt"), _REAL_TIME),
    **dict.fromkeys(("Event", "events"), _EVENT),
    "Timeout": _SLEEP,
    "AllOf": SCHEDULER["all_of"],
    "AnyOf": SCHEDULER["any_of"],
    "PriorityResource": f"Use Resource() {_IN_SIMULATION}, and `with resource.hold(priority=…):`.",
    "PreemptiveResource": f"Use Resource(preempt=True) {_IN_SIMULATION}, and `except Preempted`.",
    "Container": f"Use Level(capacity, initial) {_IN_SIMULATION}.",
    "FilterStore": f"Use Buffer() {_IN_SIMULATION}, and buffer.get(where=fn).",
    **dict.fromkeys(
        ("PriorityStore", "PriorityItem"),
        f"Use Buffer(key=fn) {_IN_SIMULATION}. It gives the thing with the least fn(thing) first.",
    ),
    "SimPyException": "Our own errors are SailErrors. An Interrupt is not one.",
    **dict.fromkeys(("start_delayed", "util"), SCHEDULER["schedule"]),
}
# Its __all__ cannot be read here, since importing it would slow every program's start.
_SIMULATION_NAMES = """
    Buffer Gauge Level Periodic Preempted Processor Replications Resource ResourcePool Tally
    compare replicate reset_statistics stream
"""
NAMES = {
    **SIMPY_NAMES,
    **{name: f"Write `from sail_leap.simulation import {name}`." for name in _SIMULATION_NAMES.split()},
}


def add_advice(module_name: str) -> None:
    advise_on_names(module_name, NAMES)
    advise_on_attributes(Scheduler, SCHEDULER)
    advise_on_arguments(Scheduler, SCHEDULER_FIRST_ARGUMENT, SCHEDULER_KEYWORDS)
    advise_on_attributes(Item, ITEM)
    advise_on_operators(Item, ITEM_OPERATORS)
    advise_on_attributes(Marker, MARKER)
    advise_on_operators(Marker, MARKER_OPERATORS)
    advise_on_attributes(Process, PROCESS)
    advise_on_operators(Process, PROCESS_OPERATORS)
    advise_on_attributes(Interrupt, INTERRUPT)
    advise_on_attributes(Store, STORE)
