import pickle
from math import inf

import pytest

from sail_leap import *

bell = item("bell")


def caught(*calls):
    """For each call, what it returned, or the reason and the remaining time of its interrupt."""
    log = []
    for call in calls:
        try:
            log.append(call())
        except Interrupt as interruption:
            log.append((interruption.reason, interruption.remaining))
    return log


def test_a_process_survives_an_interrupt():
    def machine():
        try:
            sleep(10)
        except Interrupt as breakdown:
            assert breakdown.by is caller() and str(breakdown) == "interrupted by main: 5"
            sleep(breakdown.reason)
            sleep(breakdown.remaining)
        return now()

    process = sprout(machine)
    sleep(4)
    assert interrupt(process, 5) and process.status == "ready"
    join(process)
    assert process.result == 15 and not interrupt(process)


def test_several_arrive_one_at_each_wait_in_order():
    calls = [lambda: sleep(5), lambda: sprout(int).name, lambda: interrogate(bell, wait=True)]
    process = sprout(caught, *calls, lambda: sleep_until(3), lambda: sleep(inf), lambda: sleep(1))
    sleep(1)
    for reason in "abcd":
        interrupt(process, reason)
    join(process)
    assert process.result == [("a", 4), "int", ("b", None), ("c", 2), ("d", inf), None]


def test_one_that_has_not_started_gets_it_at_its_first_wait():
    process = sprout(caught, now, lambda: sleep(5), run_me=True)
    interrupt(process)
    join(process)
    assert process.result == [0, (None, 5)]


def test_one_that_interrupts_itself_gets_it_at_its_next_wait():
    assert caught(lambda: interrupt(this_process(), "me"), poll, poll) == [True, ("me", None), None]


def test_a_sleep_that_ends_at_that_instant_has_nothing_remaining():
    breaker = sprout(lambda: (sleep(2), interrupt(process)))
    process = sprout(caught, lambda: sleep(2))
    join(breaker, process)
    assert process.result == [(None, 0)]


@pytest.mark.parametrize("call", [suspend, lambda: sleep(9)])
def test_a_suspended_process_gets_it_once_resumed(call):
    process = sprout(caught, call, now)
    suspend(process)
    interrupt(process, "later")
    sleep(2)
    assert process.status == "suspended"
    resume(process, run_me=True)
    join(process)
    assert (process.result[0][0], process.result[1]) == ("later", 2)


def test_a_notice_goes_to_the_next_in_line():
    one, two = (sprout(caught, lambda: interrogate(bell, wait=True)) for _ in range(2))
    cause(bell, "ring")
    interrupt(one)
    join(one, two)
    assert (one.result, two.result) == ([(None, None)], ["ring"])


def test_terminate_is_not_cut_short_and_a_clean_up_is_not_interrupted():
    def slow_to_end():
        try:
            suspend()
        finally:
            sleep(3)

    victim = sprout(slow_to_end)
    killer = sprout(caught, lambda: terminate(victim), lambda: sleep(1), now)
    sleep(1)
    assert interrupt(killer) and not interrupt(victim)
    join(killer)
    assert killer.result == [None, (None, 1), 3]


def test_terminate_is_not_cut_short_between_the_end_of_its_wait_and_its_turn():
    def slow_to_end():
        try:
            suspend()
        finally:
            sleep(1)

    victim = sprout(slow_to_end)
    killer = sprout(caught, lambda: terminate(victim), lambda: sleep(2), priority=15)
    join(victim)
    assert killer.status == "ready" and interrupt(killer)
    join(killer)
    assert killer.result == [None, (None, 2)]


def test_an_uncaught_interrupt_is_an_error_like_any_other():
    interrupt(process := sprout(sleep, 5), "stop")
    with pytest.raises(Interrupt, match="stop") as error:
        join(process)
    assert pickle.loads(pickle.dumps(error.value)).remaining == 5


def test_an_atomic_procedure_interrupts_when_it_returns():
    process, alarm = sprout(caught, lambda: sleep(5)), new()
    make(CAUSE_PROC(alarm, new(lambda kind, notice, **_: interrupt(process, notice))))
    cause(alarm, "fire")
    join(process)
    assert process.result == [("fire", 5)]


def test_join_any():
    slow, quick, quicker = sprout(sleep, 9), sprout(sleep, 2), sprout(sleep, 1)
    assert join_any([slow, quick], timeout=0.5) is NIC
    assert (join_any(slow, quick), now()) == (quick, 2)
    assert join_any(slow, quick, quicker) is quicker
    assert join_any(slow, timeout=7) is NIC  # The timeout wins a tie.
    failing = sprout(lambda: (sleep(1), 1 / 0))
    for _ in range(2):
        with pytest.raises(ZeroDivisionError):
            join_any(failing, sprout(sleep, 5))
    with pytest.raises(ValueError, match="no processes"):
        join_any([])
