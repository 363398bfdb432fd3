"""Ctrl-C and a full stack among claims, watches, groups and interrupts."""

import random
import sys
from functools import partial

import pytest

from sail_leap import *

from .accidents import CtrlC, at_every_depth, at_every_moment, struck_by
from .workshop import TOOLS, WISHES, Workshop, do, free

nap = partial(sleep, 1)


def claiming(shop):
    shop.start(partial(shop.borrow, "two", nap))
    shop.start(partial(shop.borrow, "sharp", priority=1))
    shop.start(partial(shop.look_for, "two"))
    shop.borrow("two", timeout=5)


def keeping(shop):
    shop.keep_one()
    with claim(take(free(1, True)) & take(free(2, True))):
        stopped = [shop.start(shop.keep_one) for _ in range(2)]
        shop.start(shop.keep_one)
    shop.look_for("any", timeout=0)
    interrupt(stopped[0])
    terminate(stopped[1])


def watching(shop):
    shop.start(lambda: interrogate(shop.watches[0][0].added, wait=True, retain=True))
    shop.watch("blunt")
    for tool in (1, 0):
        shop.grind(tool)
        shop.grind(2)
        nap()


def grouping(shop):
    member = partial(shop.start, nap, nap)
    shop.group(member, partial(shop.start, nap, suspend_him=True), lambda: shop.start(nap, shop.cancel))
    do(partial(shop.group, lambda: shop.start(partial(shop.group, member)), timeout=1))
    owner = shop.start(partial(shop.group, member))
    shop.cancel()
    interrupt(sleeper := shop.start(lambda: sleep_until(9)))
    join_any(owner, sleeper, timeout=1)


def timing_out(shop):
    shop.start(partial(shop.group, partial(shop.start, nap, nap), nap, nap, timeout=0.5))
    sleep(0)  # So that the time runs out in this process's call, and Ctrl-C spares the owner.
    nap()


SCENES = [claiming, keeping, watching, grouping, timing_out]


def trial(scene, check_scheduler, strike):
    shop = Workshop()
    strike(lambda: scene(shop))
    check_scheduler()
    shop.check()


@pytest.mark.parametrize("scene", SCENES)
def test_ctrl_c_at_every_moment_breaks_no_promise(scene, scale, check_scheduler):
    at_every_moment(lambda accident: trial(scene, check_scheduler, struck_by(accident)), scale)


@pytest.mark.parametrize("scene", SCENES)
def test_a_full_stack_breaks_no_promise(scene, check_scheduler):
    at_every_depth(lambda deep: trial(scene, check_scheduler, deep))


def random_calls(shop, rng, depth=3):
    def someone(number):
        everyone = list(shop.groups_of)[1:] or [shop.start()]
        return everyone[number % len(everyone)]

    def call():
        wish, timeout, n = rng.choice(list(WISHES)), rng.choice([None, None, 0, 1, 3]), rng.randrange(100)
        inner = random_calls(shop, rng, depth - 1)
        return rng.choice(
            [
                *[partial(shop.start, *inner, run_me=n < 30)] * 4,
                *[partial(shop.borrow, wish, *inner, nap, timeout=timeout, priority=n % 3)] * 3,
                *[partial(shop.group, *inner, timeout=timeout)] * 2,
                partial(shop.keep_one, timeout),
                partial(shop.look_for, wish, timeout),
                partial(shop.watch, wish),
                partial(shop.grind, n % len(TOOLS)),
                partial(sleep_until, n % 5),
                shop.cancel,
                lambda: interrupt(someone(n)),
                lambda: terminate(someone(n)),
                lambda: join_any(shop.start(*inner), shop.start(nap), timeout=timeout),
            ]
        )

    return [call() for _ in range(rng.randint(1, 4) if depth else 0)]


@pytest.mark.parametrize("batch", range(2))
def test_ctrl_c_in_random_programs_breaks_no_promise(batch, scale, check_scheduler):
    def play(seed, nth):
        def scene(shop):
            for call in random_calls(shop, random.Random(seed)):
                shop.start(call)
            run()

        def in_a_fresh_world():
            with Store(), Scheduler():
                trial(scene, check_scheduler, struck_by(accident))
                passed.append(True)

        accident, passed = CtrlC(nth), []
        try:
            do(in_a_fresh_world)  # An error that Ctrl-C has overtaken comes when the scheduler closes.
            assert passed
        except BaseException as error:
            error.add_note(f"Seed {seed}, after Ctrl-C at {accident.struck}")
            raise
        return accident

    struck = 0
    for seed in range(batch, 20 * scale, 2):
        play(seed, sys.maxsize)  # Fills the caches.
        moments = len(play(seed, sys.maxsize).moments)
        struck += sum(bool(play(seed, nth).struck) for nth in random.Random(seed).sample(range(moments), 8))
    assert struck > 10
