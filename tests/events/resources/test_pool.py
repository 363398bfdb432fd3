"""ResourcePool: a claim has what a hold has."""

import random
from contextlib import closing, suppress
from functools import partial

import pytest

from sail_leap import *
from sail_leap.lowlevel import subscribe_to_scheduler, subscribe_to_store
from sail_leap.simulation import Preempted, Resource, ResourcePool, reset_statistics
from tests.stress.accidents import at_every_moment, surviving

skill, free, task = items("skill free task")


def anybody(nurse):
    return take(free(nurse, True))


def staff(**skills):
    for nurse, field in skills.items():
        current_store().update([skill(nurse, field), free(nurse, True)])


def patient(nurses, log, need, minutes=10, **options):
    try:
        with nurses.claim(lambda n: skill(n, need) & take(free(n, True)), **options) as nurse:
            sleep(minutes)
            log.append((now(), nurse, options.get("priority")))
    except Preempted as eviction:
        log.append((now(), "evicted", options.get("priority"), eviction.remaining))
    except TimeoutError:
        log.append((now(), "gave up"))


def start(*arguments, **options):
    return sprout(lambda: patient(*arguments, **options))


def run_customers(seed, facility, ask):
    rng = random.Random(seed)
    log = []

    def note(kind, process, other, subject):
        if kind == "visit":
            stage, _, name, priority = subject
            log.append((now(), str(process), stage, name, priority))

    def customer(minutes, options):
        with suppress(Preempted, TimeoutError), ask(**options):
            sleep(minutes)

    with subscribe_to_scheduler(note):
        for number in range(60):
            sleep(rng.expovariate(1))
            options = {"priority": rng.choice([None, 1, 5, 9]), "timeout": rng.choice([None, None, 0, 2])}
            last = sprout(customer, rng.expovariate(0.3), options, name=f"customer {number}")
            if rng.random() < 0.1:
                sleep(rng.random())
                terminate(last)
            log.append([list(map(str, facility.holders)), list(map(str, facility.waiting))])
        run()
    statistics = [facility.waits, facility.queue, facility.busy]
    return log, [round(figure, 9) for each in statistics for figure in (each.mean, each.max)]


