"""What branches cost."""

import random

from benchmarks import graphs
from benchmarks.harness import Race, case
from benchmarks.queries import parent, searching
from sail_leap import *


def plain_and_deep(people: int) -> tuple[Store, Store, list[Item]]:
    """Two stores with the same triples. The second is at branch depth 100, with ten changes a level."""
    facts = graphs.family(people)
    nodes = graphs.nodes_of(facts)
    plain, deep = graphs.as_store(facts, nodes), graphs.as_store(facts, nodes)
    rng = random.Random(5)
    for _ in range(100):
        deep = deep.branch()
        for _ in range(5):
            child, elder = rng.sample(nodes, 2)
            for store in (plain, deep):
                with store:
                    erase(parent(child, value_of(parent, child)))
                    make(parent(child, elder))
    return plain, deep, nodes


@case("join at branch depth 100", 100_000, plain_store=2)
def deep_join(people: int) -> Race:
    plain, deep, _ = plain_and_deep(people)

    def query(c, p, gp):
        return parent(c, p) & parent(p, gp)

    return Race(searching(deep, query), {"plain_store": searching(plain, query)}, 4 * people)


@case("values_of at branch depth 100", 100_000, plain_store=2)
def deep_reads(people: int) -> Race:
    plain, deep, nodes = plain_and_deep(people)

    def reading(store: Store):
        def work() -> int:
            with store:
                return sum(len(values_of(parent, node)) for node in nodes)

        return lambda: work

    return Race(reading(deep), {"plain_store": reading(plain)}, people)


@case("branch, change and read, 200,000 triples", 100_000, store_of_200=2)
def small_change(people: int) -> Race:
    def supposing(size: int):
        facts = graphs.family(size)
        nodes = graphs.nodes_of(facts)
        store = graphs.as_store(facts, nodes)

        def work() -> int:
            found = 0
            for number in range(10_000):
                with store.branch():
                    make(parent(nodes[number % 100], nodes[150]))
                    found += len(values_of(parent, nodes[number % 100]))
            return found

        return lambda: work

    return Race(supposing(people), {"store_of_200": supposing(200)}, 10_000)


@case("the first 1,000 branches of a million triples, a write in each", 1_000_000, False, store_of_1000=2)
def first_writes(triples: int) -> Race:
    def supposing(size: int):
        def set_up():
            store = Store()  # A new one for each round, so that no earlier branch has paid for anything.
            store.update((parent, number, number + 1) for number in range(size))

            def work() -> int:
                made = 0
                for number in range(1000):
                    with store.branch():
                        made += make(parent(number, -1))
                return made

            return work

        return set_up

    return Race(supposing(triples), {"store_of_1000": supposing(1000)}, 1000)
