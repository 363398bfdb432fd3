"""One workload under three ways of sharing a processor."""

from sail_leap import *
from sail_leap.simulation import *

# Each task's arrival, length and deadline, in milliseconds.
WORKLOAD = {"render": (0, 24, 36), "mail": (1, 3, 40), "sound": (2, 8, 12), "keys": (4, 3, 16)}


def task(cpu, arrival, length, deadline):
    sleep_until(arrival)
    cpu.work(length, deadline=deadline)
    return now()


for title, options in [
    ("round robin", {"tick": 1}),
    ("shortest first", {"policy": "shortest"}),
    ("earliest deadline", {"policy": "deadline"}),
]:
    with Scheduler(name=title):
        cpu = Processor(**options)
        tasks = [sprout(task, cpu, *times, name=name, quantum=4) for name, times in WORKLOAD.items()]
        join(tasks)
    ends = ", ".join(f"{each} {each.result}" for each in tasks)
    print(f"{title:17}  mean wait {cpu.waits.mean:4.1f}, {cpu.missed} late; ends: {ends}")
