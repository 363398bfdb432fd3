from contextlib import ExitStack, suppress
from math import inf, nan

import numpy
import pytest

from sail_leap import *
from sail_leap.simulation import *


def use(resource, seconds, amount=1, **options):
    """Returns when it got the units, or the exception that stopped it."""
    try:
        with resource.hold(amount, **options):
            start = now()
            sleep(seconds)
        return start
    except (TimeoutError, Interrupt) as error:
        return error


def user(resource, seconds, amount=1, **options):
    return sprout(lambda: use(resource, seconds, amount, **options))


def results(*processes):
    run()
    return [process.result for process in processes]


def test_the_queue_is_by_priority_and_then_age_and_a_priority_is_any_number():
    desk = Resource()
    holder = user(desk, 1)
    waiters = [user(desk, 1, priority=priority) for priority in (inf, 7, None, 7.0, 6.5, -1000)]
    assert desk.holders == (holder,)
    assert desk.waiting == tuple(waiters[at] for at in (5, 4, 1, 2, 3, 0))
    assert results(*waiters) == [6, 3, 4, 5, 2, 1]


def test_a_request_follows_the_priority_of_its_process_unless_it_has_its_own():
    desk = Resource()
    desk.acquire()
    one, two, three = user(desk, 1), user(desk, 1, priority=7), user(desk, 1)
    two.priority = three.priority = 0
    assert desk.waiting == (three, one, two)
    three.priority = 7
    assert desk.waiting == (one, two, three)


def test_nobody_overtakes_the_head_until_it_gives_up():
    desks = Resource(3)
    user(desks, 10, 2)
    large, small = user(desks, 1, 2, timeout=4), user(desks, 1)
    assert desks.acquire(timeout=0) is NIC and desks.busy.value == 2
    assert desks.acquire(timeout=0, priority=1) is True
    desks.release()
    assert results(small) == [4] and "2 of the resource resource 1 after 4" in str(large.result)


def test_a_holder_that_asks_again_goes_behind_those_who_wait():
    desk = Resource()
    with desk.hold():
        waiter = user(desk, 3)
    assert (use(desk, 0), waiter.result) == (3, 0)


def test_units_come_back_however_a_block_or_a_process_ends():
    desks = Resource(2)
    with suppress(KeyError), desks.hold(2):
        raise KeyError
    terminate(user(desks, 5, 2))
    join(sprout(desks.acquire, 2))
    with suppress(KeyError):
        join(sprout(lambda: (desks.acquire(), {}.popitem())))
    assert (desks.holders, desks.busy.value, desks.waits.count) == ((), 0, 4)


def test_units_may_be_released_in_other_portions_than_they_were_acquired():
    desks = Resource(5)
    desks.acquire(2), desks.acquire(3)
    waiter = user(desks, 1, 4)
    desks.release()
    assert desks.waiting == (waiter,)
    desks.release(3)
    assert desks.holders == (this_process(), waiter)
    with pytest.raises(ProcessError, match=r"cannot release 2 .* it holds 1"):
        desks.release(2)
    assert desks.busy.value == 5


def test_only_the_holder_can_release():
    desk = Resource(name="desk")
    holder = user(desk, 1)
    with pytest.raises(ProcessError, match="main cannot release 1 of 'desk': it holds 0"):
        desk.release()
    assert desk.holders == (holder,)


def test_after_a_drop_in_capacity_holders_finish_and_nobody_enters_early():
    desks = Resource(3)
    customers = [sprout(lambda at=at: sleep(at) or use(desks, 5)) for at in range(5)]
    sleep(4.5)
    desks.capacity = 1
    assert results(*customers) == [0, 1, 2, 7, 12]


