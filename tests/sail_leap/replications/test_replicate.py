import os
import pty
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import numpy
import pytest
from scipy.stats import ttest_rel

from sail_leap import *
from sail_leap.simulation import *


def draw():
    return stream("draws").random()


def test_each_run_and_seed_has_its_own_streams_and_a_range_repeats_some():
    values = replicate(draw, runs=10).values
    assert len({*values, *replicate(draw, runs=10, seed=1).values}) == 20
    assert replicate(draw, runs=range(7, 8)).values == [values[7]]
    assert replicate(lambda: (stream("other").random(), draw())[1], runs=10).values == values


def draw_inside():
    with Scheduler():
        return draw()


@pytest.mark.parametrize("order", [(draw, draw_inside, draw_inside, draw), (draw_inside, draw, draw)])
def test_a_scheduler_inside_a_run_does_not_replay_its_numbers(order):
    assert replicate(lambda: len({each() for each in order}), runs=2).values == [len(order)] * 2


def test_a_model_that_makes_its_own_scheduler_gets_the_runs_numbers():
    assert replicate(draw_inside, runs=3) == replicate(draw, runs=3)


def test_schedulers_in_turn_are_told_that_they_share_their_numbers():
    with pytest.warns(RuntimeWarning, match=r"stream\('draws'\) repeats"):
        assert replicate(lambda: draw_inside() - draw_inside(), runs=1).values == [0]


def test_a_policy_and_a_filter_may_draw_from_a_stream():
    def model():
        cpu, shelf = Processor(policy=lambda job: draw()), Buffer()
        workers = [sprout(lambda: cpu.work(1) or now()) for _ in range(2)]
        join(workers)
        for number in range(50):
            shelf.put(number)
        return {"end": workers[0].result, "got": shelf.get(where=lambda _: draw() < 0.3)}

    study = replicate(model, runs=20)
    assert study == replicate(model, runs=20)
    assert {run["end"] for run in study.values} == {1, 2}
    assert len({run["got"] for run in study.values}) > 2


@pytest.mark.parametrize("spoiler", ["nan", "inf"])
def test_a_run_that_spoils_a_mean_is_named(spoiler):
    delays = iter([1, float(spoiler), 1, float(spoiler)])
    study = replicate(lambda: {"served": 3, "delay": next(delays)}, runs=range(6, 10))
    note = f"Run 7 gave {spoiler} for 'delay', which spoils the mean. So did 1 more."
    assert study.mean("served") == 3
    assert repr(study).endswith(note)
    for figure in study.mean, study.interval:
        with pytest.warns(RuntimeWarning, match=note) as caught:
            figure("delay")
        assert [each.filename for each in caught] == [__file__]


def test_each_run_starts_afresh_and_leaves_nothing_behind():
    def model():
        figures = {"time": now(), "triples": len(current_store()), "datum": len(log.datum)}
        make(log, 1, 2), log.datum.append(1), sleep(5), sprout(suspend)
        return figures

    log = new([])
    make(log, 0, 0), sleep(1)
    assert replicate(model, runs=3).values == [{"time": 0, "triples": 0, "datum": 0}] * 3
    assert (now(), len(current_store()), log.datum) == (1, 1, [])


def test_numpy_numbers_and_truth_values_are_figures():
    runs = replicate(lambda: {"n": numpy.float32(1.5), "late": numpy.True_}, runs=numpy.int64(2))
    assert (runs.mean("n"), runs.mean("late")) == (1.5, 1)


def test_a_numpy_value_that_is_no_number_is_refused():
    with pytest.raises(TypeError, match="number or a dict of numbers"):
        replicate(lambda: numpy.str_("3"))


def test_a_failing_run_says_how_to_repeat_it_alone():
    def fragile():
        return 1 / (draw() != unlucky)

    unlucky = replicate(draw, seed=3).values[7]
    with pytest.raises(ZeroDivisionError) as caught:
        replicate(fragile, seed=3)
    note = "In run 7 of seed 3. To repeat it alone: replicate(fragile, runs=range(7, 8), seed=3)"
    assert caught.value.__notes__ == [note]
    with pytest.raises(ZeroDivisionError):
        replicate(fragile, runs=range(7, 8), seed=3)


