"""Virtual time: sleep, join and run."""

import random

import pytest

from sail_leap import *


def test_time_stands_still_while_anything_is_ready():
    sleeper = sprout(sleep, 0.5, priority=0)
    for _ in range(10):
        reschedule()
    assert now() == 0
    join(sleeper)
    assert now() == 0.5


def test_equal_times_wake_in_the_order_they_slept():
    log = []

    def sleeper(name, *naps):
        for nap in naps:
            sleep(nap)
        log.append((now(), name))

    join(
        sprout(sleeper, "a", 2, 1),
        sprout(sleeper, "b", 3),
        sprout(sleeper, "c", 1, 2),
        sprout(sleeper, "d", 2),
    )
    assert log == [(2, "d"), (3, "b"), (3, "c"), (3, "a")]


def test_among_those_who_wake_together_priority_comes_first():
    log = []
    join([sprout(lambda p: (sleep(1), log.append(p)), p, priority=p) for p in (9, 2, 5)])
    assert log == [2, 5, 9]


def test_many_sleepers_of_whom_most_are_terminated():
    rng, log = random.Random(0), []
    naps = [rng.randrange(1, 30) for _ in range(400)]
    sleepers = [sprout(lambda n: (sleep(naps[n]), log.append((now(), n))), n) for n in range(400)]
    doomed = rng.sample(range(400), 300)
    for n in doomed:
        terminate(sleepers[n])
    run()
    assert log == sorted((nap, n) for n, nap in enumerate(naps) if n not in doomed)


@pytest.mark.parametrize("collect", [list, tuple, set, Set, iter])
def test_join_takes_one_iterable(collect):
    assert join(collect([sprout(sleep, 2), sprout(sleep, 1), sprout(int)])) is True
    assert now() == 2


def test_join_of_nothing_or_of_the_ended_returns_at_once():
    ended, ready = sprout(int), sprout(int, run_me=True)
    assert [join(), join([]), join(ended, ended)] == [True] * 3
    assert ready.status == "ready"


def test_join_times_out_and_leaves_nothing_behind():
    child = sprout(sleep, 5)
    assert (join(child, timeout=2), now()) == (False, 2)
    sleep(1)
    assert (join(child, timeout=100), now()) == (True, 5)
    run()
    assert now() == 5


def test_joiners_wake_in_the_order_they_joined():
    log, child = [], sprout(sleep, 1)
    for name in "abc":
        sprout(lambda name: (join(child), log.append(name)), name)
    run()
    assert log == ["a", "b", "c"]


def test_run_lets_the_lowest_priority_finish_and_leaves_waiters_waiting():
    waiter, slow = sprout(suspend), sprout(sleep, 4, priority=15, run_me=True)
    run()
    assert (now(), waiter.status, slow.status) == (4, "suspended", "terminated")


@pytest.mark.parametrize(
    ("until", "ticks", "time"), [(0, [], 0), (1.5, [1], 1.5), (2, [1, 2], 2), (99, [1, 2, 3], 3)]
)
def test_run_until(until, ticks, time):
    log = []
    sprout(lambda: [(sleep(1), log.append(now())) for _ in range(3)])
    run(until=until)
    assert (log, now()) == (ticks, time)
    run()
    assert log == [1, 2, 3]


@pytest.mark.parametrize("wait", [sleep, run, lambda seconds: join(timeout=seconds)])
@pytest.mark.parametrize(
    ("seconds", "error"), [(-1, ValueError), (float("nan"), ValueError), ("1", TypeError)]
)
def test_bad_times(wait, seconds, error):
    with pytest.raises(error, match="seconds"):
        wait(seconds)
    assert now() == 0


def test_run_cannot_go_back():
    sleep(2)
    with pytest.raises(ValueError, match="past"):
        run(until=1)


def test_sleep_until_does_not_drift():
    times = []
    for period in range(1, 100):
        sleep_until(period * 0.1)
        times.append(now())
    sleep_until(-1)
    assert [*times, now()] == [period * 0.1 for period in [*range(1, 100), 99]]
    for slip, error in [("noon", TypeError), (float("nan"), ValueError)]:
        with pytest.raises(error, match="needs a time"):
            sleep_until(slip)


def test_two_simulations_are_stepped_in_turn():
    one, two, times, sleepers = Scheduler(), Scheduler(start=480), [], []
    for scheduler in (one, two, one):
        with scheduler.active():
            sleepers.append(sprout(sleep, 1000))
            run(until=now() + 10)
            times.append(now())
    one.close()
    assert times == [10, 490, 20] and [p.status for p in sleepers] == [
        "terminated",
        "suspended",
        "terminated",
    ]
    two.close()
    two.close()
    with pytest.raises(ProcessError, match="closed"), two.active():
        pass


def test_a_scheduler_that_is_left_open_is_closed_at_exit(python):
    program = """
        from sail_leap import *
        def tidy():
            try:
                sleep(9)
            finally:
                print("ended at", now())
        with Scheduler(start=5).active():
            sprout(tidy)
    """
    assert python(program) == "ended at 5\n"


def test_speed_scales_real_time():
    with Scheduler(real_time=True, start=100, speed=1e6):
        sleep(3600)
        assert now() == 3700
    with pytest.raises(ValueError, match="speed"):
        Scheduler(speed=0)
