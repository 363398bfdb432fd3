"""An urgent task needs a bus that a lowly one holds, and a middling one keeps that from finishing."""

from sail_leap import *
from sail_leap.simulation import *


def task(cpu, arrival, length, bus=None, deadline=None):
    sleep_until(arrival)
    if bus is None:
        cpu.work(length)
    else:
        with bus.hold():
            cpu.work(length, deadline=deadline)


for inherit, title in [(False, "without inheritance"), (True, "with inheritance")]:
    with Scheduler(name=title):
        cpu, bus = Processor(name="cpu"), Resource(inherit=inherit, name="bus")
        sprout(task, cpu, 0, 4, bus, name="weather", priority=12)
        sprout(task, cpu, 2, 150, name="radio", priority=6)
        join(sprout(task, cpu, 1, 2, bus, 20, name="steering", priority=1))
        print(f"{title}, steering is done at {now()} ms")
        run()
