"""Threads that only read one store, at every point where one could overtake another."""

import itertools
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from sail_leap import *

edge, colour = items("edge colour")
TRIPLES = [(edge, n, (n * 2) % 5) for n in range(5)] + [(colour, n, n % 2) for n in range(5)]


@rule
def reaches(x, y):
    return edge(x, y) | exists(lambda z: edge(x, z) & reaches(z, y))


READS = {
    "by value": lambda: list(foreach(lambda x: colour(x, 1))),
    "by object": lambda: list(foreach(lambda a, v: Triple(a, 3, v))),
    "by value alone": lambda: list(foreach(lambda a, o: Triple(a, o, 1))),
    "attributes": lambda: list(attributes_of(3, 1)),
    "all of one attribute": lambda: list(foreach(lambda x, y: edge(x, y))),
    "everything": lambda: list(current_store()),
    "rule": lambda: list(foreach(lambda y: reaches(1, y))),
}


def fresh():
    store = Store()
    store.update(TRIPLES)
    return store


def changed_since_it_was_read():
    with fresh() as store:
        for read in READS.values():
            read()
        erase(edge(0, 0))
        make(colour(7, 1))
    return store


def branch():
    with fresh(), suppose() as store:
        erase(edge(0, 0))
        make(colour(7, 1))
    return store


def read_in(store, read):
    with store:
        return read()


def overtaken(store, read, point, thread):
    """Both answers, if another thread does the same read at that call or return of this one's."""
    events, answers = itertools.count(), []

    def pause(frame, event, argument):
        if next(events) == point:
            answers.append(thread.submit(read_in, store, read).result())

    with store:
        sys.setprofile(pause)
        try:
            answer = read()
        finally:
            sys.setprofile(None)
    return [*answers, answer]


@pytest.mark.parametrize("build", [fresh, changed_since_it_was_read, branch])
@pytest.mark.parametrize("read", READS.values(), ids=READS)
def test_a_reader_may_be_overtaken_anywhere(build, read):
    right = read_in(build(), read)
    with ThreadPoolExecutor(1) as thread:
        for point in itertools.count(step=3):
            store = build()
            answers = overtaken(store, read, point, thread)
            assert [*answers, read_in(store, read)] == [right] * (len(answers) + 1), point
            if len(answers) == 1:
                break
    assert point > 3


def test_a_branch_in_another_thread_is_not_disturbed_by_changes_to_its_parent():
    def read_while_the_parent_changes():
        sys.setprofile(lambda *_: parent.update([(colour, next(numbers), 1)]))
        try:
            return read_in(child, READS["by value alone"])
        finally:
            sys.setprofile(None)

    numbers = itertools.count(100)
    with fresh() as parent, suppose() as child:
        pass
    with ThreadPoolExecutor(1) as thread:
        read = thread.submit(read_while_the_parent_changes).result()
    assert read == sorted([(edge, 3), (colour, 1), (colour, 3)])  # Another test may have made `colour` first.
