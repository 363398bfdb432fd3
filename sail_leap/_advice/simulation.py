"""The advice for the module `sail_leap.simulation` and its classes."""

from events.resources.containers import Buffer, Level
from events.resources.eviction import Preempted
from events.resources.hold import Hold
from events.resources.pool import ResourcePool
from events.resources.processor import Processor
from events.resources.resource import Resource
from events.statistics.gauge import Gauge
from events.statistics.tally import Tally
from leap.support.advice import (
    advise_on_arguments,
    advise_on_attributes,
    advise_on_len,
    advise_on_names,
    advise_on_numbers,
    advise_on_operators,
    advise_on_with,
)
from sail_leap._advice.core import SIMPY_NAMES

NAMES = {
    **SIMPY_NAMES,
    **{name: f"Write `from sail_leap import {name}`." for name in ("Interrupt", "Process", "Scheduler")},
    "Store": "For SimPy's Store, use Buffer(). The Store of triples is in sail_leap.",
}

# By the class of a constructor's first argument. SimPy's own Environment may be left in a half-ported model.
_NO_ENVIRONMENT = "Leave out the scheduler or environment: the current scheduler is used."
FIRST_ARGUMENT = dict.fromkeys(("Scheduler", "Environment"), _NO_ENVIRONMENT)
KEYWORDS = {"env": _NO_ENVIRONMENT}

_HOLD = (
    "Write `with resource.hold():`, with no `as` and no yield: the block begins once it has the unit. It "
    "takes priority=, and timeout=, which raises TimeoutError. Without a block, call acquire() and release()."
)
RESOURCE = {
    **dict.fromkeys(("request", "put", "get", "claim"), _HOLD),
    "count": "Write resource.busy.value.",
    "users": "Write resource.holders, which are processes.",
    **dict.fromkeys(("put_queue", "get_queue"), "Write resource.waiting, which are processes."),
}

_GIVE_UP = "To give up after a time, write `with resource.hold(timeout=seconds):`, and catch TimeoutError."
HOLD = {
    **dict.fromkeys(
        ("triggered", "processed", "ok"),
        "A `with resource.hold():` block begins once it has the units. To take them only if they are free, "
        "write `if resource.acquire(timeout=0):`.",
    ),
    "cancel": f"A request leaves the queue when its wait is interrupted. {_GIVE_UP}",
    "usage_since": "Note now() at the start of the `with` block.",
}
HOLD_OPERATORS = {
    "&": {"Hold": "To hold both, write `with a.hold(), b.hold():`."},
    "|": {"NoneType": _GIVE_UP, "Hold": "To get whichever of several is free, use a ResourcePool."},
}

PREEMPTED = {
    "cause": "It has .by and .resource itself, and .remaining is what was left of its sleep() or work().",
    "usage_since": "Note now() at the start of the `with` block, or use .remaining.",
}

GAUGE_LENGTH = "A Gauge has no length. Its number now is .value. For a queue, write len(resource.waiting)."
GAUGE_NUMBER = "A Gauge is a number over time. Write .value for the number now, or .mean for its mean."
TALLY_NUMBER = "A Tally is a series of observations. Write .mean, .max or .count, or add(x) to note one."

_NO_QUEUES = "Its waiters are not listed. To try without waiting, give put() or get() timeout=0."
LEVEL = {"level": "Write level.amount.", "put_queue": _NO_QUEUES, "get_queue": _NO_QUEUES}
LEVEL_KEYWORDS = {**KEYWORDS, "init": "Write initial= for init=."}
BUFFER = {"items": "Write list(buffer), or len(buffer).", "put_queue": _NO_QUEUES, "get_queue": _NO_QUEUES}

_WORK = "Call processor.work(seconds), which waits for a core."
PROCESSOR = dict.fromkeys(("request", "hold", "acquire"), _WORK)
PROCESSOR_KEYWORDS = {**KEYWORDS, "capacity": "Write cores= for capacity=."}

_CLAIM = "Write `with pool.claim(query) as match:`. For units that are all alike, use a Resource."
POOL = {
    **dict.fromkeys(("hold", "request", "acquire", "release"), _CLAIM),
    "capacity": "The store says what there is, so count() that.",
    "count": "Write pool.busy.value.",
    "utilization": "Only the store says what there is to use. Before the run, write "
    "`staff = Gauge.of(lambda x: on_duty(x, True))`, and after it `pool.busy.mean / staff.mean`.",
    "users": "Write pool.holders, which are processes.",
}
_NO_CAPACITY = "A pool has no capacity: the store says what there is. For 3 like units, write Resource(3)."
POOL_FIRST_ARGUMENT = {
    **FIRST_ARGUMENT,
    "str": "Give its name as name=.",
    "object": _NO_CAPACITY,
}
POOL_KEYWORDS = {**KEYWORDS, "capacity": _NO_CAPACITY}


def add_advice(module_name: str) -> None:
    advise_on_names(module_name, NAMES)
    advise_on_arguments(Resource, FIRST_ARGUMENT, KEYWORDS)
    advise_on_attributes(Resource, RESOURCE)
    advise_on_with(Resource, "Write `with resource.hold():`, not `with resource:`.")
    advise_on_attributes(Hold, HOLD)
    advise_on_operators(Hold, HOLD_OPERATORS)
    advise_on_attributes(Preempted, PREEMPTED)
    advise_on_len(Gauge, GAUGE_LENGTH)
    advise_on_numbers(Gauge, GAUGE_NUMBER)
    advise_on_numbers(Tally, TALLY_NUMBER)
    advise_on_arguments(Level, FIRST_ARGUMENT, LEVEL_KEYWORDS)
    advise_on_attributes(Level, LEVEL)
    advise_on_arguments(Buffer, FIRST_ARGUMENT, KEYWORDS)
    advise_on_attributes(Buffer, BUFFER)
    advise_on_arguments(Processor, FIRST_ARGUMENT, PROCESSOR_KEYWORDS)
    advise_on_attributes(Processor, PROCESSOR)
    advise_on_with(Processor, f"A Processor has no `with` block. {_WORK}")
    advise_on_arguments(ResourcePool, POOL_FIRST_ARGUMENT, POOL_KEYWORDS)
    advise_on_attributes(ResourcePool, POOL)
    advise_on_with(ResourcePool, "Write `with pool.claim(query) as match:`, not `with pool:`.")
