"""A run as a series of steps, each with what it touched and what had to come before it.

A *step* lasts from one choice of the scheduler to the next. Most steps can be judged by their accesses. One
that stops or reorders other processes, or makes a call of unknown reach, is *sweeping*: it conflicts with
every other, and all its alternatives are tried, since it may have kept a step from ever showing.

Three sources say what a step does: the marks of the calls that it makes (`leap.support.operations`), the
scheduler's events, and the Python objects that its process holds (`handovers.py`).

A set of steps is an integer, with a bit for each step of the run.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from types import FrameType
from typing import Any, NamedTuple

from events.channels import event_types_awaited_in
from leap.language.expressions import Expression
from leap.language.items import Item, Marker
from leap.language.terms import ATOMS, parts_of
from leap.search.engine import FILENAME
from leap.support.operations import (
    ADDS,
    CREATES,
    ENDING,
    EVENT,
    LETS_TIME_PASS,
    READS,
    SEARCHES,
    SEES_ORDER_OF_ENDINGS,
    TOUCHES_EVERYTHING,
    TRIPLE,
    WRITES,
    Effect,
    is_running_users_code,
    mark_of,
    shares,
    unknown_reach,
)
from processes.kernel.dispatcher import Dispatcher
from processes.kernel.process import Process, group_of
from processes.kernel.tracebacks import is_runtime
from processes.kernel.waits import Join, Members, Wait
from processes.switch_points import LocalTrace
from sail_leap._exploring.accesses import Access, AnyAccess
from sail_leap._exploring.handovers import Handovers
from sail_leap._exploring.strategies import LoggedSchedule

MOST_STEPS = 5000
_SWEEPING_EVENTS = frozenset({"resume", "suspend", "terminate", "interrupt", "priority", "deadlock"})
_ENDINGS = Access("endings", (), WRITES)  # The order in which processes end, which join_any() can see.
_FIRST_STEP = 1


class Reach(NamedTuple):
    """What a step touches, in words that hold in any run that reaches the same choice."""

    accesses: frozenset[AnyAccess]
    is_sweeping: bool

    def conflicts_with(self, other: Reach) -> bool:
        if self.is_sweeping or other.is_sweeping:
            return True
        return any(mine.conflicts_with(theirs) for mine in self.accesses for theirs in other.accesses)


Asleep = dict[int, Reach]  # The processes whose next step has been tried here already, to the same end.


@dataclass(slots=True)
class RunStep:
    """Processes are known by their numbers, as other objects are."""

    point: int | None  # The number of its choice in the schedule, if there was more than one way.
    ready: tuple[int, ...]
    process: int
    asleep: Asleep
    known: int  # How many objects had been numbered before it.
    after: int  # The steps that it could not have come before.
    is_sweeping: bool
    accesses: set[AnyAccess] = field(default_factory=set)
    ends_a_process: bool = False

    def reach(self) -> Reach:
        """An object that it was the first to touch may get another number in another run."""
        accesses = {each.in_any_run(self.known) for each in self.accesses}
        if self.ends_a_process:
            accesses.add(_ENDINGS)
        return Reach(frozenset(accesses), self.is_sweeping)


class SteppedSchedule(LoggedSchedule):
    """Follows a schedule up to its last deviation, and from there keeps clear of those that are asleep."""

    def __init__(self, deviations: dict[int, int], switch_at: str, most_steps: float, asleep: Asleep) -> None:
        super().__init__(deviations, switch_at, most_steps)
        self.log: list[RunStep] = []
        self.is_cut_short = False
        self._last_deviation = max(deviations, default=0)
        self._asleep_at_last_deviation = asleep
        self._asleep: Asleep = {}
        self._step: RunStep | None = None  # None between steps, and once the log is over.
        self._is_over = False  # The rest of the run is of no interest.
        self._endings_are_ordered = False
        self._numbers: dict[int, tuple[int, object]] = {}  # By id, and keeping the object alive.
        self._latest: dict[Process, int] = {}  # The steps in which each last ran or was woken.
        self._barrier = 0  # The steps that all later ones must follow: time has passed since, say.
        self._joining: dict[Process, Iterable[object]] = {}  # The processes or the group that each awaits.
        self._ends: dict[object, int] = {}  # The steps in which a process ended, or a member of a group did.
        self._groups: dict[Process, object] = {}
        self._waits_for_a_notice: set[Process] = set()  # Receiving that touches no queue.
        self._searched: list[tuple[Any, ...]] = []  # The patterns of all the searches that have begun.
        self._handovers = Handovers(self._number)
        self._begin_step(None, (0,), 0, is_sweeping=False)
        self._barrier = _FIRST_STEP

    # Steps

    def decide(self, dispatcher: Dispatcher, alternatives: list[Any]) -> Any:
        """The alternatives are processes, or the two answers to whether a timeout loses a tie."""
        is_a_pick = isinstance(alternatives[0], Process)
        # A switch would let standing queries see the store, or keep a better priority waiting.
        is_delicate = (
            not is_a_pick
            or bool(dispatcher.unsettled or dispatcher.closing)
            or len({process.priority for process in alternatives}) > 1
        )
        if dispatcher.unsettled:
            self._sweep()
        self._end_step()

        is_a_point = len(alternatives) > 1
        if is_a_point and self.points + 1 == self._last_deviation:
            self._asleep = self._asleep_at_last_deviation
        ready = tuple(map(self._number, alternatives)) if is_a_pick else (-1, -2)
        if all(number in self._asleep for number in ready):
            self._is_over = True  # Nothing new lies ahead.
        chosen = super().decide(dispatcher, alternatives)
        if not self._is_over and (len(self.log) == MOST_STEPS or chosen not in alternatives):
            self._is_over = self.is_cut_short = True
        if self._is_over:
            return chosen

        point = self.points if is_a_point else None
        step = self._begin_step(point, ready, ready[alternatives.index(chosen)], is_delicate)
        if is_a_pick:
            self._handovers.begin_step(chosen)
            step.after |= self._latest.get(chosen, 0) | self._ends_of(self._joining.pop(chosen, ()))
            self._latest[chosen] = self._this_step()
        else:
            self._make_barrier()
        return chosen

    def choose(self, dispatcher: Dispatcher, alternatives: list[Any]) -> int:
        if self.points <= self._last_deviation or self._is_over or not self._asleep:
            return super().choose(dispatcher, alternatives)
        return next(at for at, each in enumerate(alternatives) if self._number(each) not in self._asleep)

    def finished_log(self) -> list[RunStep]:
        if self._endings_are_ordered:
            for step in self.log:
                if step.ends_a_process:
                    step.accesses.add(_ENDINGS)
        return self.log

    def _begin_step(
        self, point: int | None, ready: tuple[int, ...], process: int, is_sweeping: bool
    ) -> RunStep:
        known = len(self._numbers)
        self._step = RunStep(point, ready, process, self._asleep, known, self._barrier, is_sweeping)
        self.log.append(self._step)
        return self._step

    def _end_step(self) -> None:
        step = self._step
        if step is None:
            return
        self._step = None
        objects = self._handovers.access_so_far()
        if objects is None:
            step.is_sweeping = True
        elif objects.reads:
            step.accesses.add(objects)
        if self._asleep:  # Those whose next step conflicts with this one wake up.
            done = Reach(step.reach().accesses | step.accesses, step.is_sweeping)
            self._asleep = {
                who: reach for who, reach in self._asleep.items() if not reach.conflicts_with(done)
            }

    def _make_barrier(self) -> None:
        self._end_step()
        self._barrier = self._all_steps()
        self._asleep = {}

    def _this_step(self) -> int:
        return 1 << (len(self.log) - 1)

    def _all_steps(self) -> int:
        return (1 << len(self.log)) - 1

    # What a step touches

    def _number(self, thing: object) -> int:
        """Objects are numbered as they turn up, so two runs that begin alike give them the same numbers."""
        number, _ = self._numbers.setdefault(id(thing), (len(self._numbers), thing))
        return number

    def _part(self, thing: Any) -> Hashable:
        """How an Access names it."""
        if isinstance(thing, Marker | Expression) or parts_of(thing):
            return None
        if type(thing) is Item and thing.name is not None:
            return "item", thing.name
        if not isinstance(thing, Item) and (
            type(thing) in ATOMS or isinstance(thing, str | float | int | tuple)
        ):
            return (thing,)  # Wrapped, so that the integer 3 is not the object of that number.
        return self._number(thing)

    def _touch(self, mode: str, kind: str, *parts: Any) -> None:
        if self._step is not None:
            self._step.accesses.add(Access(kind, tuple(map(self._part, parts)), mode))

    def _sweep(self) -> None:
        if self._step is not None:
            self._step.is_sweeping = True

    # The calls

    def called(self, frame: FrameType) -> LocalTrace | None:
        """The trace hook has seen a frame start, or a generator's go on."""
        if self._is_over:
            return None
        mark = mark_of(frame.f_code)
        if mark is None:
            if frame.f_code.co_filename == FILENAME and _is_called_by_the_program(frame):
                for pattern in self._searched:  # A search goes on, and there is no telling which.
                    self._touch(READS, TRIPLE, *pattern)
            return None
        effects = list(mark.effects_in(frame))
        if mark.declaration is unknown_reach:
            if not _is_called_by_the_program(frame):
                return None  # Our own caller's mark covers it.
            effects.append(shares(*frame.f_locals.values()))
        if self._step is not None:
            for effect in effects:
                self._note_effect(effect)
        return self._handovers.called(frame, effects)

    def _note_effect(self, effect: Effect) -> None:
        if effect.verb in (READS, WRITES, ADDS):
            self._touch(effect.verb, *effect.subjects)
        elif effect.verb == SEARCHES:
            self._touch(READS, TRIPLE, *effect.subjects)
            self._searched.append(effect.subjects)
        elif effect.verb == CREATES:
            self._number(*effect.subjects)  # Now, so that it has the same number in every run.
        elif effect is TOUCHES_EVERYTHING:
            self._sweep()
        elif effect is SEES_ORDER_OF_ENDINGS:
            self._endings_are_ordered = True
        elif effect is LETS_TIME_PASS:
            self._make_barrier()

    # The scheduler's events

    def note(self, kind: str, process: Process, other: Process | None, subject: Any) -> None:
        super().note(kind, process, other, subject)
        if not self._is_over:
            self._handovers.note(kind, process, other, subject)
        is_woken_to_raise = kind == "wake" and not isinstance(subject, Wait)
        if is_woken_to_raise:
            self._waits_for_a_notice.discard(process)
        if self._step is None:
            return
        if kind in _SWEEPING_EVENTS:
            self._sweep()
        elif kind in ("enter", "leave"):
            self._sweep()
            self._barrier = self._all_steps()
        elif kind == "switch":
            self._joining.pop(process, None)
            self._latest[process] = self._this_step()
        elif kind == "sprout" and other is not None:
            self._groups[other] = group_of(other)
            self._note_ready(other, by=process)
        elif kind == "wake":
            self._note_ready(process, by=other)
            if is_woken_to_raise or (isinstance(subject, Join) and subject.one_will_do):
                self._joining.pop(process, None)
                self._sweep()
        elif kind == "wait":
            self._note_wait(process, subject)
        elif kind == "cause":
            self._touch(WRITES, EVENT, subject[0])
        elif kind == "interrogate":
            self._note_interrogation(process, subject[0])
        elif kind == "end":
            self._note_end(self._step, process, has_failed=subject is not None)

    def _note_ready(self, process: Process, by: Process | None) -> None:
        self._number(process)
        self._latest[process] = self._latest.get(process, 0) | self._this_step()
        if by is None or by.priority != process.priority:
            self._sweep()

    def _note_wait(self, process: Process, wait: Wait) -> None:
        self._waits_for_a_notice.discard(process)
        for event_type in event_types_awaited_in(wait):
            self._touch(WRITES, EVENT, event_type)
            self._waits_for_a_notice.add(process)

    def _note_interrogation(self, process: Process, event_types: Item | tuple[Item, ...]) -> None:
        if process in self._waits_for_a_notice:
            self._waits_for_a_notice.discard(process)
            return
        if not isinstance(event_types, tuple):
            event_types = (event_types,)
        for event_type in event_types:
            self._touch(WRITES, EVENT, event_type)

    def _note_end(self, step: RunStep, process: Process, has_failed: bool) -> None:
        step.ends_a_process = True
        if has_failed:
            self._sweep()
        self._touch(WRITES, ENDING, process)
        for ending in (process, self._groups.pop(process, None)):
            self._ends[ending] = self._ends.get(ending, 0) | self._this_step()

    # Joining

    def note_join(self, process: Process, awaited: Sequence[Process] | Members) -> None:
        """Whether a join has to wait makes no difference, unless that splits what the step touches."""
        step = self._step
        if step is None:
            return
        endings: Sequence[object]
        if isinstance(awaited, Members):
            endings = [awaited]
            must_wait = bool(awaited.living)
        else:
            endings = awaited
            must_wait = any(each not in self._ends for each in awaited)
        if must_wait:
            self._joining[process] = endings
        elif self._has_touched_anything(step) or step.process != self._number(process):
            self._sweep()
        else:
            step.after |= self._ends_of(endings) & ~self._this_step()

    def _has_touched_anything(self, step: RunStep) -> bool:
        return bool(step.accesses) or step.is_sweeping or self._handovers.may_have_used_changed_objects()

    def _ends_of(self, awaited: Iterable[object]) -> int:
        steps = 0
        for each in awaited:
            steps |= self._ends.get(each, 0)
        return steps

    def at_close(self, dispatcher: Dispatcher) -> BaseException | None:
        self._sweep()  # It cuts off whoever is left.
        return super().at_close(dispatcher)


def _is_called_by_the_program(frame: FrameType) -> bool:
    """Also if the program handed it over to be called, as in sprout(resume, process)."""
    caller = frame.f_back
    return caller is None or not is_runtime(caller.f_code.co_filename) or is_running_users_code(caller)
