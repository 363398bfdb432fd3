"""A run as a series of steps, each with what it touched and what had to come before it.

A *step* lasts from one choice of the scheduler to the next. Most steps can be judged by their accesses. One
that stops or reorders other processes, or makes a call of unknown reach, is *sweeping*: it conflicts with
every other, and all its alternatives are tried, since it may have kept a step from ever showing.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from types import FrameType
from typing import Any, NamedTuple

from leap.language.expressions import Expression
from leap.language.items import Item, Marker
from leap.language.terms import parts_of
from leap.search.engine.compiler import FILENAME
from processes.kernel.dispatcher import Dispatcher
from processes.kernel.process import Process, group_of
from processes.kernel.tracebacks import is_runtime
from processes.kernel.waits import Join, Members, Wait
from processes.switch_points import LocalTrace, is_operation
from sail_leap._exploring.accesses import (
    PLAIN,
    SEARCHES,
    TOUCHES,
    WRITES,
    Access,
    AnyAccess,
    ObjectAccess,
    Touch,
    events_awaited_in,
)
from sail_leap._exploring.handovers import WATCHED, Handovers
from sail_leap._exploring.strategies import Trial

MOST_STEPS = 5000
_SWEEPING_NOTES = frozenset({"resume", "suspend", "terminate", "interrupt", "priority", "deadlock"})
_ENDINGS = Access("endings", (), WRITES)


class Effect(NamedTuple):
    """What a step does, in words that hold in any run that reaches the same choice."""

    accesses: frozenset[AnyAccess]
    is_sweeping: bool

    def conflicts_with(self, other: Effect) -> bool:
        is_sweeping = self.is_sweeping or other.is_sweeping
        return is_sweeping or any(a.conflicts_with(b) for a in self.accesses for b in other.accesses)


Asleep = dict[int, Effect]  # Those whose next step has been tried here already, to the same end.


@dataclass(slots=True)
class Step:
    point: int | None  # The number of its choice in the schedule, if there was more than one way.
    ready: tuple[int, ...]
    process: int
    asleep: Asleep
    known: int  # How many objects had been numbered before it.
    after: int  # A bit for each step that it could not have come before.
    is_sweeping: bool
    accesses: set[AnyAccess] = field(default_factory=set)
    ends_a_process: bool = False

    def effect(self) -> Effect:
        """An object that it was the first to touch may get another number in another run."""
        accesses = {each.in_any_run(self.known) for each in self.accesses}
        return Effect(frozenset(accesses | ({_ENDINGS} if self.ends_a_process else set())), self.is_sweeping)


class SteppedTrial(Trial):
    """Follows a schedule up to its last deviation, and from there keeps clear of those that are asleep."""

    def __init__(self, deviations: dict[int, int], switch_at: str, most_steps: float, asleep: Asleep) -> None:
        super().__init__(deviations, switch_at, most_steps)
        self.log: list[Step] = []
        self.is_cut_short = False
        self._branch, self._asleep_at_branch = max(deviations, default=0), asleep
        self._asleep: Asleep = {}
        self._step: Step | None = None  # None between steps, and once the rest of the run is of no interest.
        self._is_over = self._endings_are_ordered = False
        self._numbers: dict[int, tuple[int, object]] = {}  # By id, and keeping the object alive.
        self._latest: dict[Process, int] = {}  # The steps in which it last ran or was woken.
        self._barrier = 0  # The steps before the latest time at which nobody was ready.
        self._awaited: dict[Process, Any] = {}
        self._ends: dict[object, int] = {}  # For a process or a group.
        self._groups: dict[Process, object] = {}
        self._waits_for_a_notice: set[Process] = set()  # Receiving that touches no queue.
        self._searched: list[Touch] = []
        self._handovers = Handovers(self._number)
        self._begin(None, (0,), 0, False)

    # Steps

    def decide(self, dispatcher: Dispatcher, alternatives: list[Any]) -> Any:
        is_a_pick = isinstance(alternatives[0], Process)
        # A switch would let standing queries see the store, or keep a better priority waiting.
        is_delicate = not is_a_pick or bool(dispatcher.unsettled or dispatcher.closing)
        is_delicate = is_delicate or len({each.priority for each in alternatives}) > 1
        self._end_step(is_sweeping=bool(dispatcher.unsettled))
        if len(alternatives) > 1 and self.points + 1 == self._branch:
            self._asleep = self._asleep_at_branch
        ready = tuple(self._number(each) if is_a_pick else -1 - at for at, each in enumerate(alternatives))
        self._is_over |= all(number in self._asleep for number in ready)  # Nothing new lies ahead.
        chosen = super().decide(dispatcher, alternatives)
        self.is_cut_short |= not self._is_over and (len(self.log) == MOST_STEPS or chosen not in alternatives)
        self._is_over |= self.is_cut_short
        if not self._is_over:
            self._begin(
                self.points if len(ready) > 1 else None, ready, ready[alternatives.index(chosen)], is_delicate
            )
            if is_a_pick:
                self._is_chosen(self.log[-1], chosen)
            else:
                self._make_barrier()
        return chosen

    def choose(self, dispatcher: Dispatcher, alternatives: list[Any]) -> int:
        if self.points <= self._branch or self._is_over or not self._asleep:
            return super().choose(dispatcher, alternatives)
        return next(at for at, each in enumerate(alternatives) if self._number(each) not in self._asleep)

    def _begin(self, point: int | None, ready: tuple[int, ...], process: int, is_sweeping: bool) -> None:
        self._step = Step(point, ready, process, self._asleep, len(self._numbers), self._barrier, is_sweeping)
        self.log.append(self._step)
        self._barrier |= len(self.log) == 1

    def _end_step(self, is_sweeping: bool = False) -> None:
        if (step := self._step) is not None:
            self._step = None
            step.is_sweeping |= is_sweeping
            self._add_object_access(step, self._handovers.access_so_far())
            if self._asleep:
                done = Effect(step.effect().accesses | step.accesses, step.is_sweeping)
                self._asleep = {
                    p: effect for p, effect in self._asleep.items() if not effect.conflicts_with(done)
                }

    def _add_object_access(self, step: Step, access: ObjectAccess | None) -> None:
        if access is None:
            step.is_sweeping = True
        elif access.reads:
            step.accesses.add(access)

    def _make_barrier(self) -> None:
        self._end_step()
        self._barrier, self._asleep = (1 << len(self.log)) - 1, {}

    def _is_chosen(self, step: Step, process: Process) -> None:
        self._handovers.begin_step(process)
        step.after |= self._latest.get(process, 0) | self._ends_of(self._awaited.pop(process, ()))
        self._latest[process] = 1 << len(self.log) - 1

    def finished_log(self) -> list[Step]:
        if self._endings_are_ordered:
            for step in self.log:
                if step.ends_a_process:
                    step.accesses.add(_ENDINGS)
        return self.log

    # What a step touches

    def _number(self, thing: object) -> int:
        return self._numbers.setdefault(id(thing), (len(self._numbers), thing))[0]

    def _part(self, thing: Any) -> Hashable:
        if isinstance(thing, Marker | Expression) or parts_of(thing):
            return None
        if type(thing) is Item and thing.name is not None:
            return "item", thing.name
        is_a_value = not isinstance(thing, Item) and (
            type(thing) in PLAIN or isinstance(thing, str | float | int | tuple)
        )
        return (thing,) if is_a_value else self._number(thing)

    def _touch(self, touches: Iterable[Touch]) -> None:
        if self._step is not None:
            self._step.accesses.update(
                Access(kind, tuple(map(self._part, parts)), mode) for kind, parts, mode in touches
            )

    def _sweep(self) -> None:
        if self._step is not None:
            self._step.is_sweeping = True

    def called(self, frame: FrameType) -> LocalTrace | None:
        code = frame.f_code
        if self._is_over or not is_runtime(code.co_filename):
            return None
        name, caller = code.co_qualname, frame.f_back and frame.f_back.f_code
        is_from_outside = (
            caller is None or not is_runtime(caller.co_filename) or caller.co_qualname == "Process._run"
        )
        is_unknown = name not in TOUCHES and is_from_outside and is_operation(code)
        if self._step is not None:
            self._note_call(frame, is_from_outside, is_unknown)
        if name in WATCHED or (is_unknown and code.co_filename != FILENAME):
            return self._handovers.called(frame, is_unknown)
        return None

    def _note_call(self, frame: FrameType, is_from_outside: bool, is_unknown: bool) -> None:
        code = frame.f_code
        name = code.co_qualname
        if name in TOUCHES:
            self._touch(touches := TOUCHES[name](frame.f_locals))
            self._searched += [each for each in touches if name in SEARCHES and each[0] == "triple"]
        elif code.co_filename == FILENAME:  # A search goes on, and there is no telling which.
            self._touch(self._searched if is_from_outside else ())
        elif name == "Member.__init__":  # So that it has the same number in every run.
            self._number(frame.f_locals["self"])
        elif name == "Dispatcher._pass_time":
            self._make_barrier()
        elif name == "Dispatcher.settle" or is_unknown:
            self._endings_are_ordered |= name == "join_any"
            self._sweep()

    def note(self, kind: str, process: Process, other: Process | None, subject: Any) -> None:
        super().note(kind, process, other, subject)
        if not self._is_over:
            self._handovers.note(kind, process, other, subject)
        if kind == "wake" and not isinstance(subject, Wait):
            self._waits_for_a_notice.discard(process)
        if (step := self._step) is None:
            return
        if kind in _SWEEPING_NOTES or (kind == "end" and subject is not None):
            self._sweep()
        if kind == "switch":
            self._awaited.pop(process, None)
            self._latest[process] = 1 << len(self.log) - 1
        elif kind in ("enter", "leave"):
            self._sweep()
            self._barrier = (1 << len(self.log)) - 1
        elif kind == "sprout" and other is not None:
            self._groups[other] = group_of(other)
            self._becomes_ready(other, process)
        elif kind == "wake":
            self._becomes_ready(process, other)
            if not isinstance(subject, Wait) or (isinstance(subject, Join) and subject.one_will_do):
                self._awaited.pop(process, None)
                self._sweep()
        elif kind == "wait":
            self._touch(events_awaited_in(subject))
        elif kind == "cause" or (kind == "interrogate" and process not in self._waits_for_a_notice):
            kinds = subject[0] if isinstance(subject[0], tuple) else [subject[0]]
            self._touch(("event", (each,), WRITES) for each in kinds)
        elif kind == "end":
            step.ends_a_process = True
            self._touch([("ending", (process,), WRITES)])
            for each in (process, self._groups.pop(process, None)):
                self._ends[each] = self._ends.get(each, 0) | 1 << len(self.log) - 1
        if kind == "wait" and any(events_awaited_in(subject)):
            self._waits_for_a_notice.add(process)
        elif kind in ("wait", "interrogate"):
            self._waits_for_a_notice.discard(process)

    def _becomes_ready(self, process: Process, by: Process | None) -> None:
        self._number(process)
        self._latest[process] = self._latest.get(process, 0) | 1 << len(self.log) - 1
        if by is None or by.priority != process.priority:
            self._sweep()

    # Joining

    def note_join(self, process: Process, awaited: Sequence[Process] | Members) -> None:
        """Whether a join has to wait makes no difference, unless that splits what the step touches."""
        if (step := self._step) is None:
            return
        each = [awaited] if isinstance(awaited, Members) else awaited
        must_wait = (
            awaited.living if isinstance(awaited, Members) else any(p not in self._ends for p in awaited)
        )
        if must_wait:
            self._awaited[process] = each
        elif self._has_touched_anything(step) or step.process != self._number(process):
            self._sweep()
        else:
            step.after |= self._ends_of(each) & ~(1 << len(self.log) - 1)

    def _has_touched_anything(self, step: Step) -> bool:
        return bool(step.accesses) or step.is_sweeping or self._handovers.may_have_used_changed_objects()

    def _ends_of(self, awaited: Iterable[object]) -> int:
        steps = 0
        for each in awaited:
            steps |= self._ends.get(each, 0)
        return steps

    def at_close(self, dispatcher: Dispatcher) -> BaseException | None:
        self._sweep()  # It cuts off whoever is left.
        return super().at_close(dispatcher)
