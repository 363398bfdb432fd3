"""A trace of a model as a store, a DataFrame and a file for Perfetto."""

import json
import sys
from fractions import Fraction
from itertools import pairwise

import pytest

from sail_leap import *
from sail_leap.simulation import *

from .models import bank, inversion

process, state, length, wants, holds, holder = items("process state length wants holds holder")
function, parent, late, track, time, value, kind = items("function parent late track time value kind")


def trace_of(program, **options):
    with Scheduler(), Trace(**options) as trace:
        program()
    return trace


def readings(trace):
    found = {}
    with trace.to_store():
        for _, name, when, number in foreach(lambda r, n, t, v: track(r, n) & time(r, t) & value(r, v)):
            found.setdefault(name, []).append((when, number))
    return {name: sorted(each) for name, each in found.items()}


@pytest.fixture
def perfetto(tmp_path):
    def events_of(program, **options):
        trace_of(program, **options).save(tmp_path / "t.json")
        text = (tmp_path / "t.json").read_text()
        return json.loads(text, parse_constant=pytest.fail)["traceEvents"]

    return events_of


def test_the_store_answers_who_waited_for_whom():
    with trace_of(inversion).to_store():
        queued = foreach(lambda s, p, n, x: state(s, "queueing") & process(s, p) & length(s, n) & wants(s, x))
        assert {row[1:] for row in queued} == {("steering", 153, "bus"), ("weather", 150, "cpu")}
        held = foreach(lambda h, p, n: holds(h, "cpu") & holder(h, p) & length(h, n))
        assert sorted(row[1:] for row in held) == [
            ("radio", 150),
            ("steering", 2),
            ("weather", 2),
            ("weather", 2),
        ]
        assert first(lambda r, p, n: late(r, n) & process(r, p) & kind(r, "miss"))[1:] == ("steering", 56)
        assert set(objects_of(function, "task")) == set(objects_of(parent, "main"))
        assert len(objects_of(function, "task")) == 3


@pytest.mark.parametrize("options", [{}, {"limit": 1}, {"limit": 7}, {"kinds": []}])
@pytest.mark.parametrize(
    "program",
    [
        lambda: None,
        lambda: inversion(Fraction(1, 3)),
        lambda: replicate(lambda: inversion(1e100) or 0, runs=2),
        lambda: sleep(Gauge(float("inf"), name="\ud800").value and 10**305),
    ],
)
def test_every_trace_can_be_written_in_every_form(tmp_path, program, options):
    trace = trace_of(program, **options)
    for suffix in (".leap", ".txt", ".json", ".html"):
        trace.save(tmp_path / f"t{suffix}")
    assert set(Store.load(tmp_path / "t.leap")) == set(trace.to_store()) != set()
    assert json.loads((tmp_path / "t.json").read_text(), parse_constant=pytest.fail)["traceEvents"]
    assert list(trace.to_pandas().step) == [record.step for record in trace.records]


def test_tracks_follow_every_kind_of_gauge():
    bell, here = items("bell here")

    def program():
        desk, tank = Resource(name="desk"), Level(initial=5, name="tank")
        own, _ = Gauge(Fraction(1, 2), name="own"), Gauge.of(lambda x: here(x, ANY), name="present")
        waiters = [sprout(lambda: interrogate(bell, wait=True)) for _ in range(3)]
        desk.acquire()
        sprout(lambda: desk.acquire(timeout=2))
        sleep(1)
        own.value = 3
        tank.get(2)
        make(here("ann", True))
        sleep(2)
        desk.capacity = 4
        desk.release()
        for number in range(7):
            cause(bell, number)
        join(waiters)

    assert readings(trace_of(program, kinds=[])) == {
        "desk queue": [(0, 1), (2, 0)],
        "desk busy": [(0, 1), (3, 0)],
        "desk capacity": [(0, 1), (3, 4)],
        "tank contents": [(0, 5), (1, 3)],
        "own": [(0, 0.5), (1, 3)],
        "present": [(0, 0), (1, 1)],
        "bell waiters": [(0, 3), (3, 0)],
        "bell notices": [(3, 4)],
    }


