"""Three periodic tasks that earliest-deadline scheduling can serve in time, and rate-monotonic cannot."""

from functools import partial

from sail_leap import *
from sail_leap.simulation import *

# Each task's work and period, in milliseconds. Each round is due when the next is released.
TASKS = {"wheels": (2, 5), "camera": (3, 8), "map": (2, 10)}
# Rate-monotonic scheduling gives the shortest period the best priority.
BY_RATE = sorted(TASKS, key=lambda name: TASKS[name][1])

print(f"They need {sum(work / period for work, period in TASKS.values()):.1%} of the processor.")
for title, policy in [("rate monotonic", "priority"), ("earliest deadline", "deadline")]:
    with Scheduler(name=title):
        cpu = Processor(policy=policy)
        tasks = [
            Periodic(partial(cpu.work, work), period, priority=BY_RATE.index(name), name=name)
            for name, (work, period) in TASKS.items()
        ]
        run(until=199)
    print(title)
    for task in tasks:
        late = f"{task.missed} of {task.released} rounds late"
        print(f"  {task.name:6}  {late}, worst response {task.responses.max} ms")
