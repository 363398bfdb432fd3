"""Long runs against closed forms."""

from contextlib import suppress
from math import factorial

import pytest

from sail_leap import *
from sail_leap.simulation import *


def serve_customers(customer, rate, count=2000):
    """They come at that rate, and each needs 1 on average."""
    arrivals, services = stream("arrivals"), stream("services")
    for number in range(count):
        if number == 100:
            reset_statistics()
        sleep(arrivals.expovariate(rate))
        sprout(customer, services.expovariate(1))


def assert_agreement(model, **expected):
    runs = replicate(model, runs=10, seed=1)
    for name, value in expected.items():
        low, high = runs.interval(name, level=0.999)
        assert low < value < high and runs.mean(name) == pytest.approx(value, rel=0.15), name


def erlang_loss(servers, load):
    terms = [load**busy / factorial(busy) for busy in range(servers + 1)]
    return terms[-1] / sum(terms)


@pytest.mark.parametrize(("servers", "rate"), [(1, 0.5), (3, 1.5)])
def test_m_m_c(servers, rate):
    def bank():
        def customer(service):
            with tellers.hold():
                sleep(service)

        tellers = Resource(servers)
        serve_customers(customer, rate)
        return {"wait": tellers.waits.mean, "queue": tellers.queue.mean, "load": tellers.utilization}

    loss = erlang_loss(servers, rate)
    wait = loss / (1 - rate / servers * (1 - loss)) / (servers - rate)
    assert_agreement(bank, wait=wait, queue=rate * wait, load=rate / servers)


def test_erlangs_loss_formula():
    def exchange():
        def call(length):
            with suppress(TimeoutError), lines.hold(timeout=0):
                sleep(length)

        lines = Resource(4)
        serve_customers(call, 3)
        return {"lost": 1 - lines.waits.count / 1900, "busy": lines.busy.mean}

    assert_agreement(exchange, lost=erlang_loss(4, 3), busy=3 * (1 - erlang_loss(4, 3)))


@pytest.mark.parametrize("server", ["resource", "preempting resource", "processor"])
def test_m_m_1_with_two_priorities(server):
    def model():
        def customer(service):
            this_process().priority = kind = stream("kinds").randrange(2)
            arrival = now()
            cpu.work(service) if server == "processor" else use_desk(service)
            stays[kind].add(now() - arrival)

        def use_desk(service):
            try:
                with desk.hold():
                    sleep(service)
            except Preempted as eviction:
                use_desk(eviction.remaining)

        desk, cpu, stays = Resource(preempt=server != "resource"), Processor(), [Tally(), Tally()]
        serve_customers(customer, 0.6)
        return {"first": stays[0].mean, "second": stays[1].mean}

    if server == "resource":  # Cobham's formula.
        assert_agreement(model, first=1 + 0.6 / 0.7, second=1 + 0.6 / (0.7 * 0.4))
    else:
        assert_agreement(model, first=1 / 0.7, second=1 / (0.7 * 0.4))
