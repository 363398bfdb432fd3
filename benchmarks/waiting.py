"""Processes that wait for the store."""

import random

from benchmarks.harness import Race, case
from sail_leap import *
from sail_leap import take, wait_for, watch

free, job, link = items("free job link")
CHANGES = 30_000


def crowd_race(contender, waiters: int) -> Race:
    return Race(contender(waiters), {"hundred": contender(100)}, CHANGES)


@case("a change among 10,000 waiters, each on its own triple", 10_000, scales=False, hundred=2)
def own_triples(waiters: int) -> Race:
    def contender(crowd: int):
        def worker(number: int) -> None:
            while True:
                wait_for(take(job(number, True)))

        def work() -> int:
            for change in range(CHANGES):
                make(job(change * 7 % crowd, True))
                reschedule()
            return len(current_store())

        return lambda: [sprout(worker, number) for number in range(crowd)] and work

    return crowd_race(contender, waiters)


@case("a change among 10,000 waiters on one pool", 10_000, scales=False, hundred=2)
def one_pool(waiters: int) -> Race:
    def contender(crowd: int):
        def worker() -> None:
            while True:
                wait_for(lambda n: take(job(n, True)))

        def work() -> int:
            for change in range(CHANGES):
                make(job(change, True))
                reschedule()
            return len(current_store())

        return lambda: [sprout(worker) for _ in range(crowd)] and work

    return crowd_race(contender, waiters)


@case("a change under a watch on a join of three", 1_000_000, scales=False, make=20)
def watching(triples: int) -> Race:
    """Each new link adds about one match. The peer makes the same links, unwatched."""
    rng, nodes = random.Random(3), [new() for _ in range(triples // 3)]
    a, b, c = items("a b c")
    world = Store()
    world.update((each, node, rng.choice(nodes)) for each in (a, b, c) for node in nodes)
    links = [rng.choice([a, b, c])(*rng.choices(nodes, k=2)) for _ in range(CHANGES)]

    def contender(is_watched: bool):
        def work() -> int:
            with world:
                for each in links:
                    make(each)
                    if is_watched:
                        reschedule()
            return len(world)

        def prepared():
            with world:
                for each in links:
                    erase(each)
                if is_watched:
                    watch(lambda w, x, y, z: a(w, x) & b(x, y) & c(y, z))
            return work

        return prepared

    return Race(contender(True), {"make": contender(False)}, CHANGES)
