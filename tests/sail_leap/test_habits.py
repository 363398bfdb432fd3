"""Habits from SimPy get an error that gives our spelling, and that spelling works."""

import abc
import copy
import pickle
import pydoc
import re
import sys
from collections.abc import Sized
from contextlib import AbstractContextManager

import pandas
import pytest
import simpy
from IPython.lib.pretty import pretty

import sail_leap
from sail_leap import *
from sail_leap import simulation
from sail_leap.simulation import *


def nap(seconds):
    sleep(seconds)
    return seconds


def car(env):
    yield env.timeout(1)


def with_block(thing):
    with thing:
        pass


def release_a_hold():
    desk = Resource()
    with (hold := desk.hold()):
        desk.release(hold)


def race_a_hold():
    with (hold := Resource().hold()):
        hold | sleep(1)


def release_what_acquire_gave():
    desk = Resource()
    desk.release(desk.acquire())


def message_of(error, slip):
    with pytest.raises(error) as caught:
        slip()
    return str(caught.value)


@pytest.mark.parametrize(
    ("slip", "advice"),
    [
        (lambda: Scheduler().process, "sprout(fn, x)"),
        (lambda: Scheduler().timeout, "sleep(seconds)"),
        (lambda: Scheduler().active_process, "this_process()"),
        (lambda: Scheduler().any_of, "join_any(p, q)"),
        (lambda: sprout(int).is_alive, 'process.status != "terminated"'),
        (lambda: sprout(int).value, "process.result"),
        (lambda: sprout(int).env, "no environment"),
        (lambda: new().value, ".datum"),
        (lambda: NIC.value, "nothing was found"),
        (lambda: new().succeed, "cause(event, value, tell_everyone=True)"),
        (lambda: Interrupt().cause, ".reason"),
        (lambda: Preempted().cause, ".by and .resource"),
        (lambda: Resource().request, "with resource.hold():"),
        (lambda: Resource().count, "resource.busy.value"),
        (lambda: Level().level, "level.amount"),
        (lambda: Buffer().items, "list(buffer)"),
        (lambda: Store().put, "Buffer()"),
        (lambda: Store.add, "make()"),
        (lambda: ResourcePool().hold, "with pool.claim(query)"),
        (lambda: ResourcePool().utilization, "pool.busy.mean / staff.mean"),
        (lambda: sail_leap.Environment, "with Scheduler():"),
        (lambda: sail_leap.Resource, "from sail_leap.simulation import Resource"),
        (lambda: simulation.PriorityResource, "hold(priority="),
        (lambda: simulation.Interrupt, "from sail_leap import Interrupt"),
    ],
)
def test_a_name_that_we_lack(slip, advice):
    assert advice in message_of(AttributeError, slip)


@pytest.mark.parametrize(
    ("slip", "advice"),
    [
        (lambda: Scheduler(480), "Scheduler(start=time)"),
        (lambda: Scheduler(initial_time=480), "Scheduler(start=time)"),
        (lambda: Scheduler(factor=0.5, strict=False), "speed=1 / factor"),
        (lambda: Resource(Scheduler(), capacity=1), "Leave out the scheduler"),
        (lambda: Resource(simpy.RealtimeEnvironment(), 1), "Leave out the scheduler"),
        (lambda: Resource(env=Scheduler()), "Leave out the scheduler"),
        (lambda: Level(Scheduler(), 9, init=5), "is used. Write initial= for init=."),
        (lambda: Buffer(Scheduler()), "Leave out the scheduler"),
        (lambda: Tally(Scheduler()), "takes no scheduler"),
        (lambda: Processor(capacity=2), "cores="),
        (lambda: Store(Scheduler()), "Buffer(capacity)"),
        (lambda: Store(capacity=2), "Buffer(capacity)"),
        (lambda: ResourcePool(3), "Resource(3)"),
        (lambda: ResourcePool(capacity=3), "Resource(3)"),
        (lambda: ResourcePool("nurses"), "name="),
        (lambda: with_block(ResourcePool()), "with pool.claim(query)"),
        (lambda: with_block(Processor()), "processor.work(seconds)"),
        (lambda: Periodic(int, 5, deadline=3), "got deadline=. Its options are relative_deadline="),
        (lambda: Periodic(Scheduler(), int, 5), "a function and a period, but got 3 arguments"),
        (lambda: len(Resource().queue), "len(resource.waiting)"),
        (lambda: Resource().busy < Resource().capacity, ".value"),
        (lambda: 1 - Resource().busy, ".value"),
        (lambda: Gauge() >= Gauge(), ".value"),
        (lambda: sum([Tally()]), ".mean"),
        (lambda: Resource().waits / 60.0, ".mean"),
        (lambda: round(Tally(), 2), ".mean"),
        (lambda: Gauge() + "text", "unsupported operand"),
        (release_a_hold, "After acquire(), write release()"),
        (release_what_acquire_gave, "After acquire(), write release()"),
        (race_a_hold, "hold(timeout=seconds)"),
        (lambda: sprout(int) & sprout(int), "join(p, q)"),
        (lambda: sprout(int) | sprout(int), "join_any(p, q)"),
        (lambda: sprout(int) | sleep(1), "join(process, timeout=seconds)"),
        (lambda: sleep(1) | sprout(int), "join(process, timeout=seconds)"),
        (lambda: new() | new(), "interrogate([a, b]"),
        (lambda: new() | sprout(int), "a process or an event"),
        (lambda: NIC | sleep(1), "unsupported operand"),
        (lambda: join(new()), "interrogate(event"),
        (lambda: join_any(sprout(int), sleep(1)), "timeout=seconds"),
        (lambda: run(until=new()), "interrogate(event"),
        (lambda: sprout(car, None), "drop each `yield` and `yield from`"),
        (lambda: sprout(lambda: car(None)), "For `yield process` write join(process)"),
        (lambda: sprout(car(None)), "sprout(car, …), not sprout(car(…)). Calls such as sleep()"),
    ],
)
def test_a_call_that_we_refuse(slip, advice):
    assert advice in message_of(TypeError, slip)


