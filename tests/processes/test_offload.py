import multiprocessing
import pickle
import threading
from concurrent.futures import ProcessPoolExecutor

import pytest

from sail_leap import *

edge, ann = items("edge ann")


def test_only_the_caller_waits_and_time_stands_still():
    log, gate = [], threading.Event()
    sprout(lambda: (sleep(1), log.append(("sleeper", now()))))
    sprout(lambda: log.append((offload(gate.wait, 30), now())))
    log.append("main")
    gate.set()
    run()
    assert log == ["main", (True, 0), ("sleeper", 1)]


def test_results_arrive_in_the_order_they_were_asked_for():
    log, second_is_done = [], threading.Event()
    slow = sprout(lambda: (offload(second_is_done.wait, 30), log.append("first")))
    join(slow, sprout(lambda: (offload(second_is_done.set), log.append("second"))))
    assert log == ["first", "second"]


def test_the_function_sees_only_a_store_passed_to_it():
    make(edge(1, 2))
    assert offload(lambda: (len(current_store()), make(edge(3, 4)))) == (0, True)
    assert offload(lambda: len(current_store())) == 0
    assert offload(len, current_store()) == 1


def test_its_exception_is_raised_in_the_caller():
    with pytest.raises(ZeroDivisionError):
        offload(divmod, 1, 0)


def test_a_terminated_caller_holds_nobody_up():
    gate = threading.Event()
    terminate(sprout(offload, gate.wait, 30))
    sleep(1)
    gate.set()
    assert now() == 1


def test_terms_sets_and_stores_travel_to_another_job_and_back():
    block = new(5)
    make(edge(ann, edge(block, (1.0, None))))
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert offload(list, current_store(), executor=pool) == list(current_store())
        assert offload(tuple, [ann, block, ANY, NIC], executor=pool) == (ann, block, ANY, NIC)
        assert offload(getattr, block, "datum", executor=pool) == 5
        assert offload(Set, Set([block, 1]), executor=pool) == {block, 1}


def test_a_nameless_item_may_hold_itself_and_a_process_cannot_travel():
    loop = new(Set())
    loop.datum.add(loop)
    packed = pickle.dumps(loop)
    assert pickle.loads(packed) is loop
    with pytest.raises(TypeError, match="process main"):
        pickle.dumps(this_process())


speed = item("offloaded speed")


def read_datums(things):
    return [things[0].datum, things[1].datum, things[1].datum[0].datum, speed.datum]


def label(name):
    return item(name, "labelled there")


@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_another_job_gets_the_datums_as_they_are_at_the_call(method):
    named, inner = item("offloaded"), item("offloaded inner")
    nameless = new()
    with ProcessPoolExecutor(1, multiprocessing.get_context(method)) as pool:
        for n in (1, 2, None):
            named.datum, nameless.datum, inner.datum, speed.datum = n, [inner, n], n, n
            assert offload(read_datums, (named, nameless), executor=pool) == [n, [inner, n], n, n]
        assert offload(label, f"offloaded by {method}", executor=pool).datum == "labelled there"
        named.datum = original = [1]
        assert offload(list, [named], executor=pool)[0].datum is original
        named.datum = lambda: 0
        with pytest.warns(RuntimeWarning, match="datum of offloaded cannot be sent"):
            assert offload(str, named, executor=pool) == "offloaded"
