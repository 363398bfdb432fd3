"""Rules beyond plain closure: the best value, and the cases that once were cliffs."""

import random

import networkx

from benchmarks import engines
from benchmarks.harness import Race, case, rows_in
from sail_leap import *

road, link = items("road link")
SHORTEST = """:- table trip(_, _, min).
trip(X, Y, C) :- road(X, Y-C).
trip(X, Y, C) :- trip(X, Z, M), road(Z, Y-N), C is M + N.
"""


@case("shortest paths over 1,000 nodes", 1000, dijkstra=10, swi_prolog=1)
def shortest_paths(nodes: int) -> Race:
    from sail_leap import aggregate  # noqa: F401 - a commit without it has no min= either

    rng, store = random.Random(2), Store()
    miles = {(rng.randrange(nodes), rng.randrange(1, nodes)): rng.randint(1, 99) for _ in range(5 * nodes)}
    graph = networkx.DiGraph([(x, y, {"weight": n}) for (x, y), n in miles.items()])

    @rule(min="cost")
    def trip(x, y, cost):
        return road(x, (y, cost)) | exists(lambda z, m, n: trip(x, z, m) & road(z, (y, n)) & (cost == m + n))

    def ours():
        def work() -> int:
            with branch:
                return rows_in(foreach(lambda y, cost: trip(0, y, cost)))

        branch = store.branch()  # It has the indexes of earlier rounds, but not their tables.
        return work

    store.update(road(x, (y, n)) for (x, y), n in miles.items())
    peers = {
        "dijkstra": lambda: lambda: len(networkx.single_source_dijkstra_path_length(graph, 0)) - 1,
        **engines.prolog([("road", x, f"{y}-{n}") for (x, y), n in miles.items()], "trip(0, _, _)", SHORTEST),
    }
    return Race(ours, peers, len(miles))


def on_a_chain(length: int, work):
    def contender():
        current_store().update(link(n, n + 1) for n in range(length))
        return work

    return contender


@case("a trivial rule, from a Python loop", 20_000, triple=10)
def trivial(calls: int) -> Race:
    @rule
    def linked(x, y):
        return link(x, y)

    def loop(condition):
        return on_a_chain(calls, lambda: sum([first(lambda y: condition(n, y)) for n in range(calls)]))

    return Race(loop(linked), {"triple": loop(link)}, calls)


@case("many calls of a rule with a where()", 1000, without=3)
def sharing(length: int) -> Race:
    def contender(test):
        @rule
        def reaches(x, y):
            return link(x, y) | exists(lambda z: link(x, z) & test(z) & reaches(z, y))

        return on_a_chain(length, lambda: count(lambda x: link(x, ANY) & reaches(x, length)))

    return Race(contender(lambda z: where(bool, z)), {"without": contender(lambda z: z > 0)}, length)


@case("what breaks if a package goes, in the worst written order", 50_000, best_order=2)
def written_order(packages: int) -> Race:
    needs, gives = items("needs gives")
    rng = random.Random(4)
    store = Store()
    store.update(needs(rng.randrange(packages), -group) for group in range(1, 4 * packages))
    store.update(gives(-group, int(packages * rng.random() ** 3)) for group in range(1, 4 * packages))

    def contender(join):
        @rule
        def depends(p, q):
            return exists(lambda g: join(needs(p, g), gives(g, q)))

        @rule
        def breaks(p, q):
            return depends(p, q) | exists(lambda m: join(depends(p, m), breaks(m, q)))

        def set_up():
            def work() -> int:
                with branch:
                    return rows_in(foreach(lambda p: breaks(p, 0)))

            branch = store.branch()  # It has the indexes of earlier rounds, but not their tables.
            return work

        return set_up

    best = contender(lambda one, other: other & one)
    return Race(contender(lambda one, other: one & other), {"best_order": best}, packages)