@pytest.mark.parametrize(("warm_up", "utilization"), [(None, 20 / 24), (0, 20 / 22), (5, 10 / 12)])
def test_a_unit_that_is_held_after_a_drop_in_capacity_counts_as_capacity(warm_up, utilization):
    desks = Resource(2)
    sleep(1)
    if warm_up == 0:
        desks.reset()
    user(desks, 10, 2), sleep(2)
    desks.capacity = 0
    sleep(3)
    if warm_up == 5:
        desks.reset()
    sleep(10)
    desks.capacity = 1
    sleep(2)
    assert desks.utilization == pytest.approx(utilization)


def test_a_request_waits_for_the_capacity_to_come_back():
    desks = Resource(2)
    desks.capacity = 0
    waiter = user(desks, 1, 2)
    sleep(3)
    desks.capacity = 2
    assert results(waiter) == [3] and desks.utilization == 1


@pytest.mark.parametrize("stop", [terminate, interrupt])
def test_a_grant_that_is_never_used_goes_to_the_next_in_line(stop):
    desk = Resource()
    with desk.hold():
        unlucky, following = user(desk, 5), user(desk, 1)
        sleep(2)
    assert desk.holders == (unlucky,)
    stop(unlucky)
    assert results(following) == [2]
    assert (desk.holders, desk.waits.count) == ((), 2)


@pytest.mark.parametrize("stop", [terminate, interrupt])
def test_stopping_the_head_lets_those_behind_it_in(stop):
    desks = Resource(2)
    desks.acquire()
    head, following = user(desks, 1, 2), user(desks, 1)
    sleep(2)
    stop(head)
    assert results(following) == [2]


@pytest.mark.parametrize("holder_is_older", [True, False])
def test_a_timeout_wins_a_tie_with_a_grant(holder_is_older):
    desk = Resource()
    user(desk, 2) if holder_is_older else desk.acquire()
    impatient, patient = user(desk, 1, timeout=2), user(desk, 1)
    if not holder_is_older:
        sleep(2)
        desk.release()
    assert results(patient) == [2] and isinstance(impatient.result, TimeoutError)


def test_one_timeout_does_not_let_in_another_that_ends_at_the_same_time():
    desks = Resource(2)
    desks.acquire()
    waiters = user(desks, 1, 2, timeout=2), user(desks, 1, timeout=2)
    assert list(map(type, results(*waiters))) == [TimeoutError, TimeoutError]


@pytest.mark.parametrize(
    ("slip", "error", "words"),
    [
        (lambda r: r.hold(3), ValueError, "capacity of 2, so it cannot give 3"),
        (lambda r: r.acquire(-1), ValueError, "whole number, 1 or more"),
        (lambda r: r.acquire(0), ValueError, "whole number, 1 or more"),
        (lambda r: r.acquire(0.5), ValueError, "use a Level"),
        (lambda r: r.acquire(True), ValueError, "whole number"),
        (lambda r: r.acquire(nan), ValueError, "NaN"),
        (lambda r: r.acquire("1"), TypeError, "must be a number"),
        (lambda r: r.acquire(priority=nan), ValueError, "NaN"),
        (lambda r: r.acquire(priority="high"), TypeError, "priority is a number"),
        (lambda r: r.acquire(timeout=-1), ValueError, "0 or more"),
        (lambda r: r.acquire(timeout=nan), ValueError, "0 or more"),
        (lambda r: r.release(-1), ValueError, "whole number"),
        (lambda r: setattr(r, "capacity", -1), ValueError, "whole number, 0 or more"),
        (lambda r: setattr(r, "capacity", nan), ValueError, "NaN"),
        (lambda r: Resource(1.5), ValueError, "whole number"),
        (lambda r: Resource("desks"), TypeError, "must be a number"),
        (lambda r: Resource(name=3), TypeError, "name is a string"),
    ],
)
def test_bad_input_is_explained_and_changes_nothing(slip, error, words):
    desks = Resource(2)
    desks.acquire()
    with pytest.raises(error, match=words):
        slip(desks)
    assert repr(desks) == "<Resource 'resource 1': 1 of 2 held, 0 waiting>"


