"""Long traces: the time to record and to write one, and the memory that takes."""

import os
import re
import tempfile
from pathlib import Path

from benchmarks.harness import Race, case
from sail_leap import *
from sail_leap.simulation import Resource, stream

RECORDS_A_CUSTOMER = 14
free, at = items("free at")


def traced_bank(records: int) -> Trace:
    """With the limit that `sail run` sets."""

    def customer(seconds: float) -> None:
        with tellers.hold():
            sleep(seconds)

    with Scheduler(), Trace(limit=1_000_000) as trace:
        tellers, rng = Resource(3), stream("all")
        for _ in range(records // RECORDS_A_CUSTOMER):
            sleep(rng.expovariate(2.4))
            sprout(customer, rng.expovariate(1))
        run()
    return trace


def save(trace: Trace, suffix: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        trace.save(os.path.join(folder, f"trace{suffix}"))


@case("trace written as a page", 100_000)
def writing(records: int) -> Race:
    def contender(suffix: str):
        def prepare():
            trace = traced_bank(records)
            return lambda: save(trace, suffix)

        return prepare

    return Race(contender(".html"), {"as text": contender(".txt")}, records)


@case("trace recorded and written", 100_000)
def recording_and_writing(records: int) -> Race:
    return Race(lambda: lambda: save(traced_bank(records), ".html"), {}, records)


@case("claims under a trace", 3000)
def claims(patients: int) -> Race:
    """Half of them hold a nurse while the other half wait. Each moves its nurse, which the query reads."""
    nurses = range(patients // 2)

    def patient(minutes: int) -> None:
        with claim(lambda nurse, ward: take(free(nurse, True)) & at(nurse, ward)) as (nurse, ward):
            sleep(minutes)
            erase(at(nurse, ward))
            make(at(nurse, ward + 1))

    def untraced() -> float:
        current_store().update(fact for nurse in nurses for fact in (free(nurse, True), at(nurse, 0)))
        join([sprout(patient, 1 + number) for number in range(patients)])
        return now()

    def traced() -> float:
        with Trace() as trace:
            end = untraced()
        assert trace.records  # A trace puts off half of its work until it is read.
        return end

    return Race(lambda: traced, {"untraced": lambda: untraced}, patients)


def peak_bytes_a_record(records: int = 1_000_000) -> float:
    """Of the whole interpreter, by the time the page is written. It needs Linux."""
    save(traced_bank(records), ".html")
    # getrusage() would include the peak of the process that started this one.
    return int(re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())[1]) * 1024 / records
