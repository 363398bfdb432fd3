import random

import networkx
import pytest

from sail_leap import *

road = item("road")


@rule(min="cost")
def left(x, y, cost):
    return road(x, (y, cost)) | exists(lambda z, m, n: left(x, z, m) & road(z, (y, n)) & (cost == m + n))


@rule(min="cost")
def right(x, y, cost):
    return road(x, (y, cost)) | exists(lambda z, m, n: road(x, (z, m)) & right(z, y, n) & (cost == m + n))


@rule(min="cost")
def double(x, y, cost):
    return road(x, (y, cost)) | exists(lambda z, m, n: double(x, z, m) & double(z, y, n) & (cost == m + n))


@rule(min="cost")
def mutual(x, y, cost):
    return road(x, (y, cost)) | longer(x, y, cost)


@rule
def longer(x, y, cost):
    return exists(lambda z, m, n: mutual(x, z, m) & road(z, (y, n)) & (cost == m + n))


@rule
def wrapped(x, y, cost):
    return left(x, y, cost)


@pytest.mark.parametrize("trip", [left, right, double, mutual, wrapped])
def test_shortest_paths_agree_with_networkx_in_every_mode(trip):
    rng = random.Random(8)
    for _ in range(15):
        miles = {(rng.randrange(7), rng.randrange(7)): rng.randrange(9) for _ in range(14)}
        graph = networkx.DiGraph([(x, y, {"weight": n}) for (x, y), n in miles.items()])
        best = {}
        for (x, z), m in miles.items():
            for y, n in networkx.single_source_dijkstra_path_length(graph, z).items():
                best[x, y] = min(best.get((x, y), 99), m + n)
        rows = {(*pair, cost) for pair, cost in best.items()}
        with Store() as store:
            store.update(road(x, (y, n)) for (x, y), n in miles.items())
            assert sorted(foreach(lambda x, y, cost: trip(x, y, cost))) == sorted(rows)
            for k in range(7):
                assert set(foreach(lambda y, cost: trip(k, y, cost))) == {r[1:] for r in rows if r[0] == k}
                assert set(foreach(lambda x, cost: trip(x, k, cost))) == {r[::2] for r in rows if r[1] == k}
                assert set(foreach(lambda x, y: trip(x, y, k))) == {r[:2] for r in rows if r[2] == k}
            through = {(x, y, m + n) for x, z, m in rows for (w, y), n in miles.items() if w == z}
            assert set(foreach(lambda x, y, cost: longer(x, y, cost))) == through


def test_a_cycle_that_improves_for_ever():
    current_store().update([road("a", ("b", 1)), road("b", ("a", -2))])
    with pytest.raises(SearchError, match="left has no best answer"):
        first(lambda cost: left("a", "b", cost))


def test_a_cycle_that_improves_up_to_a_bound():
    @rule(max="n")
    def climb(n):
        return (n == 0) | exists(lambda m: climb(m) & (m < 500) & (n == m + 1))

    assert list(foreach(lambda n: climb(n))) == [500] and climb(ANY) and not climb(3)


@pytest.mark.parametrize(
    ("options", "advice"), [({"min": "price"}, "price"), ({"min": "x", "max": "x"}, "not both")]
)
def test_slips(options, advice):
    with pytest.raises(TypeError, match=advice):
        rule(**options)(lambda x: road(x, x))