def test_whole_numbers_of_other_types_and_an_infinite_capacity_are_accepted():
    assert Resource(numpy.int64(3)).acquire(2.0) and Resource(inf).acquire(numpy.int32(10**6))


def test_a_hold_cannot_be_entered_twice_at_once():
    desks = Resource(2)
    with (hold := desks.hold()):
        with pytest.raises(ProcessError, match="in use"), hold:
            pass
        assert desks.busy.value == 1


# Preemption


def test_an_evicted_holder_learns_by_whom_from_what_and_how_much_was_left():
    crew = Resource(preempt=True)
    chore = user(crew, 10, priority=2)
    sleep(3)
    assert use(crew, 1, priority=0.5) == 3
    eviction = chore.result
    assert isinstance(eviction, Preempted) and isinstance(eviction, Interrupt)
    assert (eviction.by, eviction.resource, eviction.remaining) == (this_process(), crew, 7)
    assert crew.holders == ()


def test_the_worst_is_evicted_the_newest_among_equals_and_never_by_an_equal():
    crew = Resource(3, preempt=True)
    older, newer, better = (user(crew, 10, priority=priority) for priority in (5, 5, 4))
    assert crew.acquire(priority=5, timeout=0) is NIC
    assert crew.acquire(priority=1, timeout=0) is True
    assert crew.holders == (older, better, this_process())
    assert isinstance(results(newer)[0], Preempted)


def test_nobody_is_evicted_unless_that_makes_enough_room():
    crew = Resource(2, preempt=True)
    worse, _ = user(crew, 10, priority=9), user(crew, 3, priority=0)
    assert use(crew, 1, 2, priority=5) == 3
    assert worse.result.remaining == 7


def test_a_holder_is_evicted_as_soon_as_its_priority_falls_below_a_waiters():
    crew = Resource(preempt=True)
    holder, waiter = user(crew, 10), user(crew, 1)
    sleep(2)
    holder.priority = 9
    assert results(waiter) == [2]


def test_an_eviction_is_dropped_if_the_holder_finishes_at_that_instant():
    crew = Resource(preempt=True)
    sprout(lambda: sleep(2) or use(crew, 1, priority=0))
    with suppress(Preempted), crew.hold():
        sleep(2)
    sleep(5)
    assert now() == 7


def test_a_grant_that_is_interrupted_and_then_evicted_leaves_no_eviction_for_later():
    crew = Resource(preempt=True)
    with crew.hold():
        waiter = sprout(lambda: (use(crew, 1), sleep(1)))
    interrupt(waiter, "first")
    crew.acquire(priority=0)
    assert results(waiter)[0][0].reason == "first"


def test_preempted_units_may_be_released_only_while_that_is_news():
    def careful():
        crew.acquire()
        try:
            sleep(5)
        finally:
            crew.release()

    def forgetful():
        crew.acquire()
        with suppress(Preempted):
            sleep(5)
        crew.release()

    crew = Resource(preempt=True)
    for victim, error in [(careful, Preempted), (forgetful, ProcessError)]:
        process = sprout(victim)
        with crew.hold(priority=0):
            with pytest.raises(error):
                join(process)
            assert crew.holders == (this_process(),)


def test_units_that_are_acquired_while_handling_an_eviction_are_the_ones_released():
    crew = Resource(preempt=True)
    sprout(lambda: sleep(1) or use(crew, 1, priority=0))
    crew.acquire()
    try:
        sleep(5)
    except Preempted as eviction:
        crew.acquire()
        sleep(eviction.remaining)
        crew.release()
    assert (now(), crew.holders) == (6, ())


def chore(crew, minutes, **options):
    """Goes on after each eviction, and returns when it was done."""
    while minutes:
        try:
            with crew.hold(priority=2, **options):
                sleep(minutes)
                minutes = 0
        except Preempted as eviction:
            minutes = eviction.remaining
    return now()


