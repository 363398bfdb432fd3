"""Searches and rules."""

from functools import reduce
from itertools import permutations
from operator import and_

from benchmarks import engines, graphs
from benchmarks.harness import Race, case, rows_in, time_once
from sail_leap import *

parent, edge, city, employer, hobby, knows = items("parent edge city employer hobby knows")


def searching(store: Store, query, **options):
    def work() -> int:
        with store:
            return rows_in(foreach(query, **options))

    return lambda: work


def join_race(facts: list[graphs.Fact], join: engines.Join, query, by_hand, leaf: type = list) -> Race:
    nodes = graphs.nodes_of(facts)
    dicts = graphs.as_dicts(facts, nodes, leaf)

    def peers() -> dict:
        return {"dicts": lambda: lambda: rows_in(by_hand(**dicts)), **engines.join_peers(facts, join)}

    return Race(searching(graphs.as_store(facts, nodes), query), peers, rows_in(by_hand(**dicts)))


JOIN_TARGETS = {"dicts": 1.3, "pyoxigraph": 0.5, "rdflib": 0.3}


@case("grandparent join", 100_000, **JOIN_TARGETS)
def grandparents(people: int) -> Race:
    def by_hand(parent):
        for c, elders in parent.items():
            for p in elders:
                for gp in parent.get(p, ()):
                    yield c, p, gp

    join = [("parent", "c", "p"), ("parent", "p", "gp")]
    return join_race(graphs.family(people), join, lambda c, p, gp: parent(c, p) & parent(p, gp), by_hand)


@case("triangles", 20_000, **JOIN_TARGETS)
def triangles(nodes: int) -> Race:
    def by_hand(edge):
        for x, near in edge.items():
            for y in near:
                for z in edge.get(y, ()):
                    if z in near:
                        yield x, y, z

    join = [("edge", "x", "y"), ("edge", "y", "z"), ("edge", "x", "z")]
    facts = graphs.neighbourhoods(nodes)
    return join_race(facts, join, lambda x, y, z: edge(x, y) & edge(y, z) & edge(x, z), by_hand, set)


@case("four-element star", 30_000, **JOIN_TARGETS)
def star(people: int) -> Race:
    def by_hand(city, employer, hobby, knows):
        for p, cities in city.items():
            for c in cities:
                for e in employer.get(p, ()):
                    for h in hobby.get(p, ()):
                        for k in knows.get(p, ()):
                            yield p, c, e, h, k

    def query(p, c, e, h, k):
        return city(p, c) & employer(p, e) & hobby(p, h) & knows(p, k)

    join = [("city", "p", "c"), ("employer", "p", "e"), ("hobby", "p", "h"), ("knows", "p", "k")]
    return join_race(graphs.profiles(people), join, query, by_hand)


@case("small search, written out each time", 50_000, sqlite=1)
def small_search(calls: int) -> Race:
    facts = graphs.family(calls)
    nodes = graphs.nodes_of(facts)
    store, execute = graphs.as_store(facts, nodes), graphs.as_sqlite(facts).cursor().execute
    query = "SELECT p.v, gp.v FROM t p CROSS JOIN t gp WHERE p.a = 0 AND p.o = ? AND gp.a = 0 AND gp.o = p.v"

    def ours() -> int:
        with store:
            return sum([len(list(foreach(lambda p, gp: parent(c, p) & parent(p, gp)))) for c in nodes])

    def sqlite() -> int:
        return sum([len(execute(query, (c,)).fetchall()) for c in range(len(nodes))])

    return Race(lambda: ours, {"sqlite": lambda: sqlite}, calls)


@rule
def left(x, y):
    return edge(x, y) | exists(lambda z: left(x, z) & edge(z, y))


@rule
def right(x, y):
    return edge(x, y) | exists(lambda z: edge(x, z) & right(z, y))


CLOSURE = """WITH RECURSIVE c(x, y) AS (SELECT o, v FROM t WHERE a = 0
    UNION SELECT c.x, t.v FROM c CROSS JOIN t ON t.a = 0 AND t.o = c.y) SELECT x, y FROM c"""


TABLED = ":- table reach/2.\nreach(X, Y) :- edge(X, Y).\nreach(X, Y) :- reach(X, Z), edge(Z, Y).\n"


def closure_race(facts: list[graphs.Fact], reach) -> Race:
    def peers() -> dict:
        return {
            "sqlite": engines.sqlite(facts, CLOSURE),
            "duckdb": engines.duckdb(facts, CLOSURE.replace("CROSS JOIN", "JOIN")),
            **engines.prolog(facts, "reach(_, _)", TABLED),
        }

    ours = searching(graphs.as_store(facts, graphs.nodes_of(facts)), lambda x, y: reach(x, y))
    return Race(ours, peers, ours()())


@case("closure, left-recursive", 40_000, sqlite=0.35, duckdb=1.5)
def left_closure(nodes: int) -> Race:
    return closure_race(graphs.hierarchy(nodes), left)


@case("closure, right-recursive", 40_000, sqlite=0.35, duckdb=1.5)
def right_closure(nodes: int) -> Race:
    return closure_race(graphs.hierarchy(nodes), right)


@case("optimiser, worst of 24 orders", 5_000, scales=False, best_by_hand=2)
def worst_permutation(people: int) -> Race:
    facts = graphs.profiles(people)
    nodes = graphs.nodes_of(facts)
    variables = x, y, z, h = list(map(Var, "xyzh"))
    elements = [knows(x, y), knows(y, z), city(z, nodes[7]), hobby(x, h)]
    return race_of_orders(graphs.as_store(facts, nodes), variables, elements, 50)


@case("optimiser, worst of 24 orders on skewed data", 5_000, scales=False, best_by_hand=2)
def worst_permutation_with_skew(people: int) -> Race:
    facts = graphs.fans(people)
    nodes = graphs.nodes_of(facts)
    variables = x, y, h = list(map(Var, "xyh"))
    elements = [city(x, nodes[7]), hobby(x, h), hobby(y, h), knows(x, y)]
    return race_of_orders(graphs.as_store(facts, nodes), variables, elements, 5)


def race_of_orders(store: Store, variables: list, elements: list, repeats: int) -> Race:
    orders = permutations(elements)

    def contender(order, optimize: bool):
        def work() -> int:
            with store:
                return sum(
                    rows_in(foreach(variables, reduce(and_, order), optimize=optimize))
                    for _ in range(repeats)
                )

        return lambda: work

    def is_connected(order) -> bool:
        with store:
            return "cross product" not in explain(variables, reduce(and_, order))

    def cost(each) -> float:
        return min(time_once(each)[0] for _ in range(2))

    all_orders = list(orders)
    best = min((contender(order, False) for order in all_orders if is_connected(order)), key=cost)
    worst = max((contender(order, True) for order in all_orders), key=cost)
    return Race(worst, {"best_by_hand": best}, time_once(best)[1])
