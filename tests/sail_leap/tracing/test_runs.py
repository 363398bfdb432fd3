"""A trace's runs, their own times, and the arguments of their processes."""

import gc
import json
import weakref
from enum import Enum
from fractions import Fraction
from functools import partial

import numpy
import pytest

from sail_leap import *
from sail_leap._tracing.arguments import text_of_arguments
from sail_leap.simulation import *


def saved(trace, path):
    trace.save(path)
    return path.read_text()


def test_runs_are_named_and_times_in_the_text_are_their_own(tmp_path):
    bell = item("bell")
    with Trace(kinds=["cause"]) as trace:
        for name in ("monday", None, "monday", None):
            with Scheduler(name=name):
                sleep(5)
                cause(bell, 1)
        sleep(1)
        cause(bell, 1)
    lines = saved(trace, tmp_path / "t.txt").splitlines()[1:]
    assert lines[::2] == ["(in monday)", "(in run 1)", "(in monday #2)", "(in run 2)", "(in main run)"]
    assert [line.split()[1] for line in lines[1::2]] == ["5", "5", "5", "5", "1"]
    assert [record.time for record in trace.records] == [5, 10, 15, 20, 21]


def test_perfetto_names_runs_and_marks_a_deadline_when_its_own_run_reaches_it(tmp_path):
    with Trace() as trace:
        sprout(partial(Processor().work, 10, deadline=4))
        sleep(1)
        with Scheduler(name="inner"):
            Processor().work(100, deadline=103)
        run()
    events = json.loads(saved(trace, tmp_path / "t.json"))["traceEvents"]
    titles = [event["args"]["name"] for event in events if event["name"] == "process_name"]
    assert titles == ["main run", "inner", "Cores and gauges"]
    assert [round(event["ts"] / 1e6) for event in events if event["name"] == "deadline"] == [104]


class Patient:
    def __repr__(self):
        raise AssertionError("A trace must not run this.")


class Ward(Enum):
    EAST = 1


def arguments_shown(*arguments):
    with Trace() as trace:
        process = sprout(partial(lambda *_: None, *arguments[:1]), *arguments[1:])
    return text_of_arguments(trace._recorded().history().timeline.lanes[process].arguments)


@pytest.mark.parametrize(
    ("arguments", "text"),
    [
        ((), ""),
        (("Ann", 1234567, 1 / 3, None, "fifth"), "'Ann', 1234567, 0.333333, None, …"),
        ((numpy.int64(3), numpy.str_("Ben"), numpy.zeros(3), True), "3, 'Ben', <ndarray>, True"),
        ((Patient(), Ward.EAST, item("bed"), Fraction(1, 2)), "<Patient>, EAST, bed, 0.5"),
        (("x" * 1000, 10**5000), f"'{'x' * 30}…', 1e+300"),
    ],
    ids=range(5),
)
def test_short_arguments(arguments, text):
    assert arguments_shown(*arguments) == text


def test_a_trace_keeps_no_argument_alive():
    patient = Patient()
    reference = weakref.ref(patient)
    with Trace() as trace:
        join(sprout(lambda _: None, patient))
    del patient
    gc.collect()
    assert reference() is None and trace.records
