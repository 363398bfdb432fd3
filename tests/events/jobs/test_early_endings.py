"""A worker or a server that ends before it could hear from any other job is warned of."""

from contextlib import closing, suppress

import pytest

from sail_leap import *
from sail_leap.jobs import ask, serve
from tests.other_jobs import OtherJobs

todo = item("todo")


@pytest.fixture(autouse=True)
def queue(fresh_world, tmp_path):
    with closing(Store.open(tmp_path / "queue.leap")) as store, store:
        yield store


def worker():
    while True:
        wait_for(take(todo(ANY, True)))


def double(number):
    return 2 * number


def test_run_in_virtual_time():
    with pytest.warns(RuntimeWarning, match="was waiting.*real_time=True"), Scheduler():
        sprout(worker)
        run()
    with pytest.warns(RuntimeWarning, match="taken any call.*real_time=True"), Scheduler(), serve(double):
        run()


def test_run_is_forgotten():
    with pytest.warns(RuntimeWarning, match=r"was waiting.*call run\(\)"), Scheduler(real_time=True):
        sprout(worker)
    with pytest.warns(RuntimeWarning, match=r"any call.*call run\(\)"), Scheduler(real_time=True):
        serve(double)


@pytest.mark.parametrize("real_time", [False, True])
def test_an_ending_on_purpose_is_quiet(real_time):
    for ending in (lambda: run(until=0.001), lambda: sleep(0.001), lambda: ask("double", 1)):
        with Scheduler(real_time=real_time), serve(double):
            sprout(worker)
            ending()
    for error in (KeyboardInterrupt, SystemExit, ValueError):
        with suppress(error), Scheduler(real_time=real_time), serve(double):
            sprout(worker)
            raise error


def test_a_system_that_runs_as_one_job_is_quiet(queue):
    with Scheduler(), serve(double):
        sprout(ask, "double", 1)
        run()
    with Scheduler():
        sprout(worker)
        run()
        make(todo(1, True))
        run()
    assert len(queue) == 0
    with Scheduler(real_time=True):
        sprout(worker)
        make(todo(2, True))


@pytest.mark.parametrize(
    ("command", "ending", "advice"),
    [([], "run()", "real_time=True"), (["-m", "sail_leap", "run", "--real-time"], "pass", "run()")],
)
def test_a_script_is_warned_once(tmp_path, command, ending, advice):
    path = str(tmp_path / "queue.leap")
    script = tmp_path / "worker.py"
    script.write_text(
        f"from sail_leap import *\nwith Store.open({path!r}):\n"
        f"    sprout(wait_for, item('todo')(ANY, True))\n    {ending}\n"
    )
    with OtherJobs(path) as jobs:
        _, errors = jobs.python(*command, str(script)).communicate()
    assert errors.count("RuntimeWarning: ") == 1 and advice in errors
