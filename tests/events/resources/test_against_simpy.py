"""Random workloads without ties, run here and in SimPy. Every event must come at the same time."""

from random import Random
from typing import NamedTuple

import pytest
import simpy

from sail_leap import *
from sail_leap.simulation import *

SEEDS = range(25)


class Visit(NamedTuple):
    number: int
    arrival: float
    priority: int
    patience: float | None
    size: float
    is_put: bool


def visits(seed, count=80):
    random = Random(seed)
    return [
        Visit(
            number,
            random.uniform(0, count / 2),
            random.randrange(4),
            random.choice([None, random.uniform(0, 8)]),
            random.uniform(0.1, 6),
            random.random() < 0.5,
        )
        for number in range(count)
    ]


def our_log(visit, workload):
    def visitor(each):
        sleep(each.arrival)
        visit(each, lambda *what: log.append((now(), each.number, *what)))

    log = []
    for each in workload:
        sprout(visitor, each)
    run()
    return sorted(log)


def their_log(env, visit, workload):
    def visitor(each):
        yield env.timeout(each.arrival)
        yield from visit(each, lambda *what: log.append((env.now, each.number, *what)))

    log = []
    for each in workload:
        env.process(visitor(each))
    env.run()
    return sorted(log)


def patiently(env, request, patience):
    yield request if patience is None else request | env.timeout(patience)
    return request.triggered


@pytest.mark.parametrize("preempt", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
def test_priorities_patience_and_preemption(seed, preempt):
    def ours(visit, note):
        try:
            with desks.hold(priority=visit.priority, timeout=visit.patience):
                note("starts")
                sleep(visit.size)
            note("ends")
        except TimeoutError:
            note("gives up")
        except Preempted:
            note("is evicted")

    def theirs(visit, note):
        with their_desks.request(visit.priority) as request:
            if not (yield from patiently(env, request, visit.patience)):
                return note("gives up")
            note("starts")
            try:
                yield env.timeout(visit.size)
                note("ends")
            except simpy.Interrupt:
                note("is evicted")

    env, capacity = simpy.Environment(), 1 + seed % 3
    desks = Resource(capacity, preempt=preempt)
    their_desks = (simpy.PreemptiveResource if preempt else simpy.PriorityResource)(env, capacity)
    log = our_log(ours, visits(seed))
    assert log == their_log(env, theirs, visits(seed))
    assert {entry[2] for entry in log} == {"starts", "ends", "gives up", *["is evicted"] * preempt}


def transfer(env, container, request, patience):
    if (yield from patiently(env, request, patience)):
        return True
    request.cancel()
    # SimPy leaves those behind a cancelled request waiting until the next call.
    container._trigger_put(None)
    container._trigger_get(None)
    return False


@pytest.mark.parametrize("seed", SEEDS)
def test_levels(seed):
    def ours(visit, note):
        note((tank.put if visit.is_put else tank.get)(visit.size, timeout=visit.patience) is True)

    def theirs(visit, note):
        request = (their_tank.put if visit.is_put else their_tank.get)(visit.size)
        note((yield from transfer(env, their_tank, request, visit.patience)))

    env = simpy.Environment()
    tank, their_tank = Level(12, 5), simpy.Container(env, 12, 5)
    assert our_log(ours, visits(seed)) == their_log(env, theirs, visits(seed))
    assert tank.amount == their_tank.level


@pytest.mark.parametrize("kind", [simpy.Store, simpy.FilterStore, simpy.PriorityStore])
@pytest.mark.parametrize("seed", SEEDS)
def test_buffers(seed, kind):
    def filters(visit):
        is_choosy = kind is simpy.FilterStore and visit.priority
        return [lambda thing: thing[0] == visit.priority] if is_choosy else []

    def ours(visit, note):
        if visit.is_put:
            note(shelf.put((visit.priority, visit.number), timeout=visit.patience) is True)
        else:
            note(shelf.get(*filters(visit), timeout=visit.patience) or None)

    def theirs(visit, note):
        thing = visit.priority, visit.number
        request = their_shelf.put(thing) if visit.is_put else their_shelf.get(*filters(visit))
        is_done = yield from transfer(env, their_shelf, request, visit.patience)
        note(is_done if visit.is_put else request.value if is_done else None)

    env, capacity = simpy.Environment(), 1 + seed % 4
    shelf = Buffer(capacity, key=tuple if kind is simpy.PriorityStore else None)
    their_shelf = kind(env, capacity)
    assert our_log(ours, visits(seed)) == their_log(env, theirs, visits(seed))
    assert sorted(shelf) == sorted(their_shelf.items)
