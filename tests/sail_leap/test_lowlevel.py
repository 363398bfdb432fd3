import pytest

from sail_leap import *
from sail_leap.lowlevel import *
from sail_leap.mlisp2 import select, solutions
from sail_leap.planner import antecedent, use

a, b = new(), new()


class Gate(Wait):
    def __init__(self):
        self.queue, self.returned = [], []

    def enter(self, process):
        self.queue.append(process)

    def leave(self, process):
        self.queue.remove(process)

    def hand_back(self, value):
        self.returned.append(value)


def test_a_value_for_a_process_that_is_stopped_first_is_handed_back():
    process = sprout(park, gate := Gate())
    wake(gate, process, "ticket")
    terminate(process)
    assert (gate.queue, gate.returned) == ([], ["ticket"])


@pytest.mark.parametrize("method", ["enter", "leave"])
@pytest.mark.parametrize("is_done", [False, True])
def test_a_users_wait_takes_part_in_repair(method, is_done):
    def struck(process):
        delattr(gate, method)
        if is_done:
            getattr(gate, method)(process)
        raise KeyboardInterrupt

    setattr(gate := Gate(), method, struck)
    with pytest.raises(KeyboardInterrupt):
        park(gate, timeout=1)
    start = now()
    sleep(5)
    assert (now(), gate.queue) == (start + 5, [])


def test_slips_with_waits():
    gate, sleeper = Gate(), sprout(sleep, 1)
    with pytest.raises(ProcessError, match="not waiting for a Gate"):
        wake(gate, sleeper)
    with pytest.raises(TypeError, match=r"wake\(wait, process\)"):
        wake(sleeper, 1)
    with pytest.raises(ValueError, match="NIC"):
        wake(gate, sprout(park, gate), NIC)
    with pytest.raises(TypeError, match="instance"):
        park(Gate)


def test_each_way_of_changing_a_store_is_heard_by_attribute():
    heard, everything = [], []
    with (
        subscribe_to_store(lambda kind, parts: heard.append((kind, parts[1])), attributes=[a]),
        subscribe_to_store(lambda kind, parts: everything.append(parts)),
    ):
        make(a, 1, 0), make(a, 1, 0), make(b, 1, 0), erase(a, 9, 9), erase(a, 1, 0)
        current_store().update([(a, 2, 0)])
        with suppose() as branch:
            make(a, 3, 0)
        branch.commit()
        list(solutions(lambda: make(a, select([4]), 0)))
        use(antecedent(lambda x: b(x, 1))(lambda x: make(a, x, 0)))
        make(b, 5, 1)
        delete(a)
    make(a, 6, 0)
    made, erased = ([n for kind, n in heard if kind == each] for each in ("make", "erase"))
    assert (made, erased, len(everything)) == ([1, 2, 3, 4, 5], [1, 4, 2, 3, 5], 12)


def test_a_listener_that_raises_keeps_no_other_from_hearing():
    heard = []
    subscribe_to_store(lambda kind, parts: 1 / 0)
    subscribe_to_store(lambda kind, parts: heard.append(parts))
    with pytest.raises(ZeroDivisionError):
        make(a, 1, 2)
    assert a(1, 2) and heard == [(a, 1, 2)]


def test_a_datum_is_heard_before_it_is_assigned():
    it, heard = new(1), []
    with subscribe_to_datums(lambda changed, datum: heard.append((changed.datum, datum))):
        it.datum = 2
    it.datum = 3
    assert heard == [(1, 2)]


def test_a_subscription_follows_into_an_inner_scheduler_and_can_be_closed_there():
    kinds = []
    subscription = subscribe_to_scheduler(lambda kind, *_: kinds.append(kind))
    with Scheduler():
        sleep(1)
        subscription.close()
        sleep(1)
    sleep(1)
    assert kinds == ["enter", "wait", "wake", "switch"]


def test_public_classes_name_the_module_that_they_are_imported_from():
    assert {each.__module__ for each in (Item, Store, Process, Scheduler, Trace, SailError)} == {"sail_leap"}
    assert Wait.__module__ == "sail_leap.lowlevel"
