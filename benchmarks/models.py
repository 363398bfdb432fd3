"""Whole simulation models against SimPy, Ciw and salabim. Ours always keeps its statistics."""

import random
from dataclasses import dataclass
from math import dist, inf, isclose, sqrt

import simpy

from benchmarks.harness import Contender, Race, case
from sail_leap import *
from sail_leap.simulation import Resource

TELLERS = 3
ARRIVAL_RATE = 2.4
SERVICE_RATE = 1


@dataclass
class Outcome:
    """When the last customer left, and the statistics of a contender that keeps any."""

    end: float
    # The mean, standard deviation and greatest of the waits; the mean length of the queue; the mean use.
    figures: tuple[float, ...] | None = None

    def __eq__(self, other: "Outcome") -> bool:
        """Each adds up in its own order, so the last digits differ."""
        if self.figures is None or other.figures is None:
            return isclose(self.end, other.end)
        return isclose(self.end, other.end) and all(map(isclose, self.figures, other.figures))


def figures_of_waits(waits: list[float]) -> tuple[float, float, float]:
    """By built-ins, since statistics.stdev() computes in fractions and would slow the peers down."""
    mean = sum(waits) / len(waits)
    stdev = dist(waits, [mean] * len(waits)) / sqrt(len(waits) - 1)
    return mean, stdev, max(waits)


def our_queue(customers: int) -> Contender:
    def work() -> Outcome:
        rng = random.Random(5)
        tellers = Resource(TELLERS)

        def customer(seconds: float) -> None:
            with tellers.hold():
                sleep(seconds)

        for _ in range(customers):
            sleep(rng.expovariate(ARRIVAL_RATE))
            sprout(customer, rng.expovariate(SERVICE_RATE))
        run()
        waits = tellers.waits
        return Outcome(now(), (waits.mean, waits.stdev, waits.max, tellers.queue.mean, tellers.busy.mean))

    return lambda: work


def simpy_arrivals(environment: simpy.Environment, customer, customers: int):
    rng = random.Random(5)
    for _ in range(customers):
        yield environment.timeout(rng.expovariate(ARRIVAL_RATE))
        environment.process(customer(rng.expovariate(SERVICE_RATE)))


def simpy_queue(customers: int) -> Contender:
    def work() -> Outcome:
        environment = simpy.Environment()
        tellers = simpy.Resource(environment, TELLERS)

        def customer(seconds: float):
            with tellers.request() as request:
                yield request
                yield environment.timeout(seconds)

        environment.process(simpy_arrivals(environment, customer, customers))
        environment.run()
        return Outcome(environment.now)

    return lambda: work


class MonitoredResource(simpy.Resource):
    """It takes a sample before each request and release, which is the way of SimPy's guide to monitoring."""

    def __init__(self, environment: simpy.Environment, capacity: int) -> None:
        super().__init__(environment, capacity)
        self.samples: list[tuple[float, int, int]] = []

    def request(self):
        self.samples.append((self._env.now, len(self.queue), self.count))
        return super().request()

    def release(self, request):
        self.samples.append((self._env.now, len(self.queue), self.count))
        return super().release(request)

    def mean_queue_and_use(self) -> tuple[float, float]:
        """A sample shows what has held since the one before it."""
        before = queue_area = use_area = 0
        for time, waiting, in_use in self.samples:
            queue_area += waiting * (time - before)
            use_area += in_use * (time - before)
            before = time
        return queue_area / self._env.now, use_area / self._env.now


def monitored_simpy_queue(customers: int) -> Contender:
    def work() -> Outcome:
        environment = simpy.Environment()
        tellers = MonitoredResource(environment, TELLERS)
        waits = []

        def customer(seconds: float):
            arrival = environment.now
            with tellers.request() as request:
                yield request
                waits.append(environment.now - arrival)
                yield environment.timeout(seconds)

        environment.process(simpy_arrivals(environment, customer, customers))
        environment.run()
        return Outcome(environment.now, (*figures_of_waits(waits), *tellers.mean_queue_and_use()))

    return lambda: work


def ciw_queue(customers: int) -> Contender:
    """Ciw draws its random numbers in another order, so it is given ours as lists, outside its time."""
    import ciw

    class InOrder(ciw.dists.Distribution):
        """Ciw copies its distributions, and from Python 3.14 on its own Sequential cannot be copied."""

        def __init__(self, values: list[float]) -> None:
            self.values = iter(values)

        def sample(self, t=None, ind=None) -> float:
            return next(self.values)

    rng = random.Random(5)
    gaps = []
    services = []
    for _ in range(customers):
        gaps.append(rng.expovariate(ARRIVAL_RATE))
        services.append(rng.expovariate(SERVICE_RATE))

    def set_up():
        network = ciw.create_network(
            arrival_distributions=[InOrder([*gaps, inf])],
            service_distributions=[InOrder(services)],
            number_of_servers=[TELLERS],
        )
        simulation = ciw.Simulation(network)

        def work() -> Outcome:
            simulation.simulate_until_max_customers(customers)
            records = simulation.get_all_records()
            waits = [record.waiting_time for record in records]
            end = max(record.exit_date for record in records)
            served = sum(record.service_time for record in records)
            return Outcome(end, (*figures_of_waits(waits), sum(waits) / end, served / end))

        return work

    return set_up


def salabim_queue(customers: int) -> Contender:
    import salabim

    def work() -> Outcome:
        rng = random.Random(5)
        environment = salabim.Environment()
        tellers = salabim.Resource(capacity=TELLERS)

        class Customer(salabim.Component):
            def process(self, seconds: float) -> None:
                self.request(tellers)
                self.hold(seconds)
                self.release()

        class Arrivals(salabim.Component):
            def process(self) -> None:
                for _ in range(customers):
                    self.hold(rng.expovariate(ARRIVAL_RATE))
                    Customer(seconds=rng.expovariate(SERVICE_RATE))

        Arrivals()
        environment.run()
        queue = tellers.requesters()
        waits = queue.length_of_stay
        stdev = waits.std() * sqrt(customers / (customers - 1))  # Its own is that of a whole population.
        figures = (waits.mean(), stdev, waits.maximum(), queue.length.mean(), tellers.claimed_quantity.mean())
        return Outcome(environment.now(), figures)

    return lambda: work


@case("M/M/3 queue", 100_000, simpy=1.6, simpy_stats=1.1, ciw=1)
def queueing(customers: int) -> Race:
    def peers() -> dict[str, Contender]:
        return {
            "simpy": simpy_queue(customers),
            "simpy_stats": monitored_simpy_queue(customers),
            "ciw": ciw_queue(customers),
        }

    return Race(our_queue(customers), peers, customers)


@case("M/M/3 queue of 5,000", 5000, scales=False, salabim=0.1)
def short_queueing(customers: int) -> Race:
    """salabim inspects each new component's methods, and would take minutes over the long queue."""
    return Race(our_queue(customers), lambda: {"salabim": salabim_queue(customers)}, customers)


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