@pytest.mark.parametrize("preempt", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_a_pool_of_equal_servers_is_a_resource(seed, preempt):
    with Scheduler():
        staff(a=0, b=0, c=0)
        nurses = ResourcePool(preempt=preempt, name="desk")
        claimed = run_customers(seed, nurses, partial(nurses.claim, anybody))
    with Scheduler():
        desk = Resource(3, preempt=preempt, name="desk")
        assert claimed == run_customers(seed, desk, desk.hold)


def test_it_prints_resets_and_keeps():
    staff(Ng="heart")
    nurses, log = ResourcePool(name="nurses", keep=True), []
    sprout(patient, nurses, log, "heart")
    sprout(patient, nurses, log, "heart")
    sleep(1)
    assert repr(nurses) == "<ResourcePool 'nurses': 1 held, 1 waiting>"
    run()
    assert nurses.waits.quantile(0.5) == 5 and (nurses.busy.mean, nurses.queue.mean) == (1, 0.5)
    assert [line.split()[0] for line in str(nurses).splitlines()] == ["nurses", "waits", "queue", "busy"]
    reset_statistics()
    assert nurses.waits.count == 0


def test_only_a_holder_that_would_help_is_evicted():
    staff(Ng="heart", Oy="general")
    nurses, log = ResourcePool(preempt=True), []
    start(nurses, log, "heart", priority=5)
    start(nurses, log, "general", priority=9)
    sleep(3)
    patient(nurses, log, "heart", priority=1)
    assert log == [(3, "evicted", 5, 7), (10, "Oy", 9), (13, "Ng", 1)]
    assert count(lambda nurse: free(nurse, True)) == 2


def test_the_victim_learns_who_and_what_and_has_lost_its_triples():
    staff(Ng="heart")
    nurses = ResourcePool(preempt=True, name="nurses")

    def routine():
        with nurses.claim(anybody, priority=9):
            try:
                sleep(10)
            except Preempted as eviction:
                return eviction

    victim = sprout(routine)
    sleep(4)
    with nurses.claim(anybody, priority=1):
        join(victim)
        assert not free("Ng", True) and nurses.holders == (this_process(),)
    eviction = victim.result
    assert (eviction.resource, eviction.by, eviction.remaining) == (nurses, this_process(), 6)
    assert free("Ng", True) and nurses.busy.value == 0


def test_nobody_is_evicted_from_another_pool_or_for_half_a_match():
    staff(Ng="heart", Oy="heart")
    nurses, others, log = ResourcePool(preempt=True), ResourcePool(preempt=True), []
    start(nurses, log, "heart", priority=9)
    start(nurses, log, "heart", priority=9)
    sleep(1)
    patient(others, log, "heart", priority=1, timeout=0)
    with (
        pytest.raises(TimeoutError),
        nurses.claim(lambda a, b: anybody(a) & anybody(b), priority=1, timeout=0),
    ):
        pass
    run()
    assert log == [(1, "gave up"), (10, "Ng", 9), (10, "Oy", 9)]


@pytest.mark.parametrize(("timeout", "outcome"), [(None, (25, "Ng", 9)), (8, (8, "gave up"))])
def test_one_who_has_not_seen_its_grant_goes_back_to_the_queue(timeout, outcome):
    staff(Ng="heart")
    nurses, log = ResourcePool(preempt=True), []
    with nurses.claim(anybody):
        start(nurses, log, "heart", priority=9, timeout=timeout)
        sleep(5)
    patient(nurses, log, "heart", priority=1)
    run()
    assert outcome in log and len(log) == 2


def test_one_who_is_sent_back_gets_another_match():
    staff(Ng="heart", Oy="general")
    nurses = ResourcePool(preempt=True)

    def routine():
        with nurses.claim(anybody, priority=9) as nurse:
            return nurse, now()

    with nurses.claim(lambda a, b: anybody(a) & anybody(b)):
        waiter = sprout(routine)
        sleep(5)
    patient(nurses, [], "heart", priority=1)
    assert waiter.result == ("Oy", 5)


def test_an_evicted_task_is_not_consumed():
    make(task("print", True))
    workers = ResourcePool(preempt=True)

    def work(priority):
        with suppress(Preempted), workers.claim(take(task(ANY, True)), priority=priority, consume=True):
            sleep(5)
            return now()

    slow = sprout(work, 9)
    sleep(1)
    assert work(1) == 6 and slow.result is None and not task(ANY, True)


def test_an_eviction_in_a_failed_transaction_loses_no_triple():
    staff(Ng="heart")
    nurses, log = ResourcePool(preempt=True), []
    start(nurses, log, "heart", priority=9)
    sleep(1)
    with suppress(KeyError), current_store().transaction(), nurses.claim(anybody, priority=1):
        raise KeyError
    run()
    assert log == [(1, "evicted", 9, 9)] and free("Ng", True)


def test_eviction_on_an_opened_store(where):
    with closing(Store.open(where)) as ward, ward:
        staff(Ng="heart")
        nurses, log = ResourcePool(preempt=True), []
        start(nurses, log, "heart", priority=9)
        sleep(1)
        patient(nurses, log, "heart", priority=1, best=len)
        assert log == [(1, "evicted", 9, 9), (11, "Ng", 1)] and free("Ng", True)


def test_an_eviction_in_a_failed_transaction_on_an_opened_store_loses_no_triple(where):
    with closing(Store.open(where)) as ward, ward:
        test_an_eviction_in_a_failed_transaction_loses_no_triple()


def test_no_other_job_can_come_between_an_eviction_and_the_taking(where):
    seen = []
    with closing(Store.open(where)) as ward, closing(Store.open(where)) as other, ward:
        staff(Ng="heart")
        nurses = ResourcePool(preempt=True)
        start(nurses, [], "heart", priority=9)
        sleep(1)
        assert free("Ng", True) not in other
        with subscribe_to_store(lambda kind, parts: seen.append(kind), store=other):
            with nurses.claim(anybody, priority=1):
                assert free("Ng", True) not in other and seen == []
            assert free("Ng", True) in other and seen == ["make"]
        run()


def test_reports_call_it_by_its_name():
    staff(Ng="heart")
    nurses = ResourcePool(name="nurses")
    with nurses.claim(anybody):
        with pytest.raises(TimeoutError, match="the pool nurses after 1 s"), nurses.claim(anybody, timeout=1):
            pass
        with pytest.raises(Deadlock, match="patient waits for the pool nurses, held by main"):
            join(sprout(patient, nurses, [], "heart"))


def test_slips():
    staff(Ng="heart")
    nurses = ResourcePool()
    with pytest.warns(RuntimeWarning, match="no `with` used it"):
        nurses.claim(anybody)
    made_here = nurses.claim(anybody)
    with Scheduler():
        with pytest.raises(ProcessError, match="belongs to another scheduler"):
            nurses.claim(anybody)
        with pytest.raises(ProcessError, match="belongs to another scheduler"), made_here:
            pass


def test_it_stays_whole_after_ctrl_c():
    def customer(priority):
        with suppress(Preempted, TimeoutError), nurses.claim(anybody, priority=priority, timeout=9, best=str):
            sleep(2)

    def trial(accident):
        nonlocal nurses
        staff(Ng="heart")
        nurses = ResourcePool(preempt=True)
        with surviving(accident):
            sprout(customer, 9)
            sleep(1)
            sprout(customer, 2), customer(1), customer(1)
        run()
        assert (nurses.holders, nurses.waiting, nurses.busy.value, nurses.queue.value) == ((), (), 0, 0)
        start = now()
        join(sprout(customer, 5), sprout(customer, 5))
        assert now() == start + 4 and free("Ng", True)

    nurses = None
    at_every_moment(trial, 1)


def test_a_deadlock_gives_the_reason_of_its_query():
    staff(ann="burns")
    with pytest.raises(Deadlock, match=r"(?s)the pool nurses.*no match.*'bruns'"):
        patient(ResourcePool(name="nurses"), [], "bruns")
