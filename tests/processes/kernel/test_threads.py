"""Schedulers beside other threads."""

import gc
import itertools
import sys
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import greenlet
import pytest

from processes.kernel.threads import at_thread_end
from sail_leap import *


def in_a_thread(function):
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(function).result()


def test_a_thread_that_used_its_default_scheduler_leaves_no_greenlets_behind():
    def work():
        sleep(1)
        workers.append(weakref.ref(greenlet.getcurrent()))

    workers = []
    in_a_thread(lambda: join(sprout(work) for _ in range(5)))
    gc.collect()
    assert [worker() for worker in workers] == [None] * 5


def test_a_wake_up_survives_another_threads_datums_at_any_point():
    def assign_own_datums():
        for _ in range(100):  # Enough for an unwanted subscription to be dropped.
            new(0).datum = 1

    def is_woken_in_spite_of(point):
        def disturb(frame, event, argument):
            if next(events) == point:
                thread.submit(assign_own_datums).result()

        events, gauge = itertools.count(), new(0)
        with Scheduler():
            sprout(lambda: setattr(gauge, "datum", sleep(1) or 5))
            sys.setprofile(disturb)
            try:
                wait_for(lambda it: (it == gauge) & (it.datum > 0), timeout=10)
            finally:
                sys.setprofile(None)
            assert now() == 1, point
        return next(events) > point

    with ThreadPoolExecutor(1) as thread:
        points = 0
        while is_woken_in_spite_of(points):
            points += 3
    assert points > 30


def test_an_awaited_datum_that_another_thread_assigns_is_seen_when_the_turn_ends():
    gauge = new(0)
    waiter = sprout(lambda: wait_for(lambda it: (it == gauge) & (it.datum > 0)))
    in_a_thread(lambda: setattr(gauge, "datum", 5))
    join(waiter)
    assert now() == 0


def test_two_schedulers_keep_their_own_notices_of_one_event_type():
    def elsewhere():
        cause(bell, "theirs")
        return interrogate(bell)

    bell = new()
    cause(bell, "ours")
    assert in_a_thread(elsewhere) == "theirs"
    gc.collect()
    assert interrogate(bell) == "ours"


@pytest.fixture
def wall_clock(monkeypatch):
    """A wall clock that moves on a millisecond whenever it is read, so that load cannot matter."""
    readings = itertools.count()
    for module in "processes.kernel.inbox", "processes.scheduler":
        monkeypatch.setattr(f"{module}.monotonic", lambda: next(readings) / 1000)


@pytest.mark.usefixtures("wall_clock")
class TestRealTime:
    def test_steady_posts_do_not_starve_a_timer(self):
        def post_again():
            if next(posts) < 10_000:
                scheduler.post(post_again)
            sleep(0.001)

        posts = itertools.count()
        with Scheduler(real_time=True) as scheduler:
            scheduler.post(post_again)
            sleep(0.2)
            assert 20 < next(posts) < 500

    def test_steady_offload_results_do_not_starve_a_timer(self):
        def keep_offloading():
            while next(calls) < 10_000:
                offload(int)

        calls = itertools.count()
        with Scheduler(real_time=True):
            sprout(keep_offloading)
            sleep(0.2)
            assert next(calls) < 500

    def test_processes_that_never_rest_do_not_shut_posts_out(self):
        def volley(mine, theirs):
            while len(seen) < 2 and next(volleys) < 100_000:
                cause(theirs, 1)
                interrogate(mine, wait=True)
            cause(theirs, 1)

        def post_another():
            seen.append("first")
            scheduler.post(seen.append, "second")

        ping, pong, seen, volleys = new(), new(), [], itertools.count()
        with Scheduler(real_time=True) as scheduler:
            scheduler.post(post_another)
            join(sprout(volley, ping, pong), sprout(volley, pong, ping))
        assert seen == ["first", "second"]
        assert next(volleys) < 1000

    def test_run_does_not_return_while_a_post_is_held_back(self):
        seen = []
        with Scheduler(real_time=True) as scheduler:
            scheduler.post(scheduler.post, seen.append, "second")
            run()
            assert seen == ["second"]


def test_a_threads_end_is_told_in_that_thread():
    def register():
        at_thread_end(lambda: told.append(threading.get_ident()))
        at_thread_end(lambda: told.append("cancelled")).close()
        return threading.get_ident()

    told = []
    assert [in_a_thread(register)] == told
