"""What one change costs a watch through a rule, against a fresh search and against CLIPS."""

import gc
import itertools
import random
import time
import tracemalloc
from collections import deque
from statistics import median
from typing import NamedTuple

from sail_leap import *

road = item("road")
ROOT = -1  # Its only edge leads to node 0, so erasing that cuts off everything.
CHANGED_EDGES = 500
CLIPS_PROGRAM = [
    "(deftemplate road (slot x) (slot y))",
    f"(defrule start (logical (road (x {ROOT}) (y ?y))) => (assert (reached ?y)))",
    "(defrule onward (logical (reached ?z) (road (x ?z) (y ?y))) => (assert (reached ?y)))",
]


@rule
def reaches(x, y):
    return road(x, y) | exists(lambda z: reaches(x, z) & road(z, y))


@rule
def fan_out(x, n):
    return road(x, ANY) & (n == aggregate(len, lambda y: road(x, y)))


@rule(min="cost")
def trip(x, y, cost):
    return road(x, (y, cost)) | exists(lambda z, m, n: trip(x, z, m) & road(z, (y, n)) & (cost == m + n))


class Costs(NamedTuple):
    """In seconds of CPU time."""

    fresh: float
    opening: float
    median: float
    worst: float
    matches: int


def random_edges(count: int, is_weighted: bool = False) -> list[tuple]:
    """Four for each node. The first is the root's."""
    rng = random.Random(1)
    nodes = count // 4
    edges = [(ROOT, 0), *dict.fromkeys((rng.randrange(nodes), rng.randrange(nodes)) for _ in range(count))]
    if is_weighted:
        return [(x, (y, rng.randint(1, 99))) for x, y in edges]
    return edges


def seconds_for(function, *arguments) -> float:
    start = time.process_time()
    function(*arguments)
    return time.process_time() - start


def seconds_to_change(change, edge: tuple) -> float:
    """Until its notices are queued."""
    triple = road(*edge)
    start = time.process_time()
    change(triple)
    reschedule()
    return time.process_time() - start


def fresh_search(query) -> float:
    with suppose():  # A branch has the store's indexes, but no tables from an earlier search.
        return seconds_for(lambda: list(foreach(query)))


def costs_of(query, edges: list[tuple]) -> Costs:
    with Store() as store, Scheduler():
        store.update(road(*edge) for edge in edges)
        gc.collect()
        fresh = median(fresh_search(query) for _ in range(5))
        start = time.process_time()
        standing = watch(query)
        opening = time.process_time() - start
        gc.collect()
        # The root's edge comes and goes halfway, so the changes after it pay for any fresh start.
        changed = edges[1 : CHANGED_EDGES + 1]
        changed.insert(CHANGED_EDGES // 2, edges[0])
        times = [seconds_to_change(change, edge) for edge in changed for change in (erase, make)]
        matches = standing.matches
        assert matches == set(foreach(query))
        return Costs(fresh, opening, median(times), max(times), len(matches))


def median_in_clips(edges: list[tuple], expected: int) -> float:
    """CLIPS lets facts on a cycle hold one another up, so the root's edge is left alone."""
    import clips

    def retract(edge: tuple) -> None:
        facts.pop(edge).retract()
        environment.run()

    def assert_(edge: tuple) -> None:
        facts[edge] = template.assert_fact(x=edge[0], y=edge[1])
        environment.run()

    environment = clips.Environment()
    for text in CLIPS_PROGRAM:
        environment.build(text)
    template = environment.find_template("road")
    facts = {}
    for edge in edges:
        assert_(edge)
    times = [
        seconds_for(change, edge) for edge in edges[1 : CHANGED_EDGES + 1] for change in (retract, assert_)
    ]
    assert environment.eval("(length$ (find-all-facts ((?f reached)) TRUE))") == expected
    return median(times)


def memory_of(query, edges: list[tuple]) -> list[float]:
    """The MB that a watch keeps: at first, and after each 40,000 changes to ever new edges."""
    with Store() as store, Scheduler():
        store.update(road(*edge) for edge in edges)
        first(query)
        new_nodes = itertools.count(ROOT - 1, -1)
        tracemalloc.start()
        standing = watch(query)
        sprout(deque, standing, 0)  # It takes the notices.
        sizes = []
        for _ in range(7):
            gc.collect()
            sizes.append(tracemalloc.get_traced_memory()[0] / 1e6)
            for edge in zip(range(20_000), new_nodes, strict=False):
                for change in (make, erase):
                    seconds_to_change(change, edge)
        tracemalloc.stop()
    return sizes


def verdict(is_met: bool) -> str:
    return "met" if is_met else "MISSED"


def report_costs(name: str, costs: Costs, target: int) -> None:
    share = costs.fresh / costs.median
    worst = costs.worst / costs.fresh
    print(
        f"{name}: a fresh search takes {costs.fresh * 1e3:.0f} ms, and a change {costs.median * 1e6:.0f} µs"
    )
    print(f"    the median change  1/{share:,.0f} of that  target 1/{target:,}: {verdict(share > target)}")
    print(f"    the worst change   {worst:.1f} times that  target 5: {verdict(worst <= 5)}")
    print(f"    watch() itself     {costs.opening / costs.fresh:.1f} times that", flush=True)


def report_upkeep() -> None:
    def reached(y):
        return reaches(ROOT, y)

    edges = random_edges(100_000)
    large = costs_of(reached, edges)
    report_costs("what one root reaches in 100,000 edges", large, target=1000)
    growth = large.median / costs_of(reached, random_edges(10_000)).median
    print(f"    against 10,000 edges  {growth:.2f}  target 2: {verdict(growth < 2)}")
    print(f"    against CLIPS         {large.median / median_in_clips(edges, large.matches):.2f}")
    sizes = ", ".join(f"{size:.1f}" for size in memory_of(reached, edges))
    print(f"    the MB that it keeps, at first and after each 40,000 changes: {sizes}")
    report_costs("a count for each node", costs_of(lambda x, n: fan_out(x, n), edges), target=300)
    weighted = random_edges(100_000, is_weighted=True)
    report_costs(
        "shortest paths by min=", costs_of(lambda y, cost: trip(ROOT, y, cost), weighted), target=300
    )
