"""Dispatch from the store: against SimPy with a dispatcher written by hand, and in crowds."""

import random
from bisect import insort
from collections.abc import Iterator
from contextlib import suppress

import simpy

from benchmarks.harness import Race, case
from sail_leap import *
from sail_leap.simulation import Resource

skill, covers, on_duty, at, free, done = items("skill covers on_duty at free done")
FIELDS = ["general", "general", "heart", "trauma"] * 3  # One for each nurse.


@rule
def can(nurse, need):
    return skill(nurse, need) | exists(lambda other: skill(nurse, other) & covers(other, need))


def arrivals(patients: int) -> Iterator[tuple[float, str, int, float, int]]:
    """The minutes since the last patient, and this one's need, ward, minutes of care and urgency."""
    chance = random.Random(5)
    for _ in range(patients):
        gap = chance.expovariate(1 / 11)
        (need,) = chance.choices(["general", "heart", "trauma"], [56, 22, 22])
        yield gap, need, chance.randrange(3), chance.expovariate(1 / 28), int(chance.random() > 0.2)


def our_hospital(patients: int) -> tuple[int, float]:
    from sail_leap.simulation import ResourcePool  # An older commit, to compare with, has none.

    nurses = ResourcePool(name="nurses")
    current_store().update([covers("heart", "general"), covers("trauma", "general")])

    def shifts(nurse, start):
        sleep_until(start)
        while True:
            make(on_duty(nurse, True))
            sleep(480)
            erase(on_duty(nurse, True))
            sleep(960)

    def patient(need, ward, minutes, urgency):
        def available(nurse, place):
            return can(nurse, need) & on_duty(nurse, True) & at(nurse, place) & take(free(nurse, True))

        def distance(match):
            return abs(match[1] - ward), match[0]

        with nurses.claim(available, best=distance, priority=urgency) as (nurse, place):
            sleep(4 * abs(place - ward))
            erase(at(nurse, place))
            make(at(nurse, ward))
            sleep(minutes)

    for nurse, field in enumerate(FIELDS):
        current_store().update([skill(nurse, field), at(nurse, nurse % 4 % 3), free(nurse, True)])
        sprout(shifts, nurse, 480 * (nurse // 4))
    for gap, *details in arrivals(patients):
        sleep(gap)
        sprout(patient, *details)
    sleep(1440)
    return nurses.waits.count, round(nurses.waits.mean, 6)


def simpy_hospital(patients: int) -> tuple[int, float]:
    environment = simpy.Environment()
    places = [nurse % 4 % 3 for nurse in range(len(FIELDS))]
    idle = set(range(len(FIELDS)))
    working = set()
    queue = []
    waits = []

    def dispatch():
        for request in list(queue):
            _, _, need, ward, granted = request
            able = [nurse for nurse in idle & working if need in ("general", FIELDS[nurse])]
            if able:
                nurse = min(able, key=lambda nurse: (abs(places[nurse] - ward), nurse))
                idle.remove(nurse)
                queue.remove(request)
                granted.succeed(nurse)

    def shifts(nurse, start):
        yield environment.timeout(start)
        while True:
            working.add(nurse)
            dispatch()
            yield environment.timeout(480)
            working.remove(nurse)
            yield environment.timeout(960)

    def patient(need, ward, minutes, urgency):
        asked = environment.now
        granted = environment.event()
        insort(queue, (urgency, asked, need, ward, granted))
        dispatch()
        nurse = yield granted
        waits.append(environment.now - asked)
        yield environment.timeout(4 * abs(places[nurse] - ward))
        places[nurse] = ward
        yield environment.timeout(minutes)
        idle.add(nurse)
        dispatch()

    def source():
        for gap, *details in arrivals(patients):
            yield environment.timeout(gap)
            environment.process(patient(*details))
        yield environment.timeout(1440)

    for nurse in range(len(FIELDS)):
        environment.process(shifts(nurse, 480 * (nurse // 4)))
    environment.run(environment.process(source()))
    return len(waits), round(sum(waits) / len(waits), 6)


@case("a hospital with skills, shifts and nearest first", 10_000, simpy=6)
def hospital(patients: int) -> Race:
    peers = {"simpy": lambda: lambda: simpy_hospital(patients)}
    return Race(lambda: lambda: our_hospital(patients), peers, patients)


@case("three servers by claim", 50_000, hold=2, notices=3)
def servers(customers: int) -> Race:
    def by_claim(seconds: float, tellers: Resource) -> None:
        with claim(lambda server: take(free(server, True))):
            sleep(seconds)

    def by_hold(seconds: float, tellers: Resource) -> None:
        with tellers.hold():
            sleep(seconds)

    def by_notice(seconds: float, tellers: Resource) -> None:
        server = interrogate(free, wait=True)
        try:
            sleep(seconds)
        finally:
            cause(free, server)

    def model(customer) -> float:
        rng, tellers = random.Random(5), Resource(3)
        for server in range(3):
            make(free(server, True))
            cause(free, server)
        for _ in range(customers):
            sleep(rng.expovariate(2.4))
            sprout(customer, rng.expovariate(1), tellers)
        run()
        return now()

    peers = {"hold": lambda: lambda: model(by_hold), "notices": lambda: lambda: model(by_notice)}
    return Race(lambda: lambda: model(by_claim), peers, customers)


def use_a_server(seconds: float) -> None:
    with claim(lambda nurse: can(nurse, "general") & take(free(nurse, True))):
        sleep(seconds)


def hopeless(patient: int) -> None:
    """Each has a query of its own."""
    with claim(lambda nurse: take(free(nurse, True)) & skill(nurse, patient)):
        pass


def hopeless_by_rule(patient: int) -> None:
    with claim(lambda nurse: can(nurse, patient) & take(free(nurse, True))):
        pass


@case("claims behind a backlog that nobody can serve", 1000)
def backlog(patients: int) -> Race:
    def work() -> float:
        current_store().update([skill("Ng", "general"), free("Ng", True)])
        for patient in range(patients):
            sprout(hopeless if patient % 2 else hopeless_by_rule, patient)
        for _ in range(patients):
            use_a_server(1)
            sleep(1)
        return now()

    return Race(lambda: work, {}, patients)


@case("the deadlock report of many claims", 1000)
def deadlock_report(nurses: int) -> Race:
    def keep_for_ever(nurse: int) -> None:
        with claim(take(free(nurse, True))), claim(take(free((nurse + 1) % nurses, False))):
            pass

    def work() -> None:
        current_store().update(free(nurse, True) for nurse in range(nurses))
        with suppress(Deadlock):
            join([sprout(keep_for_ever, nurse) for nurse in range(nurses)])

    return Race(lambda: work, {}, nurses)


@case("a wait for a count", 5000)
def wait_for_a_count(tasks: int) -> Race:
    def finish_tasks() -> None:
        for task in range(tasks):
            sleep(1)
            make(done(task, True))

    def work() -> float:
        sprout(finish_tasks)
        wait_for(aggregate(len, lambda task: done(task, True)) >= tasks)
        return now()

    return Race(lambda: work, {}, tasks)
