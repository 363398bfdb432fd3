"""Seeded models that use everything that the chain of blame knows of."""

from contextlib import suppress
from random import Random

from sail_leap import *
from sail_leap.simulation import *

skill, on_duty, free = items("skill on_duty free")
END = 60


def workshop(seed):
    chance = Random(seed)
    cpu = Processor(chance.choice([1, 1, 2]), policy=chance.choice(["priority", "deadline"]), name="cpu")
    bus = Resource(name="bus", preempt=chance.random() < 0.3)
    crew = Resource(2, name="crew")
    bell = item("bell")
    for nurse in range(3):
        make(skill(nurse, nurse % 2)), make(on_duty(nurse, True)), make(free(nurse, "nurse"))
    make(free("a", "room")), make(free("b", "room"))

    def length():
        return chance.randint(1, 5) if seed % 2 else chance.uniform(0.1, 5)

    def holding(block, depth):
        with suppress(TimeoutError, Preempted), block:
            act(depth + 1)

    def act(depth=0):
        need = chance.randrange(2)
        options = {"priority": chance.choice([None, 1, 2.5, 9]), "timeout": chance.choice([None, None, 9])}

        def nurse(n):
            return skill(n, need) & on_duty(n, True) & take(free(n, "nurse"))

        actions = [
            lambda: sleep(length()),
            lambda: cpu.work(length()),
            lambda: cpu.work(length(), deadline=now() + chance.uniform(-4, 6)),
            lambda: interrogate(bell, timeout=length()),
            lambda: holding(bus.hold(**options), depth),
            lambda: holding(crew.hold(chance.randint(1, 2), **options), depth),
            lambda: holding(claim(nurse, **options), depth),
            lambda: holding(claim(lambda n, r: nurse(n) & take(free(r, "room")), **options), depth),
        ]
        chance.choice(actions[: 4 if depth > 1 else None])()

    def worker():
        while True:
            act()

    def manager():
        while True:
            sleep(length())
            crew.capacity = chance.choice([0, 1, 2, 2])
            chance.choice([make, make, erase])(on_duty(chance.randrange(3), True))
            chance.choice(workers).priority = chance.randrange(5, 9)
            cause(bell, "ding")

    workers = [sprout(worker, priority=chance.randrange(5, 9)) for _ in range(6)]
    sprout(manager)
    Periodic(lambda: (act(), cpu.work(1)), 7, abort=chance.random() < 0.3, priority=6, name="control")
    run(until=END)
