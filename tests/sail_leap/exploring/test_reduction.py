"""reduce=True tries fewer schedules, and misses nothing."""

import os
import random
from collections import deque
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from functools import partial
from types import SimpleNamespace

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


# What each process saw. Were it not a global, writing it would order every step, and leave nothing to skip.
logs = []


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
    know_each_other = rng.random() < 0.6  # They all sleep first, until the list is there.

    def program():
        world = World()
        logs[:] = [[] for _ in scripts]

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
    for seed in range(batch, 10 * longest * int(os.environ.get("STRESS", 1)), 2):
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


# Mutable objects that pass through the library


def deposit(record):
    poll()
    before = record["balance"]
    poll()
    record["balance"] = before + 1


def both(fetch):
    join([sprout(lambda: deposit(fetch()), run_me=True) for _ in range(2)])


def as_a_datum(record):
    account = new(record)
    both(lambda: account.datum)


def within_a_datum(record):
    bank = new((SimpleNamespace(accounts=deque([record])),))
    both(lambda: bank.datum[0].accounts[0])


def as_two_datums(record):
    join([sprout(lambda it: deposit(it.datum), new(record), run_me=True) for _ in range(2)])


def kept_by_its_maker(record):
    account = new([record])
    child = sprout(lambda: deposit(account.datum[0]), run_me=True)
    deposit(record)
    join(child)


def as_a_notice(record):
    cause(note, record)
    both(lambda: interrogate(note, retain=True))


def kept_by_its_sender(record):
    child = sprout(lambda: deposit(interrogate(note, wait=True)))
    cause(note, record)
    deposit(record)
    join(child)


def as_an_argument(record):
    join([sprout(deposit, record, run_me=True) for _ in range(2)])


def in_a_partial(record):
    join([sprout(partial(deposit, record)) for _ in range(2)])


def in_an_enclosing_variable(record):
    both(lambda: record)


def in_a_variable_that_is_set_later(record):
    children = [sprout(lambda: (sleep(1), deposit(later))) for _ in range(2)]
    later = record
    join(children)


def as_a_result(record):
    maker = sprout(lambda: record)
    both(lambda: maker.result)


def in_a_buffer(record):
    box = Buffer()
    box.put(record)
    box.put(record)
    both(box.get)


def as_a_value_of_resume(record):
    children = [sprout(lambda: deposit(suspend())) for _ in range(2)]
    for child in children:
        resume(child, record, run_me=True)
    join(children)


def as_the_reason_of_an_interrupt(record):
    def sleeper():
        try:
            sleep(1)
        except Interrupt as interruption:
            deposit(interruption.reason)

    children = [sprout(sleeper) for _ in range(2)]
    for child in children:
        interrupt(child, record)
    join(children)


def taken_out_of_a_shared_list(record):
    def take_one(tray):
        sleep(1)
        deposit(tray.pop())

    tray = []
    children = [sprout(take_one, tray) for _ in range(2)]
    tray += [record, record]
    join(children)


@pytest.mark.parametrize(
    "share",
    [
        *(as_a_datum, within_a_datum, as_two_datums, kept_by_its_maker, as_a_notice, kept_by_its_sender),
        *(as_an_argument, in_a_partial, in_an_enclosing_variable, in_a_variable_that_is_set_later),
        *(as_a_result, in_a_buffer),
        *(as_a_value_of_resume, as_the_reason_of_an_interrupt, taken_out_of_a_shared_list),
    ],
)
def test_a_lost_update_is_found_however_the_object_is_shared(share):
    def program():
        record = {"balance": 0}
        share(record)
        return record["balance"]

    report = explore(program, reduce=True)
    assert (report.failure, report.exhausted, set(report.outcomes)) == (None, True, {1, 2})


class Slotted:
    __slots__ = ("count",)


def bump(thing):
    thing.count = getattr(thing, "count", 0) + 1
    return thing.count


def counter():
    count = 0

    def step():
        nonlocal count
        count += 1
        return count

    return step


@pytest.mark.parametrize(
    ("create", "use"),
    [
        (Slotted, bump),
        (lambda: {Slotted()}, lambda things: bump(*things)),
        (lambda: Set([1, 2]), lambda numbers: (len(numbers), numbers.discard(1))),
        (lambda: bytearray(b"ab"), bytearray.pop),
        (lambda: random.Random(0), random.Random.random),
        (lambda: (n for n in range(2)), next),
        (lambda: iter([1, 2]), next),
        (lambda: [1, 2].pop, lambda pop: pop()),
        (counter, lambda step: step()),
        (lambda: [[] for _ in range(10_001)], lambda lists: (len(lists[0]), lists[0].append(1))),
    ],
)
def test_a_change_is_seen_in_any_kind_of_object(create, use):
    def program():
        thing = create()
        users = [sprout(lambda it: use(it), thing, run_me=True) for _ in range(2)]
        join(users)
        return [user.result for user in users]

    report = explore(program, reduce=True)
    assert report.exhausted and len(report.outcomes) == 2


