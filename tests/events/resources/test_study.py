"""What all the parts of a model share: their scheduler, warm-up, tracing and flat memory."""

import gc
import pickle
import sys
from contextlib import suppress

import pytest

from sail_leap import *
from sail_leap.simulation import *


class Model:
    def __init__(self):
        self.desk, self.cpu = Resource(name="desk", preempt=True), Processor(name="cpu")
        self.tank, self.shelf = Level(9, 5, name="tank"), Buffer(name="shelf")
        self.tally, self.gauge, self.attribute = Tally(), Gauge(), new()
        self.matches = Gauge.of(lambda x: self.attribute(x, 1))

    def customer(self):
        try:
            with self.desk.hold():
                self.touch()
                self.cpu.work(2, deadline=0)
        finally:
            self.touch()

    def touch(self):
        self.tally.add(now()), self.shelf.put(1), self.tank.put(0.5, timeout=0)
        self.gauge.value += 1
        make(self.attribute(self.gauge.value, 1))

    def figures(self):
        parts = self.desk, self.cpu, self.tank, self.shelf, self.tally, self.gauge, self.matches
        return [*map(str, parts), self.desk.busy.value, self.desk.queue.value, self.shelf.contents.value]


@pytest.mark.parametrize(
    "use",
    [
        lambda model: model.desk.acquire(),
        lambda model: model.desk.hold().__enter__(),
        lambda model: model.desk.release(),
        lambda model: setattr(model.desk, "capacity", 2),
        lambda model: model.desk.reset(),
        lambda model: model.cpu.work(1),
        lambda model: model.tank.get(1),
        lambda model: model.shelf.put(1),
        lambda model: model.tally.add(1),
        lambda model: setattr(model.gauge, "value", 2),
    ],
)
def test_a_part_cannot_be_used_from_another_scheduler(use):
    with Scheduler():
        closed = Model()
    for model in (Model(), closed):
        before = model.figures()
        with Scheduler(), pytest.raises(ProcessError, match="Make it inside the model"):
            use(model)
        assert model.figures() == before


def test_a_part_cannot_be_pickled():
    with pytest.raises(TypeError, match="Send its figures"):
        pickle.dumps(Resource())


def test_statistics_stand_as_they_were_when_the_scheduler_began_to_close():
    def slow_to_end():
        try:
            suspend()
        finally:
            model.cpu.work(10, deadline=0), reset_statistics(), Gauge(3).reset()

    with Scheduler():
        model = Model()
        for function in (slow_to_end, *[model.customer] * 4):
            sprout(function)
        sleep(3)
        before = model.figures()
    assert model.figures() == before


def test_a_warm_up_ends_for_one_or_for_all():
    model = Model()
    sprout(model.customer), sprout(model.customer), sleep(3)
    model.tally.reset()
    assert (model.tally.count, model.desk.waits.count) == (0, 2)
    with Scheduler():
        reset_statistics()
    assert model.desk.waits.count == 2
    reset_statistics()
    assert (model.desk.waits.count, model.cpu.missed, model.gauge.value, model.matches.min) == (0, 0, 3, 3)
    sleep(2)
    assert (model.desk.utilization, model.cpu.busy.mean, model.desk.queue.max) == (0.5, 0.5, 0)
    assert (model.gauge.mean, model.matches.mean, model.shelf.contents.mean) == (3.5, 3.5, 3.5)


def test_streams_are_independent_and_the_same_in_each_fresh_scheduler():
    assert stream("a") is stream("a")
    draws = [stream("a").random(), stream("b").random(), stream("a").random()]
    with Scheduler():
        assert [stream("a").random(), stream("a").random(), stream("b").random()] == [*draws[::2], draws[1]]
    assert len(set(draws)) == 3
    with pytest.raises(TypeError, match="name is a string"):
        stream(1)


def test_everything_is_traced():
    def chore():
        with suppress(Preempted), model.desk.hold(priority=9):
            model.tank.get(8, timeout=1)
            model.shelf.put(model.shelf.get())

    model = Model()
    with Trace(kinds=["acquire", "release", "put", "get", "miss", "interrupt", "wait"]) as trace:
        sprout(chore)
        model.cpu.work(2, deadline=1.5)
        model.shelf.put("box"), model.tank.get(2), model.desk.acquire()
        sprout(model.desk.acquire, name="next")
    assert [f"{record.time} {record.process} {record.text}" for record in trace.records] == [
        "0 chore acquires desk",
        "0 chore waits for 8 from tank",
        "0 main waits for its work on cpu",
        "0 main acquires cpu",
        "1 chore waits for a thing from shelf",
        "2 main misses its deadline of 1.5 on cpu, by 0.5",
        "2 main releases cpu",
        "2 main puts 'box' into shelf",
        "2 chore gets 'box' from shelf",
        "2 main gets 2 from tank",
        "2 chore releases desk",
        "2 main interrupts chore, because of 'evicted from desk'",
        "2 main acquires desk",
        "2 next waits for the resource desk",
        "2 chore puts 'box' into shelf",
    ]


def longest_log_and_growth(read):
    def customer(number):
        with suppress(TimeoutError, Preempted), desk.hold(priority=number % 3, timeout=2.5):
            shelf.put(number), tank.put(1), tank.get(1), tally.add(shelf.get())
            cpu.work(1.2)

    def blocks_after(customers):
        for number in range(customers):
            sprout(customer, number), sleep(1.0)
            if read != "nothing" and number % 100 == 0:
                assert getattr(desk, read).mean >= 0
        gc.collect()
        return sys.getallocatedblocks()

    desk, cpu = Resource(preempt=True, inherit=True), Processor()
    tank, shelf, tally = Level(), Buffer(), Tally()
    logs = desk.waits._log, desk.busy._log, desk.queue._log, cpu.waits._log, tank.contents._log, tally._log
    sizes = [blocks_after(customers) for customers in (1200, 1200)]
    return max(map(len, logs)), sizes[1] - sizes[0]


@pytest.mark.parametrize("read", ["nothing", "busy", "waits"])
def test_memory_stays_flat_whichever_statistic_is_watched(read, alone):
    longest_log, growth = alone(longest_log_and_growth, read)
    assert longest_log < 2100
    assert growth < 6000  # The logs come and go. A kept process would take several blocks.
