"""reduce=True tries fewer schedules, and misses nothing."""

import os
import random
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from functools import partial

import pytest

from sail_leap import *
from sail_leap.simulation import Buffer, Resource

done, free, note = items("done free note")


@pytest.mark.parametrize("switch_at", ["polls", "operations"])
@pytest.mark.parametrize("ending", ["join", "run", "group"])
def test_independent_processes_take_one_run(ending, switch_at):
    def worker(name):
        for step in range(2):
            make(done(name, step))
            poll()

    def program():
        with Group() if ending == "group" else nullcontext():
            workers = [sprout(worker, name, run_me=True) for name in "abc"]
        join(workers) if ending == "join" else run()
        return count(lambda name, step: done(name, step))

    report = explore(program, switch_at=switch_at, reduce=True)
    assert (report.runs, report.exhausted, report.outcomes) == (1, True, {6: 1})


def dinner(seats, order, kind):
    forks = [new() if kind == "events" else Resource() for _ in range(seats)]
    for fork in forks * (kind == "events"):
        cause(fork, "free")

    def philosopher(*places):
        for place in places:
            interrogate(forks[place], wait=True) if kind == "events" else forks[place].acquire()
            poll()
        for place in places:
            cause(forks[place], "free") if kind == "events" else forks[place].release()

    join([sprout(philosopher, *order([n, (n + 1) % seats]), run_me=True) for n in range(seats)])


@pytest.mark.parametrize(
    ("seats", "kind", "switch_at"), [(5, "events", "operations"), (4, "resources", "polls")]
)
def test_philosophers(seats, kind, switch_at):
    options = {"runs": 10_000, "switch_at": switch_at, "reduce": True}
    assert explore(partial(dinner, seats, sorted, kind), **options).exhausted
    assert isinstance(explore(partial(dinner, seats, list, kind), **options).failure, Deadlock)


def test_other_jobs_give_the_same_report():
    program, options = partial(dinner, 3, sorted, "events"), {"switch_at": "operations", "reduce": True}
    with ProcessPoolExecutor(2) as pool:
        here, there = explore(program, **options), explore(program, executor=pool, **options)
    assert (here, here.outcomes, str(here)) == (there, there.outcomes, str(there)) and here.runs > 1


def test_a_program_that_changes_by_itself_is_not_called_exhausted():
    sizes = iter(range(2, 99))

    def program():
        join([sprout(cause, note, n, run_me=True) for n in range(next(sizes))])

    assert not explore(program, reduce=True).exhausted


class World:
    def __init__(self):
        self.cells, self.bells = [new(0), new(0)], [new(), note]
        self.lock, self.box, self.processes = Resource(), Buffer(1), []
        make(free(0, True))


def hold(world, k):
    with world.lock.hold(timeout=1):
        poll()
        world.cells[k].datum += 1


def borrow(world, k):
    with claim(take(free(0, True)), timeout=1):
        return make(done(k, 0))


def nest(world, k):
    with Group(timeout=1):
        sprout(lambda: (make(done(k, 1)), sleep(k)), run_me=bool(k))


def other(world, k):
    return world.processes[k % len(world.processes)] if world.processes else this_process()


ACTIONS = [
    *[lambda world, k: make(done(k, 0)), lambda world, k: erase(done(k, ANY))] * 2,
    lambda world, k: make(done(0, k)),
    lambda world, k: bool(done(k, 0)),
    lambda world, k: value_of(done, k),
    lambda world, k: [(x, poll()) for x in foreach(lambda x: done(x, k))],
    lambda world, k: count(lambda x: done(x, ANY) & ~done(x, 1)),
    lambda world, k: len(current_store()),
    lambda world, k: world.cells[k].datum,
    lambda world, k: setattr(world.cells[k], "datum", world.cells[0].datum + 1),
    *[lambda world, k: cause(world.bells[k], this_process().name)] * 2,
    lambda world, k: cause(world.bells[k], 0, tell_everyone=True, dont_save=True),
    lambda world, k: interrogate(world.bells[k]),
    lambda world, k: interrogate(world.bells[k], timeout=1),
    lambda world, k: interrogate(world.bells, wait=True),
    *[lambda world, k: poll()] * 4,
    lambda world, k: sleep(k),
    lambda world, k: reschedule(),
    hold,
    borrow,
    nest,
    lambda world, k: world.box.put(k, timeout=1),
    lambda world, k: world.box.get(timeout=k),
    lambda world, k: wait_for(done(k, 0), timeout=1),
    lambda world, k: join(other(world, k), timeout=2),
    lambda world, k: str(join_any([p for p in world.processes if p is not this_process()])),
    lambda world, k: str(other(world, k).status),
    lambda world, k: other(world, k).result,
    lambda world, k: interrupt(other(world, k)),
    lambda world, k: terminate(other(world, k)),
]


def random_program(seed, longest):
    """It returns all that each process saw, its errors among them, and the state at the end."""
    rng = random.Random(seed)
    chosen = rng.sample(ACTIONS, rng.choice([2, 3, 6]))
    scripts = [
        [(rng.choice(chosen), rng.randrange(2)) for _ in range(rng.randint(1, longest))]
        for _ in range(rng.choice([2, 3, 3, longest]))
    ]
    options = [{"run_me": rng.random() < 0.7, "priority": rng.choice([7] * 9 + [6, 8])} for _ in scripts]
    ending = rng.choice(["run", "run", "join", "none"])
    know_each_other = rng.random() < 0.6  # They all sleep first, or sharing the list would break the promise.

    def program():
        world, logs = World(), [[] for _ in scripts]

        def play(number):
            if know_each_other:
                sleep(1)
            for action, k in scripts[number]:
                try:
                    logs[number].append(action(world, k))
                except Exception as error:
                    logs[number].append(type(error).__name__)
            return number

        everyone = [sprout(play, n, name=f"p{n}", **options[n]) for n in range(1, len(scripts))]
        world.processes = everyone * know_each_other
        play(0)
        if ending != "none":
            run() if ending == "run" else join(everyone, timeout=9)
        seen = [log for log, p in zip(logs[1:], everyone, strict=True) if ending == "run" or p.result]
        return repr((logs[0], seen, world.cells[0].datum, list(current_store())))

    return program


@pytest.mark.parametrize(("switch_at", "longest"), [("polls", 4), ("operations", 2)])
@pytest.mark.parametrize("batch", range(2))
def test_the_reduced_and_the_full_search_find_the_same(batch, switch_at, longest):
    saved = compared = 0
    for seed in range(batch, 15 * longest * int(os.environ.get("STRESS", 1)), 2):
        program = random_program(seed, longest)
        full = explore(program, runs=200, switch_at=switch_at)
        reduced = explore(program, runs=250, switch_at=switch_at, reduce=True)
        if reduced.exhausted:
            assert full.failure is None and full.outcomes.keys() <= reduced.outcomes.keys(), seed
        if full.exhausted:
            assert reduced.exhausted and full.outcomes.keys() == reduced.outcomes.keys(), seed
            compared, saved = compared + 1, saved + full.runs - reduced.runs
        assert full.failure is None or reduced.failure is not None or not reduced.exhausted, seed
    assert compared > 3 and saved > 0