def test_a_waiter_that_is_granted_and_evicted_in_one_instant_keeps_its_place():
    crew = Resource(preempt=True)
    with crew.hold(priority=1):
        older, newer = sprout(chore, crew, 10), sprout(chore, crew, 1)
        sleep(5)
    with crew.hold(priority=1):
        assert (crew.waiting, crew.queue.value) == ((older, newer), 2)
        sleep(5)
    assert results(older, newer) == [20, 21]
    assert (crew.waits.count, crew.waits.max, crew.utilization) == (4, 20, 1)


@pytest.mark.parametrize(("is_suspended", "gives_up_at"), [(False, 7), (True, 9)])
def test_a_waiter_that_is_sent_back_to_the_queue_keeps_its_timeout(is_suspended, gives_up_at):
    crew = Resource(preempt=True)
    with crew.hold(priority=1):
        waiter = sprout(lambda: (type(use(crew, 1, timeout=7)), now()))
        sleep(5)
    if is_suspended:
        suspend(waiter), sleep(4)
    with crew.hold(priority=1):
        if is_suspended:
            resume(waiter, run_me=True)
        sleep(5)
    assert results(waiter) == [(TimeoutError, gives_up_at)]


def test_a_waiter_that_is_evicted_while_it_is_switched_to_learns_that_all_its_work_is_left():
    crew = Resource(preempt=True)
    with crew.hold(priority=1):
        barge = sprout(chore, crew, 10)
        suspend(barge)
    ship = sprout(use, crew, 5, priority=3)
    ship.priority = 1  # The queue is served as the turn ends.
    resume(barge, ready_me=True)
    assert results(barge) == [15]


# Inheritance


@pytest.mark.parametrize(("inherit", "finish"), [(False, 156), (True, 6)])
def test_priority_inversion(inherit, finish):
    def use_bus(arrival, length):
        sleep(arrival)
        with bus.hold():
            cpu.work(length)
        return now()

    cpu, bus = Processor(), Resource(inherit=inherit)
    sprout(use_bus, 0, 4, priority=12)
    urgent = sprout(use_bus, 1, 2, priority=1)
    sprout(lambda: (sleep(2), cpu.work(150)), priority=6)
    assert results(urgent) == [finish]


@pytest.mark.parametrize("ending", ["timeout", terminate, interrupt, "a worse priority"])
def test_a_priority_is_passed_along_a_chain_and_taken_back(ending):
    locks = [Resource(inherit=True) for _ in range(3)]
    chain = [sprout(use, locks[0], 100, priority=12)]
    for at, priority in [(1, 11), (2, 10)]:
        chain.append(sprout(lambda at=at: (locks[at].acquire(), locks[at - 1].acquire()), priority=priority))
    urgent = sprout(lambda: use(locks[2], 1, timeout=5 if ending == "timeout" else None), priority=1)
    sleep(1)
    assert [process.priority for process in chain] == [1, 1, 1]
    if ending == "a worse priority":
        urgent.priority = 15
    elif ending != "timeout":
        ending(urgent)
    sleep(5)
    assert [process.priority for process in chain] == [10, 10, 10]
    run()
    assert [process.priority for process in chain] == [12, 11, 10]


def test_a_holder_keeps_the_best_loan_that_is_left_and_its_own_priority_underneath():
    one, two, me = Resource(inherit=True), Resource(inherit=True), this_process()
    with one.hold():
        with two.hold():
            sprout(use, one, 1, priority=4), sprout(use, two, 1, priority=2)
            me.priority = 9
            assert me.priority == 2
        assert me.priority == 4
    assert me.priority == 9


def test_a_holder_that_waits_for_more_does_not_keep_a_loan_up_by_itself():
    desks = Resource(2, inherit=True)
    other = sprout(use, desks, 10, priority=12)
    greedy = sprout(lambda: (desks.acquire(), desks.acquire()), priority=11)
    sprout(lambda: desks.acquire(timeout=1), priority=1)
    assert (other.priority, greedy.priority) == (1, 1)
    sleep(2)
    assert (other.priority, greedy.priority) == (11, 11)