def test_tracks_agree_with_the_models_own_statistics():
    chance = stream("all")
    with Trace() as trace:
        desk, cpu = (
            Resource(2, preempt=True, name="desk", keep=True),
            Processor(2, tick=1, name="cpu", keep=True),
        )

        def visitor():
            try:
                with desk.hold(timeout=chance.randrange(9), priority=chance.randrange(3)):
                    cpu.work(chance.randrange(6))
            except (TimeoutError, Preempted):
                cpu.work(2)

        for _ in range(100):
            sprout(visitor)
            sleep(chance.randrange(4))
        run()
    traced = readings(trace)
    for gauge in (desk.queue, desk.busy, cpu.queue, cpu.busy):
        own = traced[gauge.name]
        changes = own[:1] + [later for earlier, later in pairwise(own) if later[1] != earlier[1]]
        assert changes == list(gauge.to_pandas().itertuples(index=False, name=None))


def test_a_limit_keeps_the_value_of_a_gauge_that_changed_long_ago():
    def program():
        quiet, busy = Gauge(name="quiet"), Gauge(name="busy")
        quiet.value = 9
        for busy.value in range(100):
            sleep(1)

    assert readings(trace_of(program, limit=2)) == {"quiet": [(0, 9)], "busy": [(97, 97), (98, 98), (99, 99)]}


def test_the_records_as_a_data_frame(monkeypatch):
    trace = trace_of(lambda: bank(2), kinds=["sprout"])
    frame = trace.to_pandas()
    assert list(frame) == ["step", "time", "kind", "process", "other", "file", "line", "text"]
    assert frame[["time", "process", "other", "text"]].to_numpy().tolist() == [
        [0, "main", "customer", "sprouts customer"],
        [4, "main", "customer #2", "sprouts customer #2"],
    ]
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(SailError, match="pip install pandas"):
        trace.to_pandas()


def test_finished_work_is_not_called_a_timeout():
    (record,) = trace_of(lambda: Processor(name="cpu").work(1), kinds=["wake"]).records
    assert record.text == "is woken from waiting for its work on cpu"


def test_a_notebook_gets_advice_in_place_of_a_huge_page(monkeypatch):
    monkeypatch.setattr("sail_leap._tracing.page._MOST_ROWS_IN_A_NOTEBOOK", 100)
    assert "trace.save" in trace_of(lambda: bank(20))._repr_html_()[:200]
    assert Trace()._repr_html_() is None


def test_perfetto_gets_cores_deadlines_and_counters(perfetto):
    events = perfetto(inversion)
    assert [(e["name"], round(e["dur"] / 1e6), e["args"]) for e in events if e.get("cat") == "core"] == [
        ("weather", 2, {"preempted": True}),
        ("radio", 150, {"preempted": False}),
        ("weather", 2, {"preempted": False}),
        ("steering", 2, {"preempted": False, "late by": 56}),
    ]
    queue = [(round(e["ts"] / 1e6), e["args"]["value"]) for e in events if e["name"] == "bus queue"]
    assert queue == [(0, 0), (1, 1), (154, 0)]
    assert [round(e["ts"] / 1e6) for e in events if e["name"] == "deadline"] == [100]
    assert {"works on cpu", "waits for a core of cpu"} <= {e["name"] for e in events}


@pytest.mark.parametrize(
    ("seconds", "microseconds", "caveat"),
    [
        (1e-3, 1e3, ""),
        (1e-9, 1e3, " (times multiplied by 1e6)"),
        (3e10, 3e13, " (times multiplied by 1e-3)"),
    ],
)
def test_perfettos_steps_are_scaled_to_the_run(perfetto, seconds, microseconds, caveat):
    events = perfetto(lambda: [sleep(seconds / 2000) for _ in range(2000)])
    assert events[0]["args"]["name"] == f"SAIL scheduler{caveat}"
    slices = [(int(e["ts"] * 1000), int(e["dur"] * 1000)) for e in events if e["ph"] == "X"]
    assert sum(slices[-1]) / 1000 == pytest.approx(microseconds, rel=0.02)
    assert all(0 < dur == following - ts for (ts, dur), (following, _) in pairwise(slices))