def test_a_resource_that_was_made_outside_the_model_is_refused():
    desk = Resource()
    with pytest.raises(ProcessError, match="Make it inside the model"):
        replicate(desk.acquire)


@pytest.mark.parametrize(
    ("model", "options", "error", "words"),
    [
        (lambda: None, {}, TypeError, "returned None. End it with a `return`"),
        (lambda: {}, {}, TypeError, "number or a dict of numbers"),
        (lambda: (1, 2), {}, TypeError, "number or a dict of numbers"),
        (lambda: {"wait": Tally()}, {}, TypeError, "a Tally for 'wait'. Return its .mean"),
        (lambda: {draw() < 0.5: 1}, {}, ValueError, "same figures"),
        (lambda: (yield), {}, TypeError, "just calls sprout"),
        (3, {}, TypeError, r"not replicate\(model\(\)\)"),
        (draw, {"runs": 0}, ValueError, "at least one run"),
        (draw, {"runs": 2.5}, TypeError, "integer for runs"),
        (draw, {"seed": None}, TypeError, "integer for seed"),
        (draw, {"executor": 4}, TypeError, "xecutor"),
    ],
)
def test_bad_input_is_explained(model, options, error, words):
    with pytest.raises(error, match=words):
        replicate(model, **options)


def test_a_process_pool_refuses_a_lambda_with_advice():
    with ProcessPoolExecutor(1) as pool, pytest.raises(TypeError, match=r"functools\.partial"):
        replicate(lambda: 1, executor=pool)


def test_a_thread_pool_gives_the_same_result_also_in_batches(monkeypatch):
    monkeypatch.setattr("processes.jobs.runs._USUAL_BATCHES", 3)
    monkeypatch.setattr("processes.jobs.runs._LARGEST_BATCH", 2)
    with ThreadPoolExecutor(2) as pool:
        assert replicate(draw, runs=range(3, 10), executor=pool) == replicate(draw, runs=range(3, 10))


STUDY = """
    import warnings
    from functools import partial
    from sail_leap import *
    from sail_leap.simulation import *

    rate = item("rate")

    def bank(capacity=2):
        desks = Resource(capacity)
        for _ in range(30):
            sleep(stream("arrivals").expovariate(rate.datum))
            sprout(lambda: (desks.acquire(), sleep(stream("services").random())))
        return {"wait": desks.waits.mean, "load": desks.utilization}

    def draw():
        return stream("draws").gauss(10, 2)

    class Awkward(Exception):
        def __init__(self, one, two):
            super().__init__(f"{one} and {two}")

    def failing(kind):
        if kind == "Preempted":
            desk = Resource(preempt=True)
            sprout(lambda: (sleep(1), desk.acquire(priority=0)))
            desk.acquire(), sleep(2)
        elif kind == "Awkward":
            raise Awkward(1, 2)
        suspend()

    def study(executor):
        for rate.datum in (2, 3):
            assert replicate(bank, runs=4, executor=executor) == replicate(bank, runs=4)
        designs = {desks: partial(bank, desks) for desks in (1, 2)}
        result = compare(designs, runs=4, executor=executor)
        assert result == compare(designs, runs=4)
        waits = [run["wait"] for desks in result for run in result[desks].values]
        print(*result.difference(1, 2, "wait"), *waits)
        assert replicate(draw, precision=0.1, executor=executor) == replicate(draw, precision=0.1)
        with Store(), warnings.catch_warnings(record=True, action="always") as caught:
            make(rate, "north", 2)
            replicate(partial(value_of, rate, "north", 0), runs=2, executor=executor)
        assert [str(each.message)[:27] for each in caught] == ["The model searched for rate"]
        for kind in ("Deadlock", "Preempted", "Awkward"):
            try:
                replicate(partial(failing, kind), runs=range(7, 8), executor=executor)
            except Exception as error:
                print(kind in repr(error), getattr(error, "__notes__", [repr(error)])[-1][:18])

    if __name__ == "__main__":
"""
ON_A_POOL = """
        from concurrent.futures import ProcessPoolExecutor
        from multiprocessing import get_context
        with ProcessPoolExecutor(2, get_context("spawn")) as pool:
            study(pool)
"""
ON_A_CLUSTER = """
        from distributed import LocalCluster
        local = {"host": "127.0.0.1", "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
        with LocalCluster(n_workers=1, dashboard_address=None, **local) as cluster:
            with cluster.get_client() as client:
                study(client.get_executor())
"""


