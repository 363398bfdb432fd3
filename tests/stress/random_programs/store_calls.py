"""The random calls that change a store, wait on it or watch it."""

from contextlib import ExitStack, nullcontext
from functools import partial

from sail_leap import *

from .queries import dial, link, looking, taking
from .store_model import Lookout, Request, World


class StoreCalls:
    def branch_of(self, world):
        self.worlds.append(World(suppose(), set(world.pairs)))
        return self.worlds[-1]

    def question(self, *sorts):
        return self.rng.choice(self.rng.choice(sorts)(self.rng.randrange(3), self.rng.randrange(3)))

    def do_change_the_store(self, world):
        for _ in range(self.rng.choice([1, 1, 3])):
            pair = (self.rng.randrange(3), self.rng.randrange(3))
            assert erase(link, *pair) if pair in world.pairs else make(link, *pair)
            world.pairs ^= {pair}
        assert {parts[1:] for parts in self.check_store(current_store()) if parts[0] is link} == world.pairs

    do_change_the_store_again = do_change_the_store

    def do_assign_a_datum(self, world):
        dial.datum = self.model.store.datum = self.rng.randrange(3)

    def do_branch(self, world):
        if self.may_nest(0.4):
            before, mine = set(world.pairs), self.branch_of(world)
            with mine.real:
                self.block(mine)
            if self.rng.random() < 0.5:
                mine.real.commit()
                world.pairs -= before - mine.pairs
                world.pairs |= mine.pairs - before

    def do_search(self, world):
        @matching_procedure
        def worker(x):
            mine = self.branch_of(world) if self.rng.random() < 0.5 else world
            self.open_blocks["procedure"] += 1
            try:
                with nullcontext() if mine is world else mine.real:
                    for n in range(2):
                        self.block(mine)
                        succeed(x=n)
            finally:
                self.open_blocks["procedure"] -= 1

        if self.may_nest(0.3):
            for _ in foreach(lambda x: worker(x)):
                self.block(world)
                if self.rng.random() < 0.5:
                    break

    def do_wait_for(self, world, question=None, at_once=False):
        request = Request(world, question or self.question(taking, looking))
        timeout = 0 if at_once else self.timeout()
        self.model.running.script = self.model.store.obtain(request, timeout)
        self.attempt(lambda: wait_for(request.question.real, timeout=timeout))

    def do_claim(self, world, question=None):
        if not self.may_nest(1):
            return
        request = Request(world, question or self.question(taking, taking, taking, looking))
        options = {"timeout": self.timeout(), "priority": self.rng.choice([None, None, -1, 7, 7.5])}
        self.model.running.script = self.model.store.obtain(request, **options, on_timeout={"TimeoutError"})
        with ExitStack() as block:
            if self.attempt(lambda: block.enter_context(claim(request.question.real, **options))) is not None:
                block.callback(request.give_back)
                self.block(world)

    def do_queue_up(self, world):
        """Rivals for one triple, which chance alone seldom brings together. One may be stopped as it wins."""
        if not self.may_nest(0.5):
            return
        pair = (self.rng.randrange(3), self.rng.randrange(3))
        erase(link, *pair)
        world.pairs.discard(pair)
        for _ in range(3):
            call = self.rng.choice([self.do_claim, self.do_wait_for])
            self.do_sprout(world, partial(call, question=self.rng.choice(taking(*pair)[:3])))
        self.do_sleep(world)
        make(link, *pair)
        world.pairs.add(pair)
        if rivals := self.model.waiting(Request):
            self.do_change_priority(world, self.rng.choice(rivals))
        if self.rng.random() < 0.5:
            self.do_wait_for(world, looking(*pair)[0], at_once=True)  # The grant is made, and nobody runs.
            for p in self.model.living:
                if isinstance(p.stopped_at, Request) and p.stopped_at.taken:
                    return self.rng.choice([self.do_terminate, self.do_interrupt])(world, p)

    def do_watch(self, world):
        lookouts = self.model.store.lookouts
        if len(lookouts) > 2:
            lookouts.pop(self.rng.randrange(3)).real.close()
        else:
            question = self.question(looking)
            self.model.store.watch(Lookout(world, question, watch(question.real)))

    def do_read_a_watch(self, world):
        if self.model.store.lookouts:
            lookout = self.rng.choice(self.model.store.lookouts)
            with lookout.world.real:
                fresh = {True if match == () else match for match in foreach(lookout.question.real)}
            assert lookout.real.matches == fresh == self.model.store.matches(lookout)

    def do_wait_for_a_watch(self, world):
        if self.model.store.lookouts:
            standing = self.rng.choice(self.model.store.lookouts).real
            kinds = self.rng.sample([standing.added, standing.removed], self.rng.choice([1, 2]))
            self.listen_to(kinds, {})
