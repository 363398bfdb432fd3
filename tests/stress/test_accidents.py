"""Ctrl-C at every moment, and RecursionError at every depth."""

import gc
import sys
from collections import Counter
from contextlib import suppress
from itertools import count as counter

import pytest

from processes.kernel import greenlet_pool
from sail_leap import *
from sail_leap.mlisp2 import select, solutions
from sail_leap.planner import antecedent, use

from .accidents import CtrlC, at_every_depth, at_every_moment, struck_by, surviving

a, b, bell, gong = new(), new(), new(), new()


def crowded_store():
    """A branch with layers, large leaves, snapshots and an index for an unknown attribute."""
    parent = Store()
    parent.update([(a, 0, n) for n in range(18)] + [(a, n, 0) for n in range(70)] + [(b, 1, 1)])
    with parent.branch() as branch:
        branch.update([(a, n, 1) for n in range(100, 116)])
        list(branch), attributes_of(0, ANY), values_of(a, ANY)
    return parent, branch


STORE_CHANGES = {
    "make": lambda: [make(a, 0, 50), make(a, 200, 1), make(a, 201, 1.0), make(new(), b(2, 2), "x")],
    "erase": lambda: [erase(a, 0, 3), erase(a, 5, 0), erase(a, 6, ANY), erase(b, 1, 1)],
    "an attribute's first triples": lambda: [
        make(bell, 1, 1),
        make(b, 2, 2),
    ],
    "update": lambda: current_store().update([(b, 1, 2), (a, 300, 1)]),
    "delete": lambda: delete(b),
    "commit": lambda: current_store().commit(),
    "search": lambda: (make(a, 7, 7), first(lambda o, v: a(o, v)), first(lambda x: x(ANY, 7))),
}


def store_trial(change, check_store, strike):
    parent, branch = crowded_store()
    before = [set(map(tuple, store)) for store in (parent, branch)]
    with branch:
        paused = foreach(lambda o: a(o, 0))
        next(paused)
        strike(change)
        middle = [check_store(parent), check_store(branch)]
        assert list(paused) == list(objects_of(a, 0))[1:]
        change()
    for old, found, store in zip(before, middle, (parent, branch), strict=True):
        final = check_store(store)
        assert old & final <= found <= old | final
    branch.commit()
    assert list(parent) == list(branch)


@pytest.mark.parametrize("change", STORE_CHANGES)
def test_ctrl_c_leaves_the_store_whole(change, scale, check_store):
    at_every_moment(
        lambda accident: store_trial(STORE_CHANGES[change], check_store, struck_by(accident)), scale
    )


@pytest.mark.parametrize("change", STORE_CHANGES)
def test_a_full_stack_leaves_the_store_whole(change, check_store):
    at_every_depth(lambda deep: store_trial(STORE_CHANGES[change], check_store, deep))


def test_a_value_that_cannot_be_hashed_leaves_the_store_whole(check_store):
    class Unhashable(str):
        __hash__ = None

    make(a, 1, "one")
    with pytest.raises(TypeError):
        make(a, 1, Unhashable("two"))
    assert check_store(current_store()) == {(a, 1, "one")}


def test_theorems_still_react_after_ctrl_c(scale):
    @antecedent(lambda x: a(x, 0))
    def mirror(x):
        make(b, x, 0)

    def trial(accident):
        use(mirror)
        with surviving(accident):
            make(a, 1, 0)
        make(a, 2, 0)
        assert b(2, 0)
        with pytest.raises(SearchError, match="outside"):
            fail()

    at_every_moment(trial, scale)


def test_a_full_stack_is_not_blamed_on_a_standing_query():
    def nested(depth):
        return depth == 0 or nested(depth - 1)

    def query(x):
        return a(x, 0) & where(nested, x)

    def trial(deep):
        standing, waiter = watch(query), sprout(wait_for, lambda x: b(x, 0) & where(nested, x))
        current_store().update([(a, 20, 0), (b, 40, 0)])
        deep(reschedule)
        join(waiter)
        assert (standing.matches, waiter.result) == ({20}, 40)

    at_every_depth(trial)
    with pytest.raises(RecursionError):
        join(sprout(wait_for, lambda x: b(x, 1) & where(nested, x)), sprout(make, b, -1, 1))


def test_processes_are_allowed_again_after_ctrl_c_in_solutions(scale):
    def trial(accident):
        with surviving(accident):
            list(solutions(lambda: select([0, 1]) or fail()))
        assert join(sprout(sleep, 1))
        with pytest.raises(SearchError, match="outside"):
            fail()

    at_every_moment(trial, scale)


