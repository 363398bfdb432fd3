"""make, erase and the derived sets, one call at a time."""

import random
from functools import partial

from benchmarks import graphs
from benchmarks.harness import Race, case
from sail_leap import *

SKEWS = {
    "": lambda size: graphs.family(size // 2 + 100),
    ", an attribute each": lambda size: [(f"a{n}", n, n + 1) for n in range(size)],
    ", two triples an attribute": lambda size: [(f"a{n // 2}", n, n + 1) for n in range(size)],
    ", one value for all": lambda size: [("kind", n + 1, 0) for n in range(size)],
}


def shuffled(skew: str, size: int) -> tuple[list, list]:
    """The same facts in random order, as items and as numbers."""
    facts = SKEWS[skew](size)
    random.Random(6).shuffle(facts)
    nodes, ids = graphs.nodes_of(facts), graphs.attribute_ids(facts)
    attributes = {name: new() for name in ids}
    return [(attributes[a], nodes[o], nodes[v]) for a, o, v in facts], [(ids[a], o, v) for a, o, v in facts]


def filled(rows: list):
    database = graphs.as_sqlite([])
    database.executemany("INSERT INTO t VALUES (?, ?, ?)", rows)
    return database.cursor()


def making(skew: str, size: int, looks_back: bool = False) -> Race:
    triples, rows = shuffled(skew, size)

    def ours() -> int:
        for a, o, v in triples:
            make(a(o, v))
        assert not looks_back or o in objects_of(a, v)
        return len(current_store())

    def sqlite() -> int:
        execute = (cursor := filled([])).execute
        for a, o, v in rows:
            execute("INSERT OR IGNORE INTO t VALUES (?, ?, ?)", (a, o, v))
        return cursor.connection.total_changes

    def two_dicts() -> int:
        """A floor: two unsorted indexes of one attribute, with no checks."""
        forward, backward = {}, {}
        for _, o, v in triples:
            forward[o] = forward.get(o, ()) + (v,)  # noqa: RUF005 - the fastest spelling
            backward[v] = backward.get(v, ()) + (o,)  # noqa: RUF005
        return len(triples)

    return Race(
        lambda: ours,
        {"sqlite": lambda: sqlite, **({} if skew or looks_back else {"two_dicts": lambda: two_dicts})},
        size,
    )


def erasing(skew: str, size: int) -> Race:
    triples, rows = shuffled(skew, size)

    def ours():
        current_store().update(triples)

        def work() -> int:
            for a, o, v in triples:
                erase(a(o, v))
            return len(current_store())

        return work

    def sqlite():
        execute = filled(rows).execute

        def work() -> int:
            for a, o, v in rows:
                execute("DELETE FROM t WHERE a = ? AND o = ? AND v = ?", (a, o, v))
            return execute("SELECT count(*) FROM t").fetchone()[0]

        return work

    return Race(ours, {"sqlite": sqlite}, size)


def reading(skew: str, size: int) -> Race:
    triples, rows = shuffled(skew, 2 * size)
    store = Store()
    store.update(triples)
    execute = filled(rows).execute

    def ours() -> int:
        with store:
            return sum([len(values_of(a, o)) for a, o, _ in triples[:size]])

    def sqlite() -> int:
        query = "SELECT v FROM t WHERE a = ? AND o = ?"
        return sum([len(execute(query, (a, o)).fetchall()) for a, o, _ in rows[:size]])

    return Race(lambda: ours, {"sqlite": lambda: sqlite}, size)


for name, build, size in [
    ("make", making, 200_000),
    ("erase", erasing, 200_000),
    ("values_of", reading, 100_000),
]:
    for skew in SKEWS:
        case(name + skew, size, **({} if skew else {"sqlite": 0.7}))(partial(build, skew))


@case("take the first match and erase it", 10_000)
def draining(size: int) -> Race:
    triples, rows = shuffled("", size)
    a = triples[0][0]

    def ours():
        current_store().update(triples)

        def work() -> int:
            taken = 0
            while (pair := first(lambda o, v: a(o, v))) is not NIC:
                taken += erase(a, *pair)
            return taken

        return work

    def sqlite():
        execute = filled(rows).execute

        def work() -> int:
            taken = 0
            while pair := execute("SELECT o, v FROM t WHERE a = 0 ORDER BY o, v LIMIT 1").fetchone():
                taken += execute("DELETE FROM t WHERE a = 0 AND o = ? AND v = ?", pair).rowcount
            return taken

        return work

    return Race(ours, {"sqlite": sqlite}, size)


@case("make, and then a first look-up by value", 200_000, sqlite=1)
def making_and_looking_back(size: int) -> Race:
    return making("", size, looks_back=True)


@case("make, beside a subscription to another attribute", 200_000, unheard=1.1)
def making_unheard(size: int) -> Race:
    from sail_leap.lowlevel import subscribe_to_store

    link, nodes = item("link"), [new() for _ in range(size)]

    def work() -> int:
        return sum([make(link(node, 1)) for node in nodes])

    def subscribed():
        subscribe_to_store(print, attributes=["other"])
        return work

    return Race(subscribed, {"unheard": lambda: work}, size)
