"""An opened store, against a plain indexed table through the same driver, and against an ordinary store.

These go by the wall clock, since much of the time is the disk's or the server's.
"""

import random
import time
from collections.abc import Callable
from functools import partial
from itertools import count
from typing import Any

from benchmarks.harness import Race, TimedElsewhere, case, rows_in
from benchmarks.places import BACK_ENDS, File
from sail_leap import Store, foreach, item, make

WRITES = 2000
on = item("on")


def by_the_wall_clock(work: Callable[[], Any]) -> Callable[[], TimedElsewhere]:
    def timed() -> TimedElsewhere:
        start = time.perf_counter()
        answer = work()
        return TimedElsewhere(time.perf_counter() - start, answer)

    return timed


def random_rows(size: int) -> list[tuple]:
    rng = random.Random(5)
    nodes = [item(f"node{number:07}") for number in range(size // 3)]
    attributes = [item(f"relation{number}") for number in range(20)]
    return [(rng.choice(attributes), rng.choice(nodes), rng.choice(nodes)) for _ in range(size)]


def filled_store(back_end, rows: list[tuple]) -> tuple[str, Store]:
    place = back_end.new_place()
    store = Store.open(place)
    store.update(rows)
    return place, store


def filled_table(back_end, rows: list[tuple]):
    """A connection, and the statement that inserts a triple."""
    connection = back_end.connect(back_end.new_place())
    connection.execute("CREATE TABLE triples (attribute TEXT, object TEXT, value TEXT)")
    connection.execute("CREATE INDEX by_object ON triples (attribute, object, value)")
    insert = f"INSERT INTO triples VALUES ({', '.join([back_end.mark] * 3)})"
    insert_many(connection, insert, [tuple(map(str, row)) for row in rows])
    return connection, insert


def insert_many(connection, insert: str, rows: list[tuple]) -> None:
    connection.execute("BEGIN")
    connection.cursor().executemany(insert, rows)
    connection.execute("COMMIT")


def fresh_rows(size: int, rounds=count()) -> list[tuple]:  # noqa: B008
    rng = random.Random(next(rounds))
    return [("on", f"block{rng.getrandbits(48)}", f"place{rng.randrange(1000)}") for _ in range(size)]


def making(store: Store, rows: list[tuple]) -> None:
    with store:
        for _, o, v in rows:
            make(on, o, v)


def one_make(back_end, size: int) -> Race:
    rows = random_rows(size)
    _, store = filled_store(back_end, rows)
    connection, insert = filled_table(back_end, rows)

    def inserting(rows: list[tuple]) -> None:
        for row in rows:
            connection.execute(insert, row)

    return Race(
        lambda: by_the_wall_clock(partial(making, store, fresh_rows(WRITES))),
        {"insert": lambda: by_the_wall_clock(partial(inserting, fresh_rows(WRITES)))},
        WRITES,
    )


def one_transaction(back_end, size: int) -> Race:
    def ours():
        store, rows = Store.open(back_end.new_place()), fresh_rows(size)

        def work() -> None:
            with store.transaction():
                making(store, rows)

        return by_the_wall_clock(work)

    def theirs():
        return by_the_wall_clock(partial(insert_many, *filled_table(back_end, []), fresh_rows(size)))

    return Race(ours, {"executemany": theirs}, size)


def opening(back_end, is_in_order: bool, size: int) -> Race:
    """A saved file is always in canonical order, which is kinder to the processor's cache."""
    rows = random_rows(size)
    place, store = filled_store(back_end, sorted(rows) if is_in_order else rows)
    saved = File().new_place()
    store.save(saved)
    store.close()

    def contender(read: Callable[[str], Store], where: str):
        kept = []  # Freeing the store is not timed.
        return by_the_wall_clock(lambda: kept.append(read(where)) or len(kept[0]))

    return Race(partial(contender, Store.open, place), {"load": partial(contender, Store.load, saved)}, size)


def catching_up(back_end, size: int) -> Race:
    def contender_for(size: int):
        place, writer = filled_store(back_end, random_rows(size))
        reader = Store.open(place)

        def work() -> TimedElsewhere:
            seconds = 0
            for row in fresh_rows(WRITES):
                writer.update([row])
                start = time.perf_counter()
                len(reader)
                seconds += time.perf_counter() - start
            return TimedElsewhere(seconds, len(reader) == len(writer))

        return lambda: work

    return Race(contender_for(size), {"thousand": contender_for(1000)}, WRITES)


def joining(back_end, size: int) -> Race:
    rng = random.Random(1)
    people = [item(f"person{number}") for number in range(size // 2)]
    parent = item("parent")
    rows = [(parent, child, rng.choice(people)) for child in people * 2]
    _, opened = filled_store(back_end, rows)
    ordinary = Store()
    ordinary.update(rows)

    def grandparents(store: Store) -> int:
        with store:
            return rows_in(foreach(lambda c, p, g: parent(c, p) & parent(p, g)))

    return Race(
        lambda: by_the_wall_clock(partial(grandparents, opened)),
        {"in_memory": lambda: by_the_wall_clock(partial(grandparents, ordinary))},
        size,
    )


for each in BACK_ENDS:
    prefix = f"opened in {each.name}:"
    case(f"{prefix} make among a thousand", 1000, scales=False, insert=4)(partial(one_make, each))
    case(f"{prefix} make among a million", 1_000_000, scales=False, insert=4)(partial(one_make, each))
    case(f"{prefix} a transaction", 100_000, scales=False, executemany=8)(partial(one_transaction, each))
    case(f"{prefix} opening, made in order", 500_000, scales=False, load=1.3)(partial(opening, each, True))
    case(f"{prefix} opening, made at random", 500_000, scales=False, load=1.3)(partial(opening, each, False))
    case(f"{prefix} catching up", 1_000_000, scales=False, thousand=1.3)(partial(catching_up, each))
    case(f"{prefix} a join", 200_000, scales=False, in_memory=1.1)(partial(joining, each))
