"""What a call reads and writes, which tells whether two steps of a program could be swapped.

An access names a kind of thing, then its parts, with None for any. A call that is not in the table here is
taken to touch everything, so a new call is safe from the start, and merely costs more runs.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping
from types import FunctionType
from typing import Any, NamedTuple, TypeAlias

from events.cause import cause, default_cause
from events.channels import Channel, Interrogation
from events.interrogate import default_interrogate, interrogate, interrogate_which
from events.resources.containers import Buffer, Level
from events.resources.processor import Processor
from events.resources.resource import Hold, Resource
from events.resources.statistics import Tally
from events.standing.claims import Claim, wait_for
from events.standing.query import Query
from leap import associations
from leap.language.conditions import Condition
from leap.language.items import ANY
from leap.language.nodes import TripleOf
from leap.language.plans import conditions_in
from leap.language.terms import ATOMS
from leap.language.triples import Triple
from leap.search.foreach import count, first
from leap.search.forms import Form
from leap.search.sources import footprint_of
from leap.storage.triple_set import Tables
from leap.store import Store
from processes.control import join, sprout
from processes.groups import Group
from processes.kernel.process import Process
from processes.kernel.waits import Wait

READS, WRITES, ADDS = "reads", "writes", "adds"  # Two reads can be swapped, and so can two additions.
PLAIN = ATOMS | {bool, float}


class Access(NamedTuple):
    kind: str
    parts: tuple[Hashable, ...]
    mode: str

    def conflicts_with(self, other: AnyAccess) -> bool:
        if not isinstance(other, Access) or self.kind != other.kind or self.mode == other.mode != WRITES:
            return False
        return all(a is None or b is None or a == b for a, b in zip(self.parts, other.parts, strict=True))

    def in_any_run(self, known: int) -> Access:
        """Objects with numbers from `known` up may get other numbers in another run."""
        return self._replace(parts=tuple(None if type(p) is int and p >= known else p for p in self.parts))


class ObjectAccess(NamedTuple):
    """The mutable Python objects that a step used. There may be thousands, so each is a bit of an integer."""

    reads: int
    writes: int
    kind: str = "Python objects"

    @staticmethod
    def bit_for(number: int) -> int:
        return 2 << number  # The lowest bit is for objects that have no number.

    def conflicts_with(self, other: AnyAccess) -> bool:
        if not isinstance(other, ObjectAccess):
            return False
        return bool(self.writes & other.reads or self.reads & other.writes)

    def in_any_run(self, known: int) -> ObjectAccess:
        unknown = -self.bit_for(known)  # That bit, and every higher one.
        reads, writes = (bits | unknown if bits & unknown else bits for bits in (self.reads, self.writes))
        return ObjectAccess(reads, writes)


AnyAccess: TypeAlias = Access | ObjectAccess

# An Access with the objects themselves as parts, and ANY for any.
Touch: TypeAlias = tuple[str, tuple[Any, ...], str]
Touches: TypeAlias = Callable[[Mapping[str, Any]], list[Touch]]


def _triples(mode: str, *names: str) -> Touches:
    return lambda given: [("triple", tuple(given.get(name, ANY) for name in names), mode)]


def _own(mode: str, kind: str = "object") -> Touches:
    return lambda given: [(kind, (given["self"],), mode)]


def _through_others(given: Mapping[str, Any]) -> list[Touch]:
    """What it touches shows in the calls that it makes, or in what the scheduler reports."""
    return []


def _of_a_search(given: Mapping[str, Any]) -> list[Touch]:
    form, values = given["self"], given["values"]
    touches: list[Touch] = []
    for node, _ in conditions_in(form.plan):
        if isinstance(node, TripleOf) and not given.get("optimize"):
            touches.append(
                ("triple", tuple(values[p] if isinstance(p, int) else ANY for p in node.parts), READS)
            )
        else:
            attributes = footprint_of(node, values).attributes
            touches += [
                ("triple", (a, ANY, ANY), READS) for a in ([ANY] if attributes is None else attributes)
            ]
    return touches


def _of_a_standing_query(given: Mapping[str, Any]) -> list[Touch]:
    query = given["self"]
    return [
        ("triple", tuple(change[1:]), WRITES if query.form.takes else READS) for change in query.changes()
    ]


def _of_a_truth(given: Mapping[str, Any]) -> list[Touch]:
    return [("triple", tuple(given["self"]), READS)] if isinstance(given["self"], Triple) else []


def _of_a_hold(given: Mapping[str, Any]) -> list[Touch]:
    return [("object", (given["self"].facility,), WRITES)]


def _name(function: Any) -> str:
    return str((function if isinstance(function, FunctionType) else function.fget).__code__.co_qualname)


SEARCHES = frozenset(map(_name, [Form.start, Form.final_plan]))
_TABLE: list[tuple[list[Any], Touches]] = [
    ([Tables.add, Tables.remove], _triples(WRITES, "a", "o", "v")),
    ([Tables.holds, Tables.stored, associations.attributes_of], _triples(READS, "a", "o", "v")),
    ([associations.values_of, associations.value_of], _triples(READS, "a", "o", "")),
    ([associations.objects_of], _triples(READS, "a", "", "v")),
    ([Condition.__bool__], _of_a_truth),
    ([Form.start, Form.final_plan], _of_a_search),
    ([Query.first], _of_a_standing_query),
    ([Hold.__enter__, Hold.__exit__], _of_a_hold),
    (
        [Resource.acquire, Resource.release, Processor.work, Level.put, Level.get, Buffer.put, Buffer.get],
        _own(WRITES),
    ),
    ([Tally.add], _own(ADDS)),
    ([Process.result, Process.exception], _own(READS, "ending")),
    (
        [associations.make, associations.erase, Store.update, Store.__contains__, first, count],
        _through_others,
    ),
    ([cause, default_cause, interrogate, interrogate_which, default_interrogate], _through_others),
    ([wait_for, Claim.__enter__, Claim.__exit__, sprout, join, Group.__exit__], _through_others),
]
# By name, which is what a frame gives.
TOUCHES: dict[str, Touches] = {_name(function): touches for each, touches in _TABLE for function in each} | {
    "Store._matching": _triples(READS, "a", "o", "v"),
    "Item._set_datum": _own(WRITES, "datum"),
    "_datum_of": lambda given: [("datum", (given["it"],), READS)],
}

# The calls in the table that take an object from a process, with that argument, and those that return one.
# A call that is not in the table is taken to do both.
CARRIES_IN = {_name(cause): "notice", _name(default_cause): "notice", _name(Buffer.put): "thing"}
_RECEIVERS = [interrogate, interrogate_which, default_interrogate, Buffer.get, Process.result]
CARRIES_OUT = frozenset({"_datum_of", *map(_name, _RECEIVERS)})


def events_awaited_in(wait: Wait) -> Iterator[Touch]:
    if isinstance(wait, Channel):
        yield "event", (wait.kind(),), WRITES
    elif isinstance(wait, Interrogation):
        for channel in wait.channels:
            yield "event", (channel.kind(),), WRITES
