"""Seeded data, and the same data inside each peer. A fact is (attribute, node number, node number)."""

import random
import sqlite3
from collections import defaultdict
from typing import Any

from sail_leap import Item, Store, item, new

Fact = tuple[str, int, int]


def family(people: int) -> list[Fact]:
    """Everyone but the first hundred has two parents among those born before."""
    rng = random.Random(1)
    return [
        ("parent", child, parent) for child in range(100, people) for parent in rng.sample(range(child), 2)
    ]


def hierarchy(nodes: int) -> list[Fact]:
    """A random tree with a few extra links and one cycle, much like WordNet's hypernyms."""
    rng = random.Random(2)
    links = {(node, rng.randrange(node // 3 + 1)) for node in range(1, nodes)}
    links |= {(node, rng.randrange(node)) for node in rng.sample(range(1, nodes), nodes // 50)}
    return [("edge", *link) for link in sorted(links | {(nodes, nodes + 1), (nodes + 1, nodes)})]


def neighbourhoods(nodes: int) -> list[Fact]:
    """Each node links to five near it, so there are many triangles."""
    rng = random.Random(3)
    return [
        ("edge", node, (node + step) % nodes) for node in range(nodes) for step in rng.sample(range(1, 21), 5)
    ]


def profiles(people: int) -> list[Fact]:
    rng = random.Random(4)
    attributes = {"city": (1, 100), "employer": (1, 1000), "hobby": (2, 50), "knows": (2, people)}
    return [
        (attribute, person, value)
        for person in range(people)
        for attribute, (each, among) in attributes.items()
        for value in rng.sample(range(among), each)
    ]


def fans(people: int) -> list[Fact]:
    """Hobbies follow Zipf's law: a few have hundreds of fans, and most have one."""
    rng = random.Random(5)
    return [
        *[("city", person, rng.randrange(20)) for person in range(people)],
        *[("hobby", person, int(people ** rng.random())) for person in range(people)],
        *[("knows", person, other) for person in range(people) for other in rng.sample(range(people), 8)],
    ]


def nodes_of(facts: list[Fact]) -> list[Item]:
    return [new() for _ in range(1 + max(max(o, v) for _, o, v in facts))]


def as_store(facts: list[Fact], nodes: list[Item]) -> Store:
    store = Store()
    store.update((item(a), nodes[o], nodes[v]) for a, o, v in facts)
    return store


def as_dicts(facts: list[Fact], nodes: list[Item], leaf: type = list) -> dict[str, dict[Item, Any]]:
    lists: dict[str, dict[Item, list[Item]]] = defaultdict(lambda: defaultdict(list))
    for a, o, v in facts:
        lists[a][nodes[o]].append(nodes[v])
    return {a: {o: leaf(values) for o, values in table.items()} for a, table in lists.items()}


def attribute_ids(facts: list[Fact]) -> dict[str, int]:
    return {a: number for number, a in enumerate(dict.fromkeys(a for a, _, _ in facts))}


def as_sqlite(facts: list[Fact]) -> sqlite3.Connection:
    """In memory, all integers, with the two covering indexes that a store keeps."""
    ids = attribute_ids(facts)
    database = sqlite3.connect(":memory:")
    database.execute("CREATE TABLE t (a INT, o INT, v INT, PRIMARY KEY (a, o, v)) WITHOUT ROWID")
    database.execute("CREATE INDEX backward ON t (a, v, o)")
    database.executemany("INSERT INTO t VALUES (?, ?, ?)", [(ids[a], o, v) for a, o, v in facts])
    return database
