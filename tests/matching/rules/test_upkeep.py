"""Standing queries through rules."""

import gc
import os
import random
import tracemalloc
from contextlib import suppress
from functools import partial
from itertools import islice
from operator import lt
from statistics import median

import pytest

from matching.rules.upkeep import kept_answers, strata
from matching.rules.upkeep.ledgers import TooMuchToCorrect
from sail_leap import *
from sail_leap.simulation import Gauge
from tests.lines_run import lines_run_by
from tests.random_rules import EDGES, NODES, fill_at_random, random_program, random_triple, rules_of

road, shut, free, miles = items("road shut free miles")


@rule
def reaches(x, y):
    return road(x, y) | exists(lambda z: reaches(x, z) & road(z, y))


def queries_of(chance, program):
    rules = rules_of(program)
    a, b = chance.choice(NODES), chance.choice(NODES)
    last = rules[program[-1].name]
    if program[-1].has_cost:
        return [
            lambda x, y, c: last(x, y, c),
            lambda y, c: last(a, y, c),
            lambda x: last(x, b, 2),
            lambda x, y: EDGES[0](x, y) & ~last(x, y, ANY),
        ]
    return [
        lambda x, y: last(x, y),
        lambda y: last(a, y),
        lambda x: last(x, b) & (x.datum < 2),
        lambda x, y: EDGES[0](x, y) & ~last(y, x),
        lambda x, n: EDGES[1](x, ANY) & (n == aggregate(len, lambda y: last(x, y), default=0)),
        lambda x, y: EDGES[2](x, b) & optional(last(x, y), default="none"),
    ]


def change_at_random(chance, store, depth=0):
    kind = chance.choice(["make"] * 4 + ["erase"] * 4 + ["datum", "datum", "several", "commit", "failure"])
    if kind == "make" or depth > 1:
        make(random_triple(chance))
    elif kind == "erase":
        erase(chance.choice([*current_store(), EDGES[0](chance.choice(NODES), ANY)]))
    elif kind == "datum":
        chance.choice(NODES).datum = chance.randint(0, 3)
    elif kind == "several":
        for _ in range(4):
            change_at_random(chance, store, depth + 1)
    elif kind == "commit":
        branch = store.branch()
        with branch:
            for _ in range(3):
                change_at_random(chance, branch, depth + 1)
        branch.commit()
    else:
        with suppress(ZeroDivisionError), store.transaction():
            for _ in range(3):
                change_at_random(chance, store, depth + 1)
            raise ZeroDivisionError


@pytest.fixture
def no_falling_back(monkeypatch):
    """Upkeep that raises starts afresh, or is replaced by searches. That would hide its faults."""
    errors = []

    def noting_errors(method):
        def noting(self, *args, **kwargs):
            try:
                return method(self, *args, **kwargs)
            except TooMuchToCorrect:
                raise
            except Exception as error:
                errors.append(error)
                raise

        return noting

    for name in ("__init__", "fill", "correct"):
        monkeypatch.setattr(strata.Strata, name, noting_errors(getattr(strata.Strata, name)))
    yield
    if errors:
        raise errors[0]


@pytest.mark.parametrize("seed", range(12 * int(os.environ.get("STRESS", 1))))
def test_standing_queries_agree_with_fresh_searches(seed, no_falling_back, monkeypatch):
    chance = random.Random(seed)
    little_work = [10**9, 10**9, 10][seed % 3]  # It then always corrects its tables, or often starts afresh.
    monkeypatch.setattr(strata, "LITTLE_WORK", little_work)
    monkeypatch.setattr(kept_answers, "LITTLE_WORK", little_work)
    fill_at_random(chance)
    queries = chance.sample(queries_of(chance, random_program(chance)), 2)
    watches = [watch(query) for query in queries]
    believed = [set() for _ in queries]

    def believe(standing, matches):
        for match, holds in standing:
            assert (match in matches) != holds
            matches ^= {match}

    for standing, matches in zip(watches, believed, strict=True):
        sprout(believe, standing, matches)
    waiters = {}
    for _ in range(20):
        change_at_random(chance, current_store())
        for query in queries:
            if query not in waiters:
                waiters[query] = sprout(wait_for, query)
        sleep(1)
        for query, standing, matches in zip(queries, watches, believed, strict=True):
            fresh = set(foreach(query))
            assert matches == fresh == set(standing.matches)
            assert (waiters[query].status == "terminated") == bool(fresh)
            if fresh:
                assert waiters.pop(query).result in fresh


@rule(min="cost")
def trip(x, y, cost):
    return miles(x, (y, cost)) | exists(lambda z, m, n: trip(x, z, m) & miles(z, (y, n)) & (cost == m + n))


