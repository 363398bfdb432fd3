"""Ctrl-C at every moment of a model."""

from contextlib import suppress
from unittest.mock import patch

import pytest

from events.resources import cores, eviction, sorted_queue
from sail_leap import *
from sail_leap.simulation import *

from ...stress.accidents import at_every_moment, surviving


def struck_everywhere(trial):
    """Makes a test of trial(accident)."""
    return lambda: at_every_moment(trial, 1)


@struck_everywhere
def test_a_resource_with_preemption_and_inheritance_stays_whole(accident):
    def customer(amount, **options):
        with suppress(Preempted, TimeoutError), desks.hold(amount, **options):
            sleep(2)

    desks = Resource(2, preempt=True, inherit=True)
    with surviving(accident), Group():
        sprout(customer, 1, priority=9), sprout(lambda: customer(2, timeout=1), priority=9)
        unlucky = sprout(customer, 2, priority=10)
        sprout(lambda: (desks.acquire(2, priority=1), desks.release(), sleep(1)))
        customer(1)
        desks.capacity = 3
        terminate(unlucky)
    run()
    assert (desks.holders, desks.waiting, desks.busy.value, desks.queue.value) == ((), (), 0, 0)
    assert this_process().priority == 7
    start = now()
    join([sprout(customer, 2) for _ in range(2)])
    assert now() == start + 4


@struck_everywhere
def test_a_resource_that_sends_a_waiter_back_stays_whole(accident):
    def customer(priority):
        with suppress(Preempted, TimeoutError), desk.hold(priority=priority, timeout=9):
            sleep(1)

    desk = Resource(preempt=True)
    with surviving(accident):
        sprout(customer, 2), customer(1), customer(1)
    run()
    assert (desk.holders, desk.waiting, desk.busy.value, desk.queue.value) == ((), (), 0, 0)
    assert desk.acquire(timeout=0)


@struck_everywhere
@patch.object(eviction, "_A_FEW", 0)
@patch.object(sorted_queue, "_LONGEST_CHUNK", 2)
def test_a_large_resource_with_a_ceiling_and_a_chain_stays_whole(accident):
    def customer():
        with suppress(Preempted), lock.hold(), desks.hold():
            sleep(1)

    lock, desks = Resource(3, inherit=True), Resource(2, preempt=True, inherit=True, ceiling=5)
    customers = []
    with surviving(accident):
        customers += [sprout(lambda: (customer(), suspend())) for _ in range(6)]
        customers[5].priority = 2
        with desks.hold(priority=1):
            customer()
    run()
    assert (lock.holders, lock.waiting, desks.holders, desks.waiting) == ((), (), (), ())
    assert {each.priority for each in [this_process(), *customers[:5]]} == {7}
    assert desks.acquire(2) and this_process().priority == 5


@struck_everywhere
def test_a_plain_resource_stays_whole(accident):
    def customer():
        with desk.hold():
            sleep(1)

    desk = Resource()
    with surviving(accident):
        sprout(customer), sprout(customer), customer(), customer()
    run()
    assert (desk.holders, desk.waiting, desk.busy.value, desk.queue.value) == ((), (), 0, 0)
    assert desk.acquire(timeout=0)


@struck_everywhere
def test_a_process_that_ends_gives_back_what_it_holds(accident):
    desks = Resource(2)
    with surviving(accident):
        join(sprout(lambda: (desks.acquire(), desks.acquire())))
    run()
    assert desks.acquire(2, timeout=0)


@struck_everywhere
def test_containers_lose_nothing_and_double_nothing(accident):
    def put(thing):
        shelf.put(thing)
        sent.add(thing)

    def get(*where):
        received.append(shelf.get(*where))

    tank, shelf, sent, received = Level(2), Buffer(1), set(), []
    with surviving(accident), Group():
        sprout(lambda: [(put(n), tank.put(2)) for n in range(3)])
        sprout(get, lambda n: n == 2)
        sprout(lambda: (get(), get()))
        for _ in range(3):
            tank.get(2)
        unlucky = sprout(get)
        put(3), terminate(unlucky), get()
    run()
    assert sent <= {*received, *shelf} and len({*received, *shelf}) == len(received) + len(shelf)
    assert (tank.contents.value, shelf.contents.value) == (tank.amount, len(shelf))
    assert all(tank.get(2, timeout=0) for _ in range(tank.amount // 2))
    assert list(shelf) == [shelf.get() for _ in range(len(shelf))]
    getter = sprout(lambda: (shelf.get(), tank.get(2)))
    assert shelf.put("last", timeout=0) and tank.put(2, timeout=0) and join(getter)
    assert getter.result == ("last", True)


def processor_trial(accident, policy):
    cpu = Processor(2, tick=1, policy=policy)
    with surviving(accident):
        workers = [sprout(lambda: (cpu.work(2), cpu.work(1)), quantum=1) for _ in range(3)]
        sleep(1)
        workers[2].priority = 1
        terminate(workers[0])
        cpu.work(2, deadline=1)
    run()
    assert repr(cpu).endswith("0 of 2 cores busy, 0 waiting>")
    assert (cpu.busy.value, cpu.queue.value) == (0, 0) and cpu.responses.count <= 7
    start = now()
    join([sprout(cpu.work, 2) for _ in range(3)])
    assert now() == start + 4


@struck_everywhere
def test_a_processor_stays_whole(accident):
    processor_trial(accident, "priority")


@struck_everywhere
@patch.object(cores, "_A_FEW", 0)
def test_a_processor_whose_cores_are_set_aside_stays_whole(accident):
    processor_trial(accident, "priority")


@struck_everywhere
def test_a_processor_with_a_users_policy_stays_whole(accident):
    processor_trial(accident, lambda job: (job.process.priority, job.remaining))


@struck_everywhere
def test_a_half_made_part_harms_no_other(accident):
    """The traceback keeps a half-made part alive."""
    attribute, kept = new(), []
    with surviving(accident):
        try:
            Resource(inherit=True), Processor(), Buffer(), Gauge.of(lambda x: attribute(x, 1))
        except KeyboardInterrupt as error:
            kept.append(error)
            raise
    reset_statistics()
    with pytest.raises(ZeroDivisionError):  # This has every part mended.
        shelf = Buffer()
        shelf.put(0), shelf.get(lambda n: 1 / n)
    assert list(shelf) == [0] and Resource().acquire()
