"""A program that makes random calls, and checks each against the model."""

import random
from collections import Counter
from contextlib import nullcontext
from itertools import count as counter
from math import inf

from sail_leap import *

from .model import Actor, Model, Resting


class Fault(Exception):
    pass


def names_in(error):
    if isinstance(error, BaseExceptionGroup):
        return set().union(*map(names_in, error.exceptions))
    return {error.args[0] if isinstance(error, Fault) else type(error).__name__}


class Program:
    """Each step chooses a call, tells the model of it, and makes it. Whoever runs next checks the result."""

    def __init__(self, seed, steps, check_scheduler, check_store):
        self.rng, self.steps_left = random.Random(seed), steps
        self.check_scheduler, self.check_store = check_scheduler, check_store
        self.kinds, self.link = [new(), new(), new()], new()
        self.model = Model(self.kinds)
        self.model.main.real = this_process()
        self.actors, self.serials = [self.model.main], counter(1)
        self.kept, self.received, self.open_blocks = {}, [], Counter()
        self.found = None  # At the end, those of the kept notices that are accounted for.
        self.mismatch, self.over = None, False
        calls = [getattr(self, name) for name in dir(self) if name.startswith("do_")]
        self.calls = [call for call in calls for _ in range(self.rng.choice([1, 1, 4]))]

    def play(self):
        model, triples = self.model, set()
        while self.steps_left > 0:
            self.block(triples)
        self.over = True
        on_their_way = [p.parcel[1] for p in model.living if p.parcel]
        accounted = self.received + on_their_way + [notice for kind in self.kinds for notice in notices(kind)]
        self.found = sorted(notice for notice in accounted if notice in self.kept)

    def block(self, triples):
        self.open_blocks[serial := next(self.serials)] += 1
        try:
            while self.steps_left > 0 and self.rng.random() > 0.08:
                self.steps_left -= 1
                self.rng.choice(self.calls)(triples)
        finally:
            self.open_blocks[serial] -= 1

    def life(self, me, triples):
        me.real = this_process()
        try:
            self.attempt(lambda: None)
            try:
                self.block(triples)
            finally:
                if me.dying:
                    self.block(triples)
        except Fault as fault:
            me.failure |= names_in(fault)
            raise
        finally:
            if not self.over:
                self.model.end()

    def attempt(self, call):
        me = this_process()
        try:
            result = call()
        except Exception as error:
            return self.verify(me, names_in(error))
        except BaseException:
            self.verify(me, "terminated")
            raise
        self.verify(me, None if result is NIC else result)
        return result

    def verify(self, me, outcome):
        model = self.model
        if self.over:
            return
        try:
            assert me is model.running.real is this_process()
            assert (outcome, now()) == (model.outcome(), model.now)
            known = [p for p in model.living + self.actors[-3:] if p.real]
            assert [p.real.status for p in known] == [model.status(p) for p in known]
            for kind in self.kinds:
                assert list(notices(kind)) == [notice for _, notice in model.notices[kind]]
                assert list(waiters(kind)) == [p.real for p in model.listeners(kind)]
            self.check_scheduler()
        except AssertionError as mismatch:
            self.mismatch, self.over, self.steps_left = mismatch, True, 0
            # The one exception that goes straight to the main process.
            raise SystemExit from None

    def someone(self):
        return self.rng.choice(self.model.living * 3 + self.actors[-3:])

    def flags(self, *names):
        return {name: self.rng.random() < 0.25 for name in names}

    def timeout(self):
        return self.rng.choice([None, None, None, 0, 1, 2, 3])

    def do_sprout(self, triples):
        if len(self.model.living) > 9:
            return
        child = Actor(self.model.running, self.rng.choice([7, 7, 7, 0, 15]), self.rng.choice([1, 2, 4]))
        how = self.rng.choice([None, None, "run_me", "suspend_him", "suspend_me"])
        options = {"priority": child.priority, "quantum": child.quantum} | ({how: True} if how else {})
        self.actors.append(child)
        self.model.sprout(child, how)
        self.attempt(lambda: setattr(child, "real", sprout(self.life, child, triples, **options)))

    do_sprout_again = do_sprout

    def do_resume(self, triples):
        p, value = self.someone(), next(self.serials)
        how = self.rng.choice([None, "ready_me", "run_me", "kill_me"])
        if how != "kill_me" or self.model.running is not self.model.main:
            self.model.resume(p, value, how)
            self.attempt(lambda: resume(p.real, value, **({how: True} if how else {})))

    def do_suspend(self, triples):
        self.model.suspend(p := self.someone())
        self.attempt(lambda: suspend(p.real))

    def do_terminate(self, triples):
        if (p := self.someone()) is not self.model.main:
            self.model.terminate(p)
            self.attempt(lambda: terminate(p.real))

    def do_join(self, triples):
        others, timeout = [self.someone() for _ in range(self.rng.randrange(3))], self.timeout()
        self.model.join(others, timeout)
        self.attempt(lambda: join([p.real for p in others], timeout=timeout))

    def do_sleep(self, triples):
        self.model.wait("the clock", seconds := self.rng.randrange(4))
        self.attempt(lambda: sleep(seconds))

    def do_run(self, triples):
        until = self.rng.choice([None, now(), now() + 2])
        self.model.wait(Resting(inf if until is None else until))
        self.attempt(lambda: run(until))

    def do_poll(self, triples):
        self.model.poll()
        self.attempt(poll)

    def do_reschedule(self, triples):
        self.model.give_way()
        self.attempt(reschedule)

    def do_change_priority(self, triples):
        p = self.someone()
        p.priority = self.rng.choice([0, 7, 7, 15])
        self.attempt(lambda: setattr(p.real, "priority", p.priority))

    def do_raise(self, triples):
        if self.model.running is not self.model.main and self.rng.random() < 0.3:
            raise Fault(next(self.serials))

    def do_cause(self, triples):
        kind, notice = self.rng.choice(self.kinds), next(self.serials)
        options, gives_way = self.flags("tell_everyone", "dont_save"), self.rng.random() < 0.2
        if len(notices(kind)) > 2:
            return
        if not any(options.values()):
            self.kept[notice] = kind
        self.model.cause(kind, notice, **options)
        if gives_way:
            self.model.give_way()
        self.attempt(lambda: cause(kind, notice, reschedule=gives_way, **options))

    def do_interrogate(self, triples):
        kinds = self.rng.sample(self.kinds, self.rng.choice([1, 1, 2, 3]))
        options = {"wait": self.rng.random() < 0.8, "timeout": self.timeout(), **self.flags("retain")}
        which = self.flags("say_which")
        self.model.interrogate(kinds, **options)
        notice = self.attempt(lambda: interrogate(kinds if kinds[1:] else kinds[0], **options, **which))
        if notice and not options["retain"]:
            self.received.append(notice)
        if notice in self.kept and which["say_which"]:
            assert list(values_of(EVENT_TYPE, notice)) == [self.kept[notice]]

    do_interrogate_again = do_interrogate

    def do_change_the_store(self, triples):
        triple = (self.link, self.rng.randrange(3), self.rng.randrange(3))
        assert erase(*triple) if triple in triples else make(*triple)
        triples ^= {triple}
        assert {parts for parts in self.check_store(current_store()) if parts[0] is self.link} == triples

    def do_branch(self, triples):
        if sum(self.open_blocks.values()) < 25 and self.rng.random() < 0.4:
            before, mine = set(triples), set(triples)
            with suppose() as branch:
                self.block(mine)
            if self.rng.random() < 0.5:
                branch.commit()
                triples -= before - mine
                triples |= mine - before

    def do_search(self, triples):
        @matching_procedure
        def worker(x):
            own = self.rng.random() < 0.5
            mine = set(triples) if own else triples
            self.open_blocks["procedure"] += 1
            try:
                with suppose() if own else nullcontext():
                    for n in range(2):
                        self.block(mine)
                        succeed(x=n)
            finally:
                self.open_blocks["procedure"] -= 1

        if sum(self.open_blocks.values()) < 25 and self.rng.random() < 0.3:
            for _ in foreach(lambda x: worker(x)):
                self.block(triples)
                if self.rng.random() < 0.5:
                    break
