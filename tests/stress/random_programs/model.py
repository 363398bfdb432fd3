"""A scheduler without stacks: it only says who runs next, and what that one's call gives."""

from itertools import count as counter
from math import inf

from sail_leap import ANY

from .actors import CANCELLED, CLOCK, RESUME, TERMINATED, Actor, Joining, Listening, Resting, Unwinding
from .group_model import GroupModel, Team
from .store_model import StoreModel


class Model:
    def __init__(self, kinds):
        self.main = self.running = Actor(started=True)
        self.living, self.ready = [self.main], []
        self.notices = {kind: [] for kind in kinds}
        self.now = self.ticks = self.picks = 0
        self.stamps = counter()
        self.groups, self.store = GroupModel(self), StoreModel(self)

    def after(self, timeout):
        return inf if timeout is None else self.now + timeout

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

    def raise_in(self, p, raised, release=True):
        p.add_error(raised)
        if p.wait or p.held:
            p.held &= not release
            self.wake(p)

    def interrupt(self, p, reason):
        me = self.running
        me.value = not (p.ended or p.terminations)
        if not me.value:
            return
        p.interrupts.append((reason, me.real))
        if p.stopped_at and not isinstance(p.stopped_at, Unwinding):
            p.struck = True
            if p.wait is CLOCK:
                p.remaining = p.due - self.now
            if p.wait and p.wait is not RESUME:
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
        due, resting = min(each.due for each in self.living + self.groups.open), self.waiting(Resting)
        until = min([p.wait.until for p in resting], default=inf)
        expired = []
        if due <= until and due < inf:
            self.now, woken = due, [p for p in self.waiting() if p.due == due]
            expired = [team for team in self.groups.open if team.due == due]
        elif due < inf:
            self.now, woken = until, [p for p in resting if p.wait.until == until]
        else:
            woken = resting
        for p in woken:
            self.wake(p)
        for team in expired:
            self.groups.time_out(team)
        if not woken and not expired:
            self.raise_in(self.main, {"Deadlock"})

    def wait(self, wait, timeout=None, successor=None, value=None):
        me = self.running
        me.raised = me.take_errors()
        if not (me.raised or successor or wait is RESUME or isinstance(wait, Unwinding)):
            me.raised = me.take_interrupt(timeout if wait is CLOCK else None)
        if me.raised:
            return
        me.wait = me.stopped_at = wait
        me.since, me.value, me.due = next(self.stamps), value, self.after(timeout)
        me.struck, me.remaining = bool(me.interrupts) and wait is RESUME, 0 if wait is CLOCK else None
        self.store.settle()
        self.switch(successor)

    def give_way(self, successor=None):
        me = self.running
        me.raised = None if successor else me.take_interrupt()
        if not me.raised:
            me.stopped_at, me.remaining = "its turn", None
            self.store.settle()
            self.ready.append(me)
            self.switch(successor)

    def go_on(self):
        """What is raised in the running process as it comes out of a wait, if anything."""
        me = self.running
        raised, parcel, struck = me.raised, me.parcel, me.struck
        if me.stopped_at:
            raised = me.take_errors() or (me.take_interrupt(me.remaining) if struck else None)
        me.raised = me.parcel = me.stopped_at = None
        if parcel and raised:
            self.cause(*parcel)
        return raised

    def catch_up(self):
        """Do what the library does between two steps of the program."""
        while (me := self.running).script:
            if next(me.script, "done") == "done":
                me.script = None

    def outcome(self):
        """What the running process's call comes to."""
        me = self.running
        me.leaving_by, value, me.value = self.go_on(), me.value, None
        return CANCELLED if isinstance(me.leaving_by, Team) else me.leaving_by or value

    def sprout(self, child, how):
        child.member_of = self.running.member_of + self.running.owns
        self.living.append(child)
        if how == "suspend_him":
            child.wait = RESUME
            return
        self.ready.append(child)
        if how == "suspend_me":
            self.wait(RESUME, successor=child)
        elif how is None:
            self.give_way(child)

    def resume(self, p, value, how):
        me = self.running
        if p.ended or not (p.wait is RESUME or p.held):
            me.raised = {"ProcessError"}
            return
        if p.wait is RESUME:
            p.wait, p.value = None, value if p.value is ANY else None
        p.held, runnable = False, None if p.wait else p
        if runnable:
            self.ready.append(p)
        if how == "kill_me":
            me.successor = (p, self.picks)
            self.terminate(me)
        elif how == "ready_me":
            self.give_way(runnable)
        elif how is None:
            self.wait(RESUME, successor=runnable, value=ANY)

    def suspend(self, p):
        if p.ended:
            self.running.raised = {"ProcessError"}
        elif p is self.running:
            self.wait(RESUME, value=ANY)
        elif p.wait is not RESUME:
            self.unready(p)
            p.held = True

    def awaited_by(self, p):
        if isinstance(p.wait, Team):
            return self.groups.members(p.wait)
        return p.wait.others if isinstance(p.wait, Joining) else ()

    def awaits(self, p, target):
        reached = {p}
        for _ in self.living:
            reached = reached.union(*map(self.awaited_by, reached))
        return target in reached

    def doom(self, p):
        p.doomed, p.terminations, p.interrupts = True, p.terminations + 1, []
        if p.wait or p.held:
            p.held = False
            self.wake(p)

    def terminate(self, p, again=False):
        me = self.running
        if p is me:
            me.raised, me.terminations, me.interrupts = TERMINATED, me.terminations + 1, []
        elif p.ended:
            pass
        elif not p.started:
            self.retire(p)
        elif again or not p.terminations:
            self.doom(p)
            p.successor = (me, self.picks)
            self.wait(Unwinding({p}), successor=p)
        elif not self.awaits(p, me):
            self.wait(Unwinding({p}))

    def join(self, others, timeout):
        me = self.running
        me.raised = {"ProcessError"} if me in others else set().union(*[p.failure for p in others if p.ended])
        me.value = True
        if not me.raised and (others := {p for p in others if not p.ended}):
            self.wait(Joining(others), timeout, value=False)
        elif not me.raised:
            me.raised = me.take_errors()

    def join_any(self, others, timeout):
        me = self.running
        if me in others:
            me.raised = {"ProcessError"}
        elif ended := [p for p in others if p.ended]:
            winner = min(ended, key=lambda p: p.since)
            me.raised, me.value = winner.failure, winner.real
        else:
            self.wait(Joining(set(others), one_will_do=True), timeout)

    def poll(self):
        me = self.running
        self.ticks += 1
        if self.ticks >= me.quantum or any(p.priority < me.priority for p in self.ready):
            self.give_way()
            yield
        me.raised = self.go_on() or me.take_errors() or me.take_interrupt()

    def retire(self, p):
        p.ended, p.wait, p.since = True, None, next(self.stamps)
        self.living.remove(p)
        self.unready(p)
        joiners = [each for each in self.waiting(Joining) if p in each.wait.others]
        for joiner in joiners:
            joiner.wait.others.remove(p)
            if p.failure:
                self.raise_in(joiner, p.failure, release=False)
            elif joiner.wait.one_will_do:
                joiner.value = p.real
                self.wake(joiner)
            elif not joiner.wait.others:
                joiner.value = joiner.value is False or None  # terminate() returns None.
                self.wake(joiner)
        if p.failure and not joiners:
            ancestor = p.parent
            while ancestor.ended:
                ancestor = ancestor.parent
            self.raise_in(ancestor, p.failure)
        self.groups.notice_end_of(p)

    def end(self):
        me = self.running
        self.store.settle()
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