def set_trial(strike):
    terms = Set([1, 2, 3, 9])
    walk = iter(terms)
    next(walk)
    strike(lambda: (terms.add(10), terms.discard(2), terms.update([4, "x"]), terms.pop()))
    assert {3, 9} <= terms
    assert list(terms) == [term for term in (1, 2, 3, 4, 9, 10, "x") if term in terms]
    assert len(terms) == len(list(terms))
    assert list(walk) == [term for term in (2, 3, 9) if term in terms]
    while terms:
        assert terms.pop() not in terms


def test_ctrl_c_leaves_a_set_whole(scale):
    at_every_moment(lambda accident: set_trial(struck_by(accident)), scale)


def test_a_full_stack_leaves_a_set_whole():
    at_every_depth(set_trial)


class Scenes:
    """Small programs. Every `finally` that they enter must run, once."""

    def __init__(self):
        self.open = Counter()
        self.serials = counter()

    def guarded(self, *calls):
        self.open[serial := next(self.serials)] = 1
        try:
            for call in calls:
                call()
        finally:
            self.open[serial] -= 1

    def start(self, *calls, **options):
        return sprout(self.guarded, *calls, **options)

    def switching(self):
        one = self.start(suspend, poll, reschedule, lambda: sleep(1), quantum=1)
        two = self.start(lambda: resume(one, ready_me=True), lambda: sleep(1), run_me=True)
        two.priority = 3
        suspend(two)
        resume(two, run_me=True)
        resume(self.start(suspend_him=True), ready_me=True)
        poll()
        join(one, two, timeout=5)
        run(until=9)

    def ending(self):
        def slow_to_end():
            try:
                suspend()
            finally:
                if not isinstance(sys.exception(), KeyboardInterrupt):  # terminate() would take its place.
                    sleep(1)

        terminate(self.start(slow_to_end))
        terminate(self.start(suspend_him=True))
        terminate(self.start(lambda: sleep(5)))
        self.start(lambda: resume(self.start(suspend), kill_me=True))
        with suppress(KeyError):
            join(self.start(lambda: sleep(1), {}.popitem))
        with suppress(Deadlock):
            suspend()

    def events(self):
        make(
            CAUSE_PROC(
                gong, new(lambda kind, notice, **_: (cause(bell, notice), default_cause(kind, notice)))
            )
        )
        first_in_line = self.start(lambda: interrogate(bell, wait=True))
        self.start(lambda: interrogate([bell, gong], timeout=3, say_which=True))
        self.start(lambda: interrogate(bell, timeout=1, retain=True), lambda: interrogate(gong, wait=True))
        cause(bell, 1)
        terminate(first_in_line)
        cause(gong, 2, tell_everyone=True)
        answer(a, 3, self.start(lambda: interrogate(a, wait=True)))
        self.start(lambda: sleep(1), lambda: cause(b, 4, reschedule=True))
        interrogate(b, wait=True)

    def searching(self):
        @matching_procedure
        def slow(x):
            self.guarded(lambda: succeed(x=1), lambda: sleep(1), lambda: succeed(x=2))

        def search():
            assert count(lambda x: slow(x)) == 2
            assert first(lambda x, y: slow(x) & slow(y)) == (1, 1)

        join(self.start(search))
        search()

    def leaving(self):
        with Scheduler():
            self.start(suspend)
            self.start(lambda: interrogate(bell, timeout=1))
            self.start(run_me=True)


SCENES = ["switching", "ending", "events", "searching", "leaving"]


def scheduler_trial(scene, check_scheduler, strike):
    scenes = Scenes()
    greenlet_pool.this_thread.pool._idle.clear()  # So that greenlets are started too.
    with Scheduler():
        main = this_process()
        strike(getattr(scenes, scene))
        assert this_process() is main
        check_scheduler()
        for _ in range(2):
            with suppress(KeyError, Deadlock, ProcessError):  # What was on its way when Ctrl-C came.
                run()
        check_scheduler()
        start, door = now(), new()
        listener = sprout(lambda: (interrogate(door, wait=True), sleep(2)))
        cause(door, "knock")
        assert join(listener) and (listener.result, now()) == (("knock", None), start + 2)
    assert not any(scenes.open.values())


@pytest.mark.parametrize("scene", SCENES)
def test_ctrl_c_leaves_a_usable_scheduler(scene, scale, check_scheduler):
    at_every_moment(lambda accident: scheduler_trial(scene, check_scheduler, struck_by(accident)), scale)


@pytest.mark.parametrize("scene", SCENES)
def test_a_full_stack_leaves_a_usable_scheduler(scene, check_scheduler):
    at_every_depth(lambda deep: scheduler_trial(scene, check_scheduler, deep))


def test_the_cycle_collector_runs_none_of_our_code_in_which_ctrl_c_would_be_lost():
    gc.collect()  # What other tests left.
    Scenes().searching()
    cycle = new()
    cycle.datum = cycle
    cause(cycle, "ring")
    del cycle
    with CtrlC(sys.maxsize) as accident:
        gc.collect()
    assert accident.moments == []