def test_the_live_queue_of_notices_may_be_read_after_a_wait():
    def look():
        queue = notices(note)
        sleep(1)
        return len(queue)

    def program():
        looker = sprout(look)
        join(looker, sprout(lambda: (sleep(1), cause(note, 1))))
        return looker.result

    assert set(explore(program, reduce=True).outcomes) == {0, 1}


@pytest.mark.parametrize("run_me", [True, False])
def test_objects_that_are_private_or_only_read_cost_no_runs(run_me):
    def worker(account, amounts):
        record = account.datum
        for amount in amounts:
            poll()
            record["entries"].append(amount)

    def program():
        amounts, accounts = [1, 2], [new({"entries": []}) for _ in range(3)]
        for process in [sprout(worker, account, amounts, run_me=run_me) for account in accounts]:
            join(process)

    report = explore(program, reduce=True)
    assert (report.runs, report.exhausted) == (1, True)


# Each takes the process's own variables, of which "it" is the list that it got last.
OBJECT_ACTIONS = [
    *[lambda world, own, k: own.update(it=world.cells[k].datum)] * 2,
    lambda world, own, k: own.update(it=next((x for x in own["it"] if type(x) is list), own["it"])),
    lambda world, own, k: own.update(it=interrogate(world.bells[0], retain=bool(k)) or own["it"]),
    lambda world, own, k: own.update(it=world.box.get(timeout=k) or own["it"]),
    lambda world, own, k: own.update(it=world.box.get(lambda it: len(it) > 1, timeout=k) or own["it"]),
    lambda world, own, k: own.update(it=[k]),
    lambda world, own, k: setattr(world.cells[k], "datum", own["it"]),
    lambda world, own, k: world.cells[k].datum.append(own["it"]),
    lambda world, own, k: cause(world.bells[0], own["it"]),
    lambda world, own, k: world.box.put(own["it"], timeout=0),
    lambda world, own, k: own.update(child=sprout(list.append, own["it"], 7, run_me=bool(k))),
    lambda world, own, k: join(own.get("child", [])),
]
USES = [
    lambda world, own, k: own["it"].append(k),
    lambda world, own, k: own["it"].__setitem__(0, k),
    lambda world, own, k: repr(own["it"]),
]


def random_program_with_objects(seed):
    rng = random.Random(seed)
    chosen = rng.sample(OBJECT_ACTIONS, 3) + USES
    scripts = [
        [(rng.choice(chosen), rng.randrange(2), rng.random() < 0.5) for _ in range(rng.randint(2, 4))]
        for _ in range(rng.choice([2, 2, 3]))
    ]
    starts = [(rng.randrange(3), rng.random() < 0.6) for _ in scripts]

    def program():
        world, inner = World(), [0]
        world.cells[0].datum = [0, inner]
        world.cells[1].datum = inner if seed % 2 else [0]

        def play(script, it):
            own, log = {"it": it}, []
            for action, k, then_polls in script:
                log.append(action(world, own, k))
                if then_polls:
                    poll()
            return repr(log)

        others = [
            sprout(lambda it, n=n: play(scripts[n], it), [0] if start else inner, run_me=run_me)
            for n, (start, run_me) in enumerate(starts[1:], 1)
        ]
        log = play(scripts[0], [0] if starts[0][0] else inner)
        join(others)
        run()
        return repr((log, [each.result for each in others], inner, [cell.datum for cell in world.cells]))

    return program


@pytest.mark.parametrize("switch_at", ["polls", "operations"])
def test_both_searches_find_the_same_when_objects_are_shared(switch_at):
    saved = compared = 0
    for seed in range(12 * int(os.environ.get("STRESS", 1))):
        program = random_program_with_objects(seed)
        full = explore(program, runs=100, switch_at=switch_at)
        reduced = explore(program, runs=120, switch_at=switch_at, reduce=True)
        assert full.failure is None and reduced.failure is None, seed
        if reduced.exhausted:
            assert full.outcomes.keys() <= reduced.outcomes.keys(), seed
        if full.exhausted:
            assert reduced.exhausted and full.outcomes.keys() == reduced.outcomes.keys(), seed
            compared, saved = compared + 1, saved + full.runs - reduced.runs
    assert compared > 3 and saved > 0