def test_an_import_gets_the_advice_too():
    with pytest.raises(ImportError, match=r"name 'Environment' from 'sail_leap'\. There is no environment"):
        from sail_leap import Environment  # noqa: F401
    with pytest.raises(ImportError, match=r"Use Level\("):
        from sail_leap.simulation import Container  # noqa: F401
    with pytest.raises(ImportError, match=r"cannot import name 'sprot' from 'sail_leap' \("):
        from sail_leap import sprot  # noqa: F401


def counterparts():
    """Each of SimPy's objects, and what takes its place."""
    env = simpy.Environment()
    return [
        (env, Scheduler()),
        (env.process(car(env)), sprout(int)),
        (env.event(), new()),
        (simpy.Interrupt(None), Interrupt()),
        (simpy.resources.resource.Preempted(None, None, None), Preempted()),
        (simpy.Resource(env), Resource()),
        (simpy.Container(env), Level()),
        (simpy.Store(env), Buffer()),
        (simpy.Store(env), Store()),
    ]


def lacking_names(theirs, ours):
    return [name for name in dir(theirs) if name[0].islower() and not hasattr(ours, name)]


def has_advice(thing, name):
    return f"{name!r}. " in message_of(AttributeError, lambda: getattr(thing, name))


def test_all_of_simpys_names_are_answered():
    for theirs, ours in counterparts():
        assert [name for name in lacking_names(theirs, ours) if not has_advice(ours, name)] == []
    for module in (sail_leap, simulation):
        for name in [*simpy.__all__, *simulation.__all__]:
            assert hasattr(module, name) or has_advice(module, name)


# The advice is true


def test_the_spellings_for_processes():
    slow, quick = sprout(nap, 5), sprout(nap, 2)
    assert slow.status != "terminated" and not join(slow, timeout=1)
    assert join_any(slow, quick) is quick
    join(slow, quick)
    assert (now(), slow.status, slow.result, slow.exception) == (5, "terminated", 5, None)


def test_the_spellings_for_events():
    event, other = new(), new()

    def wait():
        return interrogate(event, wait=True, retain=True)

    early = [sprout(wait), sprout(wait), sprout(lambda: interrogate([other, event], wait=True, retain=True))]
    assert not notices(event) and interrogate(event, timeout=1, retain=True) is NIC
    cause(event, "go", tell_everyone=True)
    assert notices(event) and interrogate(event, retain=True) == "go"
    late = sprout(wait)
    join(*early, late)
    assert [process.result for process in (*early, late)] == ["go"] * 4 and notices(event)
    cause(other, None, tell_everyone=True)
    assert notices(other) and interrogate(other, wait=True, retain=True) is None


def test_the_spellings_for_resources():
    desk = Resource(1)
    assert desk.acquire(timeout=0)
    waiter = sprout(lambda: desk.acquire(priority=1, timeout=2))
    assert (desk.busy.value, desk.queue.value) == (1, 1)
    assert (desk.holders, desk.waiting) == ((this_process(),), (waiter,))
    desk.release()
    join(waiter)
    assert waiter.result is True


