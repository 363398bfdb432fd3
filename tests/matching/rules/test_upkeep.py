"""Standing queries through rules."""

import os
import random
from contextlib import suppress

import pytest

from matching.rules.upkeep import kept_answers, strata
from matching.rules.upkeep.stratum import TooMuchToCorrect
from sail_leap import *
from tests.random_rules import EDGES, NODES, fill_at_random, random_program, random_triple, rules_of

road, shut, free = items("road shut free")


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


@pytest.mark.parametrize("seed", range(24 * int(os.environ.get("STRESS", 1))))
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
