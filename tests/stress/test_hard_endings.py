"""Clean-ups that misbehave, real signals, and threads."""

import gc
import subprocess
import sys
import textwrap
import threading
import weakref
from contextlib import suppress

import pytest
from greenlet import getcurrent

from sail_leap import *


def swallow_for_ever():
    while True:
        with suppress(BaseException):
            sleep(1)


def wait_in_vain(depth=5):
    try:
        suspend()
    finally:
        if depth:
            wait_in_vain(depth - 1)


def recurse():
    recurse()


CLEAN_UPS = {
    "raises": ({}.popitem, KeyError),
    "waits": (lambda: sleep(1), None),
    "sprouts": (lambda: sprout(suspend), None),
    "terminates itself": (terminate, None),
    "terminates the main process": (lambda: terminate(caller()), None),
    "joins the main process": (lambda: join(caller()), Deadlock),
    "waits in vain": (wait_in_vain, Deadlock),
    "exits": (sys.exit, SystemExit),
    "overflows": (recurse, RecursionError),
}


@pytest.mark.parametrize("in_a_search", [False, True])
@pytest.mark.parametrize("name", CLEAN_UPS)
def test_one_bad_clean_up_keeps_no_other_process_from_unwinding(name, in_a_search):
    (clean_up, expected), log, raised = CLEAN_UPS[name], [], None

    def guarded(action):
        try:
            suspend()
        finally:
            action()

    procedure = matching_procedure(lambda: guarded(clean_up))
    try:
        with Scheduler():
            older = sprout(guarded, lambda: log.append("older"))
            bad = sprout(bool, procedure()) if in_a_search else sprout(guarded, clean_up)
            newer = sprout(guarded, lambda: log.append("newer"))
    except BaseException as error:
        raised = type(error)
    assert (log, raised) == (["newer", "older"], expected)
    assert {older.status, bad.status, newer.status} == {"terminated"}


def test_leaving_ends_a_clean_up_that_is_already_waiting_for_the_main_process():
    def loyal(main):
        try:
            terminate()
        finally:
            join(main)

    with Scheduler():
        child = sprout(loyal, this_process())
    assert child.status == "terminated"


def test_a_process_that_always_swallows_its_termination_is_abandoned(check_scheduler):
    stubborn = sprout(swallow_for_ever)
    with pytest.raises(ProcessError, match="swallowing"):
        terminate(stubborn)
    check_scheduler()
    assert stubborn.status == "terminated" and join(sprout(sleep, 1))


def script(text):
    source = "from sail_leap import *\n" + textwrap.dedent(text)
    return subprocess.run([sys.executable, "-c", source], capture_output=True, text=True, timeout=120)


@pytest.mark.parametrize(
    ("blow", "last_words"),
    [("signal.raise_signal(signal.SIGINT)", "KeyboardInterrupt"), ("sys.exit('enough')", "enough")],
)
def test_a_child_that_ends_the_program_has_every_process_unwound(blow, last_words):
    result = script(f"""
        import signal, sys
        signal.signal(signal.SIGINT, signal.default_int_handler)
        def child(name, seconds):
            try:
                sleep(seconds)
                {blow}
            finally:
                print(name)
        join([sprout(child, *each) for each in [("old", 9), ("first", 1), ("new", 9)]])
    """)
    assert result.stdout.split() == ["first", "new", "old"]
    assert result.returncode != 0 and last_words in result.stderr.splitlines()


def test_threads_that_exit_with_processes_left_do_no_harm():
    result = script("""
        import gc, threading
        @matching_procedure
        def one(x):
            succeed(x=1)
        def work():
            search = foreach(lambda x: one(x))
            next(search)
            for wait in (suspend, lambda: sleep(1), lambda: interrogate(item("bell"), wait=True)):
                sprout(wait)
        for _ in range(20):
            thread = threading.Thread(target=work)
            thread.start()
            thread.join()
            gc.collect()
        cause(item("bell"), "done")
        print(interrogate(item("bell")), join(sprout(sleep, 1)), now())
    """)
    assert (result.stdout, result.stderr, result.returncode) == ("done True 1\n", "", 0)


def test_the_schedulers_of_several_threads_share_items_and_nothing_else():
    ping, pong, heard, results = new(), new(), new(), {}

    @matching_procedure
    def echoes(x):
        while True:
            succeed(x=interrogate(pong, wait=True))

    def echo():
        while True:
            cause(pong, interrogate(ping, wait=True))
            sleep(1)

    def work(number):
        with Scheduler():
            sprout(echo)
            for n in range(500):
                cause(ping, (number, n))
                make(heard, n, first(lambda x: echoes(x)))
            results[number] = now(), list(values_of(heard, ANY))

    threads = [threading.Thread(target=work, args=[number]) for number in range(4)]
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
    finally:
        sys.setswitchinterval(interval)
    assert results == {number: (499, [(number, n) for n in range(500)]) for number in range(4)}


@pytest.mark.parametrize("options", [{}, {"tick": 0.001}, {"schedule": "0"}])
def test_a_process_that_swallows_its_termination_and_then_polls_is_ended(options):
    def stubborn():
        with suppress(BaseException):
            suspend()
        while True:
            poll()

    with Scheduler(**options):
        terminate(process := sprout(stubborn))
        assert process.status == "terminated"


def test_a_thread_leaves_no_greenlets_behind():
    workers = []

    def job():
        with Scheduler():
            join([sprout(lambda: (workers.append(weakref.ref(getcurrent())), sleep(1))) for _ in range(20)])

    thread = threading.Thread(target=job)
    thread.start()
    thread.join()
    gc.collect()
    assert [worker() for worker in workers] == [None] * 20


def test_two_threads_that_pause_the_collector_leave_it_running(monkeypatch):
    def the_other_thread_ends_its_pause():
        gc.enable()
        return False

    with monkeypatch.context() as patch:
        patch.setattr(gc, "isenabled", the_other_thread_ends_its_pause)
        Store().update([(1, 2, 3)])
    was_running = gc.isenabled()
    gc.enable()
    assert was_running
