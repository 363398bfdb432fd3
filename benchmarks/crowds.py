"""Resources, buffers and processors with crowds at them. They have no peers, and are for `--scaling`."""

import random
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from benchmarks.harness import Race, case
from sail_leap import *
from sail_leap.simulation import Buffer, Preempted, Processor, Resource


def crowd(name: str, size: int, **options: object):
    """Makes a case of model(size, **options), which does a few operations for each of that many."""

    def register(model: Callable[..., None]) -> Callable[..., None]:
        case(f"crowd: {name}", size)(lambda n: Race(lambda: partial(model, n, **options), {}, n))
        return model

    return register


def use(resource: Resource, seconds: float, **options: float) -> None:
    with suppress(Preempted, TimeoutError), resource.hold(**options):
        sleep(seconds)


@crowd("inherit, a long queue", 2000, inherit=True)
@crowd("a ceiling, a long queue", 2000, inherit=True, ceiling=3)
def long_queue(size: int, **options) -> None:
    rng, lock = random.Random(5), Resource(**options)
    join([sprout(use, lock, 1, priority=rng.randrange(8, 16)) for _ in range(size)])


@crowd("inherit, many holders", 1000)
def many_heirs(size: int) -> None:
    rng, desks = random.Random(5), Resource(size, inherit=True)
    join([sprout(use, desks, rng.random(), priority=priority) for priority in (9, 8) for _ in range(size)])


@crowd("mixed priorities, and reneging", 5000)
def reneging(size: int) -> None:
    def customer() -> None:
        use(desk, 1, priority=rng.random(), timeout=rng.uniform(1, size))

    rng, desk = random.Random(5), Resource()
    join([sprout(customer) for _ in range(size)])


@crowd("preempt, many holders", 1000)
def evictions(size: int) -> None:
    rng, beds = random.Random(5), Resource(size, preempt=True)
    join([sprout(lambda: use(beds, rng.random(), priority=rng.random())) for _ in range(3 * size)])


@crowd("one process acquires many", 2000)
@crowd("one process acquires many, preempt", 2000, preempt=True)
def hoarding(size: int, **options) -> None:
    desks, locks = Resource(size, **options), [Resource(**options) for _ in range(size)]
    for lock in locks:
        desks.acquire(), lock.acquire()
    for lock in locks:
        desks.release(), lock.release()


@crowd("closing a large resource", 1000)
@crowd("closing a large resource, preempt", 1000, preempt=True)
@crowd("closing a large resource, inherit", 1000, inherit=True)
def closing(size: int, **options) -> None:
    """Those who wait hold something too, so run() must look for a ring among them."""

    def customer() -> None:
        with seats.hold():
            use(desks, 10)

    with Scheduler():
        seats, desks = Resource(2 * size), Resource(size, **options)
        for _ in range(size):
            sprout(lambda: desks.acquire() and suspend())
        for _ in range(size):
            sprout(customer)
        run()


@crowd("many cores, by priority", 300, policy="priority")
@crowd("many cores, shortest first", 300, policy="shortest", switch_cost=0.5)
@crowd("many cores, by deadline", 300, policy="deadline")
@crowd("many cores, in turns", 300, tick=0.25)
def many_cores(size: int, **options) -> None:
    def task() -> None:
        sleep(rng.uniform(0, 4))
        for seconds in (rng.expovariate(1), 1):
            cpu.work(seconds, deadline=now() + rng.uniform(1, 9))

    rng, cpu = random.Random(5), Processor(size, **options)
    join([sprout(task, priority=rng.randrange(8, 12)) for _ in range(4 * size)])


@crowd("many cores, all at once", 1000, policy="shortest")
def in_step(size: int, **options) -> None:
    def task(arrival: float, seconds: float) -> None:
        sleep(arrival), cpu.work(seconds), cpu.work(seconds)

    cpu = Processor(size, **options)
    join([sprout(task, *plan) for plan in [(0, 9), (1, 2)] for _ in range(size)])


@crowd("a buffer with a key", 10_000)
def sorting(size: int) -> None:
    rng, shelf = random.Random(5), Buffer(key=abs)
    for _ in range(size):
        shelf.put(rng.random())
    for _ in range(size):
        shelf.get()


@crowd("getters with a `where`", 1000)
def choosy_getters(size: int) -> None:
    shelf = Buffer()
    for number in range(size):
        sprout(shelf.get, number.__eq__)
    for number in range(size):
        shelf.put(number)
    run()
