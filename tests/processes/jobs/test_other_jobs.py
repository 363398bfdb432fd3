"""What reaches another job and comes back, whichever call sends it there."""

import asyncio
import sys
from argparse import Namespace
from concurrent.futures import Executor

import pytest

from sail_leap import *
from sail_leap._cli import executors

PROGRAM = """
    import warnings
    from collections import Counter
    from functools import partial
    from sail_leap import *
    from sail_leap.simulation import replicate

    fee, lanes = new(), [new(), new()]

    def toll():
        return item("bridge toll").datum

    def total(given):
        return toll() + fee.datum + lanes[1].datum + given.datum

    def looked_up(name):
        return item(name).datum

    class Jam(Exception):
        def __init__(self, machine, part):
            super().__init__(f"{machine} jammed on {part}")
            self.part = part

    class Worn(Exception):
        def __init__(self, part):
            super().__init__(f"{part} is worn")

    def fail(kind, *arguments):
        raise kind(*arguments)

    def counted(counter):
        return counter + Counter(type(counter).__name__.split())

    def use(executor):
        given = new()
        for n in (1, 2):
            item("bridge toll").datum, fee.datum, lanes[1].datum, given.datum = n, 10 * n, 100 * n, 1000 * n
            model = partial(total, given)
            print(
                offload(model, executor=executor),
                *replicate(model, runs=1, executor=executor).values,
                *explore(model, executor=executor).outcomes,
            )
        print(offload(counted, Counter("a"), executor=executor))
        item("bridge toll").datum = 3
        with warnings.catch_warnings(record=True, action="always") as caught:
            offload(looked_up, "bridge toll", executor=executor)
        print(*[str(each.message)[:60] for each in caught])

    if __name__ == "__main__":
"""
EXPECTED = [
    "1111 1111 1111",
    "2222 2222 2222",
    "Counter({'a': 1, 'Counter': 1})",
    "The offloaded function read the datum of item('bridge toll')",
]
IN_A_POOL = """
        from concurrent.futures import ProcessPoolExecutor
        from multiprocessing import get_context
        with ProcessPoolExecutor(1, get_context("{}")) as pool:
"""
ON_A_CLUSTER = """
        from distributed import LocalCluster
        local = {"host": "127.0.0.1", "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
        with LocalCluster(n_workers=1, dashboard_address=None, **local) as cluster:
            client = cluster.get_client()
            pool = client.get_executor()
"""


@pytest.mark.parametrize(
    "place",
    [IN_A_POOL.format("fork"), IN_A_POOL.format("spawn"), ON_A_CLUSTER],
    ids=["fork", "spawn", "dask"],
)
def test_a_pool_that_is_used_twice_sees_the_present_datums(python, place):
    assert python(PROGRAM + place + "            use(pool)").splitlines() == EXPECTED


def test_nothing_that_fails_to_unpickle_breaks_a_pool(python):
    body = """
            for call in offload, lambda model, **options: replicate(model, runs=1, **options):
                for error in (Jam, "lathe", 7), (Worn, "belt"):
                    try:
                        call(partial(fail, *error), executor=pool)
                    except error[0] as caught:
                        print(caught, getattr(caught, "part", ""), "in fail" in str(caught.__cause__))
            def late():
                pass
            for function in late, partial(Jam, "lathe", 7):
                try:
                    offload(function, executor=pool)
                except (AttributeError, TypeError) as caught:
                    print(type(caught).__name__, "first used" in str(vars(caught)))
            print(offload(abs, -1, executor=pool))
    """
    assert python(PROGRAM + IN_A_POOL.format("fork") + body).splitlines() == [
        *["lathe jammed on 7 7 True", "belt is worn  True"] * 2,
        *["AttributeError True", "TypeError False", "1"],
    ]


def test_an_async_function_is_run_to_its_end():
    async def double(n):
        await asyncio.sleep(0)
        return 2 * n

    assert offload(double, 4) == 8


def test_windows_gets_no_more_jobs_than_it_allows(monkeypatch, capsys):
    sizes = []
    monkeypatch.setattr(executors, "ProcessPoolExecutor", lambda size, **_: sizes.append(size) or Executor())
    monkeypatch.setattr(sys, "platform", "win32")
    with executors.executor_for(Namespace(cluster=None, jobs=62)):
        assert sizes == [61]
    assert "Windows allows 61 jobs" in capsys.readouterr().err
