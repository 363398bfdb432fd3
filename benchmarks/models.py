"""Whole simulation models against SimPy. Ours keeps its statistics as well."""

import random

import simpy

from benchmarks.harness import Race, case
from sail_leap import *
from sail_leap.simulation import Resource


@case("M/M/3 queue", 100_000, simpy=0.9)
def queueing(customers: int) -> Race:
    def ours() -> float:
        rng, tellers = random.Random(5), Resource(3)

        def customer(seconds: float) -> None:
            with tellers.hold():
                sleep(seconds)

        for _ in range(customers):
            sleep(rng.expovariate(2.4))
            sprout(customer, rng.expovariate(1))
        run()
        return now()

    def theirs() -> float:
        rng, environment = random.Random(5), simpy.Environment()
        tellers = simpy.Resource(environment, 3)

        def customer(seconds: float):
            with tellers.request() as request:
                yield request
                yield environment.timeout(seconds)

        def source():
            for _ in range(customers):
                yield environment.timeout(rng.expovariate(2.4))
                environment.process(customer(rng.expovariate(1)))

        environment.process(source())
        environment.run()
        return environment.now

    return Race(lambda: ours, {"simpy": lambda: theirs}, customers)


@case("a shop of 1,000 machines", 1000, simpy=1.3)
def shop(machines: int) -> Race:
    """Each machine runs, breaks down, and queues for one of the repair crews, 100 times."""

    def ours() -> float:
        rng, crews = random.Random(5), Resource(machines // 10)

        def machine() -> None:
            for _ in range(100):
                sleep(rng.expovariate(0.1))
                with crews.hold():
                    sleep(rng.expovariate(1))

        join([sprout(machine) for _ in range(machines)])
        return now()

    def theirs() -> float:
        rng, environment = random.Random(5), simpy.Environment()
        crews = simpy.Resource(environment, machines // 10)

        def machine():
            for _ in range(100):
                yield environment.timeout(rng.expovariate(0.1))
                with crews.request() as request:
                    yield request
                    yield environment.timeout(rng.expovariate(1))

        for _ in range(machines):
            environment.process(machine())
        environment.run()
        return environment.now

    return Race(lambda: ours, {"simpy": lambda: theirs}, 100 * machines)
