"""Termination, uncaught exceptions, deadlock, and leaving a scheduler."""

import gc
import sys
import threading
import weakref
from contextlib import suppress

import pytest

from sail_leap import *


def guarded(wait, clean_up):
    try:
        wait()
    finally:
        clean_up()


def throw(error, after=None):
    if after is not None:
        sleep(after)
    raise error


WAITS = [
    suspend,
    reschedule,
    run,
    lambda: sleep(50),
    lambda: join(sprout(suspend, run_me=True)),
    lambda: interrogate(new(), wait=True),
]


@pytest.mark.parametrize("wait", WAITS)
def test_terminate_unwinds_past_except_exception(wait):
    log = []

    def child():
        with suppress(Exception):
            guarded(wait, lambda: log.append(this_process()))
        log.append("went on")

    process = sprout(child)
    terminate(process)
    assert (log, process.status, process.result, process.exception) == ([process], "terminated", NIC, None)
    run()
    assert now() == 0


def test_terminate_waits_for_a_clean_up_that_waits():
    child = sprout(guarded, suspend, lambda: sleep(3))
    second = sprout(lambda: (sleep(1), terminate(child), now())[-1])
    terminate(child)
    assert (now(), child.status) == (3, "terminated")
    join(second)
    assert second.result == 3


def test_terminate_returns_straight_to_its_caller_if_the_unwinding_did_not_wait():
    child, ready = sprout(suspend), sprout(int, priority=0, run_me=True)
    terminate(child)
    assert ready.status == "ready"


@pytest.mark.parametrize("option", ["run_me", "suspend_him"])
def test_a_process_terminated_before_it_starts_never_runs(option):
    log = []
    child = sprout(log.append, "ran", **{option: True})
    terminate(child)
    run()
    assert (log, child.status) == ([], "terminated")


def test_terminating_an_ended_process_does_nothing():
    child = sprout(lambda: 5)
    terminate(child)
    assert child.result == 5


def test_a_process_terminates_itself_and_its_children_live_on():
    log = []
    sprout(lambda: (sprout(lambda: (sleep(1), log.append("orphan"))), terminate(), log.append("parent")))
    run()
    assert log == ["orphan"]


def test_a_swallowed_termination_comes_again_at_the_next_wait():
    log = []

    def stubborn():
        with suppress(BaseException):
            suspend()
        log.append("swallowed")
        sleep(9)
        log.append("slept")

    terminate(sprout(stubborn))
    assert (log, now()) == (["swallowed"], 0)


def test_an_exception_reaches_every_joiner_as_the_same_object_and_again_later():
    error, caught = KeyError("lost"), []
    child = sprout(throw, error, 1, name="faulty")

    def joiner():
        with pytest.raises(KeyError) as raised:
            join(child)
        caught.append(raised.value)

    sprout(joiner)
    sprout(joiner)
    run()
    joiner()
    assert caught == [error] * 3
    assert (child.exception, child.result) == (error, NIC)
    assert ["faulty" in note for note in error.__notes__] == [True]


@pytest.mark.parametrize("wait", [wait for wait in WAITS if wait is not reschedule])
def test_without_joiners_it_reaches_the_parent_wherever_that_is_stopped(wait):
    sprout(throw, KeyError(), 1)
    with pytest.raises(KeyError):
        wait()
    assert now() == 1
    sleep(100)
    assert now() == 101


def test_a_child_that_fails_at_once_raises_in_sprout():
    with pytest.raises(KeyError):
        sprout(throw, KeyError())


def test_it_reaches_the_nearest_living_ancestor():
    def grandparent():
        sprout(lambda: sprout(throw, KeyError(), 1))
        try:
            suspend()
        except KeyError:
            return "caught"

    process = sprout(grandparent)
    run()
    assert process.result == "caught"


def test_several_at_once_come_as_a_group():
    errors = (KeyError(), ValueError())
    children = [sprout(throw, error, 1) for error in errors]
    for _ in range(2):
        with pytest.raises(ExceptionGroup) as raised:
            join(children)
        assert raised.value.exceptions == errors


def test_an_error_in_a_clean_up_reaches_the_terminator():
    with pytest.raises(KeyError):
        terminate(sprout(guarded, suspend, lambda: throw(KeyError())))


def test_an_error_on_its_way_to_a_process_survives_that_ones_termination():
    parent = sprout(lambda: (sprout(throw, KeyError(), 1), suspend()), priority=15)
    sleep(0)
    sleep(1)
    with pytest.raises(KeyError):
        terminate(parent)


def test_sys_exit_in_a_process_reaches_the_main_one():
    with pytest.raises(SystemExit, match="3"):
        join(sprout(lambda: (sprout(lambda: (sleep(1), sys.exit(3))), suspend())))


def test_deadlock_lists_who_waits_for_what_and_where():
    def listener():
        interrogate(item("doorbell"), wait=True)

    with pytest.raises(Deadlock) as raised:
        join(sprout(listener), sprout(int, name="unborn", suspend_him=True))
    main, waiting, unborn = str(raised.value).splitlines()[1:]
    assert "main" in main and "listener, unborn" in main and __file__ in main
    assert "doorbell" in waiting and f"{__file__}:{listener.__code__.co_firstlineno + 1}" in waiting
    assert "unborn" in unborn and "resume" in unborn


