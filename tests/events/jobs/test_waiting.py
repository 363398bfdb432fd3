"""Waiting for other jobs, and claims that outlive theirs."""

import time
from contextlib import closing

import pytest

from sail_leap import *

on, free, task, done = items("on free task done")


def test_another_job_wakes_a_waiter_a_claim_and_a_watch_and_run_waits_for_that(jobs, lab):
    seen = []

    def hold():
        with claim(lambda arm: take(free(arm, True))) as arm:
            seen.append(arm)

    def follow():
        with watch(lambda t: task(t, True)) as tasks:
            seen.append(interrogate(tasks.added, wait=True))

    sprout(lambda: seen.append(wait_for(lambda x: on("a", x))))
    sprout(hold)
    sprout(follow)
    jobs.start("lab.update([on('a', 'b'), free('arm', True), task('paint', True)])")
    run()
    assert sorted(seen) == ["arm", "b", "paint"]


def test_another_jobs_datum_wakes_a_waiter(jobs, lab):
    tank = new(100)
    make(on(tank, "floor"))
    jobs.start("first(lambda t: on(t, 'floor')).datum = 10")
    assert wait_for(lambda t: (t == tank) & (t.datum < 50), timeout=30) is tank


def test_a_timeout_counts_from_the_wall_clock_even_after_blocking_work(lab):
    time.sleep(0.15)
    start = time.monotonic()
    assert wait_for(on("a", "b"), timeout=0.1) is NIC
    assert time.monotonic() - start >= 0.09


def test_virtual_time_says_that_it_does_not_wait(lab):
    with pytest.raises(Deadlock, match=r"real_time=True"), Scheduler():
        wait_for(on("a", "b"))
    with Scheduler(), pytest.warns(RuntimeWarning, match="real_time=True") as caught:
        for timeout in (5, 5, 0):
            assert wait_for(on("a", "b"), timeout=timeout) is NIC
    assert len(caught) == 1


def test_no_two_jobs_take_one_triple(jobs, lab):
    worker = """
        print("ready")
        while (n := wait_for(lambda n: take(task(n, True)) | done(n, True))) != "all":
            print(n)
    """
    workers = [jobs.start_until_it_prints(worker) for _ in range(3)]
    for start in range(0, 200, 20):
        lab.update(task(n, True) for n in range(start, start + 20))
        sleep(0.01)
    wait_for(~task(ANY, True))
    make(done("all", True))
    taken = [int(n) for job in workers for n in job.stdout.read().split()]
    assert sorted(taken) == list(range(200))


def test_a_dead_jobs_task_comes_back_with_its_datum_and_a_finished_one_does_not(jobs, lab):
    job = jobs.start_until_it_prints("""
        make(task(new("paint"), True))
        with claim(lambda t: take(task(t, True)), consume=True):
            print("claimed")
            sleep(60)
    """)
    assert len(lab) == 0
    jobs.kill(job)
    with claim(lambda t: take(task(t, True)), consume=True, timeout=30) as again:
        make(done(again.datum, True))
    assert list(Store.load(jobs.where)) == [done("paint", True)]


def test_claims_come_back_at_the_next_opening_and_copies_include_them(jobs, where, tmp_path):
    job = jobs.start_until_it_prints("""
        make(free("arm", True))
        with claim(take(free("arm", True))):
            print("claimed")
            sleep(60)
    """)
    with closing(Store.open(where)) as store:
        store.save(tmp_path / "copy.leap")
        assert len(store) == 0
    assert list(Store.load(where)) == list(Store.load(tmp_path / "copy.leap")) == [free("arm", True)]
    jobs.kill(job)
    assert jobs.run("print(*lab)") == "free('arm', True)"


def test_a_stopped_job_keeps_its_claim(jobs, lab):
    import signal

    make(free("arm", True))
    job = jobs.start_until_it_prints("with claim(take(free('arm', True))): print('claimed'); sleep(60)")
    job.send_signal(signal.SIGSTOP)
    assert wait_for(free("arm", True), timeout=0.7) is NIC


def test_closing_gives_claims_back_and_ends_waits(lab, where):
    lab.update([free("arm", True), task("paint", True)])
    waiter = sprout(wait_for, on("a", "b"))
    with pytest.raises(FileError, match="closed"), claim(take(task("paint", True)), consume=True):  # noqa: SIM117
        with claim(take(free("arm", True))):
            lab.close()
    with pytest.raises(FileError, match="closed"):
        join(waiter)
    with closing(Store.open(where)) as again:
        assert len(again) == 2


def test_the_end_of_a_job_lets_its_processes_clean_up_first(jobs, python):
    python(f"""
        from sail_leap import *
        Store.open({jobs.where!r}).make_current()
        free, done = items("free done")
        make(free("arm", True))
        def hold():
            with claim(take(free("arm", True))):
                try:
                    suspend()
                finally:
                    make(done("cleaning", True))
        sprout(hold)
    """)
    assert len(Store.load(jobs.where)) == 2


def test_a_claim_within_a_transaction(lab, where):
    make(task("paint", True))
    with pytest.raises(KeyError), lab.transaction():
        with claim(take(task("paint", True)), consume=True):
            make(done("paint", True))
        raise KeyError
    assert list(lab) == list(Store.load(where)) == [task("paint", True)]
    with lab.transaction(), claim(take(task("paint", True)), consume=True):
        make(done("paint", True))
    assert list(Store.load(where)) == [done("paint", True)]


def test_ctrl_c_just_as_news_comes_ends_the_wait(jobs):
    program = """
        import threading
        from contextlib import closing
        from processes.kernel.clock import Clock

        usual = Clock.set_alarm

        def struck_in_the_sensor(*arguments):
            if sys._getframe(2).f_code.co_name == "_sense":
                Clock.set_alarm = usual
                raise KeyboardInterrupt
            usual(*arguments)

        def bring_news():
            with closing(Store.open(WHERE)) as other, other:
                while Clock.set_alarm is not usual:
                    make(task(time.time(), True))
                    time.sleep(0.02)

        Clock.set_alarm = struck_in_the_sensor
        other_thread = threading.Thread(target=bring_news, daemon=True)
        other_thread.start()
        try:
            wait_for(done(1, True))
        except KeyboardInterrupt:
            other_thread.join()
            print("stopped", wait_for(done(1, True), timeout=0.01) is NIC)
    """
    assert jobs.run(program) == "stopped True"
