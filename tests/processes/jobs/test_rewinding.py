"""Runs stay apart, and stay cheap, in a program that has many datums."""

import gc
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from random import Random

import numpy as np
import pytest

from processes.jobs.rewinding import rewinding_datums
from sail_leap import *
from sail_leap.simulation import replicate, stream
from tests.lines_run import lines_run_by

PARTS = []


@pytest.fixture
def parts():
    gc.collect()  # Earlier tests' datums would count too, until they happened to be collected.
    PARTS[:] = [new({"uses": []}) for _ in range(1000)]
    yield PARTS
    PARTS.clear()


def wear_a_part():
    uses = stream("parts").choice(PARTS[:3]).datum["uses"]
    uses.append(1)
    return len(uses)


def lists_in(datum):
    found = [datum]
    for each in found:
        found += [part for part in each if type(part) in (list, tuple) and id(part) not in map(id, found)]
    return [each for each in found if type(each) is list]


@pytest.mark.parametrize("seed", range(10))
def test_random_changes_by_any_way_are_all_undone(parts, seed):
    random = Random(seed)
    things = [new([number, ([], (0, [])), [[]]]) for number in range(12)]
    things[0].datum = things[1].datum
    things[2].datum.append(things[3].datum[2])
    variables = [things[4].datum, things[5].datum[1][1][1]]
    expected = deepcopy([[it.datum for it in things], variables])

    def some_list():
        if random.random() < 0.3:
            return random.choice(variables)
        return random.choice(lists_in(random.choice(things).datum))

    steps = [
        lambda: some_list().append(1),
        lambda: some_list().clear(),
        lambda: some_list().append(some_list()),
        lambda: variables.append(some_list()),
        lambda: setattr(random.choice(things), "datum", some_list()),
    ]
    with rewinding_datums() as rewind:
        for _ in range(30):
            for _ in range(3):
                random.choice(steps)()
            if random.random() < 0.03:
                some_list().append(len([part.datum for part in parts]))
            del variables[2:-2]
            rewind()
            assert variables[:2] == expected[1]
            checked = random.randrange(len(things))
            assert things[checked].datum == expected[0][checked]
    assert [it.datum for it in things] == expected[0]


def test_arrays_sets_and_views_are_put_back(parts):
    memory = np.zeros(4)
    things = [new(np.zeros(2)), new(memory[:2]), new({1}), new(Set([1])), new(bytearray(1))]
    with rewinding_datums() as rewind:
        memory += 1
        things[0].datum[:] = 1
        things[2].datum.add(2), things[3].datum.add(2), things[4].datum.append(2)
        rewind()
        assert [list(it.datum) for it in things] == [[0, 0], [0, 0], [1], [1], [0]]


def test_a_run_pays_only_for_the_datums_that_it_reads(parts):
    def lines_for_twenty_more_runs():
        few, many = (lines_run_by(lambda n=n: replicate(wear_a_part, runs=n)) for n in (1, 21))
        return many - few

    among_few = lines_for_twenty_more_runs()
    parts += [new({"uses": []}) for _ in range(2000)]
    assert lines_for_twenty_more_runs() < 1.5 * among_few


def test_reading_is_not_slowed_for_long_in_a_run_that_reads_a_lot(parts):
    def reader(reads):
        return lambda: replicate(lambda: len([parts[0].datum for _ in range(reads)]), runs=1)

    usual = vars(Item)["datum"]
    few, many = (lines_run_by(reader(reads)) for reads in (10_000, 20_000))
    assert many - few < 1.5 * 10_000
    assert vars(Item)["datum"] is usual


def test_threads_keep_runs_apart(parts):
    with ThreadPoolExecutor(2) as pool:
        assert replicate(wear_a_part, executor=pool).values == [1] * 30
    assert parts[0].datum == {"uses": []}


def test_other_jobs_keep_runs_apart_and_get_many_datums_only_a_few_times(python):
    program = """
        from concurrent.futures import ProcessPoolExecutor
        from sail_leap import *
        from sail_leap.simulation import *

        parts = [new([]) for _ in range(3000)]
        spares = [item(f"spare {number}", []) for number in range(3000)]

        def wear():
            uses = stream("parts").choice([parts[0], spares[0]]).datum
            uses.append(1)
            return len(uses)

        class CountingPool(ProcessPoolExecutor):
            def submit(self, *call):
                print("batch")
                return super().submit(*call)

        if __name__ == "__main__":
            with CountingPool(1) as pool:
                print(replicate(wear, runs=100, executor=pool).mean())
    """
    assert python(program).split() == ["batch"] * 4 + ["1.0"]


def test_an_item_that_is_half_made_is_passed_over():
    half_made = object.__new__(Process)  # As Ctrl-C may leave one.
    assert explore(lambda: 1).outcomes == {1: 1}
    assert not hasattr(half_made, "datum")
