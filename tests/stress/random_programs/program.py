"""A program that makes random calls, and checks each against the model."""

import random
from collections import Counter
from contextlib import contextmanager
from itertools import count as counter
from math import inf

from processes.kernel.exceptions import Cancelled
from sail_leap import *

from .actors import CANCELLED, CLOCK, TERMINATED, Actor, Fault, Resting, names_in
from .group_calls import GroupCalls
from .model import Model
from .queries import dial, link
from .store_calls import StoreCalls
from .store_model import World


class Program(GroupCalls, StoreCalls):
    """Each step chooses a call, tells the model of it, and makes it. Whoever runs next checks the result."""

    def __init__(self, seed, steps, check_scheduler, check_store):
        self.rng, self.steps_left = random.Random(seed), steps
        self.check_scheduler, self.check_store = check_scheduler, check_store
        self.kinds, self.worlds = [new(), new(), new()], [World(current_store(), set())]
        self.model = Model(self.kinds)
        self.model.main.real = this_process()
        self.actors, self.serials = [self.model.main], counter(10)  # Above every match of a watch.
        dial.datum = self.model.store.datum
        self.kept, self.received, self.open_blocks = {}, [], Counter()
        self.found = None  # At the end, those of the kept notices that are accounted for.
        self.mismatch, self.over = None, False
        calls = [getattr(self, name) for name in dir(self) if name.startswith("do_")]
        self.calls = [call for call in calls for _ in range(self.rng.choice([1, 1, 4]))]

    def play(self):
        model, world = self.model, self.worlds[0]
        while self.steps_left > 0:
            self.block(world)
        self.over = True
        on_their_way = [p.parcel[1] for p in model.living if p.parcel]
        accounted = self.received + on_their_way + [notice for kind in self.kinds for notice in notices(kind)]
        self.found = sorted(notice for notice in accounted if notice in self.kept)

    def block(self, world):
        self.open_blocks[serial := next(self.serials)] += 1
        try:
            while self.steps_left > 0 and self.rng.random() > 0.08:
                self.steps_left -= 1
                with self.checking():
                    self.rng.choice(self.calls)(world)
        finally:
            self.open_blocks[serial] -= 1

    def life(self, me, world, first_call):
        me.real = this_process()
        try:
            self.attempt(lambda: None)
            try:
                if first_call:
                    with self.checking():
                        first_call(world)
                self.block(world)
            finally:
                if me.terminations:
                    self.block(world)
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
        except BaseException as error:
            self.verify(me, CANCELLED if isinstance(error, Cancelled) else TERMINATED)
            raise
        self.verify(me, None if result is NIC else result)
        return result

    @contextmanager
    def checking(self):
        try:
            yield
        except Fault:
            raise
        except Exception as mismatch:
            self.mismatch, self.over, self.steps_left = self.mismatch or mismatch, True, 0
            # The one exception that goes straight to the main process.
            raise SystemExit from None

    def verify(self, me, outcome):
        model = self.model
        if self.over:
            return
        with self.checking():
            model.catch_up()
            assert me is model.running.real is this_process()
            assert (outcome, now()) == (model.outcome(), model.now)
            known = [p for p in model.living + self.actors[-3:] if p.real]
            assert [p.real.status for p in known] == [model.status(p) for p in known]
            for kind, queue in model.notices.items():
                assert list(notices(kind)) == [notice for _, notice in queue]
                assert list(waiters(kind)) == [p.real for p in model.listeners(kind)]
            for world in self.worlds:
                assert {(o, v) for a, o, v in world.real if a is link} == world.pairs
            self.check_scheduler()

    def may_nest(self, chance):
        return sum(self.open_blocks.values()) < 25 and self.rng.random() < chance

    def someone(self):
        return self.rng.choice(self.model.living * 3 + self.actors[-3:])

    def flags(self, *names):
        return {name: self.rng.random() < 0.25 for name in names}

    def timeout(self):
        return self.rng.choice([None, None, None, 0, 1, 2, 3])

    def do_sprout(self, world, first_call=None):
        if len(self.model.living) > 9:
            return
        child = Actor(self.model.running, self.rng.choice([7, 7, 7, 0, 15]), self.rng.choice([1, 2, 4]))
        how = self.rng.choice([None, None, "run_me", "suspend_him", "suspend_me"])
        if how == "suspend_me" and self.model.running.cancellations:
            return  # It would raise before the child has run, and nobody would know that child.
        options = {"priority": child.priority, "quantum": child.quantum} | ({how: True} if how else {})
        self.actors.append(child)
        self.model.sprout(child, how)
        self.attempt(lambda: setattr(child, "real", sprout(self.life, child, world, first_call, **options)))

    do_sprout_again = do_sprout

    def do_resume(self, world):
        p, value = self.someone(), next(self.serials)
        how = self.rng.choice([None, "ready_me", "run_me", "kill_me"])
        if how != "kill_me" or self.model.running is not self.model.main:
            self.model.resume(p, value, how)
            self.attempt(lambda: resume(p.real, value, **({how: True} if how else {})))

    def do_suspend(self, world):
        self.model.suspend(p := self.someone())
        self.attempt(lambda: suspend(p.real))

    def do_terminate(self, world, p=None):
        if (p := p or self.someone()) is not self.model.main:
            self.model.terminate(p)
            self.attempt(lambda: terminate(p.real))

    def do_join(self, world):
        others, timeout = [self.someone() for _ in range(self.rng.randrange(3))], self.timeout()
        self.model.join(others, timeout)
        self.attempt(lambda: join([p.real for p in others], timeout=timeout))

    def do_join_any(self, world):
        among = self.rng.choice([self.model.living, self.actors])
        others, timeout = self.rng.choices(among, k=self.rng.randrange(1, 4)), self.timeout()
        self.model.join_any(others, timeout)
        self.attempt(lambda: join_any([p.real for p in others], timeout=timeout))

    def do_interrupt(self, world, p=None):
        self.model.interrupt(p := p or self.someone(), reason := next(self.serials))
        self.attempt(lambda: interrupt(p.real, reason))

    def do_sleep(self, world):
        self.model.wait(CLOCK, seconds := self.rng.randrange(4))
        self.attempt(lambda: sleep(seconds))

    def do_sleep_until(self, world):
        time = now() + self.rng.randrange(-1, 4)
        self.model.wait(CLOCK, max(time - now(), 0))
        self.attempt(lambda: sleep_until(time))

    def do_run(self, world):
        until = self.rng.choice([None, now(), now() + 2])
        self.model.wait(Resting(inf if until is None else until))
        self.attempt(lambda: run(until))

    def do_poll(self, world):
        self.model.running.script = self.model.poll()
        self.attempt(poll)

    def do_reschedule(self, world):
        self.model.give_way()
        self.attempt(reschedule)

    def do_change_priority(self, world, p=None):
        p = p or self.someone()
        p.priority = self.rng.choice([0, 7, 7, 15])
        self.attempt(lambda: setattr(p.real, "priority", p.priority))

    def do_raise(self, world):
        if self.model.running is not self.model.main and self.rng.random() < 0.3:
            raise Fault(next(self.serials))

    def do_cause(self, world):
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

    def do_interrogate(self, world):
        self.listen_to(self.rng.sample(self.kinds, self.rng.choice([1, 1, 2, 3])), self.flags("say_which"))

    do_interrogate_again = do_interrogate

    def listen_to(self, kinds, which):
        options = {"wait": self.rng.random() < 0.8, "timeout": self.timeout(), **self.flags("retain")}
        self.model.interrogate(kinds, **options)
        notice = self.attempt(lambda: interrogate(kinds if kinds[1:] else kinds[0], **options, **which))
        if notice and not options["retain"]:
            self.received.append(notice)
        if notice in self.kept and which["say_which"]:
            assert list(values_of(EVENT_TYPE, notice)) == [self.kept[notice]]
