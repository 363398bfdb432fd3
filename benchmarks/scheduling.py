"""Processes, events and matching procedures."""

import asyncio
import random

import gevent.queue
import simpy
import uvloop
from greenlet import getcurrent, greenlet

from benchmarks.harness import Race, case, rows_in
from sail_leap import *


def our_ring(members: int, hops: int):
    """A count goes round a ring of processes, down to 0. The answer is who gets the 0."""

    def work() -> int:
        boxes, done = [new() for _ in range(members)], new()

        def member(number: int, mine: Item, following: Item) -> None:
            while remaining := interrogate(mine, wait=True):
                cause(following, remaining - 1)
            cause(done, number)

        sprouted = [sprout(member, n, boxes[n], boxes[(n + 1) % members]) for n in range(members)]
        cause(boxes[0], hops)
        winner = interrogate(done, wait=True)
        for process in sprouted:
            terminate(process)
        return winner

    return lambda: work


def asyncio_ring(members: int, hops: int, run=asyncio.run):
    async def work() -> int:
        boxes, done = [asyncio.Queue() for _ in range(members)], asyncio.Queue()

        async def member(number: int, mine: asyncio.Queue, following: asyncio.Queue) -> None:
            while remaining := await mine.get():
                following.put_nowait(remaining - 1)
            done.put_nowait(number)

        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(member(n, boxes[n], boxes[(n + 1) % members])) for n in range(members)]
            boxes[0].put_nowait(hops)
            winner = await done.get()
            for task in tasks:
                task.cancel()
        return winner

    return lambda: lambda: run(work())


def gevent_ring(members: int, hops: int):
    def work() -> int:
        boxes, done = [gevent.queue.SimpleQueue() for _ in range(members)], gevent.queue.SimpleQueue()

        def member(number: int, mine, following) -> None:
            while remaining := mine.get():
                following.put_nowait(remaining - 1)
            done.put_nowait(number)

        spawned = [gevent.spawn(member, n, boxes[n], boxes[(n + 1) % members]) for n in range(members)]
        boxes[0].put_nowait(hops)
        winner = done.get()
        gevent.killall(spawned)
        return winner

    return lambda: work


def simpy_ring(members: int, hops: int):
    """With SimPy's queue. The member does not wait for its put(), which saves SimPy a resumption."""

    def work() -> int:
        environment = simpy.Environment()
        boxes, done = [simpy.Store(environment) for _ in range(members)], environment.event()

        def member(number: int, mine, following):
            while remaining := (yield mine.get()):
                following.put(remaining - 1)
            done.succeed(number)

        for number in range(members):
            environment.process(member(number, boxes[number], boxes[(number + 1) % members]))
        boxes[0].put(hops)
        return environment.run(done)

    return lambda: work


def ring_race(members: int, hops: int) -> Race:
    peers = {
        "asyncio": asyncio_ring(members, hops),
        "uvloop": asyncio_ring(members, hops, uvloop.run),
        "gevent": gevent_ring(members, hops),
        "simpy": simpy_ring(members, hops),
    }
    return Race(our_ring(members, hops), peers, hops)


@case("ping-pong by events", 100_000, asyncio=1, uvloop=0.5, gevent=0.5, simpy=0.5)
def ping_pong(hops: int) -> Race:
    return ring_race(2, hops)


@case("ping-pong, traced", 50_000, untraced=4)
def traced_ping_pong(hops: int) -> Race:
    def traced() -> int:
        with Trace():
            return our_ring(2, hops)()()

    return Race(lambda: traced, {"untraced": our_ring(2, hops)}, hops)


@case("ring of 503 by events", 100_000, uvloop=0.5, gevent=0.5, simpy=0.5)
def ring(hops: int) -> Race:
    return ring_race(503, hops)


@case("succeed and back", 200_000, two_switches=3)
def succeeding(matches: int) -> Race:
    @matching_procedure
    def numbers(n):
        for each in range(matches):
            succeed(n=each)

    def bare() -> int:
        back = getcurrent().switch

        def produce() -> None:
            for each in range(matches):
                back(each)

        resume_producer, total = greenlet(produce).switch, 0
        while resume_producer() is not None:
            total += 1
        return total

    return Race(
        lambda: lambda: rows_in(foreach(lambda n: numbers(n))), {"two_switches": lambda: bare}, matches
    )


def on_uvloop(task, tasks: int):
    async def work() -> int:
        return sum(await asyncio.gather(*[task() for _ in range(tasks)]))

    return lambda: lambda: uvloop.run(work())


def as_processes(function, processes: int):
    def work() -> int:
        sprouted = [sprout(function) for _ in range(processes)]
        join(sprouted)
        return sum([process.result for process in sprouted])

    return lambda: work


@case("reschedule among 1,000", 1000, uvloop=1.2)
def rescheduling(processes: int) -> Race:
    def ours() -> int:
        for _ in range(200):
            reschedule()
        return 1

    async def task() -> int:
        for _ in range(200):
            await asyncio.sleep(0)
        return 1

    return Race(as_processes(ours, processes), {"uvloop": on_uvloop(task, processes)}, 200 * processes)


@case("sprout and join", 50_000, uvloop=1)
def sprouting(processes: int) -> Race:
    async def task() -> int:
        return 1

    return Race(as_processes(lambda: 1, processes), {"uvloop": on_uvloop(task, processes)}, processes)


@case("sleep among 1,000", 1000, simpy=2)
def sleeping(processes: int) -> Race:
    rng = random.Random(7)
    naps = [[rng.random() for _ in range(200)] for _ in range(processes)]

    def ours() -> float:
        def sleeper(mine: list[float]) -> None:
            for seconds in mine:
                sleep(seconds)

        join([sprout(sleeper, mine) for mine in naps])
        return now()

    def theirs() -> float:
        def sleeper(mine: list[float]):
            for seconds in mine:
                yield environment.timeout(seconds)

        environment = simpy.Environment()
        for mine in naps:
            environment.process(sleeper(mine))
        environment.run()
        return environment.now

    return Race(lambda: ours, {"simpy": lambda: theirs}, 200 * processes)
