"""What a branch costs, in lines of Python that are run, and the index by value that it gets late."""

import gc
import random
import weakref

import pytest

from sail_leap import *
from tests.lines_run import lines_run_by

edge = item("edge")
SIZE = 5000
FEW_LINES = SIZE // 2  # Whatever goes through the store runs a line for each triple.
SHAPES = {
    "one attribute": lambda n: (edge, n, -n),
    "many attributes": lambda n: (n, n, -n),
    "one object": lambda n: (edge, 0, n),
    "one value": lambda n: (edge, n, 0),
    "few objects": lambda n: (edge, n % 10, n),
}


@pytest.fixture(params=SHAPES)
def triple(request):
    shape = SHAPES[request.param]
    current_store().update(map(shape, range(SIZE)))
    return shape


def find_by_value(a, o, v):
    assert Triple(a, ANY, v)


def test_the_first_write_on_either_side_and_a_commit_are_cheap(triple):
    with suppose() as outer:
        assert lines_run_by(make, *triple(SIZE)) < FEW_LINES
        with suppose() as inner:
            assert lines_run_by(erase, *triple(1)) < FEW_LINES
        assert lines_run_by(inner.commit) < FEW_LINES
    assert lines_run_by(erase, *triple(2)) < FEW_LINES
    assert lines_run_by(outer.commit) < FEW_LINES
    assert len(current_store()) == SIZE - 1


@pytest.mark.parametrize("first_to_ask", range(4))
def test_one_index_by_value_serves_the_parent_and_all_its_branches(triple, first_to_ask):
    family = [current_store(), suppose()]
    with family[1]:
        make(*triple(SIZE))
        family += [suppose(), suppose()]
    for number, store in enumerate(family):
        with store:
            erase(*triple(number))
    with family[first_to_ask]:
        find_by_value(*triple(9))
    for store in family:
        with store:
            assert lines_run_by(find_by_value, *triple(9)) < FEW_LINES


def test_short_lived_branches_do_not_each_repeat_their_parents_many_changes(triple):
    def try_out():
        with suppose():
            make(*triple(2 * SIZE))
            with suppose():
                erase(*triple(1))
                find_by_value(*triple(9))

    with suppose():
        current_store().update(map(triple, range(SIZE, SIZE + SIZE // 5)))
        try_out()
        assert lines_run_by(try_out) < FEW_LINES


def test_a_long_line_of_branches_finds_by_value_at_its_end():
    store = Store()
    store.update((edge, n, -n) for n in range(SIZE))
    for n in range(1100):
        store = store.branch()
        store.update([(edge, n, "late")])
    with store:
        assert list(objects_of(edge, "late")) == list(range(1100))


def test_a_store_that_was_once_branched_lets_go_of_what_it_erases():
    values = [new() for _ in range(200)]
    current_store().update((edge, n, value) for n, value in enumerate(values))
    suppose()
    for n in range(150):
        erase(edge(n, values[n]))
    gone = weakref.ref(values[0])
    del values
    gc.collect()
    assert gone() is None


@pytest.mark.parametrize("seed", range(10))
def test_an_index_by_value_that_comes_late_agrees_with_the_triples(seed):
    rng = random.Random(seed)
    objects, values = rng.choice([(3, 900), (900, 3), (60, 60), (900, 900)])

    def some_triples(count):
        spelled = rng.choice([int, float])
        return [(edge, rng.randrange(objects), spelled(rng.randrange(values))) for _ in range(count)]

    stores = [Store()]
    stores[0].update(some_triples(1000))
    for _ in range(40):
        stores.append(rng.choice(stores[-3:]).branch())
        with rng.choice(stores[-3:]) as store:
            store.update(some_triples(rng.choice([1, 10, 100])))
            for each in rng.sample(list(store), rng.choice([0, 3, 30])):
                erase(each)
    rng.shuffle(stores)
    for store in stores:
        with store:
            by_value = {(edge, o, v) for v in values_of(edge, ANY) for o in objects_of(edge, v)}
        assert by_value == set(map(tuple, store))