@pytest.mark.parametrize("place", [ON_A_POOL, ON_A_CLUSTER], ids=["process pool", "dask"])
def test_other_jobs_give_the_same_result_and_say_which_run_failed(python, place):
    comparison, *failures = python(STUDY + place).splitlines()
    low, high, *waits = map(float, comparison.split())
    assert (low, high) == pytest.approx(ttest_rel(waits[:4], waits[4:]).confidence_interval())
    assert failures == ["True In run 7 of seed 0"] * 3


def test_progress_shows_on_a_terminal_only(capfd):
    replicate(draw, runs=2)
    assert capfd.readouterr() == ("", "")
    source = "from sail_leap.simulation import *; print(replicate(lambda: 4, runs=3).mean())"
    ours, theirs = pty.openpty()
    options = {"stdout": subprocess.PIPE, "stderr": theirs, "env": {**os.environ, "TERM": "xterm"}}
    command = [sys.executable, "-c", source]
    with subprocess.Popen(command, **options) as child, open(ours, "rb", 0) as terminal:
        os.close(theirs)
        shown = b""
        with suppress(OSError):
            for chunk in iter(terminal.readline, b""):
                shown += chunk
        assert child.stdout.read() == b"4.0\n"
    assert b"Replicating" in shown and b"100%" in shown


@pytest.mark.parametrize(
    "start",
    [
        lambda: sprout(sleep, 5),
        lambda: sprout(int, run_me=True),
        lambda: sprout(Processor().work, 5),
        lambda: Periodic(int, 5),
    ],
)
def test_a_model_that_forgets_run_gets_one_warning(start):
    def model(finish):
        start()
        finish()
        return now()

    with pytest.warns(RuntimeWarning, match=r"In b, run 0, the model returned at time 0.*run\(\)") as caught:
        compare({"a": lambda: model(lambda: run(until=5)), "b": lambda: model(int)}, runs=3)
    assert [warning.filename for warning in caught] == [__file__]
    assert replicate(lambda: model(lambda: run(until=0)), runs=1).mean() == 0
    assert replicate(lambda: model(lambda: sleep(1)), runs=1).mean() == 1


def test_a_server_that_is_left_waiting_at_time_0_is_no_slip():
    def model():
        sprout(lambda: interrogate(new(), wait=True))
        return 1

    assert replicate(model, runs=1).mean() == 1


def test_a_model_takes_no_environment_and_compare_no_precision():
    with pytest.raises(TypeError, match=r"replicate\(\) calls the model with no arguments.*no `env`"):
        replicate(lambda env: 1)
    with pytest.raises(TypeError, match=r"design 'a' calls the model with no arguments.*partial"):
        compare({"a": lambda env: 1})
    assert replicate(partial(lambda tellers: tellers, 2), runs=1).mean() == 2
    with pytest.raises(TypeError, match=r"no precision=.*runs=1000\)\.values"):
        compare({"a": draw}, precision=0.05)
    with pytest.raises(TypeError, match=r"no run=\. Its options are runs="):
        compare({"a": draw}, run=5)
    assert 10 < len(replicate(lambda: 1 + draw(), precision=0.05, runs=1000).values) < 1000
