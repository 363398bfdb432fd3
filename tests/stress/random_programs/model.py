"""A scheduler without stacks: it only says who runs next, and what that one's call gives."""

from dataclasses import dataclass, field
from itertools import count as counter
from math import inf

from sail_leap import ANY, Process

RESUME = "a resume"


@dataclass(eq=False)
class Actor:
    parent: "Actor | None" = None
    priority: int = 7
    quantum: int = 4
    real: Process | None = None
    wait: object = None
    since: int = 0
    due: float = inf
    value: object = None  # What its call will return; ANY for whatever it is resumed with.
    parcel: tuple | None = None  # A notice that it alone was given, and has not received.
    errors: set = field(default_factory=set)  # To be raised in it.
    failure: set = field(default_factory=set)  # To be passed on when it ends.
    successor: tuple | None = None
    held: bool = False
    started: bool = False
    doomed: bool = False
    dying: bool = False
    ended: bool = False


@dataclass
class Joining:
    others: set


@dataclass
class Listening:
    kinds: list
    retain: bool


@dataclass
class Resting:
    until: float


class Model:
    def __init__(self, kinds):
        self.main = self.running = Actor(started=True)
        self.living, self.ready = [self.main], []
        self.notices = {kind: [] for kind in kinds}
        self.now = self.ticks = self.picks = 0
        self.stamps = counter()

    def status(self, p):
        if p.ended or p is self.running:
            return "terminated" if p.ended else "running"
        return "ready" if p in self.ready else "suspended"

    def waiting(self, sort=object):
        return sorted([p for p in self.living if p.wait and isinstance(p.wait, sort)], key=lambda p: p.since)

    def listeners(self, kind):
        return [p for p in self.waiting(Listening) if kind in p.wait.kinds]

    def unready(self, p):
        self.ready = [each for each in self.ready if each is not p]

    def wake(self, p):
        p.wait, p.due = None, inf
        if not p.held:
            self.ready.append(p)

    def interrupt(self, p, errors, release=True):
        p.errors |= errors
        if p.wait or p.held:
            p.held &= not release
            self.wake(p)

    def switch(self, p=None):
        while p is None and not self.ready:
            self.pass_time()
        if p is None:
            p = min(self.ready, key=lambda each: each.priority)
            self.picks += 1
        self.unready(p)
        self.running, self.ticks, p.started = p, 0, True

    def pass_time(self):
        due, resting = min(p.due for p in self.living), self.waiting(Resting)
        until = min([p.wait.until for p in resting], default=inf)
        if due <= until and due < inf:
            self.now, woken = due, [p for p in self.waiting() if p.due == due]
        elif due < inf:
            self.now, woken = until, [p for p in resting if p.wait.until == until]
        else:
            woken = resting
        for p in woken:
            self.wake(p)
        if not woken:
            self.interrupt(self.main, {"Deadlock"})

    def wait(self, wait, timeout=None, successor=None, value=None):
        me = self.running
        me.wait, me.since, me.value = wait, next(self.stamps), value
        me.due = inf if timeout is None else self.now + timeout
        self.switch(successor)

    def give_way(self, successor=None):
        self.ready.append(self.running)
        self.switch(successor)

    def outcome(self):
        """What the running process's call comes to."""
        me = self.running
        outcome, parcel = "terminated" if me.doomed else me.errors or me.value, me.parcel
        if me.doomed:
            me.failure |= me.errors
        if parcel and (me.doomed or me.errors):
            self.cause(*parcel)
        me.dying |= me.doomed
        me.value, me.parcel, me.errors, me.doomed = None, None, set(), False
        return outcome

    def sprout(self, child, how):
        self.living.append(child)
        if how == "suspend_him":
            child.wait = RESUME
        elif how == "run_me":
            self.ready.append(child)
        elif how == "suspend_me":
            self.wait(RESUME, successor=child)
        else:
            self.give_way(child)

    def resume(self, p, value, how):
        me = self.running
        if p.ended or not (p.wait is RESUME or p.held):
            me.errors = {"ProcessError"}
            return
        if p.wait is RESUME:
            p.wait, p.value = None, value if p.value is ANY else None
        p.held, runnable = False, None if p.wait else p
        if runnable:
            self.ready.append(p)
        if how == "kill_me":
            me.doomed, me.successor = True, (p, self.picks)
        elif how == "ready_me":
            self.give_way(runnable)
        elif how is None:
            self.wait(RESUME, successor=runnable, value=ANY)

    def suspend(self, p):
        if p.ended:
            self.running.errors = {"ProcessError"}
        elif p is self.running:
            self.wait(RESUME, value=ANY)
        elif p.wait is not RESUME:
            self.unready(p)
            p.held = True

    def awaits(self, p, target):
        reached = {p}
        for _ in self.living:
            reached = reached.union(*[each.wait.others for each in reached if isinstance(each.wait, Joining)])
        return target in reached

    def terminate(self, p):
        me = self.running
        if p is me:
            me.doomed = True
        elif p.ended or (p.dying and self.awaits(p, me)):
            pass
        elif not p.started:
            self.retire(p)
        elif p.dying:
            self.wait(Joining({p}))
        else:
            p.wait, p.due, p.held, p.doomed, p.successor = None, inf, False, True, (me, self.picks)
            self.wait(Joining({p}), successor=p)

    def join(self, others, timeout):
        me = self.running
        me.errors = {"ProcessError"} if me in others else set().union(*[p.failure for p in others if p.ended])
        me.value = True
        if not me.errors and (others := {p for p in others if not p.ended}):
            self.wait(Joining(others), timeout, value=False)

    def poll(self):
        me = self.running
        self.ticks += 1
        if self.ticks >= me.quantum or any(p.priority < me.priority for p in self.ready):
            self.give_way()

    def retire(self, p):
        p.ended = True
        self.living.remove(p)
        self.unready(p)
        joiners = [each for each in self.waiting(Joining) if p in each.wait.others]
        for joiner in joiners:
            joiner.wait.others.remove(p)
            if p.failure:
                self.interrupt(joiner, p.failure, release=False)
            elif not joiner.wait.others:
                joiner.value = joiner.value is False or None  # terminate() returns None.
                self.wake(joiner)
        if p.failure and not joiners:
            ancestor = p.parent
            while ancestor.ended:
                ancestor = ancestor.parent
            self.interrupt(ancestor, p.failure)

    def end(self):
        me = self.running
        self.retire(me)
        successor, picks = me.successor or (None, None)
        self.switch(successor if picks == self.picks and successor in self.ready else None)

    def cause(self, kind, notice, dont_save, ticket=inf, tell_everyone=False):
        told = self.listeners(kind)[: None if tell_everyone else 1]
        if not dont_save and all(p.wait.retain for p in told):
            self.notices[kind] = sorted([*self.notices[kind], (ticket, notice)], key=lambda entry: entry[0])
        elif len(told) == 1:
            told[0].parcel = (kind, notice, dont_save, told[0].since if ticket == inf else ticket)
        for p in told:
            p.value = notice
            self.wake(p)

    def interrogate(self, kinds, wait, retain, timeout):
        if queue := next(filter(None, map(self.notices.get, kinds)), None):
            self.running.value = (queue[0] if retain else queue.pop(0))[1]
        elif wait or timeout is not None:
            self.wait(Listening(kinds, retain), timeout)