@rule
def fan_out(x, n):
    return road(x, ANY) & (n == aggregate(len, lambda y: road(x, y)))


QUERIES = {
    "recursion": lambda y: reaches(0, y),
    "negation": lambda y: road(y, ANY) & ~reaches(0, y),
    "a count": lambda x, n: fan_out(x, n),
    "the least": lambda y, cost: trip(0, y, cost),
}


def build_roads(towns):
    chance = random.Random(1)
    pairs = [(chance.randrange(towns), chance.randrange(towns)) for _ in range(4 * towns)]
    current_store().update(road(*pair) for pair in pairs)
    current_store().update(miles(x, (y, 1 + (x + y) % 9)) for x, y in pairs)
    return chance.sample(pairs, 15)


def close_and_reopen(x, y):
    for change in (erase, make):
        change(road(x, y))
        change(miles(x, (y, 1 + (x + y) % 9)))
        sleep(1)


@pytest.mark.parametrize("query", QUERIES.values(), ids=QUERIES)
def test_a_change_costs_no_more_in_a_larger_store(query):
    def median_cost(towns):
        with Store():
            pairs = build_roads(towns)
            with watch(query):
                return median(lines_run_by(close_and_reopen, *pair) for pair in pairs)

    assert median_cost(2000) < 2 * median_cost(200)


def test_a_long_wait_stops_searching_afresh():
    pairs = build_roads(3000)
    waiter = sprout(wait_for, lambda y: reaches(0, y) & take(free(y, True)))
    for pair in pairs[:3]:
        close_and_reopen(*pair)
    assert median(lines_run_by(close_and_reopen, *pair) for pair in pairs) < 3000
    current_store().update([road(pairs[0][0], "far"), road(0, pairs[0][0]), free("far", True)])
    join(waiter)
    assert waiter.result == "far" and not free("far", True)


def test_a_long_wait_notices_the_datum_of_a_match_that_came_later():
    tank = new(9)
    waiter = sprout(wait_for, lambda y: reaches(0, y) & (y.datum < 5))
    for other in [*(new(9) for _ in range(5)), tank]:
        make(road(0, other))
        sleep(1)
    tank.datum = 1
    join(waiter)
    assert waiter.result is tank


def test_cutting_off_and_joining_up_everything_while_other_changes_go_on():
    pairs = build_roads(600)
    with watch(lambda y: reaches(-1, y)) as towns:
        for change in (make, erase, make):
            change(road(-1, 0))
            for pair in pairs[:8]:
                (erase if road(*pair) else make)(road(*pair))
                assert towns.matches == set(foreach(lambda y: reaches(-1, y)))
        assert len(towns.matches) > 500


def bytes_gained_in_churning(kind):
    def churn(rounds):
        for town in islice(new_towns, rounds):
            triples = [road(0, town), road(town, 1), miles(0, (town, town)), miles(town, (1, 1))]
            for change in (make, erase):
                for triple in triples:
                    change(triple)
                sleep(1)
            notices(towns.added).clear()
            notices(towns.removed).clear()
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    new_towns = iter(range(100, 10**6))
    build_roads(20)
    towns = watch(QUERIES[kind])
    churn(20)
    tracemalloc.start()
    before = churn(60)
    return churn(200) - before


@pytest.mark.parametrize("kind", QUERIES)
def test_memory_does_not_grow_with_the_changes(kind, alone):
    assert alone(bytes_gained_in_churning, kind) < 13_000


def test_an_error_in_a_rule_ends_the_watch_as_in_any_query():
    @rule
    def small(n):
        return reaches(0, n) & (n < 5)

    make(road(0, 1))
    numbers = watch(lambda n: small(n))
    make(road(1, "text"))
    with pytest.raises(TypeError, match="standing query"):
        sleep(1)
    assert repr(numbers).startswith("<closed watch")


def test_a_collection_that_has_changed_is_noticed_at_the_next_change():
    wanted = [1]

    @rule
    def listed(y):
        return reaches(0, y) & member(y, wanted)

    current_store().update([road(0, 1), road(1, 2)])
    with watch(lambda y: listed(y)) as towns:
        wanted.append(2)
        make(road(5, 6))
        assert towns.matches == {1, 2}


