"""Long runs stay flat in memory, and a loop that takes the first match and erases it is linear."""

import gc
import sys
import tracemalloc
from contextlib import suppress
from itertools import product
from weakref import WeakSet

import pytest

from sail_leap import *

a, bell = new(), new()


@matching_procedure
def naturals(x):
    for n in range(10**9):
        succeed(x=n)


def relay(left):
    if left:
        sleep(1)
        sprout(relay, left - 1, run_me=True)


def cancelled_timeout():
    sprout(lambda: cause(bell, 1), run_me=True)
    interrogate(bell, timeout=10**9)


def timed_out_join():
    join(sprout(sleep, 2), timeout=1)
    sleep(1)


def event_type():
    kind = new()
    cause(kind, "never taken")
    interrogate([new(), new()], timeout=0)


def notice_that_mentions_its_type():
    kind = new()
    cause(kind, (kind, "never taken"))


def notice_handed_back():
    waiter = sprout(lambda: interrogate(bell, wait=True))
    cause(bell, object())
    terminate(waiter)
    interrogate(bell)


def failure():
    with suppress(KeyError):
        sprout({}.popitem)


def abandoned_search():
    for _ in foreach(lambda x, y: naturals(x) & naturals(y)):
        break


def search_left_to_its_process():
    kept = []
    sprout(lambda: kept.append(search := foreach(lambda x: naturals(x))) or next(search))


def passing_triple():
    it = new()
    make(a, it, 1)
    with suppose() as branch:
        make(a, it, 2)
    branch.commit()
    first(lambda o, v: a(o, v))
    delete(it)


def own_scheduler():
    with Scheduler():
        sprout(lambda: interrogate(bell, wait=True))


CHORES = {
    "process": lambda: join(sprout(sleep, 1)),
    "line of descent": lambda: (sprout(relay, 2), sleep(3)),
    "terminated sleeper": lambda: terminate(sprout(sleep, 10**9)),
    **{
        chore.__name__: chore
        for chore in (
            cancelled_timeout,
            timed_out_join,
            event_type,
            notice_that_mentions_its_type,
            notice_handed_back,
            failure,
            abandoned_search,
            search_left_to_its_process,
            passing_triple,
            own_scheduler,
        )
    },
}


def blocks_kept_by(chore, rounds):
    def blocks_after(rounds):
        for _ in range(rounds):
            CHORES[chore]()
        gc.collect()
        return sys.getallocatedblocks()

    with Scheduler():
        sprout(sleep, 10**8)  # Cancelled timers lie behind this one.
        warm = blocks_after(300)
        return blocks_after(rounds) - warm


@pytest.mark.parametrize("chore", CHORES)
def test_memory_stays_flat(chore, scale, alone):
    assert alone(blocks_kept_by, chore, 2000 * scale) < 1000


def test_a_process_keeps_only_the_store_that_it_inherited_and_its_own():
    def generation(left):
        sleep(1)
        with Store() as store:
            stores.add(store)
            if left:
                sprout(generation, left - 1)
            else:
                gc.collect()
                alive.append(len(stores))

    stores, alive = WeakSet(), []
    generation(50)
    run()
    assert alive == [2]


def work_of(step, times=20):
    """The calls made and the memory briefly taken, which a copy or a sort of everything would raise."""
    calls = taken = 0

    def note(frame, event, argument):
        nonlocal calls
        calls += 1

    step()  # Builds the index.
    tracemalloc.start()
    sys.setprofile(note)
    for _ in range(times):
        tracemalloc.reset_peak()
        before = tracemalloc.get_traced_memory()[0]
        step()
        taken += tracemalloc.get_traced_memory()[1] - before
    sys.setprofile(None)
    tracemalloc.stop()
    return calls, taken


SIZES = 400, 3200


def assert_constant_work(small, large):
    (few_calls, little), (calls, taken) = small, large
    assert calls < 1.5 * few_calls
    assert taken < 2 * little


def work_of_erasing_first_matches(shape):
    """In `shape`, a letter stands for each position: k is known, f is a variable, _ is ANY."""
    parts = [{"k": 0, "f": Var("x"), "_": ANY}[mode] for mode in shape]

    def step():
        n = first([part for part in parts if isinstance(part, Var)], Triple(*parts))[0]
        assert erase(*[0 if mode == "k" else n for mode in shape])

    works = []
    for size in SIZES:
        erase(ANY, ANY, ANY)
        current_store().update(tuple(0 if mode == "k" else n for mode in shape) for n in range(size))
        works.append(work_of(step))
    return works


@pytest.mark.parametrize("shape", ["".join(shape) for shape in product("kf_", repeat=3) if "f" in shape])
def test_taking_the_first_match_and_erasing_it_costs_the_same_in_a_large_store(shape, alone):
    assert_constant_work(*alone(work_of_erasing_first_matches, shape))


WAYS_TO_TAKE = {
    "first": Set.first,
    "iteration": lambda terms: next(iter(terms)),
    "search": lambda terms: first(lambda x: member(x, terms)),
}


def work_of_removing_first_terms(way):
    def work_at(size):
        terms = Set(range(size))
        return work_of(lambda: terms.remove(WAYS_TO_TAKE[way](terms)))

    return [work_at(size) for size in SIZES]


@pytest.mark.parametrize("way", WAYS_TO_TAKE)
def test_taking_the_first_term_of_a_set_and_removing_it_costs_the_same_in_a_large_one(way, alone):
    assert_constant_work(*alone(work_of_removing_first_terms, way))
