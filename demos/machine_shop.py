"""Machines break down and call the repair crew away from its chores. At night there is no crew."""

from sail_leap import *
from sail_leap.simulation import *

crew = Resource(2, preempt=True, name="crew")
parts = Level(name="parts")


def machine():
    left = 10
    while True:
        try:
            sleep(left)
            parts.put(1)
            left = 10
        except Interrupt as breakdown:
            left = breakdown.remaining
            with crew.hold(priority=1):
                sleep(30)
            sprout(wear, this_process())


def wear(process):
    sleep(stream("wear").expovariate(1 / 300))
    interrupt(process)


def chores():
    left = 45
    while True:
        try:
            with crew.hold(priority=2):
                sleep(left)
            left = 45
        except Preempted as eviction:
            left = eviction.remaining


def shifts():
    while True:
        for size in (2, 1, 0):
            crew.capacity = size
            sleep(8 * 60)
        print(f"day {now() // (24 * 60)}: {parts.amount} parts, and {len(crew.waiting)} wait for the morning")


sprout(shifts)
sprout(chores)
for _ in range(10):
    sprout(wear, sprout(machine))
run(until=3 * 24 * 60)
print(crew)