def rule_with_a_limit(kind):
    """A rule for the roads of over 10 miles, and a function that changes that limit."""
    limit = 10
    settings = {"limit": 10}
    box = new(10)
    allowed = frozenset(range(11, 20))

    def above(least):
        return lambda n: n > least

    def set_limit(value):
        nonlocal limit, allowed
        limit = value
        if kind == "a datum":
            box.datum = value
        settings["limit"] = value
        allowed = frozenset(range(value + 1, 20))

    bodies = {
        "a name": lambda x: exists(lambda n: miles(x, n) & (n > limit)),
        "a dict": lambda x: exists(lambda n: miles(x, n) & (n > settings["limit"])),
        "a datum": lambda x: exists(lambda n: miles(x, n) & (n > box.datum)),
        "a frozenset": lambda x: exists(lambda n: miles(x, n) & member(n, allowed)),
        "a closure": lambda x: exists(lambda n: miles(x, n) & where(above(limit), n)),
        "a partial": lambda x: exists(lambda n: miles(x, n) & where(partial(lt, limit), n)),
    }
    inner = rule(bodies[kind])
    return rule(lambda x: inner(x)), set_limit


LIMITS = ["a name", "a dict", "a datum", "a frozenset", "a closure", "a partial"]


@pytest.mark.parametrize("kind", LIMITS)
def test_a_watch_follows_a_changed_body_from_the_next_change(kind, no_falling_back):
    is_long, set_limit = rule_with_a_limit(kind)
    make(miles("a", 7))
    with watch(lambda x: is_long(x)) as long_roads:
        set_limit(5)
        assert not long_roads.matches
        for name in "bcd":
            make(miles(name, 0))
            assert long_roads.matches == Set(["a"])


@pytest.mark.parametrize("kind", LIMITS)
def test_a_long_wait_follows_a_changed_body(kind):
    is_long, set_limit = rule_with_a_limit(kind)
    waiter = sprout(lambda: wait_for(lambda x: is_long(x), timeout=100))
    for name in "bcdefg":
        make(miles(name, 0))
        sleep(1)
    set_limit(5)
    make(miles("a", 7))
    join(waiter)
    assert waiter.result == "a"


@pytest.mark.parametrize("kind", LIMITS)
def test_a_body_that_comes_out_the_same_keeps_its_tables(kind, monkeypatch):
    is_long, _ = rule_with_a_limit(kind)
    with watch(lambda x: is_long(x)) as long_roads:
        starts = []
        monkeypatch.setattr(kept_answers, "Strata", lambda *arguments: starts.append(arguments))
        new(0).datum = 1
        make(miles("a", 12))
        assert long_roads.matches == Set(["a"]) and not starts


def test_a_rule_that_comes_to_read_another_attribute_is_searched_again():
    link = road
    linked = rule(lambda x: link(0, x))
    with watch(lambda x: linked(x)) as ends:
        link = miles
        for n in range(3):
            make(miles(0, n))
            make(road(0, -n))
            assert ends.matches == Set(range(n + 1))


def test_what_cannot_be_kept_in_a_table_is_searched_again():
    @rule
    def in_a_pair(x):
        return exists(lambda y, pair: road(x, y) & (pair == [x, y]) & where(len, pair) & shut(y, False))

    with watch(lambda x: in_a_pair(x)) as towns:
        current_store().update([road(0, 1), shut(1, False)])
        assert towns.matches == {0}
        erase(road(0, 1))
        assert towns.matches == set()


def test_a_gauge_counts_through_a_rule():
    reached = Gauge.of(lambda y: reaches(0, y))
    current_store().update([road(0, 1), road(1, 2), road(2, 1)])
    sleep(1)
    erase(road(0, 1))
    sleep(1)
    assert (reached.max, reached.value, reached.mean) == (2, 0, 1)


def test_a_datum_that_is_assigned_again_is_looked_at_again():
    class State:
        level = 0

    @rule
    def shown(y, text):
        return road(0, y) & exists(lambda state: (state == y.datum) & (text == call(describe, state)))

    def describe(state):
        return repr(getattr(state, "level", state))

    tank = new(State())
    make(road(0, tank))
    with watch(lambda text: shown(ANY, text)) as texts:
        tank.datum.level = 5
        for datum, text in [(tank.datum, "5"), (1, "1"), (True, "True")]:
            tank.datum = datum
            assert texts.matches == {text}


@pytest.mark.parametrize(("option", "best_of"), [("min", min), ("max", max)])
def test_the_best_of_a_large_group_is_soon_replaced(option, best_of, no_falling_back):
    @rule(**{option: "n"})
    def best(n):
        return miles(ANY, n)

    def serve_the_best_and_add_one():
        erase(miles(ANY, next(iter(bests.matches))))
        make(miles("job", chance.randrange(5000)))
        erase(miles("job", chance.randrange(5000)))
        assert len(bests.matches) == 1

    chance = random.Random(1)
    current_store().update(miles("job", n) for n in range(0, 5000, 2))
    costs = []
    with watch(lambda n: best(n)) as bests:
        for _ in range(60):
            costs.append(lines_run_by(serve_the_best_and_add_one))
            assert bests.matches == {best_of(values_of(miles, "job"))}
    assert median(costs) < 4000