def test_the_spellings_for_containers():
    assert Level(9, 5).amount == 5 and Level(initial=5).get(6, timeout=0) is NIC
    shelf = Buffer(3, key=len)
    for thing in ("ccc", "a", "bb"):
        shelf.put(thing)
    assert list(shelf) == ["a", "bb", "ccc"] and shelf.get(where=lambda thing: "b" in thing) == "bb"


def test_the_utilization_of_a_pool():
    on_duty, free = items("on_duty free")
    pool = ResourcePool()
    current_store().update([on_duty("al", True), free("al", True)])
    staff = Gauge.of(lambda x: on_duty(x, True))
    with pool.claim(lambda x: on_duty(x, True) & take(free(x, True))):
        sleep(3)
    make(on_duty("bo", True))
    sleep(6)
    assert pool.busy.mean / staff.mean == pytest.approx(3 / (9 + 6))


# Nothing else changes


@pytest.mark.parametrize("kind", [Gauge, Tally, type("Own", (Gauge,), {})])
def test_a_statistic_equals_only_itself_and_warns_of_a_number(kind):
    statistic = kind()
    with pytest.warns(RuntimeWarning, match=r"never equals a number.*\.mean") as caught:
        results = [statistic == 0, statistic != 0, 0.0 == statistic]  # noqa: SIM300
    assert results == [False, True, False] and [each.filename for each in caught] == [__file__] * 3
    assert statistic == statistic and statistic != kind() and statistic != "text"
    assert hash(statistic) == object.__hash__(statistic)
    assert statistic in [0, statistic] and [0, statistic].index(statistic) == 1


def test_no_listing_shows_the_names():
    for theirs, ours in counterparts():
        names = set(lacking_names(theirs, ours))
        assert names and names.isdisjoint([*dir(ours), *dir(type(ours))])
    assert "is_alive" not in pydoc.render_doc(Process) and "_refused" not in pydoc.render_doc(Store)
    assert "Environment" not in dir(sail_leap)


def test_no_class_pays_for_a_hook_or_a_metaclass():
    for _, ours in counterparts():
        assert not hasattr(ours, "__getattr__") and type(type(ours)) is type


@pytest.mark.parametrize("typo", ["sprout(int).staus", "Store().updat", "sail_leap.sprot"])
def test_python_can_still_guess_at_a_typo(typo, capsys):
    with pytest.raises(AttributeError) as caught:
        eval(typo)
    sys.__excepthook__(caught.type, caught.value, caught.tb)
    assert re.search("Did you mean.*(status|update|sprout)", capsys.readouterr().err)


def test_other_errors_of_a_constructor_are_as_they_were():
    assert "capacity must be a number" in message_of(TypeError, lambda: Resource("two"))
    assert "'preemt'" in message_of(TypeError, lambda: Resource(preemt=True))


def test_the_names_are_free_for_a_program():
    class Counting(abc.ABC):  # noqa: B024
        count = property(lambda self: self.busy.value)

        def __enter__(self):
            return self.acquire()

        def __exit__(self, *exception):
            self.release()

    class Desk(Resource, Counting):
        def __init__(self, env):
            super().__init__(2)
            self.users = [env]

        def request(self):
            return self.hold()

    desk = Desk(Scheduler())
    with desk, desk.request():
        assert desk.count == 2 and len(desk.users) == 1
    plain = Resource()
    plain.count = 3
    assert plain.count == 3


def test_a_subclass_may_answer_for_itself():
    class Lenient(Store):
        def __getattr__(self, name):
            return name

    class Short(Gauge):
        def __len__(self):
            return 0

    assert Lenient().put == "put" and not Short()


def test_probing_finds_nothing():
    gauge, store = Gauge(), Store()
    assert gauge and not isinstance(gauge, Sized) and not isinstance(ResourcePool(), AbstractContextManager)
    assert getattr(store, "items", None) is None and len(copy.deepcopy(store)) == 0
    assert pickle.loads(pickle.dumps(Interrupt("jam"))).reason == "jam"
    things = [gauge, new(), sprout(int), Resource()]
    assert list(pandas.Series(things)) == things
    assert list(pandas.DataFrame({"number": [1, 2], "gauge": gauge})["gauge"]) == [gauge, gauge]
    assert list(map(pretty, things)) == list(map(repr, things))
