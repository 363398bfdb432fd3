"""The model's waiters and watches. It keeps no index: when a turn ends, it tries every query afresh."""

from dataclasses import dataclass, field
from math import inf

from sail_leap import Store

from .queries import Question


@dataclass(eq=False)
class World:
    """A store or a branch."""

    real: Store
    pairs: set


@dataclass(eq=False)
class Request:
    world: World
    question: Question
    priority: float | None = None
    age: int = 0
    match: object = None
    taken: set = field(default_factory=set)

    def place_of(self, waiter):
        if not self.question.takes:
            return inf, self.age
        return waiter.priority if self.priority is None else self.priority, self.age

    def take(self, match, taken):
        self.match, self.taken = match, taken
        self.world.pairs -= taken

    def give_back(self):
        self.world.pairs |= self.taken
        self.taken = set()


@dataclass(eq=False)
class Lookout:
    """A watch."""

    world: World
    question: Question
    real: object
    told: set = field(default_factory=set)  # What its notices add up to.


class StoreModel:
    def __init__(self, model):
        self.model, self.lookouts, self.datum = model, [], 0

    def rows(self, asker):
        return asker.question.rows(sorted(asker.world.pairs), self.datum)

    def matches(self, asker):
        return {match for match, _ in self.rows(asker)}

    def settle(self):
        self.report()
        while due := [p for p in self.model.waiting(Request) if self.rows(p.wait)]:
            p = min(due, key=lambda each: each.wait.place_of(each))
            p.wait.take(*self.rows(p.wait)[0])
            self.model.wake(p)
        self.report()

    def report(self):
        for lookout in self.lookouts:
            before, after = lookout.told, self.matches(lookout)
            for kind, matches in (
                (lookout.real.removed, before - after),
                (lookout.real.added, after - before),
            ):
                for match in sorted(matches):
                    self.model.cause(kind, match, dont_save=False)
            lookout.told = after

    def watch(self, lookout):
        lookout.told = self.matches(lookout)
        self.model.notices[lookout.real.added] = [(inf, match) for match in sorted(lookout.told)]
        self.model.notices[lookout.real.removed] = []
        self.lookouts.append(lookout)

    def obtain(self, request, timeout, priority=None, on_timeout=None):
        model, me = self.model, self.model.running
        request.priority, request.age = priority, next(model.stamps)
        deadline = model.after(timeout)
        self.settle()
        while not request.taken:  # A match from which nothing was taken must still hold.
            if rows := self.rows(request):
                request.take(*rows[0])
                break
            request.match = None
            if model.now < deadline:
                model.wait(request, deadline - model.now)
                yield
                me.raised = model.go_on()
            if me.raised or request.match is None:
                request.give_back()
                request.match, me.raised = None, me.raised or on_timeout
                break
        me.value = request.match
