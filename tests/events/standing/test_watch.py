import gc
import random
import weakref
from contextlib import suppress

import pytest

from sail_leap import *

on, red = items("on red")
A, B, C = NODES = new(0), new(0), new(0)


def drained(kind):
    return list(iter(lambda: interrogate(kind), NIC))


def test_a_watch_reports_what_comes_and_goes():
    make(on("a", "b"))
    make(on("b", "c"))
    with watch(lambda x, z: exists(lambda y: on(x, y) & on(y, z))) as two_above:
        assert interrogate(two_above.added, wait=True) == ("a", "c")
        erase(on("b", "c"))
        make(on("b", "d"))
        assert interrogate(two_above.removed, wait=True) == ("a", "c")
        assert interrogate(two_above.added, wait=True) == ("a", "d")
    erase(on("b", "d"))
    sleep(1)
    assert (two_above.matches, drained(two_above.removed)) == ({("a", "d")}, [])


def test_what_comes_and_goes_in_one_turn_was_never_there():
    blocks = watch(lambda x: on(x, ANY))
    make(on("a", 1))
    assert blocks.matches == {"a"}
    erase(on("a", 1))
    sleep(1)
    assert drained(blocks.added) == drained(blocks.removed) == []


def test_a_triple_that_is_taken_at_once_is_seen_to_come_and_go():
    jobs = watch(lambda x: on(x, "desk"))
    sprout(wait_for, take(on(ANY, "desk")))
    make(on("letter", "desk"))
    sleep(1)
    assert drained(jobs.added) == drained(jobs.removed) == ["letter"]


def test_its_notices_go_through_a_cause_procedure():
    blocks, heard = watch(lambda x: on(x, ANY)), []
    make(CAUSE_PROC(blocks.added, new(lambda kind, notice, **_: heard.append(notice))))
    make(on("a", 1))
    sleep(1)
    assert (heard, drained(blocks.added)) == (["a"], [])


def test_an_error_in_its_query_ends_it_and_goes_to_its_maker():
    small = watch(lambda n: on(n, ANY) & (n < 5))
    changer = sprout(lambda: (sleep(1), make(on("text", 1))))
    with pytest.raises(TypeError, match="standing query"):
        sleep(5)
    assert changer.exception is None and "closed" in repr(small)


def test_a_change_costs_a_search_only_among_the_matches_it_touches():
    current_store().update((on, n, n + 1) for n in range(200))
    tried = []
    watch(lambda w, x, y, z: on(w, x) & where(lambda n: not tried.append(n), x) & on(x, y) & on(y, z))
    tried.clear()
    make(on(100, 150))
    sleep(1)
    assert sorted(tried) == [99, 100, 150]


def test_neither_waits_nor_watches_keep_stores_alive():
    stores = []
    with Scheduler():
        for _ in range(200):
            with suppose() as branch, watch(on(1, 1)):
                wait_for(on(1, 1), timeout=1)
            stores.append(weakref.ref(branch))
        gc.collect()
        assert sum(store() is not None for store in stores) < 70


@rule
def above(x, y):
    return on(x, y) | exists(lambda z: on(x, z) & above(z, y))


QUERIES = [
    lambda x, y, z: on(x, y) & on(y, z) & on(z, x),
    lambda x, z: exists(lambda y: on(x, y) & on(y, z)),
    lambda x: on(x, x) & red(x, ANY),
    lambda x: on(x, ANY) & ~on(ANY, x),
    lambda x: red(x, A) & ~exists(lambda y: on(x, y) & ~red(y, B)),
    lambda x, y: (on(x, y) | red(y, x)) & (x != y),
    lambda x: exists(lambda y: on(x, y) | red(x, A)),
    lambda x: exists(lambda y: on(x, y) & (y.datum > x.datum)),
    lambda x, n: on(x, ANY) & (n == x.datum + 1),
    lambda x, y: member(x, NODES) & (y == x) & ~on(y, A),
    lambda a, x: a(x, A) & ~a(A, x),
    lambda x, y: red(x, on(y, ANY)),
    lambda x: above(x, x) & ~red(x, x),
    lambda x, y: red(x, ANY) & optional(on(x, y) & ~on(y, x)),
    lambda x, y, z: optional(on(A, x)) & optional(red(x, y), default=B) & on(y, z),
    lambda x, n: red(x, ANY) & (n == aggregate(len, lambda y: on(x, y) & on(y, ANY))) & (n != 1),
    lambda x: on(x, aggregate(max, lambda y: on(y, A))),
    lambda n: (n == aggregate(sum, lambda x, y, k: on(x, y) & (k == y.datum))) & (n > 2),
    lambda: on(A, ANY) & ~red(ANY, ANY),
]


@pytest.mark.parametrize("query", QUERIES)
def test_watches_and_waiters_agree_with_a_fresh_search(query):
    rng, standing, told, waiter = random.Random(1), watch(query), set(), None
    for _ in range(400):
        if waiter is None or waiter.status == "terminated":
            waiter = sprout(wait_for, query)
        for _ in range(rng.randrange(4)):
            x, y = rng.choices(NODES, k=2)
            triple = rng.choice([on, red])(x, rng.choice([y, y, y, on(y, x)]))
            if rng.random() < 0.2:
                x.datum = rng.randrange(3)
            elif rng.random() < 0.45 and isinstance(triple.value, Item) | (triple.attribute is red):
                current_store().update([triple])
            else:
                erase(triple.attribute, x, rng.choice([y, ANY]))
        fresh = {True if match == () else match for match in foreach(query)}
        if rng.random() < 0.3:
            assert standing.matches == fresh
        sleep(1)
        gone, come = drained(standing.removed), drained(standing.added)
        assert told >= set(gone) and told.isdisjoint(come)
        told = told.difference(gone).union(come)
        assert told == fresh == standing.matches
        assert waiter.status == "terminated" or not fresh


@pytest.mark.parametrize("fails", [False, True])
def test_one_that_is_opened_in_a_transaction_reports_only_the_outcome(fails):
    on = item("on")
    make(on("old", "table"))
    with suppress(KeyError), current_store().transaction():
        make(on("new", "table"))
        on_table = watch(lambda x: on(x, "table"))
        if fails:
            raise KeyError
    reschedule()
    on_table.close()
    assert [match for match, _ in on_table] == (["old"] if fails else ["new", "old"])
