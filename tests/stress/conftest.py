"""Invariants and size for the stress tests. STRESS=100 in the environment makes them 100 times as long."""

import os
from collections import Counter

import pytest

from events.channels import Channel, Channels, Interrogation
from processes.kernel.waits import Join, Rest
from processes.scheduler import this_thread
from sail_leap import *


@pytest.fixture(scope="session")
def scale():
    return int(os.environ.get("STRESS", "1"))


@pytest.fixture(scope="session")
def check_scheduler():
    def check():
        """One process runs, and each of the others is in just the queues that its state calls for."""
        dispatcher = this_thread.dispatcher
        found = [(p, level) for level, queue in dispatcher.queues.items() for p in queue]
        found += [(p, channel) for channel in dispatcher.part(Channels) for p in channel.waiters]
        found += [(p, awaited) for awaited in dispatcher.living for p in awaited._joiners or ()]
        found += [(p, "run") for p in dispatcher.clock.resting]
        timed = [timer[2] for timer in dispatcher.clock._timers if timer[2]._timer is timer]
        found += [(p, "clock") for p in timed if isinstance(p, Process)]
        expected = []
        for p in dispatcher.living:
            assert p.status != "terminated"
            wait, places = p._wait, ["clock"] if p._timer else []
            if wait is None:
                assert not places
                places = [p.priority] if p.status == "ready" else []
            elif isinstance(wait, Channel | Interrogation):
                places += getattr(wait, "channels", [wait])
            elif isinstance(wait, Join):
                assert wait.remaining
                places += wait.remaining
            elif isinstance(wait, Rest):
                places.append("run")
            expected += [(p, place) for place in places]
        assert Counter(found) == Counter(expected)
        assert [p for p in dispatcher.living if p.status == "running"] == [this_process()]
        assert this_process()._wait is None

    return check


@pytest.fixture(scope="session")
def check_store():
    def check(store):
        """Every index holds the same triples, in order. Returns them."""
        triples = [tuple(triple) for triple in store]
        assert len(store) == len(triples) == len(set(triples))
        assert [Triple(*parts) for parts in triples] == list(Set(store))
        with store:
            assert list(attributes_of(ANY, ANY)) == list(dict.fromkeys(a for a, _, _ in triples))
            by_object = {(a, o, v) for a, o in {parts[:2] for parts in triples} for v in values_of(a, o)}
            by_value = {
                (a, o, v)
                for a in attributes_of(ANY, ANY)
                for v in values_of(a, ANY)
                for o in objects_of(a, v)
            }
            assert by_object == by_value == set(triples)
            assert set(foreach(lambda o, v: ANY(o, v))) == {parts[1:] for parts in triples}
        return set(triples)

    return check