def test_the_scheduler_runs_a_holder_at_the_priority_it_inherits():
    lock, order = Resource(inherit=True), []
    this_process().priority = 0
    holder = sprout(lambda: (lock.acquire(), suspend(), order.append("holder")), priority=12)
    sprout(order.append, "middle", priority=5, run_me=True)
    resume(holder, run_me=True)
    with lock.hold():
        assert order == ["holder"]


def test_a_holder_that_inherits_moves_up_in_the_queue_where_it_waits():
    lock, desk = Resource(inherit=True), Resource()
    desk.acquire()
    other, holder = user(desk, 1), sprout(lambda: (lock.acquire(), desk.acquire()), priority=12)
    sprout(lock.acquire, priority=1)
    assert desk.waiting == (holder, other)


def work_under(locks, cpu, seconds, deadline, *, at=0, is_announced=True):
    """A process whose result is the time at which it finished."""

    def task():
        sleep(at)
        if is_announced:
            cpu.work(0, deadline=deadline)
        with ExitStack() as stack:
            for lock in locks:
                stack.enter_context(lock.hold())
            cpu.work(seconds, deadline=deadline)
        return now()

    return sprout(task)


@pytest.mark.parametrize("policy", ["deadline", lambda job: job.deadline])
@pytest.mark.parametrize(("inherit", "ends", "missed"), [(False, [24, 25, 21], 1), (True, [5, 6, 25], 0)])
def test_a_holder_works_to_the_deadline_of_the_one_it_blocks(policy, inherit, ends, missed):
    cpu, lock = Processor(policy=policy), Resource(inherit=inherit)
    slack, middle = work_under([lock], cpu, 4, 100), work_under([], cpu, 20, 50, at=1)
    urgent = work_under([lock], cpu, 1, 10, at=2)
    assert (results(slack, urgent, middle), cpu.missed) == (ends, missed)


def test_a_deadline_is_passed_along_a_chain_and_is_not_the_holders_to_miss():
    cpu, one, two = Processor(policy="deadline"), Resource(inherit=True), Resource(inherit=True)
    last, between = work_under([one], cpu, 4, 100), work_under([two, one], cpu, 1, 90)
    middle, urgent = work_under([], cpu, 20, 50, at=1), work_under([two], cpu, 1, 3, at=2)
    assert (results(last, between, urgent, middle), cpu.missed) == ([5, 6, 7, 26], 1)


def test_a_deadline_is_taken_back_when_the_waiter_goes():
    cpu, lock = Processor(policy="deadline"), Resource(inherit=True)
    slack, middle = work_under([lock], cpu, 4, 100), work_under([], cpu, 20, 50, at=1)
    urgent = work_under([lock], cpu, 1, 10, at=2)
    sleep(3), terminate(urgent)
    assert results(slack, middle) == [24, 22]


def test_a_ring_of_holders_does_not_pass_a_deadline_round_for_ever():
    def both(first, second, deadline):
        with first.hold():
            cpu.work(1, deadline=deadline), sleep(1)
            return second.acquire(timeout=deadline)

    cpu, one, two = Processor(policy="deadline"), Resource(inherit=True), Resource(inherit=True)
    assert results(sprout(both, one, two, 5), sprout(both, two, one, 9)) == [NIC, True]


@pytest.mark.parametrize("earlier", [None, 0, 200])
def test_a_deadline_that_is_given_only_after_the_wait_is_reported(earlier):
    cpu, lock = Processor(policy="deadline"), Resource(inherit=True)
    work_under([lock], cpu, 4, 100)
    cpu.work(0, deadline=earlier), sleep(1)
    with pytest.warns(RuntimeWarning, match=r"inherit=True.*cpu.work\(0, deadline=") as caught, lock.hold():
        cpu.work(1, deadline=10)
    assert [warning.filename for warning in caught] == [__file__]