def test_a_process_that_ends_does_not_wake_its_resumer():
    with pytest.raises(Deadlock, match="resume"):
        resume(sprout(suspend))
    assert join(sprout(sleep, 1))


def test_a_scheduler_is_fresh_and_leaves_the_outer_one_as_it_was():
    sleep(5)
    main, ready = this_process(), sprout(int, run_me=True)
    with Scheduler():
        assert now() == 0 and this_process() is not main
        sleep(9)
    assert (now(), this_process(), ready.status) == (5, main, "ready")


@pytest.mark.parametrize("error", [None, KeyError, KeyboardInterrupt])
def test_leaving_a_scheduler_terminates_newest_first(error):
    log = []
    with suppress(KeyError, KeyboardInterrupt), Scheduler():
        for name in "abc":
            sprout(guarded, suspend, lambda name=name: (sleep(1), log.append(name)))
        if error:
            join(sprout(throw, error(), 1))
    assert log == ["c", "b", "a"]


def test_no_error_is_lost_while_leaving_a_scheduler():
    errors = KeyError(), ValueError()
    with pytest.raises(ExceptionGroup) as raised, Scheduler():
        for error in errors:
            sprout(guarded, suspend, lambda error=error: throw(error))
    assert raised.value.exceptions == errors[::-1]


def test_a_clean_up_that_waits_for_ever_is_reported():
    with pytest.raises(Deadlock), Scheduler():
        child = sprout(guarded, suspend, suspend)
    assert child.status == "terminated"


@pytest.mark.parametrize(
    "use", [resume, suspend, terminate, join, caller, lambda p: setattr(p, "priority", 1)]
)
def test_another_thread_cannot_use_a_process(use):
    child, errors = sprout(suspend), []

    def intrude():
        try:
            use(child)
        except ProcessError as error:
            errors.append(str(error))

    thread = threading.Thread(target=intrude)
    thread.start()
    thread.join()
    assert ["thread" in error for error in errors] == [True]
    assert (child.status, child.priority) == ("suspended", 7)


def test_another_thread_has_a_scheduler_of_its_own():
    log = []

    def work():
        with Scheduler():
            sprout(guarded, suspend, lambda: log.append(now()))
            sleep(7)

    thread = threading.Thread(target=work)
    thread.start()
    thread.join()
    assert (log, now()) == ([7], 0)


def test_ended_processes_are_collected():
    watches = []

    def relay(left):
        watches.append(weakref.ref(this_process()))
        sleep(1)
        if left:
            sprout(relay, left - 1, run_me=True)

    sprout(relay, 50)
    run()
    gc.collect()
    assert [watch() for watch in watches] == [None] * 51


@pytest.mark.parametrize("has_started", [True, False])
def test_an_ended_process_does_not_keep_its_store_alive(has_started):
    with Store() as store:
        process = sprout(suspend, suspend_him=not has_started)
    watch = weakref.ref(store)
    del store
    gc.collect()
    assert watch() is not None
    terminate(process)
    gc.collect()
    assert watch() is None


def test_a_termination_swallowed_inside_a_matching_procedure_comes_again():
    @matching_procedure
    def stubborn():
        with suppress(BaseException):
            suspend()
        sleep(9)

    terminate(sprout(lambda: bool(stubborn())))
    assert now() == 0


def test_a_swallowed_termination_comes_again_at_a_polling_point():
    log = []

    def stubborn():
        with suppress(BaseException):
            suspend()
        for _ in range(1000):
            reschedule()
        log.append("ran to its end")

    terminate(sprout(stubborn))
    assert log == []


def test_two_processes_whose_clean_ups_terminate_each_other():
    def guard(other):
        try:
            suspend()
        finally:
            terminate(both[other])

    both = [sprout(guard, 1), sprout(guard, 0)]
    terminate(both[0])
    assert [p.status for p in both] == ["terminated"] * 2


def test_a_deadlock_report_keeps_names_as_text_and_apart():
    def guest():
        interrogate(item("\x1b[31mred\nline"), wait=True)

    with pytest.raises(Deadlock) as deadlock:
        join(sprout(guest), sprout(guest))
    assert [line.split(", at ")[0] for line in str(deadlock.value).splitlines()[1:]] == [
        "  main waits for the end of guest, guest #2",
        r"  guest waits for the event \x1b[31mred\nline",
        r"  guest #2 waits for the event \x1b[31mred\nline",
    ]


def test_escape_codes_in_a_name_reach_no_error():
    name = "red\x1b[31m"
    with pytest.raises(KeyError) as failure:
        sprout({}.popitem, name=name)
    ended = sprout(int, name=name)
    with pytest.raises(ProcessError) as refusal:
        resume(ended)
    with pytest.raises(Interrupt) as interruption:
        sprout(interrupt, this_process(), name=name)
    for text in failure.value.__notes__[0], str(refusal.value), str(interruption.value), repr(ended):
        assert "red" in text and "\x1b" not in text
