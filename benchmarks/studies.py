"""Replications and periodic tasks. These have no peer: they are here for --scaling."""

import resource
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import nullcontext
from functools import partial
from time import process_time

from benchmarks.harness import Race, TimedElsewhere, case
from sail_leap import *
from sail_leap.simulation import Processor, replicate, stream

_DATUMS_A_RUN = 20
_parts: list[Item] = []


def _wear_a_part() -> int:
    part = _parts[stream("parts").randrange(len(_parts))]
    part.datum["uses"].append(now())
    return len(part.datum["uses"])


def _time_of_all_jobs() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return process_time() + children.ru_utime + children.ru_stime


def _among_datums(make_executor, runs: int) -> Race:
    def ours() -> TimedElsewhere:
        _parts[:] = [new({"uses": []}) for _ in range(_DATUMS_A_RUN * runs)]
        start = _time_of_all_jobs()
        with make_executor() as executor:
            mean = replicate(_wear_a_part, runs=runs, executor=executor).mean()
        seconds = _time_of_all_jobs() - start
        _parts.clear()
        if mean != 1:
            raise AssertionError("A run saw what another had changed.")
        return TimedElsewhere(seconds, mean)

    return Race(lambda: ours, {}, runs)


case("replicate among many datums", 100)(partial(_among_datums, nullcontext))
case("replicate among many datums, threads", 100)(partial(_among_datums, partial(ThreadPoolExecutor, 2)))
case("replicate among many datums, jobs", 100)(partial(_among_datums, partial(ProcessPoolExecutor, 2)))


@case("replicate to a precision", 1000)
def to_a_precision(runs: int) -> Race:
    """The precision is the one that takes about so many runs."""

    def ours() -> float:
        precision = 1.96 * 0.2 / runs**0.5
        return replicate(lambda: stream("x").gauss(1, 0.2), runs=10 * runs, precision=precision).mean()

    return Race(lambda: ours, {}, runs)


@case("periodic tasks that overload a core", 100)
def overload(tasks: int) -> Race:
    from sail_leap.simulation import Periodic  # An older commit, to compare with, has none.

    def ours() -> int:
        cpu = Processor(policy="deadline")
        every_task = [Periodic(partial(cpu.work, 2), tasks, abort=True) for _ in range(tasks)]
        run(until=20 * tasks)
        return sum(task.missed for task in every_task)

    return Race(lambda: ours, {}, 20 * tasks)
