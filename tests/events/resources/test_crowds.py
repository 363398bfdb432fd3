"""With four times the crowd, each member costs about as many lines."""

from contextlib import suppress
from random import Random

import pytest

from sail_leap import *
from sail_leap.simulation import *
from tests.lines_run import lines_run_by

from .test_resource import use


def inheriting(size):
    lock = Resource(inherit=True)
    join([sprout(use, lock, 1, priority=8 + n % 5) for n in range(size)])


def inheriting_with_many_holders(size):
    desks = Resource(size, inherit=True)
    join([sprout(use, desks, 1 + n, priority=priority) for priority in (9, 8) for n in range(size)])


def preempting(size):
    beds = Resource(size, preempt=True)
    join([sprout(use, beds, 1, priority=priority) for priority in (6, 5, 5) for _ in range(size)])


def hoarding(size):
    desks, locks = Resource(size, preempt=True), [Resource() for _ in range(size)]
    for lock in locks:
        desks.acquire(), lock.acquire()
    for lock in locks:
        desks.release(), lock.release()


def closing(size):
    with Scheduler():
        seats, desks = Resource(size), Resource(size, preempt=True, inherit=True)
        for _ in range(size):
            sprout(lambda: desks.acquire() and suspend())
        for _ in range(size):
            sprout(lambda: seats.acquire() and desks.acquire())
        run()


def choosy_getters(size):
    with Scheduler():
        shelf = Buffer()
        for number in range(2 * size):
            sprout(shelf.get, number.__eq__)
        for number in [*range(size), -1]:
            shelf.put(number)
        run()


def many_cores(**options):
    def model(size):
        def task():
            sleep(random.uniform(0, 2))
            cpu.work(random.uniform(1, 2), deadline=now() + random.uniform(1, 9))

        random, cpu = Random(1), Processor(size, **options)
        join([sprout(task, priority=random.randrange(8, 11)) for _ in range(3 * size)])

    model.__name__ = f"many cores, {options}"
    return model


MODELS = [inheriting, inheriting_with_many_holders, preempting, hoarding, closing, choosy_getters]
MODELS += [
    many_cores(tick=0.25),
    many_cores(policy="shortest", switch_cost=0.5),
    many_cores(policy="deadline"),
]


@pytest.mark.parametrize("model", MODELS)
def test_a_larger_crowd_costs_no_more_for_each(model):
    def lines_for_each(size):
        with Scheduler():
            return lines_run_by(model, size) / size

    assert lines_for_each(80) < 1.25 * lines_for_each(20)


def test_many_holders_are_evicted_by_their_present_priorities_and_newest_first():
    def patient(number):
        with suppress(Preempted), beds.hold():
            sleep(10)
        evicted.append(number)

    random, beds, evicted = Random(1), Resource(30, preempt=True), []
    patients = [sprout(patient, number) for number in range(30)]
    for each in patients * 2:
        each.priority = random.randrange(3, 6)
    for _ in patients:
        beds.acquire(priority=0), sleep(0)
    assert evicted == sorted(range(30), key=lambda number: (patients[number].priority, number), reverse=True)


def test_a_large_buffer_gives_out_what_a_getter_picks_even_if_its_key_has_changed():
    shelf, things = Buffer(key=lambda thing: thing), [[number] for number in range(1000)]
    for thing in Random(1).sample(things, 1000):
        shelf.put(thing)
    things[700][0] = -1
    assert shelf.get(lambda thing: thing == [-1]) is things.pop(700)
    assert [shelf.get() for _ in range(len(shelf))] == things
