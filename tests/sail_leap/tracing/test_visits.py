"""trace.visits(), and a trace as a CSV file."""

import sys
from contextlib import suppress
from random import Random

import pandas
import pytest

from sail_leap import *
from sail_leap.simulation import *

from .models import bank

free = item("free")


def rows(trace, *columns):
    return trace.visits()[[*columns, "asked", "got", "left", "outcome"]].fillna(-1).to_numpy().tolist()


def use(block, length):
    with suppress(TimeoutError, Preempted), block():
        sleep(length)


def test_a_row_for_each_visit_in_its_runs_own_time():
    def customer(desk, minutes, patience):
        if desk.acquire(timeout=patience):
            sleep(minutes)

    with Trace(kinds=[]) as trace:
        for name in ("monday", "tuesday"):
            with Scheduler(name=name):
                desk = Resource(name="desk")
                join([sprout(customer, desk, *row) for row in [(5, None), (1, 2), (3, None)]])
    assert " ".join(trace.visits()) == "run process function resource priority asked got left outcome"
    assert rows(trace, "run", "process", "function", "resource", "priority")[3:] == [
        ["tuesday", "customer #4", "customer", "desk", 7, 0, 0, 5, "served"],
        ["tuesday", "customer #5", "customer", "desk", 7, 0, -1, 2, "gave up"],
        ["tuesday", "customer #6", "customer", "desk", 7, 0, 5, 8, "served"],
    ]


@pytest.mark.parametrize("closes_in_the_trace", [False, True])
def test_every_outcome(closes_in_the_trace):
    def model():
        desk, cpu = Resource(preempt=True, name="desk"), Processor(name="cpu")
        sprout(use, lambda: desk.hold(priority=5), 10)
        sleep(1)
        sprout(use, lambda: desk.hold(priority=1), 10)
        doomed = sprout(use, desk.hold, 1)
        sprout(use, desk.hold, 1)
        for length in (1, 10, 1):
            sprout(cpu.work, length)
        sleep(2)
        terminate(doomed)

    if closes_in_the_trace:
        with Trace() as trace, Scheduler():
            model()
    else:
        with Scheduler(), Trace() as trace:
            model()
    assert rows(trace, "resource", "priority") == [
        ["desk", 5, 0, 0, 1, "evicted"],
        ["desk", 1, 1, 1, -1, "holding"],
        ["desk", 7, 1, -1, 3, "stopped"],
        ["desk", 7, 1, -1, -1, "waiting"],
        ["cpu", 7, 1, 1, 2, "served"],
        ["cpu", 7, 1, 2, -1, "holding"],
        ["cpu", 7, 1, -1, -1, "waiting"],
    ]


def test_requests_that_are_older_than_the_trace():
    desk, cpu = Resource(name="desk"), Processor(name="cpu")
    for length in (3, 10, 1):
        sprout(use, desk.hold, length)
    sprout(cpu.work, 10)
    sleep(1)
    with Trace() as trace:
        sleep(4)
    assert rows(trace, "resource") == [
        ["desk", -1, -1, 3, "served"],
        ["desk", -1, 3, -1, "holding"],
        ["desk", -1, -1, -1, "waiting"],
        ["cpu", -1, -1, -1, "holding"],
    ]


def test_a_limit_keeps_the_latest_and_those_that_are_open():
    with Trace(limit=2) as trace:
        Resource().acquire()
        bank(5)
    assert list(trace.visits().process) == ["main", "customer #4", "customer #5"]


def test_no_visits_still_have_columns_of_numbers():
    with Trace() as trace:
        sleep(1)
    assert trace.visits().empty and trace.visits().got.dtype == float


def test_the_file_needs_no_pandas_and_holds_no_formula(tmp_path, monkeypatch):
    with Trace() as trace, Scheduler(name="=1+1"):
        desk = Resource(name='a,"b"')
        sprout(use, lambda: desk.hold(priority=-1), 1 / 3, name="@x")
        sprout(use, desk.hold, 5)
        sleep(1)
    frame = trace.visits()
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "pandas", None)
        trace.save(tmp_path / "t.csv")
        with pytest.raises(SailError, match="pip install pandas"):
            trace.visits()
    read = pandas.read_csv(tmp_path / "t.csv")
    assert (list(read.run), list(read.process)) == (["'=1+1"] * 2, ["'@x", "use"])
    pandas.testing.assert_frame_equal(read.iloc[:, 2:], frame.iloc[:, 2:], check_dtype=False)


def test_they_are_ciws_records():
    import ciw

    chance, customers = Random(1), 300
    gaps, services, patiences = (
        [chance.expovariate(rate) for _ in range(customers)] for rate in (2.5, 1, 0.7)
    )

    class OfEachCustomer(ciw.dists.Distribution):
        def __init__(self, values):
            self.values = values

        def sample(self, t=None, ind=None):
            return self.values[ind.id_number - 1]

    class InTurn(OfEachCustomer):
        """Ciw's own Sequential cannot be copied in newer Pythons."""

        def sample(self, t=None, ind=None):
            return self.values.pop(0)

    network = ciw.create_network(
        arrival_distributions=[InTurn([*gaps, float("inf")])],
        service_distributions=[OfEachCustomer(services)],
        reneging_time_distributions=[OfEachCustomer(patiences)],
        number_of_servers=[2],
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(10_000)
    records = pandas.DataFrame(simulation.get_all_records()).sort_values("id_number")

    def customer(service, patience):
        with suppress(TimeoutError), tellers.hold(timeout=patience):
            sleep(service)

    with Trace() as trace:
        tellers = Resource(2)
        for gap, *rest in zip(gaps, services, patiences, strict=True):
            sleep(gap)
            sprout(customer, *rest)
        run()
    visits = trace.visits()
    for ours, theirs in [("asked", "arrival_date"), ("got", "service_start_date"), ("left", "exit_date")]:
        assert list(visits[ours]) == pytest.approx(list(records[theirs]), nan_ok=True)
    assert list(visits.outcome) == list(records.record_type.map({"service": "served", "renege": "gave up"}))
    assert 50 < sum(visits.outcome == "gave up") < 250
