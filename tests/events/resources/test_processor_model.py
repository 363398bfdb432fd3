"""Processor against a plain simulator that goes through time one unit after another."""

from dataclasses import dataclass, field
from itertools import count as counter
from math import inf
from random import Random

import pytest

from events.resources import cores as cores_module
from sail_leap import *
from sail_leap.simulation import *

HORIZON = 40
SEEDS = range(8)


@dataclass(eq=False)
class Task:
    """A process that calls work() for each burst, with no pause. A burst is its length and its deadline."""

    arrival: int
    priority: int
    quantum: int
    bursts: list
    log: list = field(default_factory=list)  # For each burst, when it ended and how much was left.
    left: int = 0
    turn: float = inf
    place: int = 0


def workload(seed):
    """The tasks, and for some times a task's number with its new priority, or with None to interrupt it."""
    random = Random(seed)
    tasks = [
        Task(
            random.randrange(HORIZON // 2),
            random.randrange(1, 3),
            random.randint(1, 4),
            [(random.randint(1, 9), random.randrange(20, 26)) for _ in range(random.randint(1, 3))],
        )
        for _ in range(random.randint(2, 8))
    ]
    times = sorted(random.sample(range(HORIZON), random.randrange(8)))
    return tasks, {time: (random.randrange(len(tasks)), random.choice([None, 0, 1, 2])) for time in times}


@dataclass
class Core:
    task: Task | None = None
    last: Task | None = None
    switching: int = 0  # What is left of a switch.


KEYS = {
    "priority": lambda task: task.priority,
    "shortest": lambda task: task.left,
    "deadline": lambda task: task.bursts[len(task.log)][1],
    "pair": lambda task: (task.priority, -task.bursts[len(task.log)][1]),
}


def simulate(seed, core_count, has_ticks, policy, preempt, switch_cost):
    """Returns each task's log, the core time used, and the interrupts that cut a burst short."""

    def go_to_the_back(task):
        task.place, task.turn = next(places), task.quantum if has_ticks else inf

    def end_burst(task):
        task.log.append((time, task.left))
        if len(task.log) < len(task.bursts):
            task.left = task.bursts[len(task.log)][0]
        else:
            present.remove(task)

    def take_off_cores(losers):
        for core in cores:
            core.task = None if core.task in losers else core.task

    def put_on_cores(newcomers):
        """Each goes back to the core that last ran it, if it can."""
        homes = {core.last: core for core in cores if not core.task}
        for task in sorted(newcomers, key=lambda task: task not in homes):
            core = homes.get(task) or next(core for core in cores if not core.task)
            if core.last not in (None, task) or core.switching:
                core.switching = switch_cost
            core.task = core.last = task

    (tasks, meddling), key, places = workload(seed), KEYS[policy], counter()
    present, used, struck, cores = [], 0, set(), [Core() for _ in range(core_count)]
    for time in counter():
        running = [core.task for core in cores if core.task]
        ended = [task for task in running if not task.left]
        for task in ended:
            end_burst(task)
        for task in tasks:
            if task.arrival == time:
                present.append(task)
                task.left = task.bursts[0][0]
                go_to_the_back(task)
        if time in meddling:
            number, priority = meddling[time]
            if priority is not None:
                tasks[number].priority = priority
            elif (task := tasks[number]) in present and task not in ended and task.arrival < time:
                struck.add(time)
                end_burst(task)
                go_to_the_back(task)
                running = [each for each in running if each is not task]
                take_off_cores([task])
        for task in [task for task in running if not task.turn]:
            running.remove(task)
            go_to_the_back(task)
        # Those who must stay come first. Among equals, whoever is on a core keeps it.
        safe = [] if preempt else [task for task in running if task not in ended]
        ranked = sorted(present, key=lambda t: (t not in safe, key(t), t not in running, t.place))
        winners = ranked[:core_count]
        take_off_cores([task for task in tasks if task not in winners])
        put_on_cores([task for task in winners if all(core.task is not task for core in cores)])
        for core in cores:
            used += bool(core.task)
            if core.switching:
                core.switching -= 1
            elif task := core.task:
                task.left, task.turn = task.left - 1, task.turn - 1
        if time > HORIZON and not present:
            return [task.log for task in tasks], used, struck


def measure(seed, struck, unit, cores, has_ticks, policy, preempt, switch_cost):
    def perform(task):
        sleep_until(task.arrival * unit)
        for length, deadline in task.bursts:
            left = 0
            try:
                cpu.work(length * unit, deadline=deadline * unit)
            except Interrupt as cut:
                left = cut.remaining
            task.log.append((round(now() / unit, 6), round(left / unit, 6)))

    tasks, meddling = workload(seed)
    cpu = Processor(
        cores,
        tick=unit if has_ticks else None,
        policy=(lambda job: (job.process.priority, -job.deadline)) if policy == "pair" else policy,
        preempt=preempt,
        switch_cost=switch_cost * unit,
    )
    processes = [sprout(perform, task, quantum=task.quantum) for task in tasks]
    for process, task in zip(processes, tasks, strict=True):
        process.priority = 0  # Those who arrive together queue in the order of the tasks.
        sprout(lambda p=process, t=task: (sleep_until(t.arrival * unit), setattr(p, "priority", t.priority)))
    this_process().priority = 15
    for time, (number, priority) in meddling.items():
        sleep_until(time * unit)
        if priority is not None:
            tasks[number].priority = priority
            if tasks[number].arrival <= time:
                processes[number].priority = priority
        elif time in struck:
            interrupt(processes[number])
    run()
    return [task.log for task in tasks], round(cpu.busy.mean * now() / unit, 6)


@pytest.mark.parametrize("preempt", [True, False])
@pytest.mark.parametrize("has_ticks", [True, False])
@pytest.mark.parametrize("policy", KEYS)
@pytest.mark.parametrize(("cores", "switch_cost"), [(1, 0), (2, 0), (3, 0), (1, 2), (2, 1)])
def test_every_burst_ends_when_the_simulator_says(cores, switch_cost, policy, has_ticks, preempt):
    design = cores, has_ticks, policy, preempt, switch_cost
    for seed in SEEDS:
        *expected, struck = simulate(seed, *design)
        for unit in (1, 0.1, 0.001):
            with Scheduler():
                assert list(measure(seed, struck, unit, *design)) == expected, (seed, unit)


@pytest.mark.parametrize("preempt", [True, False])
@pytest.mark.parametrize("has_ticks", [True, False])
@pytest.mark.parametrize("policy", ["priority", "shortest", "deadline"])
@pytest.mark.parametrize(("cores", "switch_cost"), [(3, 0), (2, 1)])
def test_setting_cores_aside_changes_nothing(cores, switch_cost, policy, has_ticks, preempt, monkeypatch):
    monkeypatch.setattr(cores_module, "_A_FEW", 0)
    design = cores, has_ticks, policy, preempt, switch_cost
    for seed in SEEDS:
        *expected, struck = simulate(seed, *design)
        with Scheduler():
            assert list(measure(seed, struck, 0.1, *design)) == expected, seed
