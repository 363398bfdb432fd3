"""Which scheduler is current, among tasks, threads, generators and gevent's greenlets."""

import asyncio
from contextlib import contextmanager

import pytest

from sail_leap import *


def test_each_asyncio_task_has_its_own_scheduler():
    async def request(seconds):
        with Store(), Scheduler():
            await asyncio.sleep(0)
            join(sprout(sleep, seconds))
            await asyncio.sleep(0)
            return now()

    async def both():
        return await asyncio.gather(request(5), request(100))

    main = this_process()
    assert asyncio.run(both()) == [5, 100]
    assert this_process() is main and main.status == "running"


def test_a_context_that_is_copied_to_a_thread_leaves_the_scheduler_behind():
    sleep(3)
    assert asyncio.run(asyncio.to_thread(lambda: (sleep(1), now())[1])) == 1
    assert now() == 3


def test_a_task_that_outlives_its_scheduler_gets_the_outer_one():
    async def tell_the_time():
        return now()

    async def program():
        with Scheduler():
            task = asyncio.create_task(tell_the_time())
        return await task

    sleep(3)
    assert asyncio.run(program()) == 3


def simulation(step):
    with Scheduler():
        while True:
            sleep(step)
            yield now()


def test_generators_that_mix_their_schedulers_up_are_stopped_at_the_first_call():
    main, one, two = this_process(), simulation(1), simulation(10)
    assert (next(one), next(two), next(two)) == (1, 10, 20)
    with pytest.raises(ProcessError, match=r"active\(\)"):
        next(one)
    assert next(two) == 30
    two.close()
    assert this_process() is main


def test_a_block_that_ends_around_a_paused_generator_says_so():
    main, paused = this_process(), simulation(1)
    with pytest.raises(ProcessError, match=r"active\(\)"), Scheduler():
        next(paused)
    assert this_process() is main
    paused.close()
    assert this_process() is main


def test_generators_that_have_done_their_work_may_end_in_any_order():
    def results(seconds):
        with Scheduler():
            sleep(seconds)
            yield from [now(), seconds]

    main = this_process()
    assert list(zip(results(1), results(2), strict=True)) == [(1, 2), (1, 2)]
    assert this_process() is main


def test_context_managers_may_hold_schedulers():
    @contextmanager
    def world():
        with Scheduler():
            yield

    with world():
        sleep(1)
        with world():
            assert now() == 0
        assert now() == 1


def test_generators_take_turns_with_active():
    def stepped(step):
        scheduler = Scheduler()
        for _ in range(2):
            with scheduler.active():
                sleep(step)
                time = now()
            yield time
        scheduler.close()

    assert list(zip(stepped(1), stepped(10), strict=True)) == [(1, 10), (2, 20)]


def test_a_matching_procedure_runs_in_the_scheduler_of_whoever_iterates():
    @matching_procedure
    def times(t):
        while True:
            sleep(1)
            succeed(t=now())

    search = foreach(lambda t: times(t))
    assert [next(search), next(search)] == [1, 2]
    with Scheduler():
        assert next(search) == 1
    assert next(search) == 3


@pytest.mark.parametrize("value", [0.01, 1.0, 2, "yes"])
def test_real_time_is_no_number(value):
    with pytest.raises(TypeError, match="True or False"):
        Scheduler(real_time=value)


PATCH, IMPORT = "from gevent import monkey; monkey.patch_all()\n", "from sail_leap import *\n"


@pytest.mark.parametrize("start", [PATCH + IMPORT, IMPORT + PATCH], ids=["patched first", "patched later"])
def test_under_gevent(python, start):
    program = """
        import gevent

        @matching_procedure
        def slowly(x):
            sleep(1)
            succeed(x=len(current_store()))

        def grab(seconds):
            sleep(seconds)
            make("has", seconds, first(lambda x: slowly(x)))
            print(now())

        def request(seconds):
            with Store(), Scheduler():
                join(sprout(lambda: (gevent.sleep(0.001), sleep(seconds))))
                return now()

        join(sprout(grab, 2), sprout(grab, 5))
        print(list(map(tuple, current_store())), offload(abs, -1))
        print([each.get() for each in [gevent.spawn(request, 5), gevent.spawn(request, 100)]], now())
    """
    assert python(start, program) == "3\n6\n[('has', 2, 0), ('has', 5, 1)] 1\n[5, 100] 6\n"


def test_under_gevent_each_thread_still_has_its_own_defaults(python):
    program = """
        import threading, time

        def work(seconds):
            join(sprout(lambda: (time.sleep(0.001), sleep(seconds), make(1, 2, seconds))))
            print(now(), len(current_store()))

        threads = [threading.Thread(target=work, args=[seconds]) for seconds in (5, 7)]
        [thread.start() for thread in threads], [thread.join() for thread in threads]
    """
    assert sorted(python(PATCH + IMPORT, program).splitlines()) == ["5 1", "7 1"]
