"""Small models whose traces are known."""

from sail_leap import *
from sail_leap.simulation import *


def inversion(unit=1, names=("weather", "radio", "steering", "cpu", "bus")):
    cpu, bus = Processor(name=names[3]), Resource(name=names[4])

    def task(arrival, length, needs_bus, deadline=None):
        sleep(arrival * unit)
        if needs_bus:
            bus.acquire()
        cpu.work(length * unit, deadline=deadline)

    sprout(task, 0, 4, True, name=names[0], priority=12)
    sprout(task, 2, 150, False, name=names[1], priority=6)
    join(sprout(task, 1, 2, True, now() + 100 * unit, name=names[2], priority=1))


def bank(customers=300):
    """Nobody waits but for the two who come just after the slow one, who is number 200."""
    teller = Resource(name="teller")

    def customer(service):
        with teller.hold():
            sleep(service)

    for number in range(1, customers + 1):
        sprout(customer, 10 if number == 200 else 1)
        sleep(4)
