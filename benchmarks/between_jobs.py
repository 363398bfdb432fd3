"""How soon a job hears of another's change, what waiting and calling cost, and the room a store takes."""

import multiprocessing
import random
import time
from multiprocessing.managers import BaseManager
from statistics import median

from benchmarks.places import BACK_ENDS
from sail_leap import ANY, Scheduler, Store, erase, item, make, run, wait_for

CHANGES = 100
CALLS = 1000
sent, kept = item("sent"), item("kept")


def _send_at_odd_moments(place: str) -> None:
    rng = random.Random(1)
    with Store.open(place):
        for number in range(CHANGES):
            time.sleep(rng.uniform(0.05, 0.1))  # Long enough for the waiter to be at its slowest.
            make(sent(number, time.time()))


def echo(value: int) -> int:
    return value


def _serve(place: str) -> None:
    from sail_leap.jobs import serve

    with Store.open(place), Scheduler(real_time=True), serve(echo):
        run()


class Echo:
    def echo(self, value: int) -> int:
        return value


class Manager(BaseManager):
    pass


Manager.register("Echo", Echo)


def _started(function, place: str):
    job = multiprocessing.get_context("fork").Process(target=function, args=[place], daemon=True)
    job.start()
    return job


def _waking(place: str) -> tuple[float, float]:
    """The median seconds from the start of a make to a waiter's waking, and an idle one's share of a core."""
    sender = _started(_send_at_odd_moments, place)
    with Store.open(place), Scheduler(real_time=True):
        delays = []
        for number in range(CHANGES):
            moment = wait_for(lambda moment: sent(number, moment))
            delays.append(time.time() - moment)
        sender.join()
        start = time.process_time()
        wait_for(sent("never", ANY), timeout=5)
        return median(delays), (time.process_time() - start) / 5


def _round_trip(call) -> float:
    times = []
    for number in range(CALLS):
        start = time.perf_counter()
        assert call(number) == number
        times.append(time.perf_counter() - start)
    return median(times)


def _asking(place: str) -> float:
    from sail_leap.jobs import ask

    server = _started(_serve, place)
    with Store.open(place), Scheduler(real_time=True):
        seconds = _round_trip(lambda number: ask("echo", number))
    server.kill()
    return seconds


def _size_after_churn(back_end) -> int:
    """Its most during a million makes and erases of different terms, a hundred to a transaction."""
    place = back_end.new_place()
    largest = 0
    with Store.open(place) as store:
        store.update(kept(number, True) for number in range(1000))
        for start in range(0, 1_000_000, 100):
            store.update(sent(f"term {number}", number) for number in range(start, start + 100))
            erase(sent(ANY, ANY))
            if start % 10_000 == 0:
                largest = max(largest, back_end.size_of(place))
    return largest


def report_between_jobs() -> None:
    with Manager() as manager:
        theirs = _round_trip(manager.Echo().echo)
    for back_end in BACK_ENDS:
        delay, share = _waking(back_end.new_place())
        ours = _asking(back_end.new_place())
        print(f"between jobs, in {back_end.name}:")
        print(f"    a waiter wakes after {1000 * delay:.1f} ms (target 10)")
        print(f"    an idle waiter takes {share:.1%} of a core (target 2%)")
        print(f"    ask() takes {1000 * ours:.2f} ms, {ours / theirs:.0f} times multiprocessing.managers")
        print(
            f"    a million makes and erases take {_size_after_churn(back_end) / 1e6:.1f} MB (target 20)",
            flush=True,
        )
