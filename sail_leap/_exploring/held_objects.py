"""Which mutable Python objects each process has, and which of them a step has read or changed.

A process that has read a list from a datum, or got one as a notice or an argument, can use it in any later
step, and no call shows that. So a process *holds*, until it ends, each object that it gives or gets through
the library, and all that can be reached from there. Each of its steps is taken to read all that it holds.

Taking each step to write all that too would be safe, but philosophers who were given one list of forks would
then conflict at every step. So the objects are compared after each step with what they were before it.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from leap.language.items import Item
from processes.kernel.process import Process
from sail_leap._exploring.accesses import ObjectAccess
from sail_leap._exploring.object_states import ObjectState, is_changeable, is_sole_owner, state_of

MOST_OBJECTS = 10_000
# An object's bit must be the same in each run, and a set's order is not. So all within sets share this one.
_WITHIN_A_SET = 1


@dataclass(slots=True)
class _Object:
    thing: Any
    bit: int
    state: ObjectState
    is_live: bool = False  # The library changes it, in steps of processes that do not hold it.


class HeldObjects:
    """`number` gives an object the number that it has in every run that gets this far the same way."""

    def __init__(self, number: Callable[[object], int]) -> None:
        self._number = number
        self._objects: dict[int, _Object] = {}  # By id, as are those that each process holds.
        self._held: defaultdict[Process | None, dict[int, _Object]] = defaultdict(dict)
        self._assigned: list[Item] = []
        self.ever_changed = 0

    def is_empty(self) -> bool:
        return not (self._objects or self._assigned)

    def give(self, holder: Process | None, things: Iterable[object]) -> None:
        """The holder has these from now on. With None, any process may have them."""
        self._add(self._held[holder], things, is_within_a_set=False)

    def give_live(self, holder: Process, thing: object) -> None:
        """For what the library goes on changing, such as a queue of notices."""
        self.give(holder, [thing])
        if id(thing) in self._objects:
            self._objects[id(thing)].is_live = True

    def note_assignment(self, it: Item) -> None:
        """The running process is giving the item a datum."""
        self._assigned.append(it)

    def settle_assignments(self, assigner: Process) -> None:
        """After `new({})`, the maker has no way to the dict but the datum. After `new(record)` it has."""
        while self._assigned:
            it = self._assigned.pop()
            if not is_sole_owner(it):
                self.give(assigner, [it.datum])

    def access_by(self, processes: Iterable[Process]) -> ObjectAccess | None:
        """What they may have read and have changed since the last call. None if it could be anything."""
        if len(self._objects) >= MOST_OBJECTS:
            return None
        reads = writes = 0
        is_known = True
        held_by_all = [each.thing for each in self._held[None].values()]
        for process in processes:
            self.give(process, held_by_all)
            held = self._held[process]
            # First as they were: another process may have put something in, and this one taken it out.
            for each in list(held.values()):
                self._add_parts(held, each)
            for each in list(held.values()):
                state = state_of(each.thing)
                if not state.is_same_as(each.state):
                    writes |= each.bit
                    each.state = state
                    self._add_parts(held, each)
            for each in held.values():
                reads |= each.bit
                if each.is_live:
                    is_known = False
        self.ever_changed |= writes
        if not is_known or len(self._objects) >= MOST_OBJECTS:
            return None
        return ObjectAccess(reads, writes)

    def _add_parts(self, held: dict[int, _Object], whole: _Object) -> None:
        self._add(held, whole.state.parts, _has_no_order(whole))

    def _add(self, held: dict[int, _Object], things: Iterable[object], is_within_a_set: bool) -> None:
        pending = [(things, is_within_a_set)]
        while pending and len(self._objects) < MOST_OBJECTS:
            things, is_within_a_set = pending.pop()
            for thing in things:
                if id(thing) in held or not is_changeable(thing):
                    continue
                if id(thing) not in self._objects:
                    if is_within_a_set:
                        bit = _WITHIN_A_SET
                    else:
                        bit = ObjectAccess.bit_for(self._number(thing))
                    self._objects[id(thing)] = _Object(thing, bit, state_of(thing))
                found = self._objects[id(thing)]
                held[id(thing)] = found
                pending.append((found.state.parts, _has_no_order(found)))


def _has_no_order(whole: _Object) -> bool:
    return whole.bit == _WITHIN_A_SET or isinstance(whole.thing, set | frozenset)
